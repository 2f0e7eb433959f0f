"""The outlook: how likely an earthquake is soon, from ordinary clustering alone.

This is the California model as the apoma Laboratory's paper writes it (eq. 9). Each earthquake
of the last 90 days adds a rate ∝ e^(−βM)/(t_c + t)^p/(r_c + r)² to a steady one. The foreshock
law plays no part in it.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import distance_km
from monitor.config import Background
from monitor.science.magnitudes import LN10, SLACK_MAG
from monitor.science.omori import decay_integral
from monitor.science.spread import magnitude_class, share_in_disc
from monitor.times import DAY_US, YEAR_DAYS

MEMORY_US = 90 * DAY_US
PIVOT_MAGNITUDE = 3.0
"""Rates are stated for parents of this magnitude, and for offspring from it up."""
CELL_CLASS = 10
"""The steady rate of a cell is spread as an M 5's offspring are."""

# Standard deviations of productivity, cut where the USGS cuts its generic prior.
_NODES = np.linspace(-2.77, 2.56, 41)


class Disc(NamedTuple):
    """Where an outlook holds. With an unlimited radius it is the whole region."""

    latitude: float = math.nan
    longitude: float = math.nan
    radius_km: float = math.inf


class Triggering(NamedTuple):
    """How earthquakes beget earthquakes."""

    ln_productivity: float
    alpha: float
    """How fast the number of offspring grows with the parent's magnitude, in ln."""
    beta: float
    c_days: float
    p: float
    cascade: float
    """Offspring have offspring, so a count grows by the horizon in days to this power."""
    scatter: float
    """The standard deviation of ln productivity from one sequence to another."""
    narrowing: float = 1.0
    """Multiplies the scatter, and leaves the cuts of its tails where they are."""

    @property
    def weights(self) -> Floats:
        """The probability of each node."""
        weights = np.exp(-((_NODES / self.narrowing) ** 2) / 2) * np.r_[0.5, np.ones(39), 0.5]
        return np.asarray(weights / weights.sum())

    @property
    def mean_over_median(self) -> float:
        """How much the scatter raises the mean count."""
        return float(np.exp(self.scatter * _NODES) @ self.weights)

    def decay(self, age_days: ArrayLike, horizon_days: float) -> Floats:
        """Return the time factor of the count that a parent of some age adds."""
        integral = decay_integral(age_days, horizon_days, self.c_days, self.p)
        return np.asarray(integral * horizon_days**self.cascade)

    def strength(self, magnitude: ArrayLike) -> Floats:
        """Return the magnitude factor."""
        excess = np.subtract(magnitude, PIVOT_MAGNITUDE)
        return np.asarray(np.exp(self.ln_productivity + self.alpha * excess))

    def none_probability(self, median_count: ArrayLike) -> Floats:
        """Return the probability of no offspring, averaged over the scatter of productivity."""
        counts = np.multiply.outer(median_count, np.exp(self.scatter * _NODES))
        return np.asarray(np.exp(-counts) @ self.weights)


# Reasenberg and Jones's model with the values of Page et al. (2016) for shallow active crust.
GENERIC = Triggering(-2.42 * LN10, LN10, LN10, 0.018, 0.98, 0, LN10 * math.hypot(0.49, 0.57))
GENERIC_YEARS = 30
"""With no history, an M 4.5 is assumed this seldom within 20 km: an order of magnitude only."""


class Forecast(NamedTuple):
    """For one disc, horizon and magnitude."""

    probability: float
    background_probability: float
    expected_events: float


@dataclass(frozen=True)
class Clustering:
    """A region's model. The default is the generic one."""

    triggering: Triggering = GENERIC
    lowest_parent: float | None = None
    """The completeness magnitude of the fit; None for the generic model."""
    steady_factor: float = 1.0
    cells: Floats = field(default_factory=lambda: np.empty((4, 0)), compare=False)
    """Rows of latitude, longitude, and events a day from the pivot up: all, and declustered."""
    known: Background | None = None
    """For the generic model: the whole region's background, where it is configured."""

    @property
    def name(self) -> str:
        """Whether the model is fitted or generic."""
        return "generic" if self.lowest_parent is None else "fitted"

    def to_json(self) -> dict[str, Any]:
        """Return the model for the store."""
        cells = np.where(np.isnan(self.cells), None, self.cells).tolist()  # type: ignore[call-overload]
        scalars = {"lowest_parent": self.lowest_parent, "steady_factor": self.steady_factor}
        return scalars | {"triggering": self.triggering._asdict(), "cells": cells}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Clustering":
        """Undo :meth:`to_json`."""
        triggering, cells = Triggering(**data["triggering"]), np.array(data["cells"], dtype=float)
        return cls(triggering, data["lowest_parent"], data["steady_factor"], cells)

    def thinning(self, magnitude: float) -> float:
        """Return the count from a magnitude up, for each event from the pivot up."""
        return math.exp(-self.triggering.beta * (magnitude - PIVOT_MAGNITUDE))

    def parents(self, past: Catalog, at_us: int) -> Catalog:
        """Return the ordered earthquakes that count at a moment. None is later than it."""
        start, stop = past.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")
        recent = past.take(slice(start, stop))
        if self.lowest_parent is None:
            return recent
        return recent.take(recent.magnitude >= self.lowest_parent - SLACK_MAG)

    def offspring(self, parents: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Floats:
        """Return the median count, from the pivot up, that each parent adds within a disc."""
        apart_km = distance_km(parents.latitude, parents.longitude, *disc[:2])
        counts = (
            self.triggering.strength(parents.magnitude)
            * self.triggering.decay((at_us - parents.time_us) / DAY_US, horizon_us / DAY_US)
            * share_in_disc(apart_km, magnitude_class(parents.magnitude), disc.radius_km)
        )
        if self.lowest_parent is None and len(counts):
            # The generic values describe a whole sequence, so only its leading event counts.
            counts[np.arange(len(counts)) != counts.argmax()] = 0
        return np.asarray(counts)

    def led_by(self, parents: Catalog, offspring: Floats) -> Triggering:
        """Return the triggering, whose generic scatter narrows for a leading event above M 6."""
        if self.lowest_parent is not None or not len(parents):
            return self.triggering
        leader = max(parents.magnitude[offspring.argmax()], 6)
        narrowing = math.hypot(0.49, 570 / 10 ** (leader / 2)) / math.hypot(0.49, 0.57)
        return self.triggering._replace(narrowing=narrowing)

    def daily_rates(self, disc: Disc) -> tuple[float, float]:
        """Return a disc's events a day from the pivot up: the long-term mean, and the steady."""
        if self.lowest_parent is None:
            area = (min(disc.radius_km, 100) / 20) ** 2
            yearly = area / GENERIC_YEARS
            if self.known and math.isinf(disc.radius_km):
                yearly = math.exp(min(self.known.minus_ln_t0 - 4.5 * self.known.beta, 50))
            rate = yearly / YEAR_DAYS / self.thinning(4.5)
            return rate, rate
        usual, declustered = cell_rates(self.cells, disc)
        return usual, self.steady_factor * declustered

    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        """Return the outlook for events from a magnitude up."""
        thinning, days = self.thinning(magnitude), horizon_us / DAY_US
        parents = self.parents(past, at_us)
        offspring = self.offspring(parents, at_us, horizon_us, disc)
        median, triggering = float(offspring.sum()) * thinning, self.led_by(parents, offspring)
        usual, steady = (rate * days * thinning for rate in self.daily_rates(disc))
        return Forecast(
            probability=1 - math.exp(-steady) * float(triggering.none_probability(median)),
            background_probability=-math.expm1(-usual),
            expected_events=steady + median * triggering.mean_over_median,
        )


def cell_rates(cells: Floats, disc: Disc) -> tuple[float, float]:
    """Add up both rates of the cells within a disc. No place is taken to be wholly still."""
    apart_km = distance_km(cells[0], cells[1], *disc[:2])
    usual, declustered = cells[2:] @ share_in_disc(apart_km, CELL_CLASS, disc.radius_km)
    floor = float(cells[3].min())
    return max(float(usual), floor), max(float(declustered), floor)
