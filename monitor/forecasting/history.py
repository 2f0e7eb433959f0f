"""A region's past, as fits and reports need it: events, observed periods and magnitude bins."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.matching import without_duplicates
from monitor.catalog.neighbours import neighbours
from monitor.catalog.selection import applied_conversion, split_stand_ins, with_stand_ins
from monitor.config import Region
from monitor.errors import InputError
from monitor.science.background import BackgroundFit, fit_background
from monitor.science.magnitudes import SLACK_MAG, Magnitudes, step_doubts
from monitor.science.periods import Coverage, Periods, observed_periods
from monitor.times import DAY_US, EARLIEST_US

MIN_EVENTS = 200
MIN_DAYS = 60
OUTCOME_US = 7 * DAY_US
"""What followed an event is known only if the week after it was observed."""
LIVE_US, _LIVE_SHARE = 30 * DAY_US, 0.25
"""A fit leaves out the latest 30 days, or a quarter of a shorter history."""


def magnitudes_of(events: Catalog, region: Region) -> Magnitudes:
    """Return the magnitudes of a region's earthquakes, with the bins that they were reported in."""
    numbers: dict[str | None, int] = {}
    types = np.array([numbers.setdefault(name, len(numbers)) for name in events.magnitude_type])
    lines = [applied_conversion(name, region) for name in numbers]
    pairs = [(line.slope, line.intercept) for line in lines]
    return Magnitudes.converted(events.magnitude, types, pairs, region.magnitude_step)


class Covered(NamedTuple):
    """The latest time, in which only a fallback was read."""

    from_us: int
    magnitude: float
    """The smallest that it gave in that time. Infinite if it gave none."""


@dataclass(frozen=True, eq=False)
class History:
    """What was recorded in a region. An empty one has nothing that rests on ``completeness``."""

    events: Catalog
    """The region's earthquakes, in order, with their magnitudes converted."""
    region: Region
    coverage: Coverage | None = None
    """What the store knows of the times that were covered. None for a file."""
    given_completeness: float | None = None
    neighbours: Catalog = field(default_factory=lambda: Catalog.from_events([]))
    """The strong earthquakes just outside its area, or outside its depths."""
    stand_ins: Catalog = field(default_factory=lambda: Catalog.from_events([]))
    """Its earthquakes that only a fallback has. They enter no fit."""
    missing_since_us: int | None = None
    """Set while the source's own data are missing."""

    @classmethod
    def of(cls, catalog: Catalog, region: Region, coverage: Coverage | None = None) -> "History":
        """Pick a region's earthquakes and its neighbours from a catalogue."""
        own, stand_ins = split_stand_ins(with_stand_ins(catalog, region))
        return cls(own, region, coverage, None, neighbours(catalog, region), stand_ins)

    def until(self, at_us: int) -> "History":
        """Return what was known at a moment."""
        events, outside, stand_ins = (
            some.take(slice(some.time_us.searchsorted(at_us, "right")))
            for some in (self.events, self.neighbours, self.stand_ins)
        )
        coverage = self.coverage and self.coverage.until(at_us)
        return replace(
            self, events=events, coverage=coverage, neighbours=outside, stand_ins=stand_ins
        )

    def covered(self, at_us: int) -> Covered | None:
        """Return the time just before a moment in which only a fallback was read, if any."""
        if self.missing_since_us is None and not len(self.stand_ins):
            return None
        own_us = self.events.time_us[: self.events.time_us.searchsorted(at_us, "right")]
        from_us = int(own_us[-1]) if len(own_us) else EARLIEST_US
        rows = slice(*self.stand_ins.time_us.searchsorted([from_us, at_us], "right"))
        if len(sizes := self.stand_ins.magnitude[rows]):
            return Covered(from_us, float(sizes.min()))
        missing_us = self.missing_since_us
        return Covered(missing_us, math.inf) if missing_us and missing_us < at_us else None

    def fit_until_us(self, at_us: int) -> int:
        """Return where a fit must stop, for forecasts at a moment.

        A live sequence is kept out of the fit. Its events already update its own productivity,
        and would otherwise count twice. A short history can spare only a part of itself.
        """
        first_us = int(self.events.time_us[:1].min(initial=at_us))
        return at_us - min(LIVE_US, round(_LIVE_SHARE * (at_us - first_us)))

    @cached_property
    def inside(self) -> Catalog:
        """The region's earthquakes with the stand-ins, in order."""
        if not len(self.stand_ins):
            return self.events
        return Catalog.concatenate([self.events, self.stand_ins]).in_order()

    @cached_property
    def with_neighbours(self) -> Catalog:
        """All the earthquakes that a forecast or a sequence uses, in order, and each only once.

        Fits and statistics take ``events`` as published, so that others can reproduce them.
        """
        own = without_duplicates(self.inside)
        if not len(self.neighbours):
            return own
        return Catalog.concatenate([own, self.neighbours]).in_order()

    @property
    def last_us(self) -> int | None:
        """The time of the last of those, from which a forecast on a file starts by default."""
        time_us = self.with_neighbours.time_us
        return int(time_us[-1]) if len(time_us) else None

    @cached_property
    def periods(self) -> Periods:
        """The periods that were observed."""
        return observed_periods(self.events.time_us, self.coverage)

    @cached_property
    def magnitudes(self) -> Magnitudes:
        """The events' magnitudes, with their bins."""
        return magnitudes_of(self.events, self.region)

    @cached_property
    def completeness(self) -> float:
        """The centre of the lowest complete bin: estimated, or given but not below the data."""
        magnitudes, lowest = self.magnitudes, self.given_completeness
        if lowest is None:
            return magnitudes.completeness()
        if self.begins_above_given:
            lowest = float(magnitudes.at_least(lowest).values.min())
        return magnitudes.main.first_bin(lowest)

    @cached_property
    def begins_above_given(self) -> bool:
        """Whether the catalogue was plainly cut off above the given completeness magnitude."""
        given = self.given_completeness
        return given is not None and self.magnitudes.begin_above(given)

    @property
    def magnitude_warnings(self) -> list[str]:
        """Where the magnitudes contradict what the user has said of them."""
        found = []
        if self.begins_above_given:
            found.append(
                f"The completeness magnitude was given as {self.given_completeness:g}, but from "
                f"there the catalogue begins only at M {self.completeness:.3g}. "
                "That is used instead."
            )
        if self.region.magnitude_step is not None:
            found += step_doubts(self.magnitudes, self.region.magnitude_step)
        return found

    @cached_property
    def complete(self) -> Catalog:
        """The events from the completeness magnitude up, each at the centre of its bin."""
        events = replace(self.events, magnitude=self.magnitudes.values)
        return events.take(events.magnitude >= self.completeness - SLACK_MAG)

    @cached_property
    def complete_periods(self) -> Periods:
        """The observed periods from the first complete event to the last, or to the last query."""
        first_us, last_us = self.complete.time_us[[0, -1]].tolist()
        fetched_us = [end for _, end in (self.coverage or Coverage()).fetched.spans_us]
        return self.periods.between(first_us, max([last_us, *fetched_us]))

    @cached_property
    def background(self) -> BackgroundFit | None:
        """The Gutenberg-Richter law, or None if the history is too short to fit."""
        if len(self.events) < MIN_EVENTS or len(self.complete) < MIN_EVENTS:
            return None
        time_us, periods = self.complete.time_us, self.complete_periods
        with_outcome = periods.cover(time_us, time_us + OUTCOME_US + 1)
        if with_outcome.sum() < MIN_EVENTS or periods.days < MIN_DAYS:
            return None
        try:
            return fit_background(self.magnitudes, self.periods.years, self.completeness)
        except InputError:  # the magnitudes are all the same
            return None
