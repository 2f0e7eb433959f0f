"""Read and write solutions, and their links to earthquakes."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    and_,
    bindparam,
    delete,
    exists,
    func,
    insert,
    or_,
    select,
    update,
)

from monitor.catalog import Event
from monitor.catalog.event import provenance_of
from monitor.catalog.solution import Link, Solution
from monitor.store.database import in_batches, insert_rows, is_above
from monitor.store.events import of_source_without_index
from monitor.store.tables import events, former_solutions, links, solutions
from monitor.times import EARLIEST_US, LATEST_US

_STATE = Solution._fields[3:]
_VERSION = (*Event._fields, "review")
_WRITTEN = (*_VERSION, *_STATE, "source")
_COLUMNS = [solutions.c[name] for name in ("key", "source", *_VERSION, *_STATE)]
_IS_FROM_FILE = solutions.c.came_by == "file"


def _load(connection: Connection, *tests: ColumnElement[bool]) -> list[Solution]:
    found = []
    for row in connection.execute(select(*_COLUMNS).where(*tests)).all():
        event = Event._make(row[2:11])
        if row[11]:
            event.provenance = provenance_of(row[11])
        found.append(Solution(row[0], row[1], event, *row[12:]))
    return found


def solutions_between(
    connection: Connection,
    source: str,
    span_us: tuple[int, int],
    *,
    from_files: bool,
    min_magnitude: float | None = None,
) -> list[Solution]:
    """Return those in a span that came ``from_files``, or else those that the source gave."""
    tests = [solutions.c.source == source, solutions.c.time_us.between(*span_us)]
    tests.append(_IS_FROM_FILE if from_files else ~_IS_FROM_FILE)
    if min_magnitude is not None:
        tests.append(solutions.c.magnitude >= min_magnitude)
    return _load(connection, *tests)


def solutions_by_id(connection: Connection, source: str, ids: Iterable[str]) -> list[Solution]:
    """Return a source's solutions that have any of some ids. Several may have the same."""
    of_source = of_source_without_index(source, solutions)
    batches = in_batches(list(ids))
    return [s for batch in batches for s in _load(connection, of_source, solutions.c.id.in_(batch))]


def solutions_by_key(connection: Connection, keys: Iterable[int]) -> list[Solution]:
    """Look solutions up by their keys."""
    batches = in_batches(list(keys))
    return [one for batch in batches for one in _load(connection, solutions.c.key.in_(batch))]


def solutions_near(
    connection: Connection,
    sources: Sequence[str],
    spans_us: Sequence[tuple[int, int]],
    but_listed_by: tuple[str, bool] | None,
) -> list[Solution]:
    """Return some sources' solutions in some spans, but not those that one publisher lists."""
    found = []
    for source in sources:
        of_source = solutions.c.source == source
        tests = [or_(*(and_(of_source, solutions.c.time_us.between(*span)) for span in spans_us))]
        if but_listed_by and but_listed_by[0] == source:
            other_publisher = ~_IS_FROM_FILE if but_listed_by[1] else _IS_FROM_FILE
            tests.append(other_publisher | (solutions.c.listing != "listed"))
        found += _load(connection, *tests)
    return found


def newest_if_lost(connection: Connection, source: str, count: int) -> list[Solution]:
    """Return the newest solutions that a source has lost, unless it still lists a later one."""
    is_lost = solutions.c.absent_us.between(EARLIEST_US, LATEST_US), solutions.c.listing == "lost"
    query = select(solutions.c.key).where(of_source_without_index(source, solutions), *is_lost)
    keys = connection.scalars(query.order_by((solutions.c.time_us + 0).desc()).limit(count))
    lost = sorted(solutions_by_key(connection, keys), key=lambda one: -one.event.time_us)
    if not lost:
        return []
    later = select(solutions.c.key).filter_by(source=source, came_by="poll", listing="listed")
    later = later.where(solutions.c.time_us > lost[-1].event.time_us)
    return [] if connection.execute(later.limit(1)).first() else lost


def count_lost(connection: Connection, source: str, start_us: int, younger_than_us: int) -> int:
    """Count the solutions that a source has lost since a time, before they reached an age."""
    query = select(func.count()).where(
        of_source_without_index(source, solutions),
        solutions.c.absent_us.between(start_us, LATEST_US),
        solutions.c.absent_us - solutions.c.time_us < younger_than_us,
        solutions.c.listing == "lost",
    )
    return connection.scalar(query) or 0


def strong_and_absent(
    connection: Connection, source: str, since_us: int, min_magnitude: float
) -> list[Solution]:
    """Return the strong solutions that have gone missing, or become doubtful, since a time."""
    return _load(
        connection,
        of_source_without_index(source, solutions),
        solutions.c.absent_us.between(since_us, LATEST_US),
        solutions.c.listing.in_(["missing", "doubtful"]),
        solutions.c.magnitude >= min_magnitude,
    )


def second_opinions(
    connection: Connection,
    source: str,
    fallback: str,
    *,
    start_us: int,
    unseen_from_us: int,
    changed_since_us: int,
    strong_magnitude: float,
) -> list[Solution]:
    """Return a fallback's solutions that time alone can bring into a ``source``'s catalogue.

    Those that are not linked yet must be strong, or lie in unseen time. Those that are linked
    must be strong, and have changed lately.
    """
    is_linked = exists().where(links.c.solution_key == solutions.c.key, links.c.source == source)
    is_strong = solutions.c.magnitude >= strong_magnitude
    # An upgrade gives old solutions no time of change, so that it brings no old news.
    is_waiting = (solutions.c.time_us > unseen_from_us) | (
        is_strong & (solutions.c.changed_us >= start_us)
    )
    return _load(
        connection,
        solutions.c.source == fallback,
        solutions.c.time_us >= start_us,
        (is_strong & (solutions.c.changed_us >= changed_since_us)) | (is_waiting & ~is_linked),
    )


def preferred_as_newer(connection: Connection, source: str) -> list[Solution]:
    """Return the fallbacks' solutions that are preferred only while a source is down."""
    stand_ins = select(events.c.key).where(events.c.fallback.is_not(None))
    keys = select(links.c.solution_key).where(links.c.event_key.in_(stand_ins))
    keys = keys.where(of_source_without_index(source, links), links.c.why == "newer")
    return solutions_by_key(connection, connection.scalars(keys))


def former_versions(connection: Connection, key: int) -> list[Event]:
    """Return the versions that a solution has had before its present one."""
    query = select(*(former_solutions.c[name] for name in Event._fields))
    return list(map(Event._make, connection.execute(query.filter_by(solution_key=key))))


def last_solution_key(connection: Connection) -> int:
    """Return a key that no solution added from now on will have."""
    return connection.scalar(select(func.max(solutions.c.key))) or 0


def add_solutions(connection: Connection, new: Sequence[Solution]) -> list[Solution]:
    """Insert solutions of one locked source, each with another id. Return them with their keys."""
    if not new:
        return []
    before = last_solution_key(connection)
    insert_rows(connection, solutions, _WRITTEN, [_values(one) for one in new])
    added = select(solutions.c.id, solutions.c.key).where(is_above(solutions.c.key, before))
    keys = dict(
        connection.execute(added.where(of_source_without_index(new[0].source, solutions))).all()
    )
    return [Solution(keys[one.event.id], *one[1:]) for one in new]


def change_solutions(connection: Connection, changes: Sequence[tuple[Solution, Solution]]) -> None:
    """Write each (before, after). What a source said before is kept in ``former_solutions``."""
    replaced = [before.key for before, after in changes if _word(before) != _word(after)]
    copied = [*_VERSION, "came_by", "changed_us", "listing", "absent_us"]
    present = select(solutions.c.key, *(solutions.c[name] for name in copied))
    for keys in in_batches(replaced):
        former = present.where(solutions.c.key.in_(keys))
        connection.execute(insert(former_solutions).from_select(["solution_key", *copied], former))
    if changes:
        statement = update(solutions).where(solutions.c.key == bindparam("row"))
        rows = (
            zip((*_WRITTEN, "row"), (*_values(after), after.key), strict=True)
            for _, after in changes
        )
        connection.execute(statement, list(map(dict, rows)))


def _word(solution: Solution) -> tuple[object, ...]:
    listing = "listed" if solution.listing == "missed" else solution.listing
    return solution.event, solution.event.review, listing


def _values(solution: Solution) -> tuple[Any, ...]:
    return *solution.event, solution.event.review, *solution[3:], solution.source


def links_around(connection: Connection, source: str, keys: Collection[int]) -> dict[int, Link]:
    """Return every link of the earthquakes in a source's catalogue that have some solutions."""
    event_keys: set[int] = set()
    for batch in in_batches(list(keys)):
        tests = links.c.solution_key.in_(batch), of_source_without_index(source, links)
        event_keys.update(connection.scalars(select(links.c.event_key).where(*tests)))
    found: dict[int, Link] = {}
    for batch in in_batches(list(event_keys)):
        found |= _links(connection, links.c.event_key.in_(batch))
    return found


def outranked_in_files(connection: Connection, source: str, span_us: tuple[int, int]) -> list[str]:
    """Return the ids of the earthquakes to which a file gives a magnitude that is not used."""
    query = select(events.c.id).select_from(solutions)
    query = query.join(links, links.c.solution_key == solutions.c.key)
    query = query.join(events, events.c.key == links.c.event_key)
    from_files = solutions.c.source == source, solutions.c.came_by == "file"
    differs = links.c.source == source, solutions.c.magnitude != events.c.magnitude
    query = query.where(*from_files, solutions.c.time_us.between(*span_us), *differs)
    return list(connection.scalars(query.order_by(events.c.magnitude.desc())))


def links_of(connection: Connection, event_key: int) -> dict[int, Link]:
    """Return one earthquake's links, by the key of the solution."""
    return _links(connection, links.c.event_key == event_key)


def _links(connection: Connection, test: ColumnElement[bool]) -> dict[int, Link]:
    query = select(links.c.solution_key, links.c.event_key, links.c.why).where(test)
    return {key: Link(event_key, why) for key, event_key, why in connection.execute(query)}


def replace_links(
    connection: Connection, source: str, old: Sequence[int], new: dict[int, Link]
) -> None:
    """In a source's catalogue, drop the links of the ``old`` solutions, and add the ``new``."""
    for batch in in_batches(old):
        of_source = of_source_without_index(source, links)
        connection.execute(delete(links).where(links.c.solution_key.in_(batch), of_source))
    rows = [(key, source, *link) for key, link in new.items()]
    insert_rows(connection, links, ("solution_key", "source", *Link._fields), rows)
