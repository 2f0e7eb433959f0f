"""Read events and their revisions."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, Table, and_, func, or_, select, union_all

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import within_bounds, within_longitudes
from monitor.catalog.neighbours import least_magnitude, may_be_neighbours
from monitor.catalog.rules import LISTED_TWICE
from monitor.catalog.selection import least_reported, within_shape
from monitor.config import Region
from monitor.store.database import in_batches
from monitor.store.tables import events, revisions, sources
from monitor.times import EARLIEST_US, LATEST_US, iso

_BLOCK_ROWS = 20_000
_ROUNDING_MAG = 1e-5  # a converted magnitude is rounded to six decimals


def event_columns(table: Table = events) -> list[ColumnElement[Any]]:
    """List what to select for :meth:`Event.from_record`."""
    source = func.coalesce(table.c.fallback, table.c.source).label("given_by")
    stands_in = table.c.fallback.is_not(None).label("stands_in")
    doubts = table.c.unlisted, table.c.other_source, table.c.other_magnitude
    return [*(table.c[name] for name in Event._fields), table.c.review, source, stands_in, *doubts]


def of_source_without_index(source: str, table: Table = events) -> ColumnElement[bool]:
    """Test the source where another column should pick the index.

    A planner with no statistics, as in the middle of a large import, would take a plain test for
    the selective one and read all of the source's rows.
    """
    return table.c.source + "" == source


def _near(region: Region | None) -> list[ColumnElement[bool]]:
    """Narrow a query to a region's box. The exact test is the detector's."""
    tests: list[ColumnElement[bool]] = []
    if region and region.latitude:
        tests.append(events.c.latitude.between(*region.latitude))
    if region and region.longitude:
        west, east = region.longitude
        sides = events.c.longitude >= west, events.c.longitude <= east
        tests.extend(sides if west <= east else [or_(*sides)])
    return tests


def _standing(source: str, region: Region | None, start_us: int, end_us: int) -> Select[Any]:
    in_time = events.c.time_us.between(start_us, end_us)
    query = select(*event_columns()).where(events.c.source == source, in_time, ~events.c.withdrawn)
    return query.where(*_near(region))


def standing_near(source: str, region: Region | None, start_us: int, end_us: int) -> Select[Any]:
    """Select the events that are not withdrawn: in a region's box, or strong enough to reach it."""
    query = _standing(source, None, start_us, end_us)
    box = _near(region) if region else None
    if region and box:
        return query.where(and_(*box) | (events.c.magnitude >= least_magnitude(region, True)))
    return query


def load_catalog(
    connection: Connection,
    source: str,
    region: Region | None = None,
    start_us: int = EARLIEST_US,
    end_us: int = LATEST_US,
) -> Catalog:
    """Return the events of :func:`standing_near`, in order."""
    return _load(connection, standing_near(source, region, start_us, end_us), end_us - start_us)


def load_counted(
    connection: Connection,
    source: str,
    region: Region,
    start_us: int = EARLIEST_US,
    end_us: int = LATEST_US,
) -> Catalog:
    """Return the same, without the events that are too small for a region. Most may be."""
    query = standing_near(source, region, start_us, end_us).where(*_large_enough(region))
    return _load(connection, query, end_us - start_us)


def _large_enough(region: Region) -> list[ColumnElement[bool]]:
    if region.min_magnitude is None:
        return []
    return [events.c.magnitude >= least_reported(region.min_magnitude - _ROUNDING_MAG, region)]


def _load(connection: Connection, query: Select[Any], span_us: int) -> Catalog:
    is_long = span_us > LATEST_US // 1000
    return _as_catalog(connection, query.order_by(events.c.time_us), streamed=is_long)


def _as_catalog(connection: Connection, query: Select[Any], streamed: bool) -> Catalog:
    options = {"yield_per": _BLOCK_ROWS} if streamed else {}
    return Catalog.from_events(connection.execute(query, execution_options=options)).in_order()


def catalog_blocks(
    connection: Connection, source: str, region: Region, start_us: int
) -> Iterator[Catalog]:
    """Yield what :func:`load_counted` would, in pieces that never part equal times."""
    while True:
        query = _standing(source, region, start_us, LATEST_US).order_by(events.c.time_us)
        query = query.where(*_large_enough(region)).limit(_BLOCK_ROWS)
        block = _as_catalog(connection, query, streamed=False)
        if len(block) < _BLOCK_ROWS:
            yield block
            return
        last_us = int(block.time_us[-1])
        rest = load_counted(connection, source, region, last_us, last_us)
        yield Catalog.concatenate([block.take(block.time_us < last_us), rest])
        start_us = last_us + 1


def first_versions(connection: Connection, source: str) -> tuple[Catalog, dict[str, int]]:
    """Return each event as it first arrived, withdrawn ones too, and when it arrived, by id."""
    firsts = select(func.min(revisions.c.number)).where(revisions.c.source == source)
    first = revisions.c.number.in_(firsts.group_by(revisions.c.event_key).correlate(None))
    catalog = _as_catalog(connection, select(*event_columns(revisions)).where(first), streamed=True)
    arrivals = connection.execute(select(revisions.c.id, revisions.c.received_us).where(first))
    return catalog, dict(arrivals.all())


def events_by_id(connection: Connection, source: str, ids: Collection[str]) -> Iterator[Event]:
    """Look events up by the provider's id."""
    query = select(*event_columns()).where(of_source_without_index(source))
    for batch in in_batches(list(ids)):
        yield from map(Event.from_record, connection.execute(query.where(events.c.id.in_(batch))))


def newest_events(
    connection: Connection,
    sources: Sequence[str],
    region: Region | None,
    span_us: tuple[int, int],
    min_magnitude: float | None,
    limit: int,
    offset: int,
) -> list[Event]:
    """Return a page of the events in a region's area, newest first."""
    question = connection, sources, region, span_us, min_magnitude
    if region is None or region.shape is None:
        return _newest_in_box(*question, limit, offset)
    found: list[Event] = []
    read, size = 0, min(2 * (offset + limit), _BLOCK_ROWS)
    while len(found) < offset + limit:
        block = _newest_in_box(*question, size, read)
        if not block:
            break
        latitude, longitude = np.array([(e.latitude, e.longitude) for e in block], dtype=float).T
        found += compress(block, within_shape(latitude, longitude, region.shape))
        read, size = read + len(block), min(4 * size, _BLOCK_ROWS)
    return found[offset : offset + limit]


def _newest_in_box(
    connection: Connection,
    sources: Sequence[str],
    region: Region | None,
    span_us: tuple[int, int],
    min_magnitude: float | None,
    limit: int,
    offset: int,
) -> list[Event]:
    large = [] if min_magnitude is None else [events.c.magnitude >= min_magnitude]
    # Each source has its own stretch of the index, so each is asked for its newest separately.
    newest = (
        _standing(source, region, *span_us)
        .where(*large)
        .add_columns(events.c.key)
        .order_by(events.c.time_us.desc(), events.c.key.desc())
        .limit(offset + limit)
        .subquery()
        .select()
        for source in sources
    )
    both = union_all(*newest).subquery()
    query = (
        select(both).order_by(both.c.time_us.desc(), both.c.key.desc()).limit(limit).offset(offset)
    )
    return [Event.from_record(row[:-1]) for row in connection.execute(query)]


def newest_times(
    connection: Connection, source: str, count: int = 1, before_us: int | None = None
) -> list[int]:
    """Return the times of a source's own latest events, newest first."""
    query = _newest_own(events.c.time_us, source)
    if before_us is not None:
        query = query.where(events.c.time_us < before_us)
    return list(connection.scalars(query.limit(count)))


def newest_magnitudes(connection: Connection, source: str, count: int) -> list[float]:
    """Return the magnitudes of a source's own latest events."""
    query = _newest_own(events.c.magnitude, source).where(events.c.magnitude.is_not(None))
    return list(connection.scalars(query.limit(count)))


def _newest_own(column: ColumnElement[Any], source: str) -> Select[Any]:
    own = events.c.source == source, events.c.fallback.is_(None), ~events.c.withdrawn
    return select(column).where(*own).order_by(events.c.time_us.desc())


def has_events(
    connection: Connection,
    source: str,
    start_us: int,
    end_us: int,
    min_magnitude: float | None = None,
) -> bool:
    """Tell whether a source has any event between two times."""
    query = _standing(source, None, start_us, end_us)
    if min_magnitude is not None:
        query = query.where(events.c.magnitude >= min_magnitude)
    return connection.execute(query.limit(1)).first() is not None


def has_revisions(
    connection: Connection, source: str, after: int, span_us: tuple[int, int]
) -> bool:
    """Tell whether any revision later than ``after`` puts an event within a span of time."""
    later = revisions.c.source == source, revisions.c.number > after
    query = select(revisions.c.number).where(*later, revisions.c.time_us.between(*span_us))
    return connection.execute(query.limit(1)).first() is not None


def revised_since(connection: Connection, source: str, after: int) -> Catalog:
    """Return the events, as they now stand, that revisions later than ``after`` have touched."""
    later = select(revisions.c.event_key).where(
        revisions.c.source == source, revisions.c.number > after
    )
    query = select(*event_columns()).where(events.c.key.in_(later), ~events.c.withdrawn)
    return _as_catalog(connection, query, streamed=False)


def stored_sources(connection: Connection) -> list[str]:
    """Name every source that was ever written, configured now or not."""
    return list(connection.scalars(select(sources.c.name).order_by(sources.c.name)))


def latest_revision(connection: Connection, source: str) -> int:
    """Return the number of a source's latest revision; 0 if it has none."""
    query = select(func.max(revisions.c.number)).where(revisions.c.source == source)
    return connection.scalar(query) or 0


def earliest_changes_us(
    connection: Connection,
    source: str,
    regions: Mapping[str, Region],
    after_revision: int,
    min_magnitude: float | None = None,
) -> dict[str, int]:
    """Return the earliest time that later revisions touch in or beside each region.

    With a ``min_magnitude``, only the versions that are at least so large count.
    """
    later = revisions.alias("later")
    changed = select(later.c.event_key).where(
        later.c.source == source, later.c.number > after_revision
    )
    query = select(
        *(revisions.c[name] for name in ("time_us", "latitude", "longitude", "magnitude"))
    )
    query = query.where(revisions.c.event_key.in_(changed)).execution_options(yield_per=_BLOCK_ROWS)
    if min_magnitude is not None:
        query = query.where(revisions.c.magnitude >= min_magnitude)
    earliest: dict[str, int] = {}
    for rows in connection.execute(query).partitions():
        times, *numbers = zip(*rows, strict=True)
        time_us, (latitude, longitude, size) = np.array(times), np.array(numbers, dtype=float)
        for name, region in regions.items():
            inside = within_bounds(latitude, region.latitude) & within_longitudes(
                longitude, region.longitude
            )
            if (size >= least_magnitude(region, as_reported=True)).any():
                inside |= may_be_neighbours(latitude, longitude, size, region)
            if inside.any():
                # An event can take the place of a duplicate just before it.
                first_us = int(time_us[inside].min()) - LISTED_TWICE.time_us
                earliest[name] = min(first_us, earliest.get(name, LATEST_US))
    return earliest


class Exclusion(NamedTuple):
    """An event that an operator has excluded."""

    source: str
    event: Event
    excluded_us: int
    reason: str

    def to_json(self) -> dict[str, Any]:
        """Return it as the ``exclude`` command lists it."""
        when_and_why = {"excluded_at": iso(self.excluded_us), "reason": self.reason}
        return {"source": self.source, "event": self.event.to_json(), **when_and_why}


def exclusions(connection: Connection) -> list[Exclusion]:
    """List the excluded events, oldest first."""
    query = select(
        events.c.source, *event_columns(), events.c.excluded_us, events.c.excluded_reason
    )
    rows = connection.execute(
        query.where(events.c.excluded_us.is_not(None)).order_by(events.c.time_us)
    )
    return [Exclusion(row[0], Event.from_record(row[1:-2]), *row[-2:]) for row in rows]
