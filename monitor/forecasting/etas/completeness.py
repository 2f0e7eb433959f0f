"""What a catalogue misses: gaps, small events of its early years, and those after large ones.

After an earthquake of magnitude M, the catalogue is complete only from
M − G − 0.75·log10(days since) up (Helmstetter et al. 2006). G is fitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.events import Events
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.science.magnitudes import SLACK_MAG
from monitor.science.periods import Periods
from monitor.times import DAY_US, YEAR_DAYS

GENERIC_OFFSET_MAG = 4.5
"""G in Southern California."""
RECOVERY_MAG = 0.75
_STEP_MAG = 0.1
_SHORTEST_DAYS = 1e-4
"""Blind times under about ten seconds are left to Omori's c."""
_ERA_EVENTS = 500


class Steps(NamedTuple):
    """A function of time that is constant between edges, and zero outside them."""

    edges_days: Floats
    values: Floats

    @classmethod
    def of_periods(cls, periods_days: ArrayLike) -> "Steps":
        """Return 1 within ordered (start, end) pairs, and 0 between them."""
        edges_days = np.ravel(periods_days).astype(float)
        return cls(edges_days, np.resize([1.0, 0.0], len(edges_days) - 1))

    @classmethod
    def of_observed(cls, periods: Periods) -> "Steps":
        """Return 1 within periods, both ends included, in days since 1970."""
        spans_us = np.array(periods.spans_us or [(0, -1)]) - [1, 0]
        return cls.of_periods(spans_us / DAY_US)

    def at(self, days: Floats) -> Floats:
        """Return the values. A step includes its end, so an event is not in its own shadow."""
        return np.asarray(
            np.concatenate(([0], self.values, [0]))[self.edges_days.searchsorted(days)]
        )

    def times(self, other: "Steps") -> "Steps":
        """Multiply two functions."""
        edges_days = np.union1d(self.edges_days, other.edges_days)
        return Steps(edges_days, self.at(edges_days[1:]) * other.at(edges_days[1:]))

    def cumulative(self) -> Floats:
        """Return the integral up to each edge."""
        return np.concatenate(([0], np.cumsum(self.values * np.diff(self.edges_days))))


def blind_days(magnitude: ArrayLike, level: float, offset_mag: float) -> Floats:
    """Return how long after an earthquake events of magnitude ``level`` are missed.

    >>> print(f"{blind_days(7.5, 3.0, 4.5):.1f}")
    1.0
    """
    return np.asarray(10 ** ((np.subtract(magnitude, level) - offset_mag) / RECOVERY_MAG))


def joined(start_days: Floats, length_days: Floats) -> tuple[Floats, Floats]:
    """Join one or more ordered spans where they overlap. Return their starts and ends."""
    until_days = np.maximum.accumulate(start_days + length_days)
    apart = start_days[1:] > until_days[:-1]
    return start_days[np.r_[True, apart]], until_days[np.r_[apart, True]]


def shadows(events: Events, floor: float, offset_mag: float) -> Steps:
    """Return how far earthquakes raise the completeness above ``floor``, over time."""
    starts, ends = [np.empty(0)], [np.empty(0)]
    for level in floor + _STEP_MAG * (np.arange(40) + 0.5):
        length_days = blind_days(events.magnitude, level, offset_mag)
        long = length_days > _SHORTEST_DAYS
        events = events.take(long)
        if not events.size:
            break
        level_starts, level_ends = joined(events.days, length_days[long])
        starts.append(level_starts)
        ends.append(level_ends)
    opened, closed = np.sort(np.concatenate(starts)), np.sort(np.concatenate(ends))
    edges_days = np.union1d(opened, closed)
    levels = opened.searchsorted(edges_days[1:]) - closed.searchsorted(edges_days[1:])
    return Steps(edges_days, _STEP_MAG * levels)


def fit_offset(events: Events, complete_from: Floats) -> float:
    """Return the G that best explains how the mean magnitude rises after large earthquakes."""
    floor = float(complete_from.min())
    offsets = np.arange(3.6, 5.81, 0.1)
    deepest = shadows(events, floor, float(offsets[0])).at(events.days)
    excess = events.magnitude - complete_from
    shaded = deepest > 0
    if shaded.all():
        return GENERIC_OFFSET_MAG
    usual = float(excess[~shaded].mean())
    level = (floor + deepest - complete_from)[shaded]
    rise = np.maximum(level - (offsets - offsets[0])[:, None], 0)
    misfit = ((excess[shaded] - usual - rise) ** 2).sum(axis=1) / max(usual, 0.2) ** 2
    return round(float(offsets[np.argmin(misfit + ((offsets - GENERIC_OFFSET_MAG) / 0.2) ** 2)]), 1)


def eras(events: Events, lowest: float) -> Steps:
    """Return how far above ``lowest`` the catalogue's completeness lay, year by year.

    It is the method of maximum curvature, on at least a year and 500 events at a time. Events in
    the shadow of a large one are left out.
    """
    clear = events.take(shadows(events, lowest, GENERIC_OFFSET_MAG - 1).at(events.days) == 0)
    edges_days, rises, stop = [np.inf], [], clear.size
    while stop >= _ERA_EVENTS:
        year_before = int(clear.days.searchsorted(clear.days[stop - 1] - YEAR_DAYS))
        start = min(year_before, stop - _ERA_EVENTS)
        start = 0 if start < _ERA_EVENTS else start
        counts = np.bincount(((clear.magnitude[start:stop] - lowest + SLACK_MAG) * 10).astype(int))
        # The first bin that is as full as the fullest, within the noise of counting.
        fullest = int(np.argmax(counts >= counts.max() - 2 * np.sqrt(2 * counts.max())))
        rises.append(0.1 * (fullest + 2) if fullest else 0.0)
        edges_days.append(clear.days[start] if start else -np.inf)
        stop = start
    if not rises:
        return Steps(np.array([-np.inf, np.inf]), np.zeros(1))
    return Steps(np.array(edges_days[::-1]), np.array(rises[::-1]))


def seen_share(observed: Steps, rises: list[Steps], law: MagnitudeLaw) -> Steps:
    """Return the share of events that reach the catalogue, over time.

    Parameters
    ----------
    observed : Steps
        1 while the region was observed.
    rises : list of Steps
        How far each cause raises the completeness above the law's floor. The largest holds.
    law : MagnitudeLaw
        Turns a completeness magnitude into a share.
    """
    edges_days = np.unique(np.concatenate([steps.edges_days for steps in (observed, *rises)]))
    edges_days = edges_days[np.isfinite(edges_days)]
    rise = np.max([steps.at(edges_days[1:]) for steps in rises], axis=0)
    return Steps(edges_days, observed.at(edges_days[1:]) * law.share_from(law.floor + rise))
