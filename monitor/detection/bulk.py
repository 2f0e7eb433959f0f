"""Windows for work on a whole catalogue: replays, backtests and searches.

A large catalogue gets compiled loops, which give the same alerts. The daemon never comes here,
so it neither loads Numba nor waits for it.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import least_cosine
from monitor.config import Detector
from monitor.detection.windows import NO_EVENT, Windows

if TYPE_CHECKING:
    from monitor.detection.compiled_windows import Walk

WORTH_COMPILING_EVENTS = 20_000


def bulk_windows(catalog: Catalog, detector: Detector) -> Windows:
    """Return the windows of ordered earthquakes: compiled, if that repays loading Numba."""
    kind = CompiledWindows if len(catalog) >= WORTH_COMPILING_EVENTS else Windows
    return kind(catalog, detector)


class CompiledWindows(Windows):
    """The same windows, from compiled loops."""

    compiled = True

    def tails(self, events: Ints) -> Ints:
        from monitor.detection.compiled_windows import all_tails, envelope_tails, peak_tails

        tails = np.full((len(events), self.detector.max_events), NO_EVENT)
        if self.detector.select == "peaks":
            bins, edges = self._bins
            peak_tails(self._walk, events, tails, edges[bins])
        elif self.detector.select == "envelope":
            envelope_tails(self._walk, events, tails)
        else:
            all_tails(self._walk, events, tails)
        return tails

    def sizes(self, events: Ints) -> Ints:
        from monitor.detection.compiled_windows import window_sizes

        return window_sizes(self._walk, events)

    def largest(self, events: Ints) -> Floats:
        from monitor.detection.compiled_windows import envelope_tails

        return envelope_tails(self._walk, events, np.empty((len(events), 0), dtype=np.int64))

    @cached_property
    def _walk(self) -> "Walk":
        from monitor.detection.compiled_windows import Walk, earlier_larger

        magnitude = np.array(self.catalog.magnitude)  # one layout, so it is compiled once
        cosine = least_cosine(self.detector.radius_km)
        least = -math.inf if cosine is None else cosine
        return Walk(magnitude, self.positions, self._oldest, earlier_larger(magnitude), least)
