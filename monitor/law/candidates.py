"""The falling sequences that end at an event, and the best fit among them.

Arrays hold one thinned window in each row, newest first, padded with NaN magnitudes.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.config import Detector
from monitor.law.windows import NO_EVENT, Windows
from monitor.science.search import Fits, fit_many
from monitor.times import SECOND_US

_BLOCK_CELLS = 1_000_000  # events × max_events
DROP_TOLERANCE_MAG = 1e-9  # 2.1 − 1.1 is a drop of 1.0


def refusals(magnitudes: Floats, detector: Detector) -> dict[str, Bools]:
    """Tell, for each rule, which events it refuses as the first of a candidate.

    ``falling`` is the rule that the first is larger than all that follow. The others are keys.
    """
    is_above = np.zeros(magnitudes.shape, dtype=bool)
    is_above[:, 1:] = magnitudes[:, 1:] > np.maximum.accumulate(magnitudes[:, :-1], axis=1)
    found = {
        "min_events": np.arange(1, magnitudes.shape[1] + 1)[None] < detector.min_events,
        "falling": ~is_above,
        "min_drop": magnitudes - magnitudes[:, :1] < detector.min_drop - DROP_TOLERANCE_MAG,
    }
    if detector.min_first_magnitude is not None:
        found["min_first_magnitude"] = magnitudes < detector.min_first_magnitude
    return found


def candidate_starts(magnitudes: Floats, detector: Detector) -> Bools:
    """Tell which events begin a candidate that runs to the row's newest event."""
    return np.asarray(~reduce(np.logical_or, refusals(magnitudes, detector).values()))


def judged_errors(fits: Fits, detector: Detector) -> Floats:
    """Return the kind of error that a detector judges by; inf for a fit that gives no time."""
    return np.where(fits.gives_time, fits.error if detector.relative else fits.rms, np.inf)


def best_candidates(time_us: Ints, magnitudes: Floats, detector: Detector) -> tuple[Floats, Ints]:
    """Return each row's lowest fit error and that candidate's length; inf and 0 for none."""
    starts = candidate_starts(magnitudes, detector)
    errors = np.full(len(magnitudes), np.inf)
    lengths = np.zeros(len(magnitudes), dtype=np.int64)
    for length in np.flatnonzero(starts.any(axis=0)) + 1:
        rows = np.flatnonzero(starts[:, length - 1])
        ages_s = (time_us[rows, :1] - time_us[rows, :length]) / SECOND_US
        fits = fit_many(ages_s.T.copy(), magnitudes[rows, :length].T.copy())
        found = judged_errors(fits, detector)
        better = found < errors[rows]
        errors[rows[better]], lengths[rows[better]] = found[better], length
    return errors, lengths


def best_in_tails(
    tails: Ints, time_us: Ints, magnitude: Floats, detector: Detector
) -> tuple[Floats, Ints]:
    """Return ``best_candidates`` for rows of indices, which are padded with ``NO_EVENT``."""
    magnitudes = np.where(tails == NO_EVENT, np.nan, magnitude[tails])
    return best_candidates(time_us[tails], magnitudes, detector)


class BlockFits(NamedTuple):
    """The best fit at each of a run of events."""

    events: Ints
    errors: Floats
    lengths: Ints
    tails: Ints


def fits_in_blocks(windows: Windows, start: int = 0) -> Iterator[BlockFits]:
    """Fit at every event from an index on, as many at a time as memory allows."""
    catalog, detector = windows.catalog, windows.detector
    size = _BLOCK_CELLS // detector.max_events
    for first in range(start, len(catalog), size):
        events = np.arange(first, min(first + size, len(catalog)))
        tails = windows.tails(events)
        best = best_in_tails(tails, catalog.time_us, catalog.magnitude, detector)
        yield BlockFits(events, *best, tails)
