"""What a catalogue misses: gaps, small events of its early years, and those after large ones.

At t days after an earthquake of magnitude M, the completeness magnitude is
Mc(t) = M − G − H·log10(t) (Helmstetter, Kagan and Jackson 2006). G is fitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.events import EventArrays
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.science.magnitudes import SLACK_MAG
from monitor.science.periods import Periods
from monitor.times import DAY_US, YEAR_DAYS

GENERIC_OFFSET_MAG, RECOVERY_MAG = 4.5, 0.75  # G and H in Southern California, from that paper
_MAXC_CORRECTION_BINS = 2  # the usual 0.2 that is added to the maximum curvature
# By hand:
_OFFSETS_MAG = np.arange(3.6, 5.81, 0.1)  # the values of G that are tried
_OFFSET_DEVIATION_MAG = 0.2  # of the prior on G
_MIN_SCATTER_MAG = 0.2  # the least standard deviation that is assumed for a magnitude
_SHORTEST_DAYS = 1e-4  # incomplete times under about ten seconds are left to Omori's c
_MAXC_EVENTS = 500  # the fewest from which the maximum curvature is taken
_MAXC_OFFSET_MAG = GENERIC_OFFSET_MAG - 1  # a cautious G, which leaves out more aftershocks
_MAXC_DEVIATIONS = 2  # two bins are equally full if they differ by fewer standard deviations
# Numerical:
_STEP_MAG, _STEPS_PER_MAG = 0.1, 10
_MAX_RISE_STEPS = 40


class StepFunction(NamedTuple):
    """A function of time that is constant between edges, and zero outside them."""

    edges_days: Floats
    values: Floats

    @classmethod
    def of_periods(cls, periods_days: ArrayLike) -> "StepFunction":
        """Return 1 within ordered (start, end) pairs, and 0 between them."""
        edges_days = np.ravel(periods_days).astype(float)
        return cls(edges_days, np.resize([1.0, 0.0], len(edges_days) - 1))

    @classmethod
    def of_observed(cls, periods: Periods) -> "StepFunction":
        """Return 1 within periods, both ends included, in days since 1970."""
        spans_us = np.array(periods.spans_us or [(0, -1)]) - [1, 0]
        return cls.of_periods(spans_us / DAY_US)

    def at(self, days: Floats) -> Floats:
        """Return the values. A step includes its end, so an event does not raise its own Mc."""
        return np.asarray(
            np.concatenate(([0], self.values, [0]))[self.edges_days.searchsorted(days)]
        )

    def times(self, other: "StepFunction") -> "StepFunction":
        """Multiply two functions."""
        edges_days = np.union1d(self.edges_days, other.edges_days)
        return StepFunction(edges_days, self.at(edges_days[1:]) * other.at(edges_days[1:]))

    def cumulative(self) -> Floats:
        """Return the integral up to each edge."""
        return np.concatenate(([0], np.cumsum(self.values * np.diff(self.edges_days))))


def incomplete_days(magnitude: ArrayLike, level: float, offset_mag: float) -> Floats:
    """Return how long after an earthquake events of magnitude ``level`` are missed.

    >>> print(f"{incomplete_days(7.5, 3.0, 4.5):.1f}")
    1.0
    """
    return np.asarray(10 ** ((np.subtract(magnitude, level) - offset_mag) / RECOVERY_MAG))


def merged_spans(start_days: Floats, length_days: Floats) -> tuple[Floats, Floats]:
    """Join one or more ordered spans where they overlap. Return their starts and ends."""
    until_days = np.maximum.accumulate(start_days + length_days)
    apart = start_days[1:] > until_days[:-1]
    return start_days[np.append(True, apart)], until_days[np.append(apart, True)]


def short_term_rise(events: EventArrays, floor: float, offset_mag: float) -> StepFunction:
    """Return how far earthquakes raise the completeness above ``floor``, over time."""
    starts, ends = [np.empty(0)], [np.empty(0)]
    for level in floor + _STEP_MAG * (np.arange(_MAX_RISE_STEPS) + 0.5):
        length_days = incomplete_days(events.magnitude, level, offset_mag)
        long = length_days > _SHORTEST_DAYS
        events = events.take(long)
        if not events.size:
            break
        level_starts, level_ends = merged_spans(events.days, length_days[long])
        starts.append(level_starts)
        ends.append(level_ends)
    opened, closed = np.sort(np.concatenate(starts)), np.sort(np.concatenate(ends))
    edges_days = np.union1d(opened, closed)
    levels = opened.searchsorted(edges_days[1:]) - closed.searchsorted(edges_days[1:])
    return StepFunction(edges_days, _STEP_MAG * levels)


def fit_offset(events: EventArrays, complete_from: Floats) -> float:
    """Return the G that best explains how the mean magnitude rises after large earthquakes."""
    floor = float(complete_from.min())
    highest_rise = short_term_rise(events, floor, float(_OFFSETS_MAG[0])).at(events.days)
    excess, affected = events.magnitude - complete_from, highest_rise > 0
    if affected.all():
        return GENERIC_OFFSET_MAG
    usual = float(excess[~affected].mean())
    level = (floor + highest_rise - complete_from)[affected]
    rise = np.maximum(level - (_OFFSETS_MAG - _OFFSETS_MAG[0])[:, None], 0)
    misfit = ((excess[affected] - usual - rise) ** 2).sum(axis=1)
    misfit /= max(usual, _MIN_SCATTER_MAG) ** 2
    misfit += ((_OFFSETS_MAG - GENERIC_OFFSET_MAG) / _OFFSET_DEVIATION_MAG) ** 2
    return round(float(_OFFSETS_MAG[np.argmin(misfit)]), 1)


def long_term_rise(events: EventArrays, lowest: float) -> StepFunction:
    """Return how far above ``lowest`` the catalogue's completeness lay, year by year.

    It is the method of maximum curvature, on at least a year at a time, without early aftershocks.
    """
    complete = events.take(short_term_rise(events, lowest, _MAXC_OFFSET_MAG).at(events.days) == 0)
    edges_days, rises, stop = [np.inf], [], complete.size
    while stop >= _MAXC_EVENTS:
        year_before = int(complete.days.searchsorted(complete.days[stop - 1] - YEAR_DAYS))
        start = min(year_before, stop - _MAXC_EVENTS)
        start = 0 if start < _MAXC_EVENTS else start
        excess = complete.magnitude[start:stop] - lowest + SLACK_MAG
        counts = np.bincount((excess * _STEPS_PER_MAG).astype(int))
        noise = _MAXC_DEVIATIONS * np.sqrt(2 * counts.max())
        fullest = int(np.argmax(counts >= counts.max() - noise))
        rises.append(_STEP_MAG * (fullest + _MAXC_CORRECTION_BINS) if fullest else 0.0)
        edges_days.append(complete.days[start] if start else -np.inf)
        stop = start
    if not rises:
        return StepFunction(np.array([-np.inf, np.inf]), np.zeros(1))
    return StepFunction(np.array(edges_days[::-1]), np.array(rises[::-1]))


def recorded_share(
    observed: StepFunction, rises: list[StepFunction], law: MagnitudeLaw
) -> StepFunction:
    """Return the share of events recorded over time, under the largest of some rises of Mc."""
    edges_days = np.unique(np.concatenate([steps.edges_days for steps in (observed, *rises)]))
    edges_days = edges_days[np.isfinite(edges_days)]
    rise = np.max([steps.at(edges_days[1:]) for steps in rises], axis=0)
    return StepFunction(edges_days, observed.at(edges_days[1:]) * law.share_from(law.floor + rise))
