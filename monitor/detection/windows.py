"""Each event's window: the events shortly before it and near it."""

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Ints
from monitor.catalog.geometry import unit_vectors, within_radius
from monitor.config import Detector
from monitor.detection.thinning import survivors

NO_EVENT = -1
_MAX_PAIRS = 200_000  # bounds the memory of one array operation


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
            cuts = np.flatnonzero(np.diff(np.cumsum(depth) // _MAX_PAIRS)) + 1
            for part in np.split(np.arange(len(todo)), cuts):
                tails[todo[part]], final = self._look_back(events[todo[part]], depth[part])
                settled[part] |= final
            todo, reach = todo[~settled], 8 * reach
        return tails

    def _look_back(self, events: Ints, depth: Ints) -> tuple[Ints, Bools]:
        """Return tails from the last ``depth`` events, and which no older event could change."""
        window = np.repeat(np.arange(len(events)), depth)
        lag = _rank_in_group(depth)
        member = events[window] - lag
        near = (lag == 0) | within_radius(
            self.positions.take(member, axis=1),
            np.repeat(self.positions[:, events], depth, axis=1),
            self.detector.radius_km,
        )
        window, member = window[near], member[near]
        time_us, magnitude = self.catalog.time_us[member], self.catalog.magnitude[member]
        kept = survivors(self.detector.select, window, time_us, magnitude, self.detector.bin_us)
        window, member = window[kept], member[kept]

        width = self.detector.max_events
        counts = np.bincount(window, minlength=len(events))
        column = _rank_in_group(counts)
        shown = column < width
        tails = np.full((len(events), width), NO_EVENT)
        tails[window[shown], column[shown]] = member[shown]
        thinned_out = tails[:, 0] != events
        tails[thinned_out] = NO_EVENT
        # One more than fits is asked for, because the oldest bin may have been seen in part.
        return tails, thinned_out | (counts > width)


def _rank_in_group(sizes: Ints) -> Ints:
    """Count from zero within each group.

    >>> _rank_in_group(np.array([2, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
