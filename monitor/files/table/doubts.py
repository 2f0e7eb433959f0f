"""Warn where a table may have been misread, and name the option that would mend it."""

from collections.abc import Callable

import numpy as np

from monitor.catalog.columns import Catalog
from monitor.catalog.event_types import looks_like_type
from monitor.files import values
from monitor.files.collector import Collector
from monitor.files.table.columns import Columns
from monitor.files.table.magnitudes import size_in
from monitor.files.table.vocabulary import VAGUE_TYPE_NAMES
from monitor.text import excerpt
from monitor.times import MINUTE_US

_FEWEST_EVENTS = 3
"""With fewer events, round times may be chance."""


def report_doubts(columns: Columns, events: Catalog, collector: Collector) -> None:
    """Compare the events that were read with the columns that were not used."""
    if len(events):
        _doubt_times(columns, events, collector)
        _doubt_depths(columns, events, collector)
        _doubt_magnitudes(columns, events, collector)
        _doubt_types(columns, collector)


def _candidates(columns: Columns, fits: Callable[[float], bool]) -> list[int]:
    """Return the unused columns whose names and numbers do not rule them out."""
    found = []
    for index in columns.unused():
        if columns.headings[index].is_something_else:
            continue
        numbers = columns.numbers(index)
        if any(numbers) and all(fits(number) or values.is_nines(number) for number in numbers):
            found.append(index)
    return found


def _advice(columns: Columns, role: str, candidates: list[int]) -> str:
    if len(candidates) == 1:
        option = columns.option(role, candidates[0])
        return f"If {columns.names(candidates)} holds the {role}, give {option}"
    unused = f" Not used: {columns.names(candidates)}" if candidates else ""
    return f"If a column holds the {role}, name it with --column {role}=NAME.{unused}".rstrip(".")


def _doubt_times(columns: Columns, events: Catalog, collector: Collector) -> None:
    def all_on(minutes: int) -> bool:
        """Tell whether all times are whole steps apart, which holds in any time zone."""
        if len(events) < _FEWEST_EVENTS:
            return not np.any(events.time_us % (minutes * MINUTE_US))
        return not np.any(np.diff(events.time_us) % (minutes * MINUTE_US))

    if np.any(events.time_us % MINUTE_US):
        return
    at = columns.at
    written = "time" in at or "hour" in at or ":" in "".join(columns.cells(at.get("date", 0)))
    if all_on(24 * 60) or (not written and all_on(60)):
        others = [i for i in columns.unused() if not columns.headings[i].is_something_else]
        say = collector.warn if others or not written else collector.note
        parts = ". For a clock in parts, use hour, minute and second" if len(others) > 1 else ""
        say(f"the times have a date but no time of day. {_advice(columns, 'time', others)}{parts}")
    elif all_on(60) and (len(events) >= _FEWEST_EVENTS or "hour" in at) and "minute" not in at:
        minutes = _candidates(columns, lambda number: number in range(61))
        collector.warn(f"every event is on the hour. {_advice(columns, 'minute', minutes)}")
    elif columns.is_open("second"):
        seconds = _candidates(columns, lambda number: 0 <= number < 100)
        if seconds:
            collector.warn(f"the times have no seconds. {_advice(columns, 'second', seconds)}")


def _doubt_depths(columns: Columns, events: Catalog, collector: Collector) -> None:
    if "depth" in columns.chosen or np.any(np.nan_to_num(events.depth_km)):
        return
    others = [
        index
        for index in columns.unused()
        if not columns.headings[index].is_something_else
        and any(cell.lstrip("+-")[:1].isdigit() for cell in columns.cells(index))
    ]
    say = collector.warn if others else collector.note
    say(f"no event has a depth. {_advice(columns, 'depth', others)}")


def _doubt_magnitudes(columns: Columns, events: Catalog, collector: Collector) -> None:
    if "magnitude" in columns.chosen:
        return
    at, candidates = columns.at["magnitude"], _candidates(columns, lambda size: -9 < size < 9.9)
    if not np.any(np.nan_to_num(events.magnitude)):
        other = "" if np.isnan(events.magnitude).all() else " other than 0"
        collector.warn(
            f"no event has a magnitude{other}. {_advice(columns, 'magnitude', candidates)}"
        )
    elif not values.is_moment_magnitude(columns.headings[at].scale):
        rivals = [i for i in (*columns.other_magnitudes, *candidates) if _is_other_mw(columns, i)]
        if rivals:
            which = columns.names(rivals) if len(rivals) == 1 else f"one of {columns.names(rivals)}"
            collector.warn(
                f"the magnitudes were taken from {columns.names([at])}, but the law is stated for "
                f"moment magnitude. To use {which}, give "
                + " or ".join(columns.option("magnitude", index) for index in rivals)
            )


def _is_other_mw(columns: Columns, index: int) -> bool:
    """Tell whether a column holds moment magnitudes that differ from those that were taken."""
    column, at = columns.headings[index], columns.at["magnitude"]
    is_moment = any(map(values.is_moment_magnitude, (column.scale, *column.words)))
    pairs = ((size_in(row, index), size_in(row, at)) for row in columns.sample)
    return is_moment and any(other and other != taken for other, taken in pairs)


def has_vague_types(columns: Columns) -> bool:
    """Tell whether a column named only ``type`` has yet to show that it holds event types."""
    index = columns.at.get("event_type")
    if index is None or "event_type" in columns.chosen:
        return False
    if columns.headings[index].key not in VAGUE_TYPE_NAMES:
        return False
    cells = columns.cells(index)
    return 2 * sum(map(looks_like_type, cells)) <= len(cells)


def _doubt_types(columns: Columns, collector: Collector) -> None:
    if not has_vague_types(columns):
        return
    index = columns.at["event_type"]
    unknown = [cell for cell in columns.cells(index) if not looks_like_type(cell)]
    if unknown:
        collector.warn(
            f"values like {excerpt(unknown[0])!r} in {columns.names([index])} are not known event "
            "types, so those events count as earthquakes. To use the values as types, give "
            f"{columns.option('event_type', index)}"
        )
