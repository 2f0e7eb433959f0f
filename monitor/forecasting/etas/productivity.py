"""How productive a sequence is, judged by its own events, as a multiple of the region's fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas.completeness import Steps, blind_days, joined
from monitor.forecasting.etas.estimate import MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import Events
from monitor.forecasting.etas.parameters import PIVOT_MAGNITUDE, Kernel
from monitor.forecasting.etas.sources import Sources

_SCATTER_MAGNITUDES = (4.0, 6.0)
_SCATTERS = (1.0, 0.6)
"""The standard deviation of ln productivity between sequences. Large ones differ less."""
_DRIFT = 0.3
"""How far it moves between the events that measure it and the time that is forecast."""
WINDOW_AGES = 6.0
"""The window's unit is this many times the typical age of the parents that matter now."""
LONGEST_WINDOW_DAYS = MEMORY_DAYS / 6
WINDOW_EDGES = np.array([-4, -2, -1, -0.5, 0])
WINDOW_WEIGHTS = np.exp((WINDOW_EDGES[1:] + WINDOW_EDGES[:-1]) / 2)
COUNTED_EVENTS = 10.0
"""The larger half of the events is counted, and no more than this. Those are seldom missed."""
_SHAPE = 8
"""The count is negative binomial with this shape, so that it never fixes the factor exactly."""
_GRID = np.linspace(-5, 5, 61)
_UNCERTAIN = [Kernel._fields.index(name) for name in ("ln_productivity", "alpha", "p")]


class Evidence(NamedTuple):
    """Weighted sums over the window, with an item for each of one or more moments."""

    level: Floats
    """The unrounded magnitude from which events were counted."""
    observed: Floats
    triggered: Floats
    """The triggered events expected from the floor up, with a factor of 1."""
    days: Floats
    gradient: Floats
    """Of the logarithm of the next day's triggered count: by kernel, then by ln K, α and p."""


class Factor(NamedTuple):
    """A log-normal law, with an item for each of one or more moments."""

    mean: Floats
    variance: Floats
    """Of the logarithm."""

    def at(self, z: Floats) -> Floats:
        """Return the factor at some standard deviations from its median, a column for each."""
        variance = self.variance[:, None]
        return np.asarray(self.mean[:, None] * np.exp(np.sqrt(variance) * z - variance / 2))


def evidence_of(
    estimate: Estimate, sources: Sequence[Sources], recent: Events, holds: Bools
) -> Evidence:
    """Compare a place's latest events with what the model expected of it.

    Parameters
    ----------
    estimate
        The region's model.
    sources
        With each productivity cut to the share that falls in the place.
    recent
        The recent events, with days counted from the forecast's moment.
    holds
        Which of them lie in the place.
    """
    counts, floor = [part.counts(1.0) for part in sources], estimate.law.floor
    total = sum(float(count.sum()) for count in counts)
    gradient, ln_age = np.zeros((1, len(sources), len(_UNCERTAIN))), 0.0
    if total <= 0:
        return Evidence(np.array([floor]), np.zeros(1), np.zeros(1), np.zeros(1), gradient)
    for row, part, count in zip(gradient[0], sources, counts, strict=True):
        share = count / total
        ln_age += float(share @ np.log(part.age_days + 1e-3))
        ln_lag = np.log((part.age_days + part.kernel.c_days) * (part.age_days + 1)) / 2
        row[:] = share.sum(), share @ (part.magnitude - PIVOT_MAGNITUDE), -share @ ln_lag

    # A new large earthquake shortens the window, so it is not judged by its foreshocks.
    window_days = min(WINDOW_AGES * math.exp(ln_age), LONGEST_WINDOW_DAYS)
    window = Steps(window_days * WINDOW_EDGES, WINDOW_WEIGHTS)
    rows = np.flatnonzero(holds & (recent.days > window.edges_days[0]))
    # The largest event is the likeliest cause of the others, and so no sign of their productivity.
    rows = rows[np.argsort(-recent.magnitude[rows], kind="stable")[1:]]
    days, magnitude, level = recent.days[rows], recent.magnitude[rows], floor
    if len(rows):
        seen = np.cumsum(np.append(window.at(days), 1))
        counted = min(COUNTED_EVENTS, seen[-2] / 2 + 1)
        level = float(np.interp(counted, seen, np.append(magnitude, floor)))
    if not estimate.events:  # nothing says how small an event this network records
        level = max(level, float(recent.magnitude.min()))
    window = _without_shadows(window, recent, level, estimate.offset_mag)
    above = np.clip((magnitude - level) / max(estimate.bin_mag, 1e-3) + 0.5, 0, 1)
    by_edge = sum(
        part.kernel.elapsed(np.maximum(window.edges_days[:, None] + part.age_days, 0))
        @ part.productivity
        for part in sources
    )
    sums = level, window.at(days) @ above, window.values @ np.diff(by_edge), window.cumulative()[-1]
    return Evidence._make([*np.array(sums)[:, None], gradient])


def _without_shadows(window: Steps, events: Events, level: float, offset_mag: float) -> Steps:
    """Give no weight to the times at which events of magnitude ``level`` may have been missed."""
    length_days = blind_days(events.magnitude, level, offset_mag)
    start_days = window.edges_days[0]
    long = (length_days > -1e-3 * start_days) & (events.days + length_days > start_days)
    if not long.any():
        return window
    starts, ends = joined(events.days[long], length_days[long])
    edges = np.clip(np.r_[start_days, np.c_[starts, ends].ravel(), 0], start_days, 0)
    return window.times(Steps.of_periods(edges))


def factor_from(estimate: Estimate, evidence: Evidence, steady_daily: Floats) -> Factor:
    """Apply Bayes's rule. The prior's median is 1, and the fit's errors widen it."""
    kernels = len(estimate.theta.kernels)
    columns = (1 + len(Kernel._fields) * np.arange(kernels)[:, None] + _UNCERTAIN).ravel()
    gradient = evidence.gradient.reshape(len(evidence.level), -1)
    fit_variance = (gradient @ estimate.covariance[columns[:, None], columns] * gradient).sum(
        axis=1
    )
    parent_mag = PIVOT_MAGNITUDE + evidence.gradient[:, :, 1].sum(axis=1)
    scatter = np.interp(parent_mag, _SCATTER_MAGNITUDES, _SCATTERS)
    ln_factor = np.sqrt(scatter**2 + fit_variance)[:, None] * _GRID
    factor, observed = np.exp(ln_factor), evidence.observed[:, None]
    expected = (steady_daily * evidence.days)[:, None] + evidence.triggered[:, None] * factor
    expected = expected * estimate.law.share_from(evidence.level)[:, None] + 1e-300
    ln_posterior = observed * np.log(expected) - (observed + _SHAPE) * np.log(expected + _SHAPE)
    ln_posterior -= _GRID**2 / 2
    posterior = np.exp(ln_posterior - ln_posterior.max(axis=1, keepdims=True))
    posterior /= posterior.sum(axis=1, keepdims=True)
    variance = (posterior * ln_factor**2).sum(axis=1) - (posterior * ln_factor).sum(axis=1) ** 2
    return Factor((posterior * factor).sum(axis=1), variance + _DRIFT**2)
