"""ETAS behind the forecast interface."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.config import Background
from monitor.forecasting.box import Box
from monitor.forecasting.etas.completeness import Steps
from monitor.forecasting.etas.estimate import GENERIC, Estimate
from monitor.forecasting.etas.events import Events, points_of, positions_of
from monitor.forecasting.etas.geometry import evenly_in_disc
from monitor.forecasting.etas.situation import Situation
from monitor.forecasting.grid import CELL_KM, CountMap, Grid
from monitor.forecasting.history import History
from monitor.forecasting.model import (
    MEMORY_US,
    Basis,
    Disc,
    Forecast,
    ForecastModel,
    Progress,
    Simulated,
    assumed_yearly,
)
from monitor.times import DAY_US, YEAR_DAYS

LEAST_EVENTS = 30
LEAST_DAYS = 7
"""With less, the completeness magnitude cannot be told, and the priors stand as they are."""
_TARGETS_FROM = 2.5
"""Smaller events are fitted only as parents. Too many of them are missed within a sequence."""
_WORTH_COMPILING_EVENTS = 300


@dataclass(frozen=True, kw_only=True)
class Etas(ForecastModel):
    """A region's model. The default is the generic one."""

    name = "etas"
    estimate: Annotated[
        Estimate, PlainValidator(Estimate.from_json), PlainSerializer(Estimate.to_json)
    ] = GENERIC
    box: Box | None = None
    background: Background | None = None
    """The whole region's, where it is configured. It stands in for a history."""

    @classmethod
    def fit(cls, history: History, progress: Progress = lambda _: None) -> Self:
        if len(history.events) < LEAST_EVENTS:
            return cls()
        events, lowest = Events.of(history.complete), history.completeness
        if 2 * events.located.sum() >= events.size:  # otherwise the fit is in time alone
            events = events.take(events.located)
        if events.size < LEAST_EVENTS or history.complete_periods.days < LEAST_DAYS:
            return cls()
        from monitor.forecasting.etas.fit import (
            fit_etas,  # the daemon's own process seldom needs it
        )

        box, bin_mag = Box.of(history.region, history.events), history.magnitudes.main.width
        fitting = events, Steps.of_observed(history.complete_periods), lowest, bin_mag, box.area_km2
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

    def with_background(self, background: Background | None) -> Self:
        return self if background == self.background else replace(self, background=background)

    def basis(self) -> Basis:
        estimate = self.estimate
        if not estimate.events:
            return super().basis()
        return Basis(
            estimate.events,
            estimate.days / YEAR_DAYS,
            round(estimate.law.floor + estimate.bin_mag / 2, 6),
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
        events, kernel = Events.of(parents, at_us), self.estimate.theta.kernels[0]
        decay = kernel.elapsed(horizon_us / DAY_US - events.days) - kernel.elapsed(-events.days)
        counts = kernel.productivity(events.parent_mag) * decay
        return parents[int(counts.argmax())] if len(parents) else None

    def _generic_daily(self, radius_km: float) -> float:
        yearly = assumed_yearly(radius_km, self.background)
        return yearly / YEAR_DAYS / float(self.estimate.law.share_from(self._level(4.5)))

    def _level(self, magnitude: float) -> float:
        """Return the unrounded magnitude from which a catalogue says ``magnitude``."""
        return magnitude - self.bin_mag / 2

    def _situation(self, past: Catalog, at_us: int, disc: Disc) -> Situation:
        if not math.isfinite(disc.latitude + disc.longitude + disc.radius_km):
            disc = Disc()
        return _situation(
            self.estimate, past, int(at_us), disc, self._generic_daily(disc.radius_km)
        )

    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        situation = self._situation(past, at_us, disc)
        return Forecast(*situation.forecast(horizon_us / DAY_US, self._level(magnitude)))

    def count_range(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> tuple[int, int, int]:
        situation = self._situation(past, at_us, disc)
        return situation.quantiles(horizon_us / DAY_US, self._level(magnitude))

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
        from monitor.forecasting.etas.simulation import simulate

        situation = self._situation(past, at_us, disc)

        def evenly(count: int, rng: np.random.Generator) -> Floats:
            if math.isfinite(situation.radius_km):
                return evenly_in_disc(situation.centre_km, situation.radius_km, count, rng)
            box = self.box or Box.around(super(Etas, self).parents(past, at_us))
            return points_of(*box.random_positions(count, rng))

        question = horizon_us / DAY_US, self._level(magnitude)
        runs, run, days, points_km, sizes = simulate(situation, *question, evenly, seed, runs)
        return Simulated(runs, run, days, *positions_of(points_km), sizes)

    def probabilities_after(
        self, past: Catalog, rows: Ints, horizon_us: int, magnitude: float, radius_km: float
    ) -> Floats:
        if len(rows) < _WORTH_COMPILING_EVENTS:
            return super().probabilities_after(past, rows, horizon_us, magnitude, radius_km)
        from monitor.forecasting.etas.bulk import probabilities

        events, found = Events.of(past), np.empty(len(rows))
        parents = events.take(events.magnitude >= self.estimate.law.floor)
        question = horizon_us / DAY_US, self._level(magnitude)
        located = events.located[rows]
        for some, radius in ((located, radius_km), (~located, math.inf)):
            if some.any():
                where = events.take(rows[some]), *question, radius, self._generic_daily(radius)
                found[some] = probabilities(self.estimate, parents, *where)
        return found

    def count_map(self, past: Catalog, at_us: int, horizon_us: int, grid: Grid) -> CountMap:
        from monitor.forecasting.etas.maps import count_map

        disc = Disc(grid.latitude, grid.longitude, CELL_KM * (grid.reach + 0.5))
        return count_map(self._situation(past, at_us, disc), horizon_us / DAY_US, grid)


@lru_cache(maxsize=1)
def _situation(
    estimate: Estimate, past: Catalog, at_us: int, disc: Disc, generic_daily: float
) -> Situation:
    """Remember the last one, because a table asks it many questions."""
    start, stop = past.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")
    rows = start + np.flatnonzero(past.magnitude[start:stop] >= estimate.law.floor)
    centre_km = points_of(disc.latitude, disc.longitude)
    return Situation(
        estimate, Events.of(past, at_us, rows), centre_km, disc.radius_km, generic_daily
    )
