"""How many earthquakes follow when the coming ones have offspring too, without simulating.

Each direct offspring starts a family. The generating function of a family's count solves one
equation, and that of the whole count follows. Two things are approximated: every family has the
same time to grow, and it loses members over the disc's rim as if it began at the centre.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas.estimate import Estimate
from monitor.forecasting.etas.geometry import share_within
from monitor.forecasting.etas.productivity import Factor
from monitor.forecasting.model import QUANTILES

SLOPE_FROM = 2.95
"""The error of the b-value acts on magnitudes above this."""
_TIME_TO_GROW = 0.35
"""As a share of the horizon."""
_MOST_BRANCHING = 0.9
"""The most direct offspring that a coming event may have within a month, on average."""
_CLASSES = np.linspace(0, 1, 25)
_NODES = np.linspace(-4, 5, 37)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_LARGEST_MEAN = 100
_NEWTON_STEPS = 5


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
        return float(self._loss(np.zeros(1))[0])

    def _loss(self, z: NDArray[Any]) -> NDArray[Any]:
        """Return 1 − E[z^count] for one family, by Newton's method."""
        marks = np.where(self.counted, z[:, None], 1) * self.shares
        own = loss = (1 - z) * self.counted_share
        for _ in range(_NEWTON_STEPS):
            less = marks * np.expm1(-loss[:, None] * self.offspring)
            loss = loss - (loss - own + less.sum(axis=1)) / (1 - (less + marks) @ self.offspring)
            loss.real = np.maximum(loss.real, 0)
        return np.asarray(loss)

    def probability(self, direct: Floats) -> Floats:
        """Return the probability of a count above 0."""
        return np.asarray(np.minimum(-np.expm1(-direct * self.any_counted) @ _WEIGHTS, 1))

    def mean_count(self, direct: Floats) -> float:
        """Return the mean count."""
        return float(direct @ _WEIGHTS) * self.counted_share * self.growth

    def quantiles(self, direct: Floats) -> tuple[int, int, int]:
        """Return the count's median and the ends of its 95% range."""
        if self.probability(direct) < QUANTILES[1]:
            return 0, 0, 0
        # A large count is thinned and scaled back. Its range comes from the factor, not chance.
        mean = self.mean_count(direct)
        kept = min(_LARGEST_MEAN * self.growth / mean, 1)
        size = 1 << math.ceil(math.log2(3 * mean * kept / self.growth + 12))
        while True:
            # Inside the unit circle, counts beyond `size` cannot wrap around onto small ones.
            shrink = 1e-4 ** (1 / size)
            z = shrink * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
            transform = np.exp(-np.outer(self._loss(1 - kept + kept * z), direct)) @ _WEIGHTS
            cumulative = np.cumsum(np.fft.irfft(transform) / shrink ** np.arange(size))
            if cumulative[-1] >= QUANTILES[2] or size > 40 * mean * kept:  # Markov's bound
                break
            size *= 4
        median, low, high = (round(int(np.sum(cumulative < q)) / kept) for q in QUANTILES)
        return median, low, high


class Cascade:
    """The families of one model in a disc of one radius."""

    def __init__(self, estimate: Estimate, radius_km: float) -> None:
        self._estimate, self._radius_km, law = estimate, radius_km, estimate.law
        self._edges = edges = law.floor + _CLASSES * (law.ceiling - law.floor)
        monthly = np.array([kernel.elapsed(30.0) for kernel in estimate.theta.kernels])
        productivity = estimate.productivity((edges[1:] + edges[:-1]) / 2)
        branching = float(monthly @ productivity @ -np.diff(law.share_from(edges)))
        self.damping = min(_MOST_BRANCHING / branching, 1.0)
        """The factor on coming events' productivity that keeps a cascade from exploding."""
        self.families = lru_cache(maxsize=64)(self._families)

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, estimate: Estimate, radius_km: float) -> "Cascade":
        """Return a cascade that remembers its families. They are the same at every moment."""
        return cls(estimate, radius_km)

    def _families(self, horizon_days: float, level: float) -> Families:
        """Count events from the unrounded magnitude ``level`` up."""
        estimate, law = self._estimate, self._estimate.law
        edges = np.sort(np.append(self._edges, min(level, law.ceiling)))
        middles, shares = (edges[1:] + edges[:-1]) / 2, -np.diff(law.share_from(edges))
        offspring = np.zeros(len(middles))
        for kernel, row in zip(estimate.theta.kernels, estimate.productivity(middles), strict=True):
            kept = share_within(self._radius_km**2, kernel.area_km2(middles), kernel.rho)
            offspring += self.damping * row * kept * kernel.elapsed(_TIME_TO_GROW * horizon_days)
        offspring[middles < law.floor] = 0
        offspring *= min(0.95 / float(shares @ offspring + 1e-300), 1)
        return Families(shares, offspring, middles > level)

    def factors(self, factor: Factor, level: float) -> Floats:
        """Return a sequence's factor at the nodes. The b-value's error widens it with ``level``."""
        law = self._estimate.law
        slope_variance = (law.beta_error * max(level - max(SLOPE_FROM, law.floor), 0)) ** 2
        return factor._replace(variance=factor.variance + slope_variance).at(_NODES)
