"""The falling sequences that end at an event, and the best fit among them.

Arrays hold one thinned window in each row, newest first, padded with NaN magnitudes.
"""

import numpy as np

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.config import Detector
from monitor.science.search import fit_many
from monitor.times import SECOND_US

DROP_TOLERANCE_MAG = 1e-9  # 2.1 − 1.1 is a drop of 1.0


def candidate_starts(magnitudes: Floats, detector: Detector) -> Bools:
    """Tell which events begin a candidate that runs to the row's newest event."""
    starts = np.zeros(magnitudes.shape, dtype=bool)
    starts[:, 1:] = magnitudes[:, 1:] > np.maximum.accumulate(magnitudes[:, :-1], axis=1)
    starts[:, : detector.min_events - 1] = False
    starts &= magnitudes - magnitudes[:, :1] >= detector.min_drop - DROP_TOLERANCE_MAG
    if detector.min_first_magnitude is not None:
        starts &= magnitudes >= detector.min_first_magnitude
    return starts


def best_candidates(time_us: Ints, magnitudes: Floats, detector: Detector) -> tuple[Floats, Ints]:
    """Return each row's lowest fit error and that candidate's length; inf and 0 for none."""
    starts = candidate_starts(magnitudes, detector)
    errors = np.full(len(magnitudes), np.inf)
    lengths = np.zeros(len(magnitudes), dtype=np.int64)
    for length in np.flatnonzero(starts.any(axis=0)) + 1:
        rows = np.flatnonzero(starts[:, length - 1])
        ages_s = (time_us[rows, :1] - time_us[rows, :length]) / SECOND_US
        fits = fit_many(ages_s.T.copy(), magnitudes[rows, :length].T.copy())
        better = fits.gives_time & (fits.error < errors[rows])
        errors[rows[better]], lengths[rows[better]] = fits.error[better], length
    return errors, lengths
