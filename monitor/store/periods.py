"""The times that polls, backfills and imports have covered."""

import json
from collections.abc import Collection
from typing import Any, Literal

from sqlalchemy import Connection, delete, insert, select

from monitor.config import Config, Region
from monitor.science.periods import Coverage, Periods
from monitor.store.sources import seen_now, source_state
from monitor.store.tables import periods
from monitor.times import EARLIEST_US


def record_period(
    connection: Connection,
    source: str,
    origin: Literal["backfill", "import", "unwatched"],
    span_us: tuple[int, int],
    scope: dict[str, Any] | None = None,
) -> None:
    """Record a span of a locked source, joined with the like spans that it touches.

    ``scope`` holds the bounds of a backfill's queries, as the fields of ``fdsn.scope.Scope``.
    """
    key = {"source": source, "origin": origin, "scope": scope and json.dumps(scope)}
    touching = periods.c.start_us <= span_us[1], periods.c.end_us >= span_us[0]
    query = select(periods.c.start_us, periods.c.end_us).filter_by(**key).where(*touching)
    edges = [edge for span in (span_us, *connection.execute(query)) for edge in span]
    connection.execute(delete(periods).filter_by(**key).where(*touching))
    connection.execute(insert(periods).values(**key, start_us=min(edges), end_us=max(edges)))


def unwatched_since(
    connection: Connection, sources: Collection[str], since_us: int
) -> list[tuple[int, int]]:
    """Return the spans in which no daemon was polling some sources, from a time on."""
    query = select(periods.c.start_us, periods.c.end_us).filter_by(origin="unwatched")
    query = query.where(periods.c.source.in_(sources), periods.c.end_us >= since_us)
    return list(Periods.union(map(tuple, connection.execute(query))).spans_us)


def load_coverage(connection: Connection, source: str, region: Region) -> Coverage:
    """Return the times for which a source's events in a region were fetched or imported."""
    query = select(periods).filter_by(source=source).where(periods.c.origin != "unwatched")
    rows = connection.execute(query).all()
    spans: dict[str, list[tuple[int, int]]] = {"backfill": [], "import": []}
    for row in rows:
        if row.scope is None or _holds(json.loads(row.scope), region):
            spans[row.origin].append((row.start_us, row.end_us))
    state, polled = source_state(connection, source), []
    if state.polled_from_us is not None and state.polled_through_us is not None:
        ends_us = state.polled_through_us, state.read_through_us, state.silent_since_us
        polled = [(state.polled_from_us, max(min(filter(None, ends_us)), state.polled_from_us))]
    return Coverage(Periods.union(spans["backfill"] + polled), Periods.union(spans["import"]))


def known_periods(connection: Connection, config: Config, region: Region, now_us: int) -> Periods:
    """Return the times of which anything is known in a region, from its source or a fallback."""
    source = config.source_of(region)
    seen = seen_now(connection, config, source, now_us)
    fetched, imported = load_coverage(connection, source, region)
    spans_us = [*fetched.spans_us, *imported.spans_us]
    if seen.fallback:
        spans_us += load_coverage(connection, seen.fallback, region).fetched.spans_us
    if not seen.is_blind:
        spans_us.append((min(seen.missing_since_us, seen.own_through_us), now_us))
    return Periods.union(span for span in spans_us if span[0] > EARLIEST_US)


def _holds(scope: dict[str, Any], region: Region) -> bool:
    """Tell whether a backfill's queries took in the whole of a region."""
    south, north = scope["latitude"] or (-90, 90)
    low, high = region.latitude or (-90, 90)
    if scope["longitude"]:
        edge, width = scope["longitude"]
        west, east = region.longitude or (-180, 180)
        if (west - edge) % 360 + east - west + 360 * (east < west) > width + 1e-9:
            return False
    asked, needed = scope["min_magnitude"], region.min_magnitude
    return south <= low <= high <= north and (
        asked is None or (needed is not None and asked <= needed)
    )
