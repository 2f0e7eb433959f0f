"""The events as they stood earlier, and what has become of them, from their revisions."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from monitor.catalog import Catalog, Event, rules
from monitor.catalog.matching import counted_as
from monitor.catalog.selection import converted, of_wanted_type
from monitor.catalog.solution import REASONS, Latest, Preference, Solution
from monitor.config import Region
from monitor.serial import Json
from monitor.store.database import in_batches
from monitor.store.event_writer import EventRow, rows_by_id, rows_by_key
from monitor.store.events import event_columns, standing_near
from monitor.store.solutions import links_of, solutions_by_key
from monitor.store.tables import events, links, revisions, solutions
from monitor.times import DAY_US, EARLIEST_US, LATEST_US, iso


class Revision(NamedTuple):
    """One version of an event."""

    number: int
    source: str
    received_us: int
    withdrawn: bool
    withdrawal: str | None
    """Why. None if it was withdrawn under a release that kept no reason."""
    event_key: int
    event: Event

    def to_json(self) -> Json:
        """Return it as ``events --history`` lists it."""
        when = {"revision": self.number, "received_at": iso(self.received_us)}
        state = {"source": self.source, "withdrawn": self.withdrawn, "withdrawal": self.withdrawal}
        return when | state | self.event.to_json()


def revision_at(connection: Connection, source: str, at_us: int) -> int:
    """Return the number of the last revision that had arrived at a moment; 0 if none had."""
    query = (
        select(revisions.c.number).filter_by(source=source).where(revisions.c.received_us <= at_us)
    )
    return connection.scalar(query.order_by(revisions.c.number.desc()).limit(1)) or 0


def catalog_as_of(
    connection: Connection,
    source: str,
    revision: int,
    region: Region | None = None,
    span_us: tuple[int, int] = (EARLIEST_US, LATEST_US),
) -> Catalog:
    """Return what ``load_catalog`` gave just after a revision. It may add events from elsewhere."""
    later = (
        select(revisions.c.event_key).filter_by(source=source).where(revisions.c.number > revision)
    )
    touched = later.correlate(None)
    same = standing_near(source, region, *span_us).where(events.c.key.not_in(touched))
    then = select(func.max(revisions.c.number)).where(revisions.c.event_key.in_(touched))
    then = then.where(revisions.c.number <= revision).group_by(revisions.c.event_key)
    former = select(*event_columns(revisions)).where(
        revisions.c.number.in_(then.correlate(None)),
        revisions.c.time_us.between(*span_us),
        ~revisions.c.withdrawn,
    )
    return Catalog.from_events(connection.execute(same.union_all(former))).in_order()


def event_history(connection: Connection, event_id: str) -> list[Revision]:
    """Return every revision of the events that have, or once had, an id. Oldest first."""
    keys = set(connection.scalars(select(events.c.key).filter_by(id=event_id)))
    linked = select(links.c.event_key).join(solutions, solutions.c.key == links.c.solution_key)
    keys |= set(connection.scalars(linked.where(solutions.c.id == event_id)))
    keys = keys or set(connection.scalars(select(revisions.c.event_key).filter_by(id=event_id)))
    named = (revisions.c[name] for name in Revision._fields[:-1])
    query = select(*named, *event_columns(revisions)).where(revisions.c.event_key.in_(keys))
    rows = connection.execute(query.order_by(revisions.c.number))
    return [Revision._make((*row[:6], Event.from_record(row[6:]))) for row in rows]


def last_revision(
    history: Sequence[Revision], event_id: str, only_fallbacks: Collection[str]
) -> Revision | None:
    """Return the latest revision of the event that is meant by an id, among those that had it."""
    latest = {one.event_key: one for one in history}.values()

    def rank(one: Revision) -> tuple[int, ...]:
        is_watched, is_merged = one.source not in only_fallbacks, one.withdrawal == "duplicate"
        return is_watched, not is_merged, one.event.id == event_id, one.number

    return max(latest, key=rank, default=None)


class Opinion(NamedTuple):
    """One source's latest solution of an earthquake."""

    solution: Solution
    why: Preference | None
    """Set if it is the preferred one."""

    def to_json(self) -> Json:
        """Return it as an item of an event's ``solutions``."""
        solution = self.solution
        fields = solution.event.with_provenance(source=solution.source).to_json()
        del fields["stands_in"]
        return fields | {
            "came_by": solution.came_by,
            "listing": solution.listing,
            "preferred": self.why is not None,
            "why": self.why and REASONS[self.why],
        }


def opinions_of(connection: Connection, event_key: int) -> list[Opinion]:
    """Return all the solutions of one earthquake, the preferred one first."""
    links = links_of(connection, event_key)
    found = [Opinion(one, links[one.key].why) for one in solutions_by_key(connection, links)]
    found.sort(key=lambda one: (one.why is None, one.solution.key))
    row = rows_by_key(connection, [event_key])[event_key]
    if row.correction is None:
        return found
    own = Solution(0, "operator", row.event, "operator", row.correction.at_us)
    return [Opinion(own, "operator"), *(one._replace(why=None) for one in found)]


def versions_at(connection: Connection, source: str, times_us: Sequence[int]) -> list[Event]:
    """Return every version of an event, past or present, whose origin time is one of these."""
    query = select(*event_columns(revisions)).filter_by(source=source).distinct()
    batches = (query.where(revisions.c.time_us.in_(batch)) for batch in in_batches(times_us))
    return [Event.from_record(row) for batch in batches for row in connection.execute(batch)]


def latest_versions(
    connection: Connection, source: str, region: Region, seen: Collection[Event], counted: Catalog
) -> dict[Event, Latest]:
    """Return what has become of some earthquakes that were ``seen`` earlier, on a region's scale.

    ``counted`` has the region's present earthquakes, in which one may stand for its duplicate.
    """
    by_id = rows_by_id(connection, source, {event.id for event in seen})
    rows = {event: _row_of(connection, source, event, by_id.get(event.id)) for event in seen}
    found = {event: row for event, row in rows.items() if row}
    now = converted(Catalog.from_events(row.event for row in found.values()), region)
    latest = {event: Latest(event) for event in seen}
    for (before, row), after, is_wanted in zip(
        found.items(), now, of_wanted_type(now, region), strict=True
    ):
        if after.magnitude is None:
            after = after._replace(magnitude=before.magnitude)
        if row.is_excluded:
            latest[before] = Latest(after, "excluded", row.exclusion)
        elif row.withdrawal in ("deleted", "unlisted"):
            latest[before] = Latest(after, row.withdrawal)
        elif after.event_type != before.event_type and not is_wanted:
            latest[before] = Latest(after, "rejected")
        else:
            latest[before] = Latest(after, None, row.correction)
        if present := counted_as(after, counted):
            latest[before] = Latest(present, None, row.correction)
    return latest


def _row_of(
    connection: Connection, source: str, seen: Event, holder: EventRow | None
) -> EventRow | None:
    """Find the earthquake that an event is a version of. ``holder`` has its id now."""
    row = holder
    if holder is None or rules.is_id_used_again(seen, holder.event):
        near = events.c.time_us.between(seen.time_us - DAY_US, seen.time_us + DAY_US)
        query = select(events.c.key).join(revisions, revisions.c.event_key == events.c.key)
        query = query.where(events.c.source == source, near, revisions.c.id == seen.id)
        key = connection.scalar(query.order_by(func.abs(revisions.c.time_us - seen.time_us)))
        row = holder if key is None else rows_by_key(connection, [key])[key]
    while row and row.merged_into:
        row = rows_by_key(connection, [row.merged_into])[row.merged_into]
    return row
