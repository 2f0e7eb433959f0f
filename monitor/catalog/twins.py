"""Recognise one earthquake under two ids."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Catalog
from monitor.catalog.event import Event
from monitor.catalog.geometry import distance_km
from monitor.times import DAY_US, SECOND_US


class Tolerance(NamedTuple):
    """How far two solutions for one earthquake may differ."""

    time_us: int
    distance_km: float
    magnitude: float


RELOCATED = Tolerance(15 * SECOND_US, 100, 1.5)
"""For an id that appears just as another vanishes, which is evidence in itself."""
TWO_AGENCIES = Tolerance(16 * SECOND_US, 100, 1.0)
"""For two agencies' solutions. The time and the distance are those that the USGS uses.

The magnitude keeps a small earthquake from passing for a large one that struck beside it.
"""
COPIED = Tolerance(5 * SECOND_US, 50, 1.0)
"""For a file's event and a stored one."""
DUPLICATE = Tolerance(2 * SECOND_US, 15, 0.5)
"""For two ids that one catalogue has at the same time.

It is tight, because real doublets exist: Visso's M 6.1 came 1.5 s after an M 4.6, 3 km away.
"""
LEAST_DUPLICATE_MAGNITUDE = 3.0
"""Smaller earthquakes are so many that real ones are often this close."""
_MOST_COPIES = 8


def without_duplicates(catalog: Catalog) -> Catalog:
    """Keep one solution of each earthquake in an ordered catalogue."""
    keep = kept_solutions(catalog)
    return catalog if keep.all() else catalog.take(keep)


def kept_solutions(catalog: Catalog) -> Bools:
    """Tell which events are no duplicates. Of two solutions the larger stays, or else the first."""
    # An event at midnight exactly may be one whose time of day is unknown.
    least = LEAST_DUPLICATE_MAGNITUDE - DUPLICATE.magnitude
    rows = np.flatnonzero(catalog.magnitude >= least)
    rows = rows[catalog.time_us[rows] % DAY_US != 0]
    size, north, east = catalog.magnitude, catalog.latitude, catalog.longitude
    keep = np.ones(len(catalog), dtype=bool)
    for lag in range(1, _MOST_COPIES):
        first, second = rows[:-lag], rows[lag:]
        close = catalog.time_us[second] - catalog.time_us[first] <= DUPLICATE.time_us
        if not close.any():
            break
        a, b = first[close], second[close]
        far = distance_km(north[a], east[a], north[b], east[b]) > DUPLICATE.distance_km
        same = ~far & (np.abs(size[a] - size[b]) <= DUPLICATE.magnitude + 1e-6)
        same &= np.maximum(size[a], size[b]) >= LEAST_DUPLICATE_MAGNITUDE
        keep[np.where(size[b] > size[a], a, b)[same]] = False
    return keep


def solution_of(event: Event) -> tuple[object, ...]:
    """Return what all formats give alike."""
    return event.time_us, event.latitude, event.longitude, event.depth_km, event.magnitude


def around(events: Sequence[Event], catalog: Catalog, margin_us: int) -> list[Event]:
    """Return those of a catalogue that are close in time to any of some ``events``."""
    times_us = np.sort(np.array([event.time_us for event in events], dtype=np.int64))
    first = times_us.searchsorted(catalog.time_us - margin_us)
    return list(catalog.take(first < times_us.searchsorted(catalog.time_us + margin_us, "right")))


def twin_of(event: Event, others: Sequence[Event], tolerance: Tolerance) -> Event | None:
    """Return the one of ``others`` that is most like an event, if any is within a tolerance."""
    return next((others[j] for j in pair_twins([event], others, tolerance).values()), None)


def pair_twins(new: Sequence[Event], old: Sequence[Event], tolerance: Tolerance) -> dict[int, int]:
    """Pair positions in ``new`` with positions in ``old``, one to one, the closest first."""
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(possible_twins(new, old, tolerance)):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def possible_twins(
    new: Sequence[Event], old: Sequence[Event], tolerance: Tolerance
) -> Iterator[tuple[float, int, int]]:
    """Yield each pair within a tolerance: how unlike they are, and their two positions."""
    order = sorted(range(len(old)), key=lambda index: old[index].time_us)
    times_us = [old[index].time_us for index in order]
    for i, event in enumerate(new):
        low = bisect_left(times_us, event.time_us - tolerance.time_us)
        high = bisect_right(times_us, event.time_us + tolerance.time_us)
        for j in order[low:high]:
            gaps = _gaps(event, old[j], tolerance)
            if max(gaps) <= 1:
                yield sum(gaps), i, j


def _gaps(a: Event, b: Event, tolerance: Tolerance) -> list[float]:
    """Return each known difference as a share of what is allowed."""
    gaps = [abs(a.time_us - b.time_us) / tolerance.time_us]
    if a.magnitude is not None and b.magnitude is not None:
        gaps.append(round(abs(a.magnitude - b.magnitude), 6) / tolerance.magnitude)
    position = (a.latitude, a.longitude, b.latitude, b.longitude)
    if None not in position and position[:2] != position[2:]:
        gaps.append(float(distance_km(*position)) / tolerance.distance_km)  # type: ignore[arg-type]
    return gaps
