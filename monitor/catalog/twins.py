"""Recognise one earthquake under two ids."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from monitor.catalog.event import Event
from monitor.catalog.geometry import distance_km
from monitor.times import SECOND_US


class Tolerance(NamedTuple):
    """How far two solutions for one earthquake may differ."""

    time_us: int
    distance_km: float
    magnitude: float


RELOCATED = Tolerance(15 * SECOND_US, 100, 1.5)
"""For an id that appears just as another vanishes, which is evidence in itself."""
COPIED = Tolerance(5 * SECOND_US, 50, 1.0)
"""For a file's event and a stored one."""


def pair_twins(new: Sequence[Event], old: Sequence[Event], tolerance: Tolerance) -> dict[int, int]:
    """Pair positions in ``new`` with positions in ``old``, one to one, the closest first."""
    order = sorted(range(len(old)), key=lambda index: old[index].time_us)
    times_us = [old[index].time_us for index in order]
    candidates = []
    for i, event in enumerate(new):
        low = bisect_left(times_us, event.time_us - tolerance.time_us)
        high = bisect_right(times_us, event.time_us + tolerance.time_us)
        for j in order[low:high]:
            gaps = _gaps(event, old[j], tolerance)
            if max(gaps) <= 1:
                candidates.append((sum(gaps), i, j))
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(candidates):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def _gaps(a: Event, b: Event, tolerance: Tolerance) -> list[float]:
    """Return each known difference as a share of what is allowed."""
    gaps = [abs(a.time_us - b.time_us) / tolerance.time_us]
    if a.magnitude is not None and b.magnitude is not None:
        gaps.append(abs(a.magnitude - b.magnitude) / tolerance.magnitude)
    position = (a.latitude, a.longitude, b.latitude, b.longitude)
    if None not in position and position[:2] != position[2:]:
        gaps.append(float(distance_km(*position)) / tolerance.distance_km)  # type: ignore[arg-type]
    return gaps
