"""The law of magnitudes: Gutenberg and Richter's, with one bend and a largest magnitude.

Small magnitudes are often on another scale than large ones. One slope from M 1.5 would then
misjudge the number of M 5 by a factor of two or more.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.science.magnitudes import LN10

_BEND_MAG = 1.2  # by hand: how far above the floor the slope changes
_GENERIC_EVENTS = 60  # by hand: the prior b = 1 counts as this many events, so it is 1 ± 0.13
_GENERIC_CEILING = 8.0  # by hand: the largest magnitude, until a region has had more than M 7


class MagnitudeLaw(NamedTuple):
    """For unrounded magnitudes from ``floor`` to ``ceiling``. Each β is a b-value times ln 10."""

    floor: float
    beta_small: float = LN10
    beta_large: float = LN10
    beta_error: float = LN10 / math.sqrt(_GENERIC_EVENTS)
    """The standard error of ``beta_large``."""
    ceiling: float = _GENERIC_CEILING

    def _exponent(self, magnitude: ArrayLike) -> Floats:
        excess = np.subtract(magnitude, self.floor)
        beyond = np.maximum(excess - _BEND_MAG, 0)
        return np.asarray(self.beta_small * (excess - beyond) + self.beta_large * beyond)

    def share_from(self, magnitude: ArrayLike) -> Floats:
        """Return the events from a magnitude up, for each one from the floor up.

        >>> MagnitudeLaw(2.0, ceiling=9).share_from([2, 4, 9]).round(4).tolist()
        [1.0, 0.01, 0.0]
        """
        cut = _beyond_ceiling(self)
        return np.asarray(np.maximum(np.exp(-self._exponent(magnitude)) - cut, 0) / (1 - cut))

    def magnitude_at(self, share: ArrayLike) -> Floats:
        """Undo :meth:`share_from`. Uniform shares give magnitudes that follow the law."""
        cut = _beyond_ceiling(self)
        exponent = -np.log(cut + np.multiply(share, 1 - cut))
        beyond = np.maximum(exponent - self.beta_small * _BEND_MAG, 0)
        return np.asarray(
            self.floor + (exponent - beyond) / self.beta_small + beyond / self.beta_large
        )


@lru_cache(maxsize=32)
def _beyond_ceiling(law: MagnitudeLaw) -> float:
    """Return the share that the ceiling cuts off."""
    return float(np.exp(-law._exponent(law.ceiling)))


def fit_magnitudes(magnitude: Floats, complete_from: Floats, floor: float) -> MagnitudeLaw:
    """Fit both slopes. Each event counts only above its own unrounded Mc, ``complete_from``."""
    seen = magnitude >= complete_from
    top, bottom, bend = magnitude[seen], complete_from[seen], floor + _BEND_MAG
    small_mag = float((np.minimum(top, bend) - np.minimum(bottom, bend)).sum())
    large_mag = float((np.maximum(top, bend) - np.maximum(bottom, bend)).sum())
    small, large = (int(rows.sum()) + _GENERIC_EVENTS for rows in (top < bend, top >= bend))
    beta_small = small / (small_mag + _GENERIC_EVENTS / LN10)
    beta_large = large / (large_mag + _GENERIC_EVENTS / LN10)
    return MagnitudeLaw(floor, beta_small, beta_large, beta_large / math.sqrt(large))
