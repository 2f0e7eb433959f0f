"""How many earthquakes follow when the coming ones have offspring too, without simulating.

This is a branching process. Each direct offspring starts a family: itself and its descendants.
The probability generating function of a family's count solves one equation. It is approximate:
every family has the same time to grow, and it leaves the disc as if it began at the centre.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas.estimate import GROWTH_SHARE, Estimate
from monitor.forecasting.etas.parameters import TINY
from monitor.forecasting.model import QUANTILES
from monitor.forecasting.spatial_kernel import share_within

# By hand:
_MAX_BRANCHING, _BRANCHING_DAYS = 0.9, 30.0  # limits the branching ratio within that time
_MAX_FAMILY_BRANCHING = 0.95  # at any horizon, so that a family's mean size is finite
# Numerical:
_CLASSES = np.linspace(0, 1, 25)  # edges of magnitude, from the floor to the ceiling
FACTOR_NODES = np.linspace(-4, 5, 37)  # standard deviations of the productivity factor
_WEIGHTS = np.exp(-(FACTOR_NODES**2) / 2) / np.exp(-(FACTOR_NODES**2) / 2).sum()
_NEWTON_STEPS = 5
_LARGEST_MEAN = 100  # a larger count is thinned; its range comes from the factor, not from chance
_FFT_MEANS, _FFT_MARGIN, _FFT_GROWTH = 3, 12, 4  # the transform's first size, and its growth
_FFT_MAX_MEANS = 40  # by Markov's inequality, the 97.5% quantile is at most 40 means
_LEAST_EXPONENT = -25  # smaller terms change no count, and a complex exponential is slow
_FFT_ALIASING = 1e-4  # the weight with which counts beyond its size wrap around onto small ones


@dataclass(frozen=True, eq=False)
class Families:
    """The coming events by class of magnitude.

    The methods take ``direct``: the number of families expected, at each of the factor's nodes.
    """

    shares: Floats
    """For each event from the floor up."""
    offspring: Floats
    """Direct offspring in the disc, from the floor up."""
    counted: Bools

    @cached_property
    def counted_share(self) -> float:
        """The events that are counted, for each one from the floor up."""
        return float(self.shares @ self.counted)

    @cached_property
    def growth(self) -> float:
        """The mean size of a family."""
        return 1 / (1 - float(self.shares @ self.offspring))

    @cached_property
    def any_counted(self) -> float:
        """The probability that a family holds an event that is counted."""
        return float(self._pgf_complement(np.zeros(1))[0])

    def _pgf_complement(self, z: NDArray[Any]) -> NDArray[Any]:
        """Return 1 − E[z^count] for one family, by Newton's method."""
        marks = np.where(self.counted, z[:, None], 1) * self.shares
        own = value = (1 - z) * self.counted_share
        for _ in range(_NEWTON_STEPS):
            change = marks * np.expm1(-value[:, None] * self.offspring)
            derivative = 1 - (change + marks) @ self.offspring
            value = value - (value - own + change.sum(axis=1)) / derivative
            value.real = np.maximum(value.real, 0)
        return np.asarray(value)

    def probability(self, direct: Floats) -> Floats:
        """Return the probability of a count above 0."""
        return np.asarray(np.minimum(-np.expm1(-direct * self.any_counted) @ _WEIGHTS, 1))

    def mean_count(self, direct: Floats) -> float:
        """Return the mean count."""
        return float(direct @ _WEIGHTS) * self.counted_share * self.growth

    def distribution(self, direct: Floats, size: int, kept: float = 1.0) -> Floats:
        """Return the probability of each count below an even ``size``, if a share is ``kept``."""
        exponent = np.outer(_around_circle(self, size, kept), -direct)
        terms = np.zeros_like(exponent)
        transform = np.exp(exponent, out=terms, where=exponent.real > _LEAST_EXPONENT) @ _WEIGHTS
        return np.asarray(np.fft.irfft(transform) / _FFT_ALIASING ** (np.arange(size) / size))

    def quantiles(self, direct: Floats) -> tuple[int, int, int]:
        """Return the count's median and the ends of its 95% range."""
        if self.probability(direct) < QUANTILES[1]:
            return 0, 0, 0
        mean = self.mean_count(direct)
        halvings = round(math.log2(mean / self.growth / _LARGEST_MEAN))  # whole, for the cache
        kept = 0.5 ** max(halvings, 0)
        size = 1 << math.ceil(math.log2(_FFT_MEANS * mean * kept / self.growth + _FFT_MARGIN))
        while True:
            cumulative = np.cumsum(self.distribution(direct, size, kept))
            if cumulative[-1] >= QUANTILES[2] or size > _FFT_MAX_MEANS * mean * kept:
                break
            size *= _FFT_GROWTH
        median, low, high = (round(int(np.sum(cumulative < q)) / kept) for q in QUANTILES)
        return median, low, high


@lru_cache(maxsize=256)  # it is the same at every moment
def _around_circle(families: Families, size: int, kept: float) -> NDArray[Any]:
    """Return 1 − E[z^count] at the points of a transform, if a share ``kept`` is counted."""
    z = _FFT_ALIASING ** (1 / size) * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    return families._pgf_complement(1 - kept + kept * z)


class Cascade:
    """The families of one model in a disc of one radius."""

    def __init__(self, estimate: Estimate, radius_km: float) -> None:
        self._estimate, self._radius_km, law = estimate, radius_km, estimate.law
        self._edges = edges = law.floor + _CLASSES * (law.ceiling - law.floor)
        monthly = np.array([k.omori_integral(_BRANCHING_DAYS) for k in estimate.theta.kernels])
        productivity = estimate.coming_productivity((edges[1:] + edges[:-1]) / 2)
        branching = float(monthly @ productivity @ -np.diff(law.share_from(edges)))
        self.damping = min(_MAX_BRANCHING / branching, 1.0)
        """The factor on coming events' productivity that keeps a cascade from exploding."""
        self.families = lru_cache(maxsize=64)(self._families)

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, estimate: Estimate, radius_km: float) -> "Cascade":
        """Return a cascade that remembers its families. They are the same at every moment."""
        return cls(estimate, radius_km)

    def _families(self, horizon_days: float, threshold: float) -> Families:
        """Count events from the unrounded magnitude ``threshold`` up."""
        estimate, law = self._estimate, self._estimate.law
        edges = np.sort(np.append(self._edges, min(threshold, law.ceiling)))
        middles, shares = (edges[1:] + edges[:-1]) / 2, -np.diff(law.share_from(edges))
        offspring = np.zeros(len(middles))
        for kernel, row in zip(
            estimate.theta.kernels, estimate.coming_productivity(middles), strict=True
        ):
            kept = share_within(
                self._radius_km**2, kernel.area_km2(middles - estimate.depth_loss_mag), kernel.rho
            )
            in_time = kernel.omori_integral(GROWTH_SHARE * horizon_days)
            offspring += self.damping * row * kept * in_time
        offspring[middles < law.floor] = 0
        offspring *= min(_MAX_FAMILY_BRANCHING / float(shares @ offspring + TINY), 1)
        return Families(shares, offspring, middles > threshold)
