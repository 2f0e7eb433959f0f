"""Apostol's time-magnitude law (Apostol and Cune 2023, eq. 4-7)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.times import YEAR_DAYS

HANKS_KANAMORI = 3.45
"""The papers' b, in E/E0 = exp(bM). It is not the seismologist's b-value."""


def foreshock_magnitude(before_days: ArrayLike, tau0_days: float) -> Floats:
    """Return M = ln(τ/τ0)/b for a foreshock ``before_days`` ahead of its mainshock (eq. 6)."""
    return np.asarray(np.log(np.divide(before_days, tau0_days)) / HANKS_KANAMORI)


def time_before_days(magnitude: float, tau0_days: float) -> float:
    """Return τ = τ0·exp(bM), how long a foreshock stands before its mainshock (eq. 4).

    >>> print(f"{time_before_days(5, threshold_time_days(7, 2.3, 11.32)):.1f}")
    29.2
    """
    return tau0_days * math.exp(HANKS_KANAMORI * magnitude)


def growth_exponent(beta: float) -> float:
    """Return r = β/b, the exponent of energy accumulation in the focus."""
    return beta / HANKS_KANAMORI


def threshold_time_days(mainshock: float, beta: float, minus_ln_t0: float) -> float:
    """Return τ0 = r·t0·exp(−b(1 − r)M0) for a mainshock magnitude (eq. 5); t0 is in years."""
    r = growth_exponent(beta)
    return r * YEAR_DAYS * math.exp(-minus_ln_t0 - HANKS_KANAMORI * (1 - r) * mainshock)


def mainshock_magnitude(log10_tau0_days: float, beta: float, minus_ln_t0: float) -> float:
    """Solve eq. 5 for M0.

    >>> print(f"{mainshock_magnitude(-4.749, 2.3, 11.32):.2f}")
    4.44
    """
    r = growth_exponent(beta)
    if not 0 < r < 1:
        raise ValueError(f"r = beta/{HANKS_KANAMORI} must lie between 0 and 1, got {r:.2f}")
    ln_ratio = math.log(r * YEAR_DAYS) - minus_ln_t0 - log10_tau0_days * math.log(10)
    return ln_ratio / (HANKS_KANAMORI * (1 - r))
