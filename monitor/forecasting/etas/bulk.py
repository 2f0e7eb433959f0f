"""The quick forecast at every event of a catalogue, in one compiled loop, for backtests.

The sums over the parents are those of ``disc_forecast``, written again as loops, with two short
cuts. Kernels are read from tables. In a dense sequence, a weighted sample stands for the small
parents. All that follows from the sums is shared, and a test compares both.

One cannot serve for both. The other takes far too long for every event of a catalogue, and this one
needs Numba, which the daemon has neither the time nor the memory to load.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.compiled import compiled
from monitor.forecasting.etas import update
from monitor.forecasting.etas.background import MAP_RHO
from monitor.forecasting.etas.cascade import FACTOR_NODES, Cascade
from monitor.forecasting.etas.completeness import RECOVERY_MAG, incomplete_days
from monitor.forecasting.etas.disc_forecast import daily_rates
from monitor.forecasting.etas.disc_parents import REACH_KM
from monitor.forecasting.etas.estimate import FADE_DAYS, MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import EventArrays
from monitor.forecasting.etas.outline import OUTLINE_RHO, extent_km, outlines_of
from monitor.forecasting.etas.pairs import on_all_cores
from monitor.forecasting.etas.parameters import EPSILON
from monitor.forecasting.etas.update import (
    WINDOW_EDGES,
    WINDOW_WEIGHTS,
    WindowCounts,
    factor_from,
    tilt_from,
)
from monitor.forecasting.spatial_kernel import share_in_disc

# All numerical. First the grids of the tables:
_STEP_KM = 0.2
_LN_AREAS = np.arange(-4, 14, 0.25)  # of D in km²
_FIRST_LAG_DAYS, _LN_LAG_STEP = 1e-7, 0.02
_BLOCK_EVENTS = 2048
# A parent's rank is the number of newer ones. It is kept with probability 100·e^(2·Δm)/rank,
# where Δm is its magnitude above the floor.
_SAMPLE, _SAMPLE_ALPHA = 100, 2
_NEAR_RADII, _NEAR_KM = 1.5, 10  # a parent is far beyond 1.5 radii plus 10 km
_FAR_THINNING = 20  # a far parent matters little, so its rank is multiplied by this
_HASH_FAST, _HASH_SLOW = 1e6, 1e3  # per day; they turn a time into a uniform number
# The columns of the sums: the direct offspring to come, then the fields of WindowCounts.
_OFFSPRING, _THRESHOLD, _OBSERVED, _TRIGGERED, _DAYS, _ACTIVITY, _RISES, _RISE_MAG = range(8)
_since_mainshock, _rises_among = compiled(update.since_mainshock), compiled(update.rises_among)


class _Outlines(NamedTuple):
    """The fields of every ``Outline``, each joined end to end."""

    starts: Ints
    """For each event and one more: where its days, its points and its shares begin."""
    days: Floats
    points_km: Floats
    area_class: Ints
    shares: Floats


class _Tables(NamedTuple):
    """The kernels, and each event as a parent. Where kernels differ, they are the first index."""

    days: Floats
    points_km: Floats
    magnitude: Floats
    parent_mag: Floats
    activity: Floats
    incomplete_days: Floats
    """How long events of magnitude 0 are missed after each event."""
    max_rank: Floats
    """A parent is in the sample while its rank is below this."""
    productivity: Floats
    area_class: Ints
    """A row of ``shares``."""
    reach_km: Floats
    """A parent counts within this distance of the disc's centre."""
    outlines: _Outlines
    shares: Floats
    """In the disc, by kernel, class and steps of distance from ``nearest_km``. The last kernel is
    that of the outlines."""
    omori: Floats
    tau_days: Floats
    radius_km: float
    nearest_km: float


def probabilities(
    estimate: Estimate,
    events: EventArrays,
    moments: EventArrays,
    horizon_days: float,
    threshold: float,
    radius_km: float,
    generic_daily: Floats,
) -> Floats:
    """Return the probability from ``threshold`` up, in a disc around each of ``moments``.

    ``events`` are the parents, from the model's floor up. The rest is as for a ``DiscForecast``.
    """
    tables = _tables(estimate, events, radius_km, horizon_days)
    background, cascade = estimate.background, Cascade.of(estimate, radius_km)
    families = cascade.families(horizon_days, threshold)
    map_tables = (
        background.points_km.T.copy(),
        background.shares.T.copy(),
        _area_class(background.areas_km2).T.copy(),
        _share_table(MAP_RHO, radius_km, 2 * REACH_KM),
    )

    def block(start: int) -> Floats:
        rows = slice(start, start + _BLOCK_EVENTS)
        part = moments.take(rows)
        centres = part.points_km.T.copy()
        sums = np.zeros((part.size, 1 + len(WindowCounts._fields)))
        spans = events.days.searchsorted(part.days[:, None] + [-MEMORY_DAYS, 0], "right")
        days, bin_mag = part.days.copy(), max(estimate.bin_mag, update.MIN_BIN_MAG)
        rules = estimate.law.floor, bin_mag, not estimate.events
        _sum_counts(tables, days, centres, spans, horizon_days, *rules, sums)
        mapped = np.ones(part.size)
        if math.isfinite(radius_km):
            mapped = _map_shares(centres, *map_tables, tables.nearest_km)
            mapped += background.even_share_in(radius_km)
        steady_daily = daily_rates(estimate, mapped, generic_daily[rows])[0]
        triggered, counts = sums[:, _OFFSPRING], WindowCounts._make(sums.T[1:])
        factor = factor_from(estimate, counts, steady_daily)
        direct = steady_daily[:, None] * horizon_days + triggered[:, None] * factor.at(FACTOR_NODES)
        return families.probability(direct * tilt_from(estimate, counts).at(threshold)[:, None])

    return np.concatenate(on_all_cores(block, range(0, moments.size, _BLOCK_EVENTS)))


def _area_class(area_km2: Floats) -> Ints:
    return np.interp(np.log(area_km2), _LN_AREAS, np.arange(len(_LN_AREAS))).round().astype(int)


@lru_cache(maxsize=8)  # a replay asks again for each block of events
def _share_table(rho: float, radius_km: float, reach_km: float = REACH_KM) -> Floats:
    if math.isinf(radius_km):
        return np.ones((len(_LN_AREAS), 1))
    apart_km = np.arange(max(radius_km - REACH_KM, 0), radius_km + reach_km + 1, _STEP_KM)
    each = np.ones(len(apart_km))
    areas_km2 = np.outer(np.exp(_LN_AREAS), each)
    return np.array([share_in_disc(apart_km**2, row, rho, radius_km) for row in areas_km2])


def _outlines(events: EventArrays, outline_share: float) -> _Outlines:
    found, sizes = outlines_of(events, np.arange(events.size)), np.zeros((events.size + 1, 3), int)
    for parent, outline in found.items():
        sizes[parent + 1] = len(outline.days), len(outline.area_km2), outline.shares.size
    each = found.values()
    return _Outlines(
        sizes.cumsum(axis=0),
        np.concatenate([np.empty(0), *(one.days for one in each)]),
        np.concatenate([np.empty((0, 3)), *(one.points_km.T for one in each)]).copy(),
        _area_class(np.concatenate([np.empty(0), *(one.area_km2 for one in each)])),
        np.concatenate([np.empty(0), *(one.shares.ravel() for one in each)]) * outline_share,
    )


def _tables(
    estimate: Estimate, events: EventArrays, radius_km: float, horizon_days: float
) -> _Tables:
    kernels, sizes = estimate.theta.kernels, events.parent_mag
    areas_km2 = [kernel.area_km2(sizes) for kernel in kernels]
    longest = math.log((MEMORY_DAYS + horizon_days + 1) / _FIRST_LAG_DAYS) + 1
    lags_days = _FIRST_LAG_DAYS * np.expm1(np.arange(0, longest, _LN_LAG_STEP))
    # The random draw is seeded by the event's time, so it is the same in every run.
    uniform = (events.days * _HASH_FAST % 1 + events.days * _HASH_SLOW * math.pi) % 1 + EPSILON
    rhos = [*(kernel.rho for kernel in kernels), OUTLINE_RHO]
    return _Tables(
        events.days.copy(),
        events.points_km.T.copy(),
        events.magnitude.copy(),
        sizes,
        events.activity.copy(),
        incomplete_days(events.magnitude, 0, estimate.offset_mag),
        _SAMPLE * np.exp(_SAMPLE_ALPHA * (events.magnitude - estimate.law.floor)) / uniform,
        estimate.productivity(events.magnitude, events.depth_loss_mag),
        _area_class(np.array(areas_km2)),
        radius_km + REACH_KM + extent_km(events),
        _outlines(events, kernels[0].outline_share),
        np.array([_share_table(rho, radius_km) for rho in rhos]),
        np.array([kernel.omori_integral(lags_days) for kernel in kernels]),
        np.exp([kernel.ln_tau for kernel in kernels]),
        float(radius_km),
        max(radius_km - REACH_KM, 0.0) if math.isfinite(radius_km) else 0.0,
    )


@compiled
def _apart_km2(a: Floats, i: int, b: Floats, j: int) -> float:
    # Taking a row as an array of its own would cost more than all the arithmetic.
    return float((a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2)


@compiled
def _column(apart_km2: float, nearest_km: float, columns: int) -> int:
    return min(max(int((math.sqrt(apart_km2) - nearest_km) / _STEP_KM + 0.5), 0), columns - 1)


@compiled
def _omori(table: Floats, kernel: int, lag_days: float) -> float:
    if lag_days <= 0:
        return 0.0
    place = math.log(1 + lag_days / _FIRST_LAG_DAYS) / _LN_LAG_STEP
    low = table[kernel, int(place)]
    return float(low + (place - int(place)) * (table[kernel, int(place) + 1] - low))


@compiled
def _map_shares(
    centres: Floats, anchors: Floats, shares: Floats, classes: Ints, table: Floats, near_km: float
) -> Floats:
    found, farthest_km = np.zeros(len(centres)), near_km + _STEP_KM * table.shape[1]
    for i in range(len(centres)):
        for j in range(len(anchors)):
            apart_km2 = _apart_km2(centres, i, anchors, j)
            if apart_km2 < farthest_km**2:
                column = _column(apart_km2, near_km, table.shape[1])
                for layer in range(shares.shape[1]):
                    found[i] += shares[j, layer] * table[classes[j, layer], column]
    return found


@compiled
def _sum_counts(
    t: _Tables,
    days: Floats,
    centres: Floats,
    spans: Ints,
    horizon_days: float,
    floor: float,
    bin_mag: float,
    generic: bool,
    sums: Floats,
) -> None:
    """Fill in each moment's direct offspring and the fields of its ``WindowCounts``."""
    kernels, columns, whole = len(t.tau_days), t.shares.shape[2], math.isinf(t.radius_km)
    chosen, inside = np.empty(len(t.days), np.int64), np.empty(len(t.days), np.int64)
    in_disc = np.empty((len(t.days), kernels))
    for i in range(len(days)):
        # The parents, newest first, each with its productivity within the disc.
        now, parents, n_inside, newer, smallest = days[i], 0, 0, 0, math.inf
        for j in range(spans[i, 1] - 1, spans[i, 0] - 1, -1):
            apart_km2 = 0.0 if whole else _apart_km2(centres, i, t.points_km, j)
            if not apart_km2 < t.reach_km[j] ** 2:
                continue
            smallest = min(smallest, t.magnitude[j])
            if apart_km2 <= t.radius_km**2:
                inside[n_inside] = j
                n_inside += 1
            close = apart_km2 <= (_NEAR_RADII * t.radius_km + _NEAR_KM) ** 2
            newer += close
            rank = newer if close else _FAR_THINNING * (spans[i, 1] - j)
            if rank >= t.max_rank[j]:
                continue
            weight = max(rank / (_SAMPLE * math.exp(_SAMPLE_ALPHA * (t.magnitude[j] - floor))), 1.0)
            age, column = now - t.days[j], _column(apart_km2, t.nearest_km, columns)
            weight *= min((MEMORY_DAYS - age) / FADE_DAYS, 1.0)
            for k in range(kernels):
                share = t.shares[k, t.area_class[k, j], column]
                if k == 0 and t.outlines.starts[j + 1, 1] > t.outlines.starts[j, 1] and not whole:
                    share = _with_outline(t, j, share, centres, i, now)
                strength = weight * share * t.productivity[k, j] * math.exp(-age / t.tau_days[k])
                in_disc[parents, k] = strength
                span = _omori(t.omori, k, age + horizon_days) - _omori(t.omori, k, age)
                sums[i, _OFFSPRING] += strength * span
            chosen[parents] = j
            parents += 1
        sums[i, _THRESHOLD] = floor
        if math.isinf(smallest):
            continue
        rows = inside[:n_inside][::-1]
        window_days, activity = _since_mainshock(
            t.days[rows] - now, t.parent_mag[rows], t.activity[rows]
        )
        sums[i, _ACTIVITY] = activity
        while n_inside and t.days[inside[n_inside - 1]] <= now + window_days * WINDOW_EDGES[0]:
            n_inside -= 1
        in_order = t.magnitude[inside[:n_inside][::-1]]
        threshold = _count_threshold(t, inside[:n_inside], now, window_days, floor)
        threshold = max(threshold, smallest) if generic else threshold
        sums[i, _THRESHOLD] = threshold
        sums[i, _RISES], sums[i, _RISE_MAG] = _rises_among(in_order, threshold, bin_mag)
        _sum_window(
            t,
            inside[:n_inside],
            chosen[:parents],
            in_disc,
            now,
            window_days,
            threshold,
            bin_mag,
            sums[i],
        )


@compiled
def _with_outline(
    t: _Tables, parent: int, own: float, centres: Floats, centre: int, now: float
) -> float:
    """Return a large parent's share in a disc, given its ``own`` from the epicentre."""
    outlines, share, known = t.outlines, own, 0
    first, last = outlines.starts[parent], outlines.starts[parent + 1]
    while first[0] + known < last[0] and outlines.days[first[0] + known] <= now:
        known += 1
    row = first[2] + known * (last[1] - first[1]) - first[1]
    for point in range(first[1], last[1]):
        apart_km2 = _apart_km2(centres, centre, outlines.points_km, point)
        column = _column(apart_km2, t.nearest_km, t.shares.shape[2])
        inside = t.shares[-1, outlines.area_class[point], column]
        share += outlines.shares[row + point] * (inside - own)
    return float(share)


@compiled
def _window_weight(days: float, window_days: float) -> float:
    for piece in range(len(WINDOW_WEIGHTS) - 1, -1, -1):
        if days > window_days * WINDOW_EDGES[piece]:
            return float(WINDOW_WEIGHTS[piece])
    return 0.0


@compiled
def _count_threshold(
    t: _Tables, inside: Ints, now: float, window_days: float, floor: float
) -> float:
    """Return the magnitude from which events are counted, and move the largest events first."""
    seen, threshold, counted = 0.0, floor, 0.0
    for rank in range(len(inside)):
        top = rank
        for other in range(rank + 1, len(inside)):
            size, best = t.magnitude[inside[other]], t.magnitude[inside[top]]
            if size > best or (size == best and inside[other] < inside[top]):
                top = other
        inside[rank], inside[top] = inside[top], inside[rank]
        if rank == 0:
            for j in inside[1:]:
                counted += _window_weight(t.days[j] - now, window_days)
            counted = min(update.COUNTED_EVENTS, counted / 2 + 1)
            continue
        weight = _window_weight(t.days[inside[rank]] - now, window_days)
        size = t.magnitude[inside[rank]]
        if seen + weight >= counted:
            return float(
                size if rank == 1 else threshold + (size - threshold) * (counted - seen) / weight
            )
        seen, threshold = seen + weight, size
    return threshold + (floor - threshold) * (counted - seen)


@compiled
def _sum_window(
    t: _Tables,
    inside: Ints,
    chosen: Ints,
    in_disc: Floats,
    now: float,
    window_days: float,
    threshold: float,
    bin_mag: float,
    sums: Floats,
) -> None:
    """Add up the events seen and expected, over the times at which none was missed."""
    start, scale = window_days * WINDOW_EDGES[0], 10 ** (-threshold / RECOVERY_MAG)
    clear_from, number = start, len(chosen)
    while clear_from < 0:
        # The catalogue is complete until Mc(t) next rises for long, or else until now.
        clear_until, next_from = 0.0, 0.0
        while number:
            number -= 1
            days, length = t.days[chosen[number]] - now, t.incomplete_days[chosen[number]] * scale
            if length > -update.MIN_INCOMPLETE_SHARE * start and days + length > clear_from:
                clear_until, next_from = max(days, clear_from), days + length
                break
        for piece in range(len(WINDOW_WEIGHTS)):
            low = max(clear_from, window_days * WINDOW_EDGES[piece])
            high = min(clear_until, window_days * WINDOW_EDGES[piece + 1])
            if high <= low:
                continue
            weight = WINDOW_WEIGHTS[piece]
            for j in inside[1:]:
                if low < t.days[j] - now <= high:
                    share_above = (t.magnitude[j] - threshold) / bin_mag + 0.5
                    sums[_OBSERVED] += weight * min(max(share_above, 0.0), 1.0)
            for parent in range(len(chosen)):
                age = now - t.days[chosen[parent]]
                for k in range(len(t.tau_days) if age + high > 0 else 0):
                    span = _omori(t.omori, k, age + high) - _omori(t.omori, k, age + low)
                    sums[_TRIGGERED] += weight * in_disc[parent, k] * span
            sums[_DAYS] += weight * (high - low)
        clear_from = next_from
