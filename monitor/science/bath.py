"""Bath's law: the gap from a mainshock to its largest aftershock, after Apostol's paper on it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.science.decluster import aftershocks, independent_events
from monitor.science.law import HANKS_KANAMORI


class Gaps(NamedTuple):
    """The gap in magnitude for each kind of correlation."""

    dynamical: float
    mixed: float
    statistical: float


def gaps(beta: float) -> Gaps:
    """Return 2√2/β, √2/β and 1/(√2β) (eq. 15, 16).

    >>> [round(gap, 3) for gap in gaps(2.3)]
    [1.23, 0.615, 0.307]
    """
    return Gaps(2 * math.sqrt(2) / beta, math.sqrt(2) / beta, 1 / (math.sqrt(2) * beta))


def pair_density(first: ArrayLike, second: ArrayLike, beta: float) -> Floats:
    """Return P(M1, M2) = 4β²·e^(β(M1 + M2))/(e^(βM1) + e^(βM2))³ (eq. 6)."""
    a, b = beta * np.asarray(first), beta * np.asarray(second)
    return np.asarray(4 * beta**2 * np.exp(a + b - 3 * np.logaddexp(a, b)))


def partner_delay(r: float) -> float:
    """Return τ/t1 = ½r·e^(−2√2/r), when the largest aftershock comes (eq. 21)."""
    return r / 2 * math.exp(-2 * math.sqrt(2) / r)


def accumulation_years(mainshock: float, beta: float, minus_ln_t0: float) -> float:
    """Return t1 = t0·e^(βM/2), as eq. 23 takes it for dynamically correlated events."""
    return math.exp(beta * mainshock / 2 - minus_ln_t0)


def partner_magnitude(mainshock: float, delay: ArrayLike, r: float) -> Floats:
    """Return M2 = M1 + ln((1 + τ/t1)^(2/r) − 1)/b, at ``delay`` = τ/t1 (eq. 23)."""
    return np.asarray(mainshock + np.log(np.expm1(2 / r * np.log1p(delay))) / HANKS_KANAMORI)


def delay_range(mainshock: float, r: float) -> tuple[float, float]:
    """Return the τ/t1 between which eq. 23 holds: from M2 = 0 to M2 = M1."""
    return math.expm1(r / 2 * math.log1p(math.exp(-HANKS_KANAMORI * mainshock))), 2 ** (r / 2) - 1


def observed_pairs(catalog: Catalog, lowest_mainshock: float) -> list[tuple[int, int | None]]:
    """Return each mainshock with its largest aftershock, if it had any. Foreshocks are left out."""
    pairs: list[tuple[int, int | None]] = []
    for event in independent_events(catalog, lowest_mainshock).tolist():
        later = aftershocks(catalog, event)
        largest = int(later[catalog.magnitude[later].argmax()]) if len(later) else None
        if largest is None or catalog.magnitude[largest] <= catalog.magnitude[event]:
            pairs.append((event, largest))
    return pairs
