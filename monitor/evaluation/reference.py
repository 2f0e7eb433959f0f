"""The USGS's aftershock forecast, as a reference: Reasenberg and Jones's model with a Bayesian a.

After a mainshock Mm, the rate from magnitude M up is 10^(a + Mm − M)·(t + c)^−p. The productivity
a is normal before any aftershock is seen (Page et al. 2016). Days count from the mainshock.
A ``magnitude`` is the lowest that counts, so give 4.95 for "M 5 or more".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr, softmax

from monitor.catalog.columns import Floats
from monitor.science.omori import decay_integral

_A_VALUES = np.linspace(-4.5, -0.5, 401)
_LEAST_VARIANCE = 1e-8  # a regime with no scatter gets the nearest of those values
_FIRST_DAYS = 1e-7
_COUNTS = np.unique(np.r_[0:300, np.geomspace(300, 1e6, 900).astype(int)])


class Regime(NamedTuple):
    """The generic values, and the completeness Mc(t) = max(least, f·M − g − h·log t). b is 1."""

    a: float
    sigma_0: float
    sigma_1: float
    p: float
    c_days: float
    f: float = 1.0
    g: float = 4.5
    h: float = 0.75
    least: float = 3.0


SOUTHERN_CALIFORNIA = Regime(-2.30, 0.50, 0, 0.83, 0.0033)
"""Hardebeck et al. (2018)."""
SHALLOW_CRUST = Regime(-2.42, 0.49, 570, 0.98, 0.018)
"""With California's completeness. The worldwide one would hide every aftershock below M 4.6."""


def generic_probability(
    regime: Regime, mainshock: float, now_days: float, horizon_days: ArrayLike, magnitude: ArrayLike
) -> Floats:
    """Return the probability of at least one earthquake, with no update from the aftershocks.

    With arrays of horizons and magnitudes, there is one for each pair.

    >>> print(f"{generic_probability(SHALLOW_CRUST, 6, 0, 7, 6):.4f}")
    0.0658
    """
    means = _means(regime, mainshock, now_days, horizon_days, magnitude)
    return -np.expm1(-means) @ softmax(_ln_prior(regime, mainshock))


def probability(
    regime: Regime,
    mainshock: float,
    ages_days: ArrayLike,
    magnitudes: ArrayLike,
    now_days: float,
    horizon_days: float,
    magnitude: float,
) -> float:
    """Return the probability of at least one earthquake, given the aftershocks until now.

    ``ages_days`` and ``magnitudes`` are those aftershocks'. With none, a quiet time is evidence.
    """
    weights = _updated(regime, mainshock, ages_days, magnitudes, now_days)
    return float(-np.expm1(-_means(regime, mainshock, now_days, horizon_days, magnitude)) @ weights)


def count_range(
    regime: Regime,
    mainshock: float,
    ages_days: ArrayLike,
    magnitudes: ArrayLike,
    now_days: float,
    horizon_days: float,
    magnitude: float,
) -> tuple[int, int]:
    """Return the ends of the 95% range of the count. :func:`probability` has the parameters."""
    weights = _updated(regime, mainshock, ages_days, magnitudes, now_days)
    means = _means(regime, mainshock, now_days, horizon_days, magnitude)
    cumulative = pdtr(_COUNTS[:, None], means) @ weights
    low, high = _COUNTS.take(cumulative.searchsorted([0.025, 0.975]), mode="clip")
    return int(low), int(high)


def _means(
    regime: Regime, mainshock: float, now_days: float, horizon_days: ArrayLike, magnitude: ArrayLike
) -> Floats:
    """Return the expected count for each value of a, along the last axis."""
    ahead = decay_integral(now_days, horizon_days, regime.c_days, regime.p)
    return np.multiply.outer(10.0 ** np.subtract(mainshock, magnitude) * ahead, 10**_A_VALUES)


def _ln_prior(regime: Regime, mainshock: float) -> Floats:
    variance = regime.sigma_0**2 + regime.sigma_1**2 / 10 ** max(mainshock, 6)
    return np.asarray(-((_A_VALUES - regime.a) ** 2) / (2 * max(variance, _LEAST_VARIANCE)))


def _updated(
    regime: Regime, mainshock: float, ages_days: ArrayLike, magnitudes: ArrayLike, now_days: float
) -> Floats:
    """Return the weight of each value of a, after the aftershocks above the completeness."""

    def completeness(days: ArrayLike) -> Floats:
        fall_mag = regime.h * np.log10(np.maximum(days, _FIRST_DAYS / 2))
        return np.asarray(np.maximum(regime.least, regime.f * mainshock - regime.g - fall_mag))

    edges = np.r_[0, np.geomspace(_FIRST_DAYS, max(now_days, _FIRST_DAYS), 400)].clip(max=now_days)
    decay = decay_integral(edges[:-1], np.diff(edges), regime.c_days, regime.p)
    exposure = 10 ** (mainshock - completeness((edges[1:] + edges[:-1]) / 2)) @ decay
    seen = np.sum(np.asarray(magnitudes) >= completeness(ages_days))
    ln_likelihood = seen * _A_VALUES * np.log(10) - 10**_A_VALUES * exposure
    return np.asarray(softmax(_ln_prior(regime, mainshock) + ln_likelihood))
