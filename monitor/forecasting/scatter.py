"""Sequences differ in productivity. Its scatter is log-normal, with the far tails cut off."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr

from monitor.catalog.columns import Floats

# In standard deviations. The cuts are where the USGS ends its generic prior: a = −4.5 and −0.5.
_NODES = np.linspace(-2.77, 2.56, 41)
_TRAPEZOID = np.r_[0.5, np.ones(39), 0.5]


class Scatter(NamedTuple):
    """The distribution of ln productivity about its median. ``Scatter(0)`` gives Poisson counts."""

    deviation: float
    narrowing: float = 1.0
    """Multiplies the standard deviation, and leaves the cuts where they are."""

    @property
    def mean_over_median(self) -> float:
        """How much the scatter raises the mean count."""
        return float(np.exp(self.deviation * _NODES) @ self._weights())

    def none_probability(self, median_count: ArrayLike) -> Floats:
        """Return the probability of no event, where the median of the mean count is given."""
        counts = np.multiply.outer(median_count, np.exp(self.deviation * _NODES))
        return np.asarray(np.exp(-counts) @ self._weights())

    def quantiles(
        self, steady: float, median_count: float, shares: tuple[float, float, float]
    ) -> tuple[int, int, int]:
        """Return quantiles of a count whose mean is ``steady`` plus the uncertain part.

        >>> Scatter(0).quantiles(6, 4, (0.5, 0.025, 0.975))
        (10, 4, 17)
        """
        means, weights = steady + median_count * np.exp(self.deviation * _NODES), self._weights()
        counts = range(math.ceil(min(2 * means[-1] + 10, 1e15)))
        first, second, third = (
            bisect_left(counts, share, key=lambda count: float(pdtr(count, means) @ weights))
            for share in shares
        )
        return first, second, third

    def _weights(self) -> Floats:
        weights = np.exp(-((_NODES / self.narrowing) ** 2) / 2) * _TRAPEZOID
        return np.asarray(weights / weights.sum())
