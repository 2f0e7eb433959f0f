"""The California model's forecasts."""

import math
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import Disc, distance_km
from monitor.forecasting.california import spread
from monitor.forecasting.california.triggering import (
    GENERIC,
    NARROWING_MAG,
    Triggering,
    generic_scatter,
    parent_mag,
)
from monitor.forecasting.grid import Sources, Spread, scaled, share_from
from monitor.forecasting.history import History
from monitor.forecasting.model import QUANTILES, ForecastModel, StoredArray
from monitor.forecasting.results import MEMORY_US, Forecast, OnStage, Rates
from monitor.forecasting.scatter import Scatter
from monitor.forecasting.usual import USUAL_MAGNITUDE, usual_around, usual_rate
from monitor.science.magnitudes import SLACK_MAG
from monitor.times import DAY_US, EARLIEST_US, LATEST_US, YEAR_DAYS


@dataclass(frozen=True, kw_only=True)
class California(ForecastModel):
    """A region's model. The default is the generic one."""

    name = "california"
    triggering: Triggering = GENERIC
    steady_factor: float = 1.0
    """The steady rate over the declustered one."""
    cells: StoredArray = field(default_factory=lambda: np.empty((4, 0)), compare=False)
    """Rows of latitude, longitude, and events a day from the pivot up: all, and declustered."""

    @classmethod
    def fit(cls, history: History, progress: OnStage = lambda _: None) -> Self:
        if not history.background:
            return cls()
        # The daemon's own process never needs these.
        from monitor.forecasting.california.fit import fit, forecast_beta

        progress("fitting the California model")
        events, periods, lowest = history.complete, history.complete_periods, history.completeness
        beta = forecast_beta(history.magnitudes.at_least(lowest))
        triggering, factor, cells = fit(events, periods, lowest, beta)
        return cls(
            completeness_magnitude=lowest,
            triggering=triggering,
            steady_factor=factor,
            cells=cells,
            bin_mag=history.magnitudes.main.width,
        )

    def parents(self, past: Catalog, at_us: int) -> Catalog:
        return self._complete(super().parents(past, at_us))

    def _complete(self, events: Catalog) -> Catalog:
        lowest = self.completeness_magnitude
        return events if lowest is None else events.take(events.magnitude >= lowest - SLACK_MAG)

    def leading_parent(self, past: Catalog, at_us: int, horizon_us: int) -> Event | None:
        rows, counts, _ = self._offspring(past, at_us, horizon_us, Disc())[0]
        return past[int(rows[counts.argmax()])] if len(rows) else None

    def _offspring(
        self, past: Catalog, at_us: int, horizon_us: int, disc: Disc
    ) -> list["_Offspring"]:
        """Return the rival accounts of a disc's offspring. The first has the highest mean.

        A fitted model has one, with all the parents. Generic values describe a whole sequence, so
        each account has one parent, and a forecast takes the highest answer among them. A new
        parent therefore cannot lower it.
        """
        return _offspring(self, past, int(at_us), horizon_us, disc)

    @property
    def _daily_per_yearly(self) -> float:
        """The events a day from the pivot up, for each M 4.5 or more in a year."""
        return 1 / YEAR_DAYS / share_from(USUAL_MAGNITUDE, self.triggering.beta)

    def daily_rates(self, disc: Disc) -> tuple[float, float]:
        """Return a disc's events a day from the pivot up: the long-term mean, and the steady."""
        if self.is_generic:
            rate = usual_rate(disc, self.region).in_disc * self._daily_per_yearly
            return rate, rate
        apart_km = distance_km(self.cells[0], self.cells[1], *disc[:2])
        rates = self.cells[2:] @ spread.share_in_disc(apart_km, spread.CELL_CLASS, disc.radius_km)
        usual, declustered = np.maximum(rates, self.cells[3].min())  # no place is wholly still
        return float(usual), self.steady_factor * float(declustered)

    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        share, days = share_from(magnitude, self.triggering.beta), horizon_us / DAY_US
        rivals = self._offspring(past, at_us, horizon_us, disc)
        none = min(float(one.scatter.none_probability(one.median * share)) for one in rivals)
        usual, steady = (rate * days * share for rate in self.daily_rates(disc))
        return Forecast(
            probability=1 - math.exp(-steady) * none,
            background_probability=-math.expm1(-usual),
            expected_events=steady + rivals[0].mean * share,
        )

    def count_range(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> tuple[int, int, int]:
        share = share_from(magnitude, self.triggering.beta)
        steady = self.daily_rates(disc)[1] * horizon_us / DAY_US
        ranges = [
            one.scatter.quantiles(steady * share, one.median * share, QUANTILES)
            for one in self._offspring(past, at_us, horizon_us, disc)
        ]
        median, low, high = np.max(ranges, axis=0).tolist()
        return median, low, high

    def parameters(self) -> dict[str, float]:
        return asdict(self.triggering)

    def rates(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Rates:
        rows, counts, scatter = self._offspring(past, at_us, horizon_us, disc)[0]
        steady = self.daily_rates(disc)[1] * horizon_us / DAY_US
        return Rates(steady, past.time_us[rows], counts * scatter.mean_over_median)

    def scatter(self, past: Catalog, at_us: int, disc: Disc) -> float:
        scatter = self._offspring(past, at_us, DAY_US, disc)[0].scatter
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

        def sums(parents: Catalog) -> tuple[Floats, Floats]:
            spans_us = np.add.outer(centres.time_us, [-MEMORY_US, 0])
            return sums_in_discs(
                centres,
                radius_km,
                Points.at(parents.latitude, parents.longitude, parents.time_us),
                share * self.triggering.productivity(parent_mag(parents)),
                spread.magnitude_class(parents.magnitude),
                parents.time_us.searchsorted(spans_us, "right"),
                self.triggering.decay(AGES_US / DAY_US, days),
            )

        if self.is_generic:
            known = past.take(
                slice(past.time_us.searchsorted(centres.time_us.max(initial=EARLIEST_US), "right"))
            )
            none = np.ones(len(rows))
            for alike, scatter in _by_generic_scatter(parent_mag(known)):
                _, largest = sums(known.take(alike))
                none = np.minimum(none, scatter.none_probability(largest))
            yearly = usual_around(past.latitude[rows], past.longitude[rows], radius_km, self.region)
            return np.asarray(1 - none * np.exp(-yearly * self._daily_per_yearly * days * share))
        total, _ = sums(self._complete(past))
        count = self.cells.shape[1]
        declustered, _ = sums_in_discs(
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

    def sources(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Sources:
        days, beta = horizon_us / DAY_US, self.triggering.beta
        rows, _, scatter = self._offspring(past, at_us, horizon_us, disc)[0]
        parents = past.take(rows)
        counts = self.triggering.productivity(parent_mag(parents))
        counts = counts * self.triggering.decay((at_us - parents.time_us) / DAY_US, days)
        classes, triggered = spread.magnitude_class(parents.magnitude), []
        for number in np.unique(classes):
            alike = classes == number
            points = parents.latitude[alike], parents.longitude[alike], counts[alike]
            triggered.append(Spread(*points, spread.kernel_of(number)))
        if self.is_generic:  # it has no map of past activity
            rate, scale = usual_rate(disc, self.region), self._daily_per_yearly * days
            around, even = scaled(rate.around, scale), rate.even * scale
            return Sources(around, triggered, around, even, even, scatter, beta)
        latitude, longitude, daily, declustered = self.cells
        steady, usual = (
            [Spread(latitude, longitude, rates * days, spread.kernel_of(spread.CELL_CLASS))]
            for rates in (self.steady_factor * declustered, daily)
        )
        return Sources(steady, triggered, usual, 0, 0, scatter, beta)


class _Offspring(NamedTuple):
    """Some parents' rows, the median count that each adds in a disc, and the scatter of the sum."""

    rows: Ints
    counts: Floats
    scatter: Scatter

    @property
    def median(self) -> float:
        return float(self.counts.sum())

    @property
    def mean(self) -> float:
        return self.median * self.scatter.mean_over_median


class _RecentParents(NamedTuple):
    """The parents at one moment, as a disc sees them."""

    rows: Ints
    parent_mag: Floats
    age_days: Floats
    productivity: Floats
    share_in_disc: Floats


# A table asks about one moment and disc many times, and a dense sequence has 100,000 parents.
@lru_cache(maxsize=1)
def _parents_of(model: California, past: Catalog, at_us: int, disc: Disc) -> _RecentParents:
    start, stop = past.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")
    lowest = model.completeness_magnitude
    rows = np.arange(start, stop)
    if lowest is not None:
        rows = rows[past.magnitude[start:stop] >= lowest - SLACK_MAG]
    magnitude, acts_as = past.magnitude[rows], parent_mag(past.take(rows))
    apart_km = distance_km(past.latitude[rows], past.longitude[rows], *disc[:2])
    return _RecentParents(
        rows,
        acts_as,
        (at_us - past.time_us[rows]) / DAY_US,
        model.triggering.productivity(acts_as),
        spread.share_in_disc(apart_km, spread.magnitude_class(magnitude), disc.radius_km),
    )


@lru_cache(maxsize=1)
def _offspring(
    model: California, past: Catalog, at_us: int, horizon_us: int, disc: Disc
) -> list[_Offspring]:
    rows, acts_as, age_days, productivity, shares = _parents_of(model, past, at_us, disc)
    counts = productivity * model.triggering.decay(age_days, horizon_us / DAY_US) * shares
    if not (model.is_generic and len(counts)):
        return [_Offspring(rows, counts, Scatter(model.triggering.scatter))]
    rivals = []
    for alike, scatter in _by_generic_scatter(acts_as):
        leader = alike[[counts[alike].argmax()]]
        rivals.append(_Offspring(rows[leader], counts[leader], scatter))
    return sorted(rivals, key=lambda one: -one.mean)


def _by_generic_scatter(acts_as: Floats) -> list[tuple[Ints, Scatter]]:
    """Group parents that have the same generic scatter. In a group, the highest count leads."""
    sizes = np.fmax(acts_as, NARROWING_MAG)
    return [(np.flatnonzero(sizes == size), generic_scatter(size)) for size in np.unique(sizes)]
