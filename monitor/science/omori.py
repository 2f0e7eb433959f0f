"""Omori's law: aftershocks come at a rate K·(t_c + t)^−p."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from monitor.catalog.columns import Floats
from monitor.errors import InputError

MIN_EVENTS = 10
_BOUNDS = ((math.log(1e-5), math.log(30)), (0.05, 4.0))


class OmoriFit(NamedTuple):
    """The parameters. The errors are None where the fit ended on a bound."""

    k_per_day: float
    c_days: float
    p: float
    c_days_error: float | None
    p_error: float | None


def decay_integral(
    start_days: ArrayLike, length_days: ArrayLike, c_days: float, p: float
) -> Floats:
    """Return the integral of (c + t)^−p over a span, in a form that holds through p = 1.

    >>> print(f"{decay_integral(0, 9, 1, 1):.4f} {math.log(10):.4f}")
    2.3026 2.3026
    """
    base = np.add(start_days, c_days)
    growth = np.log1p(np.divide(length_days, base))
    return np.asarray(base ** (1 - p) * growth * exprel((1 - p) * growth))


def fit_omori(delays_days: Floats, start_days: ArrayLike, end_days: ArrayLike) -> OmoriFit:
    """Fit by maximum likelihood.

    Parameters
    ----------
    delays_days
        The aftershocks' times after the mainshock.
    start_days, end_days
        The span that was observed, or several spans where there are gaps.
    """
    from scipy.optimize import minimize  # the daemon needs only the integral above

    count, length_days = len(delays_days), np.subtract(end_days, start_days)
    if count < MIN_EVENTS or length_days.sum() <= 0:
        raise InputError(f"Omori's law needs {MIN_EVENTS} aftershocks; got {count}")

    def area(c_days: float, p: float) -> float:
        return float(decay_integral(start_days, length_days, c_days, p).sum())

    def cost(x: Floats) -> float:  # with K at its best value, count over area
        c_days, p = math.exp(x[0]), float(x[1])
        return count * math.log(area(c_days, p)) + p * float(np.log(delays_days + c_days).sum())

    tries = (minimize(cost, np.array([ln_c, 1.0]), bounds=_BOUNDS) for ln_c in (-7, -3, 0))
    best = min(tries, key=lambda result: result.fun).x
    c_days, p = math.exp(best[0]), float(best[1])

    steps = 1e-3 * np.eye(2)
    corners = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    hessian = np.array(
        [
            [sum(i * j * cost(best + i * a + j * b) for i, j in corners) for a in steps]
            for b in steps
        ]
    ) / (4 * 1e-6)
    inside = all(low + 1e-3 < x < high - 1e-3 for x, (low, high) in zip(best, _BOUNDS, strict=True))
    if not inside or np.linalg.eigvalsh(hessian).min() <= 0:
        return OmoriFit(count / area(c_days, p), c_days, p, None, None)
    ln_c_error, p_error = np.sqrt(np.diag(np.linalg.inv(hessian)))
    return OmoriFit(count / area(c_days, p), c_days, p, c_days * float(ln_c_error), float(p_error))
