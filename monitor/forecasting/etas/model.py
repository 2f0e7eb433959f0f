"""ETAS behind the forecast interface."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints, per_catalog
from monitor.catalog.geometry import Disc, positions_of
from monitor.forecasting.box import Box
from monitor.forecasting.etas.completeness import StepFunction
from monitor.forecasting.etas.disc_forecast import DiscForecast, generic_weight
from monitor.forecasting.etas.disc_parents import past_parents
from monitor.forecasting.etas.estimate import GENERIC, Estimate
from monitor.forecasting.etas.events import (
    EventArrays,
    points_of,
    unrounded,
    with_activity,
)
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.forecasting.etas.sources import sources_around
from monitor.forecasting.grid import Sources
from monitor.forecasting.history import History
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.results import MEMORY_US, Basis, Forecast, OnStage, Rates, Simulated
from monitor.forecasting.spatial_kernel import evenly_in_disc
from monitor.forecasting.usual import USUAL_MAGNITUDE, UsualRate, usual_around, usual_rate
from monitor.times import DAY_US, YEAR_DAYS

# By hand:
_MIN_EVENTS, _MIN_DAYS = 30, 7  # with less, Mc cannot be estimated, and the priors are used alone
_TARGETS_FROM = 2.5  # smaller events are only parents, because a sequence misses too many of them
_MIN_LOCATED_SHARE = 0.5  # with fewer positions, the fit is in time alone

_MC_DECIMALS = 6  # numerical: removes the error of adding half a bin
_WORTH_COMPILING_EVENTS = 300  # numerical: fewer forecasts are quicker without Numba
_LONG_HISTORY_EVENTS = 1000  # numerical: a fit to so many loads it anyway


@per_catalog
def _last_forecast(past: Catalog) -> list[tuple[object, DiscForecast]]:
    """Return where the last one is kept, since a table asks one forecast many questions."""
    return []


@dataclass(frozen=True, kw_only=True)
class Etas(ForecastModel):
    """A region's model. The default is the generic one."""

    name = "etas"
    estimate: Annotated[
        Estimate, PlainValidator(Estimate.from_json), PlainSerializer(Estimate.to_json)
    ] = GENERIC
    box: Box | None = None

    @classmethod
    def fit(cls, history: History, progress: OnStage = lambda _: None) -> Self:
        if len(history.events) < _MIN_EVENTS:
            return cls()
        events, lowest = EventArrays.of(history.complete), history.completeness
        if events.located.sum() >= _MIN_LOCATED_SHARE * events.size:
            events = unrounded(events.take(events.located))
        if events.size < _MIN_EVENTS or history.complete_periods.days < _MIN_DAYS:
            return cls()
        from monitor.forecasting.etas.fit import fit_etas  # the daemon seldom needs it

        box, bin_mag = Box.of(history.region, history.events), history.magnitudes.main.width
        fitting = (
            events,
            StepFunction.of_observed(history.complete_periods),
            lowest,
            bin_mag,
            box.area_km2,
        )
        try:
            estimate = fit_etas(*fitting, targets_from=_TARGETS_FROM, progress=progress)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            return cls(failure=str(error))
        return cls(
            completeness_magnitude=lowest if history.background else None,
            bin_mag=bin_mag,
            estimate=estimate,
            box=box,
        )

    def basis(self) -> Basis:
        estimate = self.estimate
        if not estimate.events:
            return super().basis()
        return Basis(
            estimate.events,
            estimate.days / YEAR_DAYS,
            round(estimate.law.floor + estimate.bin_mag / 2, _MC_DECIMALS),
            estimate.generic_share,
            estimate.triggered_share,
        )

    def parameters(self) -> dict[str, float]:
        return self.estimate.named_values()

    def parents(self, past: Catalog, at_us: int) -> Catalog:
        recent = super().parents(past, at_us)
        return recent.take(recent.magnitude >= self.estimate.law.floor)

    def leading_parent(self, past: Catalog, at_us: int, horizon_us: int) -> Event | None:
        parents = super().parents(past, at_us)
        events, kernel = EventArrays.of(parents, at_us), self.estimate.theta.kernels[0]
        integral = kernel.omori_integral
        decay = integral(horizon_us / DAY_US - events.days) - integral(-events.days)
        counts = kernel.productivity(events.parent_mag) * decay
        return parents[int(counts.argmax())] if len(parents) else None

    @property
    def _daily_per_yearly(self) -> float:
        """The events a day from the floor up, for each M 4.5 or more in a year."""
        return 1 / YEAR_DAYS / _share_from(self.estimate.law, self._threshold(USUAL_MAGNITUDE))

    def _generic_daily(self, disc: Disc) -> UsualRate:
        if not generic_weight(self.estimate):
            return UsualRate(0, 0, [])
        return usual_rate(disc, self.region).times(self._daily_per_yearly)

    def _threshold(self, magnitude: float) -> float:
        """Return the unrounded magnitude from which a catalogue says ``magnitude``."""
        return magnitude - self.bin_mag / 2

    def _disc_forecast(self, past: Catalog, at_us: int, disc: Disc) -> DiscForecast:
        if not math.isfinite(disc.latitude + disc.longitude + disc.radius_km):
            disc = Disc()
        at_us, generic_daily = int(at_us), self._generic_daily(disc).in_disc
        question, last = (self, at_us, disc, generic_daily), _last_forecast(past)
        for asked, found in last[:1]:
            if asked == question:
                return found
        parents = past_parents(past)
        neighbours = parents.neighbours(self.region, self.estimate.law.floor, at_us)
        near = parents.near(self.estimate, disc, at_us)
        found = DiscForecast(near, at_us, neighbours, generic_daily, self.covered)
        last[:] = [(question, found)]
        return found

    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        local = self._disc_forecast(past, at_us, disc)
        return Forecast(*local.forecast(horizon_us / DAY_US, self._threshold(magnitude)))

    def rates(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Rates:
        return self._disc_forecast(past, at_us, disc).rates(horizon_us / DAY_US)

    def count_range(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> tuple[int, int, int]:
        local = self._disc_forecast(past, at_us, disc)
        return local.quantiles(horizon_us / DAY_US, self._threshold(magnitude))

    def simulate(
        self,
        past: Catalog,
        at_us: int,
        horizon_us: int,
        magnitude: float,
        disc: Disc,
        seed: int = 0,
        runs: int | None = None,
    ) -> Simulated:
        from monitor.forecasting.etas.simulation import Simulation

        local = self._disc_forecast(past, at_us, disc)

        def evenly(count: int, rng: np.random.Generator) -> Floats:
            if math.isfinite(local.radius_km):
                return evenly_in_disc(local.centre_km, local.radius_km, count, rng)
            box = self.box or Box.around(super(Etas, self).parents(past, at_us))
            return points_of(*box.random_positions(count, rng))

        # It draws the region's magnitudes. Each stands for the sequence's that is as rare.
        law = local.estimate.law
        own = np.arange(min(self._threshold(magnitude), law.ceiling), law.ceiling + 0.01, 0.01)
        drawn = law.magnitude_at(law.share_from(own) * local.tilt.at(own))
        simulation = Simulation(local, horizon_us / DAY_US, float(drawn[0]), seed, runs)
        run, days, points_km, sizes = simulation.events(evenly)
        sizes = np.interp(sizes, drawn, own)
        return Simulated(simulation.runs, run, days, *positions_of(points_km), sizes)

    def probabilities_after(
        self, past: Catalog, rows: Ints, horizon_us: int, magnitude: float, radius_km: float
    ) -> Floats:
        if len(rows) < _WORTH_COMPILING_EVENTS and len(past) < _LONG_HISTORY_EVENTS:
            return super().probabilities_after(past, rows, horizon_us, magnitude, radius_km)
        from monitor.forecasting.etas.bulk import probabilities

        moments, found = EventArrays.of(past, rows=rows), np.empty(len(rows))
        times_us = past.time_us[rows]
        recent = (past.time_us >= times_us.min() - MEMORY_US) & (past.time_us <= times_us.max())
        wanted = recent & (past.magnitude >= self.estimate.law.floor)
        parents = with_activity(past, 0, np.flatnonzero(wanted))
        question = horizon_us / DAY_US, self._threshold(magnitude)
        located = moments.located
        for some, radius in ((located, radius_km), (~located, math.inf)):
            if some.any():
                generic_daily = np.zeros(some.sum())
                if generic_weight(self.estimate):
                    places = past.latitude[rows[some]], past.longitude[rows[some]]
                    generic_daily = usual_around(*places, radius, self.region)
                where = (
                    moments.take(some),
                    *question,
                    radius,
                    generic_daily * self._daily_per_yearly,
                )
                found[some] = probabilities(self.estimate, parents, *where)
        return found

    def sources(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Sources:
        local = self._disc_forecast(past, at_us, disc)
        return sources_around(local, horizon_us / DAY_US, self._generic_daily(disc))


@lru_cache(maxsize=32)  # every forecast asks
def _share_from(law: MagnitudeLaw, threshold: float) -> float:
    return float(law.share_from(threshold))
