"""Judge probabilities by what then happened: their log score, and the bins of their reliability."""

from collections.abc import Sequence

import numpy as np

from monitor.catalog.columns import Bools, Floats

_LEAST_PROBABILITY = 1e-12


def log_scores(probability: Floats, happened: Bools) -> Floats:
    """Return ln p where it happened, and ln(1 − p) elsewhere. A false certainty stays finite.

    >>> log_scores(np.array([0.5, 1, 0]), np.array([False, True, True])).round(2).tolist()
    [-0.69, 0.0, -27.63]
    """
    given = np.where(happened, probability, 1 - probability)
    return np.asarray(np.log(np.clip(given, _LEAST_PROBABILITY, 1)))


def probability_bins(probability: Floats, edges: Sequence[float]) -> list[Bools]:
    """Tell which probabilities each bin holds, from the lowest up. Empty bins are left out."""
    numbers = np.digitize(probability, edges)
    return [numbers == number for number in np.unique(numbers)]
