"""Pairs of an event and its possible parents: all of them, or a weighted sample.

The sample is a priority sample (Duffield, Lund and Thorup 2007). The likeliest parents are all
kept. Of the others a few are kept, with weights that leave the sum of their rates unbiased.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.etas.events import EventArrays, squared_km2
from monitor.forecasting.etas.outline import LARGE_MAGNITUDE, RuptureOutlines
from monitor.forecasting.etas.parameters import REFERENCE_MAGNITUDE, TINY

_T = TypeVar("_T")
_U = TypeVar("_U")
PairTable = NDArray[Any]
"""Single precision in a fit, which is twice as fast; double precision in a score."""
_MIN_APART_KM = (
    0.05  # by hand: events that were given one position would shrink the kernel to nothing
)
# Numerical:
BLOCK_PAIRS = 1 << 16  # in one table
_OUTLINED_PAIRS = 1000  # at a time, so that their points stay in the processor's cache
_FEW_EVENTS = 600  # up to here, comparing every pair is quicker than loading the compiled search
_DRAWS = 4  # independent samples, which targets use in turn, so that their errors cancel
# A rough kernel with heavy tails ranks the parents. It affects the noise, and not the mean.
_C_DAYS, _ALPHA, _SWARM_PRODUCTIVITY = 0.002, 2.2, 0.15
_LOCATION_KM2, _RUPTURE_KM2, _GAMMA = 1, 2, 1.4


class Pairs(NamedTuple):
    """A row for each target event, and a column for each of its parents."""

    weight: PairTable
    """How many parents this one stands for; 0 where the column is not in use."""
    lag_days: PairTable
    apart_km2: PairTable
    excess_mag: PairTable
    """The parent's magnitude less the reference magnitude."""
    outline_weight: PairTable
    outline_density: PairTable


def on_all_cores(work: Callable[[_T], _U], items: Iterable[_T]) -> list[_U]:
    """Map in threads, in order. NumPy and the compiled search both let other threads run."""
    affinity = getattr(os, "sched_getaffinity", None)
    with ThreadPoolExecutor(len(affinity(0)) if affinity else os.cpu_count()) as pool:
        return list(pool.map(work, items))


def all_pairs(events: EventArrays, targets: Ints, outlines: RuptureOutlines | None = None) -> Pairs:
    """Pair some events with every earlier one. Giving their ``outlines`` saves time."""
    outlines = outlines or RuptureOutlines.of(events)
    parents = np.arange(max(int(targets.max()), 1))[None].repeat(len(targets), axis=0)
    return _pair_tables(events, outlines, targets, parents, np.ones(parents.shape), np.float64)


def sampled_pairs(events: EventArrays, targets: Ints, count: int) -> list[Pairs]:
    """Pair some events with ``count`` weighted parents each. Return them in blocks of targets."""
    excess = events.parent_mag - REFERENCE_MAGNITUDE
    area_km2 = _LOCATION_KM2 + _RUPTURE_KM2 * np.exp(_GAMMA * excess)
    strength = (np.exp(_ALPHA * excess) + _SWARM_PRODUCTIVITY) * np.sqrt(area_km2)
    rows = np.column_stack([events.days, *events.points_km, area_km2, strength])
    parents, limits = _highest_priorities(rows, targets, count)
    outlines = RuptureOutlines.of(events)

    def block(start: int) -> Pairs:
        part = slice(start, start + step)
        own, chosen = targets[part], parents[part]
        rough = _rough_rate(rows[chosen], rows[own, None])
        weight = np.where(chosen < 0, 0, np.maximum(limits[part, None] / (rough + TINY), 1))
        found = _pair_tables(events, outlines, own, chosen, weight, np.float32)
        return found._replace(apart_km2=np.maximum(found.apart_km2, _MIN_APART_KM**2))

    step = BLOCK_PAIRS // count
    return on_all_cores(block, range(0, len(targets), step))


def _rough_rate(parents: Floats, targets: Floats) -> Floats:
    offset = targets[..., :4] - parents[..., :4]
    span_km2 = np.einsum("...k,...k", offset[..., 1:], offset[..., 1:]) + parents[..., 4]
    rate = parents[..., 5] / ((np.abs(offset[..., 0]) + _C_DAYS) * span_km2 * np.sqrt(span_km2))
    return np.where(offset[..., 0] > 0, rate, 0)


def _highest_priorities(rows: Floats, targets: Ints, count: int) -> tuple[Ints, Floats]:
    """Return each target's parents, or −1 for none, and the priority of the first left out."""
    parents = np.full((len(targets), count + 1), -1)
    limits = np.zeros(len(targets))
    if len(rows) > _FEW_EVENTS:
        from monitor.forecasting.etas.parent_search import leaf_order, search, tree_of

        order = leaf_order(rows)
        place = order.argsort()

    def draw(number: int) -> None:
        randomised = rows.copy()
        randomised[:, 5] /= 1 - np.random.default_rng(number).random(len(rows))
        chosen = np.arange(number, len(targets), _DRAWS)
        if len(rows) > _FEW_EVENTS:  # neighbours visit the same boxes, which then stay in the cache
            chosen = chosen[place[targets[chosen]].argsort()]
        own = rows[targets[chosen]]
        found, priority = np.full((len(own), count + 1), -1), np.zeros((len(own), count + 1))
        if len(rows) <= _FEW_EVENTS:
            every = np.c_[_rough_rate(randomised, own[:, None]), priority]
            found = np.argsort(every)[:, -count - 1 :]
            priority = np.take_along_axis(every, found, axis=1)
            found[priority == 0] = -1
        else:
            search(tree_of(randomised, order), own, _C_DAYS, found, priority)
        parents[chosen], limits[chosen] = found, priority[:, 0]

    on_all_cores(draw, range(_DRAWS))
    return parents[:, 1:], limits


def _pair_tables(
    events: EventArrays,
    outlines: RuptureOutlines,
    targets: Ints,
    parents: Ints,
    weight: Floats,
    dtype: type[np.floating],
) -> Pairs:
    lag_days = events.days[targets, None] - events.days[parents]
    weight = np.where(lag_days > 0, weight, 0)
    apart_km2 = squared_km2(events.points_km[:, targets, None], events.points_km[:, parents])
    magnitude = events.magnitude[parents] - events.depth_loss_mag[parents]
    share, density = np.zeros(parents.shape), np.zeros(parents.shape)
    rows, columns = np.nonzero((magnitude >= LARGE_MAGNITUDE) & (weight > 0))
    for start in range(0, len(rows), _OUTLINED_PAIRS):
        cells = rows[start : start + _OUTLINED_PAIRS], columns[start : start + _OUTLINED_PAIRS]
        share[cells], density[cells] = outlines.at(parents[cells], events.take(targets[cells[0]]))
    tables = weight, np.abs(lag_days), apart_km2, magnitude - REFERENCE_MAGNITUDE, share, density
    return Pairs(*(table.astype(dtype) for table in tables))
