"""The recent earthquakes as sources, and a Bayesian update of their sequence's productivity."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas import rupture
from monitor.forecasting.etas.completeness import StepFunction, incomplete_days, merged_spans
from monitor.forecasting.etas.estimate import FADE_DAYS, MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import EventArrays
from monitor.forecasting.etas.parameters import LN_ZERO, REFERENCE_MAGNITUDE, TINY, Kernel

# By hand. The standard deviation of ln productivity between sequences falls with the parents'
# magnitude. For comparison, the USGS's generic ETAS value for shallow active crust is 0.70.
_SCATTER_MAGNITUDES, _SCATTERS = (4.0, 6.0), (1.0, 0.6)
_LN_DRIFT = 0.3  # the standard deviation of its change between the window and the forecast
_NEGATIVE_BINOMIAL_SHAPE = 8  # of the window's count, so that no count fixes the factor exactly
COUNTED_EVENTS = 10.0  # at most; only the larger half counts, because those are seldom missed
WINDOW_AGES = 6.0  # the window's unit of time, in typical ages of the parents that matter now
LONGEST_WINDOW_DAYS = MEMORY_DAYS / 6  # the limit of that unit
WINDOW_EDGES = np.array([-4, -2, -1, -0.5, 0])  # in that unit; older pieces have less weight
WINDOW_WEIGHTS = np.exp((WINDOW_EDGES[1:] + WINDOW_EDGES[:-1]) / 2)
# Numerical:
MIN_AGE_DAYS = 1e-3  # added to an age before its logarithm is taken
MIN_BIN_MAG = 1e-3  # stands in for the bin of unrounded magnitudes
MIN_INCOMPLETE_SHARE = 1e-3  # of the window; shorter incomplete times are ignored
_GRID = np.linspace(-5, 5, 61)  # standard deviations of the prior

_UNCERTAIN = [Kernel._fields.index(name) for name in ("ln_productivity", "alpha", "p")]


class PointSources(NamedTuple):
    """Points that trigger by one kernel. A large rupture is many points."""

    kernel: Kernel
    age_days: Floats
    magnitude: Floats
    productivity: Floats
    points_km: Floats
    area_km2: Floats
    rho: Floats

    def counts(self, horizon_days: float) -> Floats:
        """Return each one's direct offspring within a horizon, over the whole plane."""
        omori_integral = self.kernel.omori_integral
        return self.productivity * (
            omori_integral(self.age_days + horizon_days) - omori_integral(self.age_days)
        )


def sources_of(estimate: Estimate, recent: EventArrays) -> list[PointSources]:
    """Return each kernel's sources, for events whose days count from the forecast's moment."""
    found = []
    fade = np.clip((MEMORY_DAYS + recent.days) / FADE_DAYS, 0, 1)
    parent_mag = recent.parent_mag
    productivities = estimate.productivity(parent_mag)
    large = np.flatnonzero(parent_mag >= rupture.LARGE_MAGNITUDE).tolist()
    for kernel, productivity in zip(estimate.theta.kernels, productivities, strict=True):
        productivity = productivity * fade * np.exp(recent.days * math.exp(-kernel.ln_tau))
        area_km2, rho = kernel.area_km2(parent_mag), np.full(recent.size, kernel.rho)
        parts = [(-recent.days, parent_mag, productivity, recent.points_km, area_km2, rho)]
        for parent in large if kernel.outline_logit > LN_ZERO else ():
            points_km = recent.points_km[:, rupture.outline(recent, parent)]
            each, size = np.ones(points_km.shape[1]), parent_mag[parent]
            moved = productivity[parent] * kernel.outline_share * rupture.outline_weight(len(each))
            productivity[parent] -= moved
            ages, shares = -recent.days[parent] * each, moved * each / len(each)
            areas_km2, rhos = rupture.outline_area_km2(size) * each, rupture.OUTLINE_RHO * each
            parts.append((ages, size * each, shares, points_km, areas_km2, rhos))
        columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        found.append(PointSources(kernel, *columns))
    return found


class WindowCounts(NamedTuple):
    """Weighted sums over the window, with an item for each of one or more moments."""

    threshold: Floats
    """The unrounded magnitude from which events were counted."""
    observed: Floats
    triggered: Floats
    """The triggered events expected from the floor up, with a factor of 1."""
    days: Floats
    gradient: Floats
    """Of the logarithm of the next day's triggered count: by kernel, then by ln K, α and p."""


class Factor(NamedTuple):
    """A log-normal factor on the region's productivity, with an item for each moment."""

    mean: Floats
    variance: Floats
    """Of the logarithm."""

    def at(self, z: Floats) -> Floats:
        """Return the factor at some standard deviations from its median, a column for each."""
        variance = self.variance[:, None]
        return np.asarray(self.mean[:, None] * np.exp(np.sqrt(variance) * z - variance / 2))


def window_counts(
    estimate: Estimate, sources: Sequence[PointSources], recent: EventArrays, inside: Bools
) -> WindowCounts:
    """Compare a place's latest events with what the model expected of it.

    The productivities of ``sources`` are only the share that falls in the place. The days of
    ``recent`` count from the forecast's moment, and ``inside`` tells which lie in the place.
    """
    counts, floor = [part.counts(1.0) for part in sources], estimate.law.floor
    total = sum(float(count.sum()) for count in counts)
    gradient, ln_age = np.zeros((1, len(sources), len(_UNCERTAIN))), 0.0
    if total <= 0:
        return WindowCounts(np.array([floor]), np.zeros(1), np.zeros(1), np.zeros(1), gradient)
    for row, part, count in zip(gradient[0], sources, counts, strict=True):
        share = count / total
        ln_age += float(share @ np.log(part.age_days + MIN_AGE_DAYS))
        ln_lag = np.log((part.age_days + part.kernel.c_days) * (part.age_days + 1)) / 2
        row[:] = share.sum(), share @ (part.magnitude - REFERENCE_MAGNITUDE), -share @ ln_lag

    # A new large earthquake shortens the window, so that its foreshocks do not count.
    window_days = min(WINDOW_AGES * math.exp(ln_age), LONGEST_WINDOW_DAYS)
    window = StepFunction(window_days * WINDOW_EDGES, WINDOW_WEIGHTS)
    rows = np.flatnonzero(inside & (recent.days > window.edges_days[0]))
    # The largest event is probably the parent of the others, so it is not counted as offspring.
    rows = rows[np.argsort(-recent.magnitude[rows], kind="stable")[1:]]
    days, magnitude, threshold = recent.days[rows], recent.magnitude[rows], floor
    if len(rows):
        seen = np.cumsum(np.append(window.at(days), 1))
        counted = min(COUNTED_EVENTS, seen[-2] / 2 + 1)
        threshold = float(np.interp(counted, seen, np.append(magnitude, floor)))
    if not estimate.events:  # nothing says how small an event this network records
        threshold = max(threshold, float(recent.magnitude.min()))
    window = _complete_part(window, recent, threshold, estimate.offset_mag)
    above = np.clip((magnitude - threshold) / max(estimate.bin_mag, MIN_BIN_MAG) + 0.5, 0, 1)
    by_edge = sum(
        part.kernel.omori_integral(np.maximum(window.edges_days[:, None] + part.age_days, 0))
        @ part.productivity
        for part in sources
    )
    sums = (
        threshold,
        window.at(days) @ above,
        window.values @ np.diff(by_edge),
        window.cumulative()[-1],
    )
    return WindowCounts._make([*np.array(sums)[:, None], gradient])


def _complete_part(
    window: StepFunction, events: EventArrays, threshold: float, offset_mag: float
) -> StepFunction:
    """Give no weight to the times at which Mc(t) was above ``threshold``."""
    length_days = incomplete_days(events.magnitude, threshold, offset_mag)
    start_days = window.edges_days[0]
    long = length_days > -MIN_INCOMPLETE_SHARE * start_days
    long &= events.days + length_days > start_days
    if not long.any():
        return window
    starts, ends = merged_spans(events.days[long], length_days[long])
    edges = np.clip(np.r_[start_days, np.c_[starts, ends].ravel(), 0], start_days, 0)
    return window.times(StepFunction.of_periods(edges))


def factor_from(estimate: Estimate, counts: WindowCounts, steady_daily: Floats) -> Factor:
    """Apply Bayes's rule. The prior's median is 1, and the fit's errors widen it."""
    kernels = len(estimate.theta.kernels)
    columns = (1 + len(Kernel._fields) * np.arange(kernels)[:, None] + _UNCERTAIN).ravel()
    gradient = counts.gradient.reshape(len(counts.threshold), -1)
    covariance = estimate.covariance[columns[:, None], columns]
    fit_variance = (gradient @ covariance * gradient).sum(axis=1)
    parent_mag = REFERENCE_MAGNITUDE + counts.gradient[:, :, 1].sum(axis=1)
    scatter = np.interp(parent_mag, _SCATTER_MAGNITUDES, _SCATTERS)
    ln_factor = np.sqrt(scatter**2 + fit_variance)[:, None] * _GRID
    factor, observed = np.exp(ln_factor), counts.observed[:, None]
    expected = (steady_daily * counts.days)[:, None] + counts.triggered[:, None] * factor
    expected = expected * estimate.law.share_from(counts.threshold)[:, None] + TINY
    shape = _NEGATIVE_BINOMIAL_SHAPE
    ln_posterior = observed * np.log(expected) - (observed + shape) * np.log(expected + shape)
    ln_posterior -= _GRID**2 / 2
    posterior = np.exp(ln_posterior - ln_posterior.max(axis=1, keepdims=True))
    posterior /= posterior.sum(axis=1, keepdims=True)
    variance = (posterior * ln_factor**2).sum(axis=1) - (posterior * ln_factor).sum(axis=1) ** 2
    return Factor((posterior * factor).sum(axis=1), variance + _LN_DRIFT**2)
