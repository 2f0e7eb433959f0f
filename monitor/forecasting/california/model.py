"""The California model's forecasts."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.disc import Disc
from monitor.catalog.geometry import distance_km
from monitor.config import Background
from monitor.forecasting.california import spread
from monitor.forecasting.california.triggering import GENERIC, Triggering, generic_scatter
from monitor.forecasting.grid import CountMap, Grid, share_from
from monitor.forecasting.history import OUTCOME_US, History
from monitor.forecasting.model import QUANTILES, ForecastModel, StoredArray, assumed_yearly
from monitor.forecasting.results import MEMORY_US, Forecast, OnStage
from monitor.forecasting.scatter import Scatter
from monitor.science.magnitudes import SLACK_MAG
from monitor.times import DAY_US, LATEST_US, YEAR_DAYS


@dataclass(frozen=True, kw_only=True)
class California(ForecastModel):
    """A region's model. The default is the generic one."""

    name = "california"
    triggering: Triggering = GENERIC
    steady_factor: float = 1.0
    """The steady rate over the declustered one."""
    cells: StoredArray = field(default_factory=lambda: np.empty((4, 0)), compare=False)
    """Rows of latitude, longitude, and events a day from the pivot up: all, and declustered."""
    background: Background | None = None
    """The whole region's, where it is configured. Only the generic model uses it."""
    largest_fitted_mag: float | None = None
    """The largest earthquake whose following week the fit has seen."""

    @classmethod
    def fit(cls, history: History, progress: OnStage = lambda _: None) -> Self:
        if not history.background:
            return cls()
        from monitor.forecasting.california.fit import (
            fit,  # the daemon's own process never needs it
        )

        progress("fitting the California model")
        events, periods, lowest = history.complete, history.complete_periods, history.completeness
        triggering, factor, cells = fit(events, periods, lowest, history.background.beta)
        with_outcome = periods.cover(events.time_us, events.time_us + OUTCOME_US)
        return cls(
            completeness_magnitude=lowest,
            triggering=triggering,
            steady_factor=factor,
            cells=cells,
            bin_mag=history.magnitudes.main.width,
            largest_fitted_mag=float(events.magnitude[with_outcome].max()),
        )

    @property
    def trusted_to_mag(self) -> float:
        # Its α comes from the many small parents, and can be far too low for a large one.
        return math.inf if self.largest_fitted_mag is None else self.largest_fitted_mag

    def with_background(self, background: Background | None) -> Self:
        return replace(self, background=background)

    def parents(self, past: Catalog, at_us: int) -> Catalog:
        return self._complete(super().parents(past, at_us))

    def _complete(self, events: Catalog) -> Catalog:
        lowest = self.completeness_magnitude
        return events if lowest is None else events.take(events.magnitude >= lowest - SLACK_MAG)

    def leading_parent(self, past: Catalog, at_us: int, horizon_us: int) -> Event | None:
        rows, offspring, _ = self.offspring(past, at_us, horizon_us, Disc())
        return past[int(rows[offspring.argmax()])] if len(rows) else None

    def offspring(
        self, past: Catalog, at_us: int, horizon_us: int, disc: Disc
    ) -> tuple[Ints, Floats, Scatter]:
        """Return the parents' rows, the median count that each adds in a disc, and the scatter."""
        return _offspring(self, past, int(at_us), horizon_us, disc)

    def daily_rates(self, disc: Disc) -> tuple[float, float]:
        """Return a disc's events a day from the pivot up: the long-term mean, and the steady."""
        if self.is_generic:
            yearly = assumed_yearly(disc.radius_km, self.background)
            rate = yearly / YEAR_DAYS / share_from(4.5, self.triggering.beta)
            return rate, rate
        apart_km = distance_km(self.cells[0], self.cells[1], *disc[:2])
        rates = self.cells[2:] @ spread.share_in_disc(apart_km, spread.CELL_CLASS, disc.radius_km)
        usual, declustered = np.maximum(rates, self.cells[3].min())  # no place is wholly still
        return float(usual), self.steady_factor * float(declustered)

    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        share, days = share_from(magnitude, self.triggering.beta), horizon_us / DAY_US
        _, offspring, scatter = self.offspring(past, at_us, horizon_us, disc)
        median = float(offspring.sum()) * share
        usual, steady = (rate * days * share for rate in self.daily_rates(disc))
        return Forecast(
            probability=1 - math.exp(-steady) * float(scatter.none_probability(median)),
            background_probability=-math.expm1(-usual),
            expected_events=steady + median * scatter.mean_over_median,
        )

    def count_range(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> tuple[int, int, int]:
        share = share_from(magnitude, self.triggering.beta)
        _, offspring, scatter = self.offspring(past, at_us, horizon_us, disc)
        steady = self.daily_rates(disc)[1] * horizon_us / DAY_US
        return scatter.quantiles(steady * share, float(offspring.sum()) * share, QUANTILES)

    def parameters(self) -> dict[str, float]:
        return asdict(self.triggering)

    def scatter(self, past: Catalog, at_us: int, disc: Disc) -> float:
        _, _, scatter = self.offspring(past, at_us, DAY_US, disc)
        return scatter.deviation * scatter.narrowing

    def probabilities_after(
        self, past: Catalog, rows: Ints, horizon_us: int, magnitude: float, radius_km: float
    ) -> Floats:
        from monitor.forecasting.california.sums import (  # needs Numba
            AGES_US,
            Points,
            sums_in_discs,
        )

        share, days = share_from(magnitude, self.triggering.beta), horizon_us / DAY_US
        centres = Points.at(past.latitude[rows], past.longitude[rows], past.time_us[rows])
        parents = self._complete(past)
        total, largest, leader = sums_in_discs(
            centres,
            radius_km,
            Points.at(parents.latitude, parents.longitude, parents.time_us),
            share * self.triggering.productivity(parents.magnitude),
            spread.magnitude_class(parents.magnitude),
            parents.time_us.searchsorted(np.add.outer(centres.time_us, [-MEMORY_US, 0]), "right"),
            self.triggering.decay(AGES_US / DAY_US, days),
        )
        if self.is_generic:
            scatters = map(generic_scatter, parents.magnitude[leader])
            none = np.array(list(map(Scatter.none_probability, scatters, largest)))
            _, daily = self.daily_rates(Disc(0, 0, radius_km))
            return np.asarray(1 - none * math.exp(-daily * days * share))
        count = self.cells.shape[1]
        declustered, _, _ = sums_in_discs(
            centres,
            radius_km,
            Points.at(self.cells[0], self.cells[1], np.full(count, LATEST_US)),  # they never age
            self.cells[3].copy(),
            np.full(count, spread.CELL_CLASS),
            np.tile([0, count], (len(rows), 1)),
            np.ones(len(AGES_US)),
        )
        steady = self.steady_factor * np.maximum(declustered, self.cells[3].min()) * days * share
        return np.asarray(
            1 - np.exp(-steady) * Scatter(self.triggering.scatter).none_probability(total)
        )

    def count_map(self, past: Catalog, at_us: int, horizon_us: int, grid: Grid) -> CountMap:
        chosen, offspring, scatter = self.offspring(past, at_us, horizon_us, Disc())
        parents = past.take(chosen)
        classes = spread.magnitude_class(parents.magnitude)
        triggered = np.zeros((2 * grid.reach + 1,) * 2)
        for number in np.unique(classes):
            rows = classes == number
            sources = grid.gather(parents.latitude[rows], parents.longitude[rows], offspring[rows])
            triggered += spread.over_grid(sources, number)
        total = self.daily_rates(Disc())[1] * horizon_us / DAY_US
        if self.is_generic:  # it has no map of past activity, so the steady rate follows the rest
            steady = total * triggered / max(offspring.sum(), 1e-300)
        else:
            latitude, longitude, _, declustered = self.cells
            sources = grid.gather(latitude, longitude, total * declustered / declustered.sum())
            steady = spread.over_grid(sources, spread.CELL_CLASS)
        return CountMap(steady, triggered, scatter, self.triggering.beta)


class _Parents(NamedTuple):
    """The parents at one moment, as a disc sees them."""

    rows: Ints
    age_days: Floats
    productivity: Floats
    share_in_disc: Floats


# A table asks about one moment and disc many times, and a dense sequence has 100,000 parents.
# Two are kept, since a sequence may compare the fitted model with the generic one.
@lru_cache(maxsize=2)
def _parents_of(model: California, past: Catalog, at_us: int, disc: Disc) -> _Parents:
    start, stop = past.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")
    lowest = model.completeness_magnitude
    rows = np.arange(start, stop)
    if lowest is not None:
        rows = rows[past.magnitude[start:stop] >= lowest - SLACK_MAG]
    magnitude = past.magnitude[rows]
    apart_km = distance_km(past.latitude[rows], past.longitude[rows], *disc[:2])
    return _Parents(
        rows,
        (at_us - past.time_us[rows]) / DAY_US,
        model.triggering.productivity(magnitude),
        spread.share_in_disc(apart_km, spread.magnitude_class(magnitude), disc.radius_km),
    )


@lru_cache(maxsize=2)
def _offspring(
    model: California, past: Catalog, at_us: int, horizon_us: int, disc: Disc
) -> tuple[Ints, Floats, Scatter]:
    rows, age_days, productivity, shares = _parents_of(model, past, at_us, disc)
    counts = productivity * model.triggering.decay(age_days, horizon_us / DAY_US) * shares
    if not (model.is_generic and len(counts)):
        return rows, counts, Scatter(model.triggering.scatter)
    # The generic values describe a whole sequence, so only its leading event counts.
    leader = counts.argmax()
    counts[np.arange(len(counts)) != leader] = 0
    return rows, counts, generic_scatter(past.magnitude[rows[leader]])
