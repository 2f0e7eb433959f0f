"""The law of magnitudes: Gutenberg and Richter's, with one bend and a largest magnitude.

Small magnitudes are often on another scale than large ones. One slope from M 1.5 would then
misjudge the number of M 5 by a factor of two or more.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.science.magnitudes import LN10

BEND_MAG = 1.2
"""How far above the lowest magnitude the slope may change."""
_GENERIC_EVENTS = 60
"""The prior b = 1 counts as this many events, which makes it 1 ± 0.13."""


class MagnitudeLaw(NamedTuple):
    """For unrounded magnitudes from ``floor`` to ``ceiling``."""

    floor: float
    beta_small: float = LN10
    beta_large: float = LN10
    beta_error: float = LN10 / math.sqrt(_GENERIC_EVENTS)
    """The standard error of ``beta_large``."""
    ceiling: float = 8.0

    def _ln_odds(self, magnitude: ArrayLike) -> Floats:
        excess = np.subtract(magnitude, self.floor)
        beyond = np.maximum(excess - BEND_MAG, 0)
        return np.asarray(self.beta_small * (excess - beyond) + self.beta_large * beyond)

    def share_from(self, magnitude: ArrayLike) -> Floats:
        """Return the events from a magnitude up, for each one from the floor up.

        >>> MagnitudeLaw(2.0, ceiling=9).share_from([2, 4, 9]).round(4).tolist()
        [1.0, 0.01, 0.0]
        """
        cut = np.exp(-self._ln_odds(self.ceiling))
        return np.asarray(np.maximum(np.exp(-self._ln_odds(magnitude)) - cut, 0) / (1 - cut))

    def magnitude_at(self, share: ArrayLike) -> Floats:
        """Undo :meth:`share_from`. Uniform shares give magnitudes that follow the law."""
        cut = np.exp(-self._ln_odds(self.ceiling))
        ln_odds = -np.log(cut + np.multiply(share, 1 - cut))
        beyond = np.maximum(ln_odds - self.beta_small * BEND_MAG, 0)
        return np.asarray(
            self.floor + (ln_odds - beyond) / self.beta_small + beyond / self.beta_large
        )


def fit_magnitudes(magnitude: Floats, complete_from: Floats, floor: float) -> MagnitudeLaw:
    """Fit both slopes, counting each event only above the completeness of its own moment.

    Parameters
    ----------
    magnitude : array
        The events' magnitudes.
    complete_from : array
        For each event, the unrounded magnitude from which the catalogue was complete.
    floor : float
        The lowest unrounded magnitude of the law.
    """
    seen = magnitude >= complete_from
    top, bottom, bend = magnitude[seen], complete_from[seen], floor + BEND_MAG
    small_mag = float((np.minimum(top, bend) - np.minimum(bottom, bend)).sum())
    large_mag = float((np.maximum(top, bend) - np.maximum(bottom, bend)).sum())
    small, large = (int(rows.sum()) + _GENERIC_EVENTS for rows in (top < bend, top >= bend))
    beta_small = small / (small_mag + _GENERIC_EVENTS / LN10)
    beta_large = large / (large_mag + _GENERIC_EVENTS / LN10)
    return MagnitudeLaw(floor, beta_small, beta_large, beta_large / math.sqrt(large))
