"""A sequence's own productivity and b-value, from its latest earthquakes, by Bayes's rule."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.forecasting.etas.completeness import StepFunction, incomplete_days, merged_spans
from monitor.forecasting.etas.estimate import MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import ACTIVITY_DAYS, EventArrays
from monitor.forecasting.etas.parameters import TINY
from monitor.forecasting.etas.productivity import Parents
from monitor.science.magnitudes import SLACK_MAG

# By hand:
_LN_DRIFT = 0.5  # the standard deviation of the change in ln productivity after the window
_NEGATIVE_BINOMIAL_SHAPE = 8  # of the window's count, so that no count fixes the factor exactly
COUNTED_EVENTS = 10.0  # at most; only the larger half counts, because those are seldom missed
WINDOW_AGES = 6.0  # the window's unit of time, in ages of the mainshock
MAINSHOCK_FROM = 4.0  # a smaller earthquake is no mainshock, and leaves the window long
MAINSHOCK_MARGIN_MAG = 0.5  # the mainshock is the first earthquake within this of the largest
LONGEST_WINDOW_DAYS = MEMORY_DAYS / 6  # the limit of that unit
WINDOW_EDGES = np.array([-4, -2, -1, -0.5, 0])  # in that unit; older pieces have less weight
WINDOW_WEIGHTS = np.exp((WINDOW_EDGES[1:] + WINDOW_EDGES[:-1]) / 2)
_LEAST_RISE_MAG = 0.2  # from one earthquake to the next, for b-positive (van der Elst 2021)
_RISES_BELOW_MAG = 1.0  # rises count among the events down to so far below the window's threshold
# Chosen on the first halves of six catalogues:
_PRIOR_RISES = 60  # the region's b-value counts as so many rises
_TILT_MAG = 2.0  # a sequence's b-value holds for so far above the window's threshold
# Numerical:
MIN_AGE_DAYS = 1e-3  # added to an age, so that a window is never empty
MIN_BIN_MAG = 1e-3  # stands in for the bin of unrounded magnitudes
MIN_INCOMPLETE_SHARE = 1e-3  # of the window; shorter incomplete times are ignored
_MOST_SORTED = math.ceil(2 * COUNTED_EVENTS / WINDOW_WEIGHTS[0])  # enough, at the least weight
_GRID = np.linspace(-5, 5, 61)  # standard deviations of the prior


class WindowCounts(NamedTuple):
    """Weighted sums over the window, with an item for each of one or more moments."""

    threshold: Floats
    """The unrounded magnitude from which events were counted."""
    observed: Floats
    triggered: Floats
    """The triggered events expected from the floor up, with a factor of 1."""
    days: Floats
    activity: Floats
    """That before the mainshock, faded by the mainshock's age."""
    rises: Floats
    """How often a magnitude was clearly above the one before it."""
    rise_mag: Floats
    """The sum of those rises, beyond the least that counts."""

    def weighted(self, weight: float) -> "WindowCounts":
        """Return the counts as if the window said less, by a ``weight`` from 0 to 1."""
        sums = "observed", "triggered", "days"
        return self._replace(**{name: getattr(self, name) * weight for name in sums})


class Factor(NamedTuple):
    """A log-normal factor on the region's productivity, with an item for each moment."""

    mean: Floats
    variance: Floats
    """Of the logarithm."""

    def at(self, z: Floats) -> Floats:
        """Return the factor at some standard deviations from its median, a column for each."""
        variance = self.variance[:, None]
        return np.asarray(self.mean[:, None] * np.exp(np.sqrt(variance) * z - variance / 2))


class Tilt(NamedTuple):
    """How a sequence's magnitudes differ from its region's, with an item for each moment."""

    from_mag: Floats
    beta: Floats
    """The sequence's slope, less the region's."""

    def at(self, magnitude: ArrayLike) -> Floats:
        """Return the factor on the number of events from an unrounded magnitude up."""
        above_mag = np.minimum(np.maximum(np.subtract(magnitude, self.from_mag), 0), _TILT_MAG)
        return np.asarray(np.exp(-self.beta * above_mag))


def window_counts(
    estimate: Estimate,
    parents: Parents,
    recent: EventArrays,
    inside: Bools,
    covered: tuple[float, float] | None = None,
) -> WindowCounts:
    """Compare a place's latest events with what the model expected of it.

    The days of ``recent`` count from the forecast's moment. ``inside`` marks those in the place.
    ``covered`` has the day from which only a fallback was read, and its least magnitude.
    """
    floor = estimate.law.floor
    if not recent.size:
        return WindowCounts(np.array([floor]), *np.zeros((len(WindowCounts._fields) - 1, 1)))
    window_days, activity = since_mainshock(
        recent.days[inside], recent.parent_mag[inside], recent.activity[inside]
    )
    window = StepFunction(window_days * WINDOW_EDGES, WINDOW_WEIGHTS)
    rows = (inside & (recent.days > window.edges_days[0])).nonzero()[0]
    in_order = recent.magnitude[rows]
    # The largest event is probably the parent of the others, so it is not counted as offspring.
    rows = rows[_largest_first(in_order, estimate.bin_mag)[1:]]
    days, magnitude, threshold = recent.days[rows], recent.magnitude[rows], floor
    if len(rows):
        seen = np.concatenate((window.at(days), [1])).cumsum()
        counted = min(COUNTED_EVENTS, seen[-2] / 2 + 1)
        threshold = float(np.interp(counted, seen, np.concatenate((magnitude, [floor]))))
    if not estimate.events:  # nothing says how small an event this network records
        threshold = max(threshold, float(recent.magnitude.min()))
    window = _complete_part(window, recent, threshold, estimate.offset_mag)
    above = ((magnitude - threshold) / max(estimate.bin_mag, MIN_BIN_MAG) + 0.5).clip(0, 1)
    observed = window.at(days) @ above
    if covered:
        window = _recorded_part(window, estimate, threshold, *covered)
    sums = (
        threshold,
        observed,
        window.values @ parents.triggered_between(window.edges_days),
        window.values @ (window.edges_days[1:] - window.edges_days[:-1]),
        activity,
        *rises_among(in_order, threshold, estimate.bin_mag),
    )
    return WindowCounts._make(np.array(sums)[:, None])


def _largest_first(magnitude: Floats, bin_mag: float) -> Ints:
    """Order a window's events. Leave out those that are too small to count, even in part."""
    if len(magnitude) <= _MOST_SORTED:
        return (-magnitude).argsort(kind="stable")
    least = np.partition(magnitude, -_MOST_SORTED)[-_MOST_SORTED] - max(bin_mag, MIN_BIN_MAG) / 2
    rows = (magnitude >= least).nonzero()[0]
    return np.asarray(rows[(-magnitude[rows]).argsort(kind="stable")])


def since_mainshock(days: Floats, parent_mag: Floats, activity: Floats) -> tuple[float, float]:
    """Return the window's unit of time and ``activity``, from a place's recent events in order.

    A new large earthquake shortens the window, so that its foreshocks do not count. A strong
    aftershock must not: the sequence's productivity would be forgotten, and the forecast fall.
    """
    if not len(days) or parent_mag.max() < MAINSHOCK_FROM:
        return LONGEST_WINDOW_DAYS, 0.0
    row = len(days) - 1 - parent_mag[::-1].argmax()
    first = (parent_mag >= parent_mag[row] - MAINSHOCK_MARGIN_MAG).argmax()
    left = max(1 + days[row] / ACTIVITY_DAYS, 0.0)
    unit_days = WINDOW_AGES * (MIN_AGE_DAYS - days[first])
    return min(unit_days, LONGEST_WINDOW_DAYS), activity[row] * left


def rises_among(magnitude: Floats, threshold: float, bin_mag: float) -> tuple[float, float]:
    """Return ``rises`` and ``rise_mag`` of a window's magnitudes, which are in order of time.

    An earthquake that is larger than the one before is seldom missed, however busy the time is.
    The largest is left out: a sequence is followed because of it, so it is no fair sample.
    """
    step_mag = max(bin_mag, MIN_BIN_MAG)
    least_mag = (math.ceil(_LEAST_RISE_MAG / step_mag - SLACK_MAG) - 0.5) * step_mag
    counted = magnitude[magnitude >= threshold - _RISES_BELOW_MAG]
    largest = counted.argmax() if len(counted) else 0
    counted = np.concatenate((counted[:largest], counted[largest + 1 :]))
    beyond_mag = counted[1:] - counted[:-1] - least_mag
    beyond_mag = beyond_mag[beyond_mag > 0]
    return float(len(beyond_mag)), beyond_mag.sum()


def _recorded_part(
    window: StepFunction, estimate: Estimate, threshold: float, from_days: float, least: float
) -> StepFunction:
    """Weigh the time of a fallback by the share of the counted events that it would give."""
    given, counted = estimate.law.share_from([least - estimate.bin_mag / 2, threshold])
    start_days = window.edges_days[0]
    edges_days = np.array([start_days, max(from_days, start_days), 0])
    return window.times(StepFunction(edges_days, np.array([1, min(given / (counted + TINY), 1)])))


def _complete_part(
    window: StepFunction, events: EventArrays, threshold: float, offset_mag: float
) -> StepFunction:
    """Give no weight to the times at which Mc(t) was above ``threshold``."""
    start_days = window.edges_days[0]
    shortest_days = -MIN_INCOMPLETE_SHARE * start_days
    if incomplete_days(events.magnitude.max(), threshold, offset_mag) <= shortest_days:
        return window
    length_days = incomplete_days(events.magnitude, threshold, offset_mag)
    long = (length_days > shortest_days) & (events.days + length_days > start_days)
    if not long.any():
        return window
    spans = np.column_stack(merged_spans(events.days[long], length_days[long]))
    edges = np.concatenate(([start_days], spans.ravel(), [0])).clip(start_days, 0)
    return window.times(StepFunction.of_periods(edges))


def factor_from(estimate: Estimate, counts: WindowCounts, steady_daily: Floats) -> Factor:
    """Apply Bayes's rule. The prior's mean is 1, unless earlier activity raises it."""
    world = estimate.world
    ln_mean = world.activity_power * np.log1p(counts.activity / world.activity_unit)
    ln_median = ln_mean - world.scatter**2 / 2
    ln_factor = ln_median[:, None] + world.scatter * _GRID
    factor, observed = np.exp(ln_factor), counts.observed[:, None]
    expected = (steady_daily * counts.days)[:, None] + counts.triggered[:, None] * factor
    expected = expected * estimate.law.share_from(counts.threshold)[:, None] + TINY
    shape = _NEGATIVE_BINOMIAL_SHAPE
    ln_posterior = observed * np.log(expected) - (observed + shape) * np.log(expected + shape)
    ln_posterior -= _GRID**2 / 2
    posterior = np.exp(ln_posterior - ln_posterior.max(axis=1, keepdims=True))
    posterior /= posterior.sum(axis=1, keepdims=True)
    variance = np.vecdot(posterior, ln_factor**2) - np.vecdot(posterior, ln_factor) ** 2
    return Factor(np.vecdot(posterior, factor), variance + _LN_DRIFT**2)


def tilt_from(estimate: Estimate, counts: WindowCounts) -> Tilt:
    """Update the region's slope around the window's threshold. The prior is a gamma law."""
    low = np.maximum(counts.threshold - _RISES_BELOW_MAG, estimate.law.floor)
    regions = estimate.law.slope_above(low, 2 * _RISES_BELOW_MAG)
    own = (_PRIOR_RISES + counts.rises) / (_PRIOR_RISES / regions + counts.rise_mag)
    return Tilt(counts.threshold, own - regions)
