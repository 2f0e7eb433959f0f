"""The one door to the forecast models. Every outlook, table and map comes through it."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from typing import Self, TypeVar

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.disc import Disc, rows_within
from monitor.config import Background, Region
from monitor.config.model import Intensity
from monitor.forecasting.grid import Grid, share_from
from monitor.forecasting.history import History
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.region_model import GENERIC_MODEL, ModelHistory, RegionModel, fit_region
from monitor.forecasting.results import MEMORY_US, Forecast, ModelInfo, OnStage, Outlook, Simulated
from monitor.forecasting.shaking import Shaking, shaking_map, typical_depth_km
from monitor.forecasting.table import HORIZONS_US, ForecastTable
from monitor.forecasting.tabulate import tabulate
from monitor.science.magnitudes import SLACK_MAG
from monitor.times import DAY_US, LATEST_US

GENERIC_BACKGROUND = Background(beta=2.3, minus_ln_t0=11.32)
"""The papers' reference slope, with the only rate that they give, Vrancea's."""
_WORTH_SCREENING_EVENTS = 50
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Forecasts for one region. Make one with ``stored``, ``fitted`` or ``replayed``.

    Each forecast is for an ``area``, from ``at_us`` until ``horizon_us`` later. It uses no event
    later than ``at_us``. It is for the region's target magnitude, unless another is given.
    """

    region: Region
    events: Catalog
    """Its earthquakes in order, from ``MEMORY_US`` before the first forecast or earlier."""
    _model_at: Callable[[int], RegionModel]
    generic_floor: bool = False
    """Whether generic values are a floor after an earthquake larger than any in the fit."""
    on_failure: Callable[[Exception], None] | None = None
    """If it is set, it is told when the model fails, and generic values stand in."""
    screens: bool = False
    """Whether ``screened`` does its work. That needs compiled code, so it is for long histories."""
    _answers: dict[tuple[int, int, float, Disc], Forecast] = field(init=False, default_factory=dict)
    _floored: dict[tuple[int, Disc], RegionModel] = field(init=False, default_factory=dict)

    @classmethod
    def stored(cls, region: Region, events: Catalog, model_json: str | None) -> Self:
        """Use the model that :meth:`model_json` gave. With none, use generic values."""

        @cache  # it is read at the first forecast, where a failure can be handled
        def model() -> RegionModel:
            if model_json is None:
                return fit_region(History(Catalog.from_events([]), region))
            return RegionModel.from_json(json.loads(model_json))

        return cls(region, events, lambda _: model())

    @classmethod
    def fitted(
        cls, history: History, model_name: str | None = None, progress: OnStage = lambda _: None
    ) -> Self:
        """Fit one model to a whole history: by default, the model that its region names."""
        model = fit_region(history, model_name, progress)
        return cls(history.region, history.events, lambda _: model)

    @classmethod
    def replayed(cls, history: History, model_name: str | None = None) -> Self:
        """Use, at each moment, a model fitted to nothing later."""
        return cls(history.region, history.events, ModelHistory(history, model_name))

    def followed_by(self, later: Self, from_us: int) -> Self:
        """Return the ``later`` forecaster, but with this one's models before a time."""
        before, after = self._model_at, later._model_at
        return replace(later, _model_at=lambda at_us: (before if at_us < from_us else after)(at_us))

    def model_json(self) -> str:
        """Return the latest model in the form that is stored."""
        return json.dumps(self._model_at(LATEST_US).to_json())

    def info(self, at_us: int = LATEST_US) -> ModelInfo:
        """Describe the model that answers at a moment."""

        def describe(fit: RegionModel) -> ModelInfo:
            model, own, fitted = fit.forecast_model, self.region.background, fit.fitted_background
            return ModelInfo(
                *(model.name, model.origin, model.failure, model.completeness_magnitude),
                *(model.bin_mag, model.basis(), model.parameters()),
                background=own or fitted or GENERIC_BACKGROUND,
                background_origin="configured" if own else "fitted" if fitted else "generic",
                typical_beta=fit.typical_beta,
            )

        return self._or_generic(lambda: self._model_at(at_us), describe)

    def forecast(
        self, at_us: int, horizon_us: int, area: Disc, magnitude: float | None = None
    ) -> Forecast:
        """Return the probability, the usual probability and the expected count."""
        size = self.region.target_magnitude if magnitude is None else magnitude
        question = at_us, horizon_us, size, area
        if question not in self._answers:  # a search asks the same again for each threshold
            self._answers[question] = self._ask(
                at_us, area, lambda model: model.forecast(self.events, *question)
            )
        return self._answers[question]

    def outlook(self, at_us: int, horizon_us: int, area: Disc) -> Outlook:
        """Return the one probability that an alert, a sequence or a region carries."""
        target = self.region.target_magnitude
        radius_km = area.radius_km if math.isfinite(area.radius_km) else None

        def work(model: ForecastModel) -> Outlook:
            odds = model.forecast(self.events, at_us, horizon_us, target, area)[:2]
            return Outlook(at_us, target, horizon_us, radius_km, *odds, model.origin, model.name)

        return self._ask(at_us, area, work)

    def table(
        self,
        at_us: int,
        area: Disc,
        largest: float | None,
        horizons_us: Sequence[int] = HORIZONS_US,
        seed: int | None = None,
    ) -> ForecastTable:
        """Return counts and probabilities by horizon and magnitude.

        ``largest`` is the largest magnitude so far, if there is one. With a ``seed``, a model that
        can simulate does so, which takes about a second. With none, its formulas are used.
        """
        question = at_us, area, self.region.target_magnitude, largest, horizons_us, seed
        return self._ask(at_us, area, lambda model: tabulate(model, self.events, *question))

    def simulate(
        self, at_us: int, horizon_us: int, area: Disc, magnitude: float, seed: int, runs: int
    ) -> Simulated | None:
        """Return simulated futures, or None if the model simulates none."""
        question = at_us, horizon_us, magnitude, area, seed, runs
        return self._ask(at_us, area, lambda model: model.simulate(self.events, *question))

    def scatter(self, at_us: int, area: Disc) -> float | None:
        """Return the standard deviation of ln productivity, if the model has just one."""
        return self._ask(at_us, area, lambda model: model.scatter(self.events, at_us, area))

    def leading_event(self, at_us: int, horizon_us: int) -> Event | None:
        """Return the located earthquake that raises the rate the most."""
        return self._own(at_us).leading_parent(self._located, at_us, horizon_us)

    def probability_map(self, at_us: int, horizon_us: int, grid: Grid, magnitude: float) -> Floats:
        """Return the probability in each cell of a grid."""
        counts = self._own(at_us).count_map(self._located, at_us, horizon_us, grid)
        share = share_from(magnitude, counts.beta)
        none = counts.scatter.none_probability(counts.triggered * share)
        return 1 - none * np.exp(-counts.steady * share)

    def shaking(
        self, at_us: int, horizon_us: int, grid: Grid, depths_of: Catalog | None = None
    ) -> Shaking:
        """Return the shaking on a grid. Earthquakes outside it are left out, so give it a margin.

        The sources get the typical depth of ``depths_of``: by default, of the recent earthquakes
        on the grid.
        """
        model, past = self._own(at_us), self._located
        if depths_of is None:
            recent = model.parents(past, at_us) or past
            depths_of = recent.take(grid.holds(recent.latitude, recent.longitude))
        counts, depth_km = (
            model.count_map(past, at_us, horizon_us, grid),
            typical_depth_km(depths_of),
        )
        relation = self.region.intensity or Intensity()
        return shaking_map(counts, self.region.target_magnitude, depth_km, relation)

    def probabilities_after(self, rows: Ints, horizon_us: int, radius_km: float) -> Floats:
        """Return the probability around each of many events, at its own time.

        They are worked out together, so each only approximates what ``forecast`` gives.
        """
        question = horizon_us, self.region.target_magnitude, radius_km
        times_us, parts = self.events.time_us, [np.empty(0)]
        for _, run in groupby(rows.tolist(), lambda row: id(self._model_at(int(times_us[row])))):
            same = np.fromiter(run, np.int64)
            model = self._own(int(times_us[same[0]]))
            parts.append(model.probabilities_after(self.events, same, *question))
        return np.concatenate(parts)

    def screened(self, rows: Ints) -> Floats:
        """Estimate the watch's probability at events, where that saves time. Elsewhere give NaN."""
        known, watch = self._screened, self.region.watch
        new = rows[np.isnan(known[rows]) & ~np.isnan(self.events.latitude[rows])]
        if self.screens and len(new) >= _WORTH_SCREENING_EVENTS:
            known[new] = self.probabilities_after(new, watch.horizon_us, watch.radius_km)
        return known[rows]

    @cached_property
    def _screened(self) -> Floats:
        return np.full(len(self.events), np.nan)

    @cached_property
    def _located(self) -> Catalog:
        return self.events.take(np.isfinite(self.events.latitude))

    def _of(self, fit: RegionModel) -> ForecastModel:
        return fit.forecast_model.with_background(self.region.background)

    def _own(self, at_us: int) -> ForecastModel:
        return self._of(self._model_at(at_us))

    def _ask(self, at_us: int, area: Disc, work: Callable[[ForecastModel], _T]) -> _T:
        return self._or_generic(lambda: self._choose(at_us, area), lambda fit: work(self._of(fit)))

    def _or_generic(self, fit: Callable[[], RegionModel], work: Callable[[RegionModel], _T]) -> _T:
        try:
            return work(fit())
        except Exception as error:
            if self.on_failure is None:
                raise
            self.on_failure(error)
            return work(GENERIC_MODEL)

    def _choose(self, at_us: int, area: Disc) -> RegionModel:
        own = self._model_at(at_us)
        if not self.generic_floor:
            return own
        start, stop = self.events.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")
        sizes = self.events.magnitude[start:stop]
        untried = start + np.flatnonzero(sizes > own.forecast_model.trusted_to_mag + SLACK_MAG)
        if not (len(untried) and rows_within(area, self.events.take(untried)).any()):
            return own
        if (at_us, area) not in self._floored:
            question = self.events, at_us, DAY_US, self.region.target_magnitude, area
            self._floored[at_us, area] = max(
                own, GENERIC_MODEL, key=lambda fit: self._of(fit).forecast(*question)[0]
            )
        return self._floored[at_us, area]
