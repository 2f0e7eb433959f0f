"""The search of ``science.search`` as compiled loops. Importing this module loads Numba.

It has the same grid and the same steps, so the two agree but for rounding. Numba's cache notices a
change to this file only: the limits below are repeated for that reason, and a test compares them.
"""

import math

import numba
import numpy as np

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.forecasting.compiled import compiled

HANKS_KANAMORI = 3.45
MAX_LEAD_SPANS = 100
ERROR_FLOOR_MAG = 0.5
GRID_POINTS = 32
TOLERANCE = 1e-6

_LANES = 4  # sequences are padded to a multiple of this, which the processor takes in one step
_ROOT_HALF_BITS, _TWO_52_BITS = 0x3FE6A09E667F3BCD, 0x433 << 52

_in_order = numba.njit(error_model="numpy", fastmath={"contract"})
_in_any_order = numba.njit(error_model="numpy", fastmath={"contract", "reassoc", "nsz"})


@_in_order
def _ln(x: float) -> float:
    """Return ln x for x from 1 up. Unlike ``math.log``, a loop can take several at once."""
    # x is 2^k × m, with m near 1, and ln m is 2 artanh((m − 1)/(m + 1)).
    bits = np.float64(x).view(np.int64)
    k = np.uint64(bits - _ROOT_HALF_BITS) >> np.uint64(52)
    m = np.int64(bits - (np.int64(k) << 52)).view(np.float64)
    power = np.int64(np.int64(k) | _TWO_52_BITS).view(np.float64) - 2.0**52
    s = (m - 1) / (m + 1)
    z = s * s
    z2 = z * z
    low = (2 + z * (2 / 3)) + z2 * (2 / 5 + z * (2 / 7))
    high = (2 / 9 + z * (2 / 11)) + z2 * (2 / 13 + z * (2 / 15) + z2 * (2 / 17))
    return float(power * math.log(2) + s * (low + z2 * z2 * high))


@_in_order
def _scan(ages_s: Floats, sizes: Floats, count: int, step: float, work: Floats) -> None:
    """Leave the sum of squares at each point of the grid in ``work[0]``."""
    lead_s, factor = 1.0, math.exp(step)
    for point in range(GRID_POINTS):
        work[0, point], work[1, point], work[2, point] = 0, 0, lead_s
        lead_s *= factor
    for i in range(count):
        age_s, ln_energy = ages_s[i], HANKS_KANAMORI * sizes[i]
        for point in range(work.shape[1]):
            offset = _ln(work[2, point] + age_s) - ln_energy
            work[0, point] += offset * offset
            work[1, point] += offset
    for point in range(GRID_POINTS):
        work[0, point] -= work[1, point] ** 2 / count


@_in_any_order
def _newton_terms(ages_s: Floats, sizes: Floats, count: int, lead_s: float) -> tuple[float, float]:
    """Return half the first and second derivatives of the sum of squares by ln lead."""
    offsets = shares = squares = pulls = bends = 0.0
    for i in range(-(-count // _LANES) * _LANES):
        present = 1.0 if i < count else 0.0
        offset = present * (_ln(lead_s + ages_s[i]) - HANKS_KANAMORI * sizes[i])
        share = present * lead_s / (lead_s + ages_s[i])
        offsets += offset
        shares += share
        squares += share * share
        pulls += offset * share
        bends += offset * share * share
    slope = pulls - offsets / count * shares
    return slope, squares - shares * shares / count + slope - bends + offsets / count * squares


@_in_order
def _refine(ages_s: Floats, sizes: Floats, count: int, point: int, step: float) -> float:
    """Run Newton's method from a dip, and bisect wherever a step would leave its bracket."""
    ln_lead = point * step
    low, high = max(point - 1, 0) * step, min(point + 1, GRID_POINTS - 1) * step
    for _ in range(60):
        slope, curvature = _newton_terms(ages_s, sizes, count, math.exp(ln_lead))
        low, high = (ln_lead, high) if slope <= 0 else (low, ln_lead)
        newton = ln_lead - slope / max(curvature, 1e-200)
        before, ln_lead = ln_lead, newton if low <= newton <= high else (low + high) / 2
        if abs(ln_lead - before) <= TOLERANCE:
            break
    return ln_lead


@_in_any_order
def _errors(
    ages_s: Floats, sizes: Floats, count: int, lead_s: float, offsets: Floats
) -> tuple[float, float]:
    """Return the relative error and the rms at a lead."""
    total = squares = relative = 0.0
    for i in range(-(-count // _LANES) * _LANES):
        offsets[i] = _ln(lead_s + ages_s[i]) - HANKS_KANAMORI * sizes[i]
    for i in range(count):
        total += offsets[i]
    for i in range(count):
        square = (offsets[i] - total / count) ** 2
        squares += square
        relative += square / max(sizes[i], ERROR_FLOOR_MAG) ** 2
    return math.sqrt(relative / count) / HANKS_KANAMORI, math.sqrt(squares / count) / HANKS_KANAMORI


@_in_order
def _fit(
    ages_s: Floats, sizes: Floats, count: int, work: Floats, offsets: Floats
) -> tuple[float, float, bool]:
    """Fit the first ``count`` events, newest first. Return the error, rms, and if it has a time."""
    top = math.log(max(MAX_LEAD_SPANS * ages_s[count - 1], 1))
    step, last = top / (GRID_POINTS - 1), GRID_POINTS - 1
    _scan(ages_s, sizes, count, step, work)
    best = math.inf, math.inf, False
    for point in range(GRID_POINTS):
        if (point == last or work[0, point] <= work[0, point + 1]) and (
            point == 0 or work[0, point] < work[0, point - 1]
        ):
            ln_lead = _refine(ages_s, sizes, count, point, step)
            error, rms = _errors(ages_s, sizes, count, math.exp(ln_lead), offsets)
            if rms < best[1]:
                best = error, rms, ln_lead < top - 1e-5
    return best


@compiled
def fit_rows(ages_s: Floats, magnitudes: Floats) -> tuple[Floats, Floats, Bools]:
    """Fit each row, newest first. Return the errors, the rms, and which fits give a time."""
    rows, count = ages_s.shape
    errors, rms, gives_time = np.empty(rows), np.empty(rows), np.empty(rows, np.bool_)
    size, work = count + _LANES, np.empty((3, GRID_POINTS))
    ages, sizes, offsets = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(rows):
        for i in range(count):
            ages[i], sizes[i] = ages_s[row, i], magnitudes[row, i]
        errors[row], rms[row], gives_time[row] = _fit(ages, sizes, count, work, offsets)
    return errors, rms, gives_time


@compiled
def best_of_tails(
    tails: Ints,
    time_us: Ints,
    magnitude: Floats,
    min_events: int,
    min_drop: float,
    min_first: float,
    relative: bool,
) -> tuple[Floats, Ints]:
    """Do what ``candidates.best_candidates`` does, for rows of indices that end at a negative."""
    rows, width = tails.shape
    errors, lengths = np.full(rows, np.inf), np.zeros(rows, np.int64)
    size, work = width + _LANES, np.empty((3, GRID_POINTS))
    ages_s, sizes, offsets = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(rows):
        largest = -math.inf
        for i in range(width):
            if tails[row, i] < 0:
                break
            ages_s[i] = (time_us[tails[row, 0]] - time_us[tails[row, i]]) / 1e6
            sizes[i] = magnitude[tails[row, i]]
            if sizes[i] <= largest:
                continue
            largest = sizes[i]
            if i + 1 >= min_events and largest - sizes[0] >= min_drop and largest >= min_first:
                error, rms, gives_time = _fit(ages_s, sizes, i + 1, work, offsets)
                judged = error if relative else rms
                if gives_time and judged < errors[row]:
                    errors[row], lengths[row] = judged, i + 1
    return errors, lengths
