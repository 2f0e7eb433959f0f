"""Fit the outlook to a region's history, as a forecast.

At a few thousand past moments the model is asked what it will be asked in use: is there an event
of some magnitude in the next hour, day or week? Its parameters maximise the likelihood of what
then happened. Unlike a fit of rates, this takes in the offspring of events still to come, and is
little disturbed by the small events that are missed just after a large one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import EARTH_RADIUS_KM, unit_vectors
from monitor.science.clustering import (
    CELL_CLASS,
    MEMORY_US,
    PIVOT_MAGNITUDE,
    Clustering,
    Triggering,
)
from monitor.science.magnitudes import SLACK_MAG
from monitor.science.spread import magnitude_class, share_in_disc
from monitor.times import DAY_US

_HORIZONS_DAYS = np.array([1 / 24, 1, 7])
_RADIUS_KM = 20.0
_MOMENTS = 3000
_CELL_DEGREES = 0.1
_AGE_STEP, _YOUNGEST_DAYS, _AGE_BINS = 0.7, 5e-4, 19
_AGES_DAYS = _YOUNGEST_DAYS * np.exp(_AGE_STEP * np.arange(_AGE_BINS))
_MAGNITUDE_STEP = 0.2
_LN_COUNTS = np.linspace(-25, 12, 371)
_OUTCOMES_PER_TRIAL = 6
"""The outcomes of one moment overlap, so together they weigh as this many times fewer."""


class _Trials(NamedTuple):
    """Past moments, one to a row."""

    parents: Floats
    """The share of offspring in the trial's disc, summed by age and magnitude."""
    steady: Floats
    largest: Floats
    """The largest magnitude within each horizon; −inf for none."""


def fit_clustering(catalog: Catalog, lowest: float, beta: float) -> Clustering:
    """Fit to ordered earthquakes, complete from ``lowest`` up, whose slope is about ``beta``."""
    events = catalog.take(catalog.magnitude >= lowest - SLACK_MAG)
    cells = _cells(events)
    trials = _trials(events, lowest, cells)
    thresholds = lowest + np.arange(1, 4.1, 0.5)
    happened = trials.largest[:, :, None] >= thresholds - SLACK_MAG
    sizes = lowest + _MAGNITUDE_STEP * np.arange(trials.parents.shape[2])
    by_age = trials.parents.reshape(-1, len(sizes))

    # A mean and a deviation for each of Triggering's fields and the steady factor, with c and
    # that factor as logarithms. They are loose, and matter only where history is short.
    prior = np.array(
        [(-5, 2), (1.8, 0.5), (beta, 0.15), (-4.5, 1), (1, 0.2), (0.1, 0.1), (1, 0.4), (0, 0.7)]
    )
    bounds = [(-20, 2), (0, 3.5), (0.5, 6), (-8, 0), (0.3, 2), (0, 0.5), (0, 2), (-5, 2)]

    def cost(x: Floats) -> float:
        model = _triggering(x)
        decay = np.array([model.decay(_AGES_DAYS, days) for days in _HORIZONS_DAYS])
        median = (by_age @ model.strength(sizes)).reshape(-1, _AGE_BINS) @ decay.T
        ln_median = np.log(median + 1e-30)[:, :, None] - model.beta * (thresholds - PIVOT_MAGNITUDE)
        table = np.log(
            -np.log(np.clip(model.none_probability(np.exp(_LN_COUNTS)), 1e-300, 1 - 1e-13))
        )
        steady = np.multiply.outer(trials.steady, _HORIZONS_DAYS)[:, :, None] * math.exp(x[-1])
        hazard = np.exp(_lookup(table, ln_median)) + steady * np.exp(
            -model.beta * (thresholds - lowest)
        )
        surprise = hazard.sum() - np.sum(hazard[happened] + np.log(-np.expm1(-hazard[happened])))
        return float(
            surprise / _OUTCOMES_PER_TRIAL + np.sum(((x - prior[:, 0]) / prior[:, 1]) ** 2) / 2
        )

    start = np.clip(prior[:, 0], *np.array(bounds).T)
    best = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}).x
    triggering = _triggering(best)
    cells[2:] *= math.exp(-triggering.beta * (PIVOT_MAGNITUDE - lowest))
    return Clustering(triggering, lowest, math.exp(best[-1]), cells)


def _triggering(x: Floats) -> Triggering:
    values = Triggering(*map(float, x[:-1]))
    return values._replace(c_days=math.exp(values.c_days))


def _lookup(table: Floats, ln_count: Floats) -> Floats:
    """Interpolate in a table over ``_LN_COUNTS``; np.interp would search an even grid."""
    place = np.clip((ln_count - _LN_COUNTS[0]) * 10, 0, len(table) - 1.001)
    index = place.astype(np.int64)
    return np.asarray(table[index] + (place - index) * np.diff(table)[index])


def _squares(events: Catalog, degrees: float) -> Floats:
    """Number the squares of a grid that events lie in. Those with no position share one."""
    row, column = np.floor(np.nan_to_num([events.latitude, events.longitude], nan=200) / degrees)
    return np.asarray(row * 1e4 + column)


def _bursts(events: Catalog) -> Floats:
    """Number the bursts: events in the same quarter degree and the same ten days."""
    return np.asarray(events.time_us // (10 * DAY_US) * 1e8 + _squares(events, 0.25))


def _cells(events: Catalog) -> Floats:
    """Return each cell's position and events a day: all, and with each burst counted once."""
    _, which, size = np.unique(_bursts(events), return_inverse=True, return_counts=True)
    fine = _squares(events, _CELL_DEGREES)
    _, cell, count = np.unique(fine, return_inverse=True, return_counts=True)
    days = np.ptp(events.time_us) / DAY_US
    centres = (np.bincount(cell, angle) / count for angle in (events.latitude, events.longitude))
    return np.array([*centres, count / days, np.bincount(cell, 1 / size[which]) / days])


def _trials(events: Catalog, lowest: float, cells: Floats) -> _Trials:
    """Try discs at events, as alerts do; and the whole region, at events and at any time."""
    time_us, rng = events.time_us, np.random.default_rng(0)
    last_us = time_us[-1] - int(_HORIZONS_DAYS[-1] * DAY_US)  # so that every outcome is known
    usable = int(time_us.searchsorted(last_us, "right"))
    chosen = rng.permutation(usable)[:_MOMENTS]
    moments = [(time_us[i], i) for i in chosen if not np.isnan(events.latitude[i])]
    moments += [(time_us[i], None) for i in chosen[: len(chosen) // 4]]
    moments += [(t, None) for t in rng.integers(time_us[0], last_us, len(chosen) // 4)]

    positions, cell_positions = (
        unit_vectors(events.latitude, events.longitude),
        unit_vectors(*cells[:2]),
    )
    classes = magnitude_class(events.magnitude)
    size_bin = np.round((events.magnitude - lowest) / _MAGNITUDE_STEP).astype(np.int64)
    width = int(size_bin.max()) + 1
    trials = _Trials(
        np.zeros((len(moments), _AGE_BINS, width)),
        np.zeros(len(moments)),
        np.zeros((len(moments), 3)),
    )
    for row, (at_us, centre) in enumerate(moments):
        edges_us = at_us + np.r_[-MEMORY_US, 0, _HORIZONS_DAYS * DAY_US].astype(np.int64)
        start, now, *ends = time_us.searchsorted(edges_us, "right")
        near, share, trials.steady[row] = np.arange(start, ends[-1]), None, cells[3].sum()
        if centre is not None:
            apart_km = _chord_km(positions[:, start : ends[-1]], positions[:, centre])
            weight = share_in_disc(apart_km, classes[start : ends[-1]], _RADIUS_KM)
            counts = np.where(near < now, weight > 0, apart_km <= _RADIUS_KM)
            near, share = near[counts], weight[counts & (near < now)]
            in_disc = share_in_disc(
                _chord_km(cell_positions, positions[:, centre]), CELL_CLASS, _RADIUS_KM
            )
            # Less the event's own part of the map, which a forecast would not have had.
            trials.steady[row] = max(cells[3] @ in_disc - cells[3].min(), cells[3].min())
        past, future = near[near < now], near[near >= now]
        age_days = np.maximum((at_us - time_us[past]) / DAY_US, _YOUNGEST_DAYS)
        age_bin = np.round(np.log(age_days / _YOUNGEST_DAYS) / _AGE_STEP).astype(np.int64)
        binned = np.bincount(age_bin * width + size_bin[past], share, _AGE_BINS * width)
        trials.parents[row] = binned.reshape(_AGE_BINS, width)
        trials.largest[row] = [
            events.magnitude[future[future < end]].max(initial=-np.inf) for end in ends
        ]
    return trials


def _chord_km(positions: Floats, centre: Floats) -> Floats:
    return np.asarray(EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * (centre @ positions), 0)))
