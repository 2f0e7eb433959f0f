"""Each event's window: the events shortly before it and near it."""

import math
from collections.abc import Iterator

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Floats, Ints
from monitor.catalog.geometry import unit_vectors, within_radius
from monitor.config import Detector
from monitor.detection.thinning import survivors

NO_EVENT = -1
MAX_PAIRS = 50_000  # arrays this long stay in the processor's cache


class Windows:
    """The windows of a region's ordered earthquakes."""

    def __init__(self, catalog: Catalog, detector: Detector) -> None:
        self.catalog = catalog
        self.detector = detector
        self.positions = unit_vectors(catalog.latitude, catalog.longitude)
        self._oldest = np.searchsorted(catalog.time_us, catalog.time_us - detector.window_us)

    def members(self, event: int) -> Ints:
        """Return one event's whole window, oldest first and not thinned."""
        oldest = self._oldest[event]
        near = within_radius(
            self.positions[:, oldest:event], self.positions[:, event], self.detector.radius_km
        )
        return np.append(oldest + np.flatnonzero(near), event)

    def tails(self, events: Ints) -> Ints:
        """Return a row for each event: the end of its thinned window, newest first.

        Rows are ``max_events`` wide and padded with ``NO_EVENT``. The row of an event that is
        itself thinned out is all padding.
        """
        tails = np.full((len(events), self.detector.max_events), NO_EVENT)
        available = events - self._oldest[events] + 1
        todo = np.flatnonzero(available >= self.detector.min_events)
        # In a swarm a window holds thousands and only its end matters, so look back a little
        # at first, and further only for the events that need it.
        reach = 2 * self.detector.max_events
        while len(todo):
            depth = np.minimum(available[todo], reach)
            settled = depth == available[todo]
            for part in _affordable(depth):
                tails[todo[part]], final = self._look_back(events[todo[part]], depth[part])
                settled[part] |= final
            todo, reach = todo[~settled], 8 * reach
        return tails

    def pairs(self, events: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Yield whole windows in parts: places in ``events``, members, and where each begins."""
        depth = events - self._oldest[events] + 1
        for part in _affordable(depth) if len(events) else ():
            window, member = self._near(events[part], depth[part])
            yield part, member, window.searchsorted(np.arange(len(part)))

    def largest(self, events: Ints) -> Floats:
        """Return the largest magnitude in each event's window."""
        largest = np.empty(len(events))
        for part, member, starts in self.pairs(events):
            largest[part] = np.maximum.reduceat(self.catalog.magnitude[member], starts)
        return largest

    def _near(self, events: Ints, depth: Ints) -> tuple[Ints, Ints]:
        """Return those of the last ``depth`` events that are near, laid out as in ``thinning``."""
        window = np.repeat(np.arange(len(events)), depth)
        starts = np.cumsum(depth) - depth
        member = np.repeat(events + starts, depth) - np.arange(len(window))
        if math.isinf(self.detector.radius_km):
            return window, member
        near = within_radius(
            self.positions.take(member, axis=1),
            np.repeat(self.positions[:, events], depth, axis=1),
            self.detector.radius_km,
        )
        near[starts] = True  # an event is in its own window even with no position
        return window[near], member[near]

    def _look_back(self, events: Ints, depth: Ints) -> tuple[Ints, Bools]:
        """Return tails from the last ``depth`` events, and which no older event could change."""
        window, member = self._near(events, depth)
        time_us, magnitude = self.catalog.time_us[member], self.catalog.magnitude[member]
        places, final = thinned_tails(window, time_us, magnitude, self.detector)
        return np.where(places == NO_EVENT, NO_EVENT, member[places]), final


def _affordable(depth: Ints) -> list[Ints]:
    """Cut a list of windows into parts that each hold about ``MAX_PAIRS`` events."""
    cuts = np.flatnonzero(np.diff(np.cumsum(depth) // MAX_PAIRS)) + 1
    return np.split(np.arange(len(depth)), cuts)


def thinned_tails(
    window: Ints, time_us: Ints, magnitude: Floats, detector: Detector
) -> tuple[Ints, Bools]:
    """Thin windows laid out as in ``thinning``; return their ends, as places in those arrays."""
    kept = np.flatnonzero(survivors(detector.select, window, time_us, magnitude, detector.bin_us))
    counts = np.bincount(window[kept])
    column = _rank_in_group(counts)
    shown = column < detector.max_events
    tails = np.full((len(counts), detector.max_events), NO_EVENT)
    tails[window[kept[shown]], column[shown]] = kept[shown]
    thinned_out = tails[:, 0] != window.searchsorted(np.arange(len(counts)))
    tails[thinned_out] = NO_EVENT
    # One more than fits is asked for, because the oldest bin may have been seen in part.
    return tails, thinned_out | (counts > detector.max_events)


def _rank_in_group(sizes: Ints) -> Ints:
    """Count from zero within each group.

    >>> _rank_in_group(np.array([2, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
