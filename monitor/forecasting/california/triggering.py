"""How many offspring an earthquake has, and when."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.grid import PIVOT_MAGNITUDE
from monitor.forecasting.scatter import Scatter
from monitor.science.magnitudes import LN10
from monitor.science.omori import decay_integral


@dataclass(frozen=True)
class Triggering:
    """The parameters, for a parent of the pivot magnitude and offspring from it up."""

    ln_productivity: float
    alpha: float
    """How fast ln of the number of offspring grows with the parent's magnitude."""
    beta: float
    c_days: float
    p: float
    cascade: float
    """Offspring have offspring, so a count grows by the horizon in days to this power."""
    scatter: float
    """The standard deviation of ln productivity from one sequence to another."""

    def decay(self, age_days: ArrayLike, horizon_days: float) -> Floats:
        """Return the time factor of the count that a parent of some age adds."""
        integral = decay_integral(age_days, horizon_days, self.c_days, self.p)
        return np.asarray(integral * horizon_days**self.cascade)

    def productivity(self, magnitude: ArrayLike) -> Floats:
        """Return the factor for the parent's magnitude."""
        excess = np.subtract(magnitude, PIVOT_MAGNITUDE)
        return np.asarray(np.exp(self.ln_productivity + self.alpha * excess))


def _generic_deviation(mainshock: float) -> float:
    return LN10 * math.hypot(0.49, 570 / 10 ** (max(mainshock, 6) / 2))


GENERIC = Triggering(-2.42 * LN10, LN10, LN10, 0.018, 0.98, 0, _generic_deviation(6))
"""Reasenberg and Jones's model, with the values of Page et al. (2016) for shallow active crust."""


def generic_scatter(mainshock: float) -> Scatter:
    """Return Page et al.'s scatter, σ² = 0.49² + 570²/10^max(M, 6) in log10.

    >>> [round(math.prod(generic_scatter(size)) / LN10, 2) for size in (5, 6, 7)]
    [0.75, 0.75, 0.52]
    """
    return Scatter(GENERIC.scatter, _generic_deviation(mainshock) / GENERIC.scatter)
