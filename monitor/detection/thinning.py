"""The three ways to thin a window.

Many windows are thinned at once. They lie end to end, each newest first, and ``window`` holds
the ascending number of the window that each event belongs to.
"""

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Floats, Ints
from monitor.config import Select


def survivors(select: Select, window: Ints, time_us: Ints, magnitude: Floats, bin_us: int) -> Bools:
    """Tell which events are kept."""
    if select == "peaks":
        return _peaks(window, time_us // bin_us, magnitude)
    if select == "envelope":
        return _envelope(window, magnitude)
    return np.ones(len(window), dtype=bool)


def thin(catalog: Catalog, select: Select, bin_us: int) -> Catalog:
    """Thin a whole ordered catalogue as one window."""
    if not len(catalog):
        return catalog
    window = np.zeros(len(catalog), dtype=np.int64)
    kept = survivors(select, window, catalog.time_us[::-1], catalog.magnitude[::-1], bin_us)
    return catalog.take(kept[::-1])


def _peaks(window: Ints, bins: Ints, magnitude: Floats) -> Bools:
    """Keep the largest of each bin, the earliest on a tie."""
    opens = np.r_[True, (window[1:] != window[:-1]) | (bins[1:] != bins[:-1])]
    group = np.cumsum(opens) - 1
    largest = np.maximum.reduceat(magnitude, np.flatnonzero(opens))
    tops = np.flatnonzero(magnitude == largest[group])
    kept = np.zeros(len(window), dtype=bool)
    kept[tops[np.diff(group[tops], append=-1) != 0]] = True
    return kept


def _envelope(window: Ints, magnitude: Floats) -> Bools:
    """Keep the newest, and each event larger than every later one."""
    # Complex numbers order by their real part first, so one running maximum serves all windows.
    record = np.maximum.accumulate(window + 1j * magnitude)
    return np.asarray(np.r_[True, record[1:] != record[:-1]])
