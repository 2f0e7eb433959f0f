"""What correlations do to the Gutenberg-Richter law (Apostol and Cune 2023, section 5.2)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from monitor.catalog.columns import Floats
from monitor.science.law import HANKS_KANAMORI
from monitor.science.magnitudes import SLACK_MAG, Magnitudes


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
