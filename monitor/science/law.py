"""Apostol's time-magnitude law (Apostol and Cune 2023, eq. 4-7)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.science.magnitudes import SLACK_MAG, Magnitudes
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


class RollOff(NamedTuple):
    """The mixture's fit."""

    beta: float
    fraction: float
    fraction_range: tuple[float, float]
    """The 95% profile-likelihood range."""
    aic_gain: float
    """The plain law's AIC minus the mixture's. Above zero, the mixture is preferred."""


def exceedance(magnitude: ArrayLike, beta: float, fraction: float = 1.0) -> Floats:
    """Return P(≥M) where a fraction follows the roll-off law, 2e^(−βM)/(1 + e^(−βM)) (eq. 9)."""
    plain = np.exp(-beta * np.asarray(magnitude, dtype=float))
    return np.asarray(plain * (1 - fraction + 2 * fraction / (1 + plain)))


def fit_roll_off(magnitudes: Magnitudes, lowest: float) -> RollOff:
    """Fit β and the correlated fraction from ``lowest`` up (Apostol 2025, section 4)."""
    lowest = max(lowest, 0)  # the law begins at magnitude zero
    used = magnitudes.at_least(lowest)
    floors, steps = (
        used.first_bins(lowest) - used.widths / 2,
        np.where(used.widths, used.widths, 0.01),
    )
    each = np.array([floors, steps, (used.values - floors + SLACK_MAG) // steps])
    (floor, step, bins), counts = np.unique(each, axis=1, return_counts=True)

    def profile(fraction: float) -> tuple[float, float]:
        def cost(beta: float) -> float:
            edges = floor + step * np.array([bins, bins + 1])
            above = exceedance(edges, beta, fraction) / exceedance(floor, beta, fraction)
            return -float(counts @ np.log(np.maximum(above[0] - above[1], 1e-300)))

        from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

        best = minimize_scalar(cost, bounds=(0.1, 12), method="bounded")
        return float(best.fun), float(best.x)

    fractions = np.linspace(0, 1, 101)
    costs, betas = np.array([profile(fraction) for fraction in fractions]).T
    best, inside = int(costs.argmin()), fractions[costs <= costs.min() + 1.92]
    span = float(inside[0]), float(inside[-1])
    return RollOff(
        float(betas[best]), float(fractions[best]), span, 2 * float(costs[0] - costs[best]) - 2
    )


def apparent_beta(magnitude: float, beta: float) -> float:
    """Return B(M) = ln((1 + e^(βM))/2)/M, the slope that correlated events seem to have (eq. 12).

    >>> print(f"{apparent_beta(3, 2.3):.3f}")
    2.069
    """
    if abs(magnitude) < 1e-7:
        return beta / 2
    return (float(np.logaddexp(0, beta * magnitude)) - math.log(2)) / magnitude


def apparent_r(theta: float, r: float) -> float:
    """Return R(θ) = ln((1 + θ^r)/2)/ln θ, at θ = τ/τ0 before a mainshock (eq. 13)."""
    return apparent_beta(math.log(theta), r)


def aftershock_rise(beta: float) -> float:
    """Return (b − β)/2β, the mean relative rise of the slope in aftershocks below the crossover."""
    return (HANKS_KANAMORI - beta) / (2 * beta)


def crossover_magnitude(beta: float) -> float:
    """Return the magnitude at which b·exp(−bM) equals β·exp(−βM)."""
    gap = HANKS_KANAMORI - beta
    return math.log(HANKS_KANAMORI / beta) / gap if gap else 1 / beta
