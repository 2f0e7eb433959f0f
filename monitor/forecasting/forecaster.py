"""The one door to the forecast models. Every outlook, table and map comes through it."""

import json
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache, partial, reduce
from itertools import groupby
from typing import Self, TypeVar

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import (
    Disc,
    disc_around,
    events_in,
    sequence_radius_km,
)
from monitor.catalog.matching import listed_once
from monitor.catalog.neighbours import share_inside
from monitor.catalog.places import region_towns
from monitor.catalog.selection import in_area, in_volume
from monitor.config import Background, Region
from monitor.config.model import Town
from monitor.forecasting.grid import Grid, Sources, share_from
from monitor.forecasting.history import LIVE_US, History
from monitor.forecasting.intensity import Source, is_in_vrancea
from monitor.forecasting.model import ForecastModel, first_counted, tabulate
from monitor.forecasting.refit import refit
from monitor.forecasting.region_model import GENERIC_MODEL, ModelHistory, RegionModel, fit_region
from monitor.forecasting.results import (
    MEMORY_US,
    Causes,
    Forecast,
    ModelInfo,
    OnStage,
    Outlook,
    Simulated,
    Trigger,
)
from monitor.forecasting.rupture import FOUND_WITHIN_US, Rupture, is_great, rupture_of
from monitor.forecasting.shaking import Shaking, shaking_map, typical_depth_km
from monitor.forecasting.table import HORIZONS_US, ROUNDING_MAG, ForecastTable, TownRow, raised_to
from monitor.forecasting.towns import RANKED_US, shaking_of_towns
from monitor.times import EARLIEST_US, LATEST_US

GENERIC_BACKGROUND = Background(beta=2.3, minus_ln_t0=11.32)
"""The papers' reference slope, with the only rate that they give, Vrancea's."""
_WORTH_SCREENING_EVENTS, _NAMED_TRIGGERS = 50, 3
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Forecasts for one region. Its class methods say where its model comes from.

    Each forecast is for an ``area``, from ``at_us`` until ``horizon_us`` later. It uses no event
    later than ``at_us``. It is for the region's target magnitude, unless another is given.
    A magnitude counts as it is rounded for people: M 4.5 or more starts at 4.45.
    """

    history: History
    """The region's earthquakes, from ``MEMORY_US`` before the first forecast or earlier."""
    _model_at: Callable[[int], RegionModel]
    on_failure: Callable[[Exception], None] | None = None
    """If it is set, it is told when the model fails, and generic values stand in."""
    screens: bool = False
    """Whether ``screened`` does its work. That needs compiled code, so it is for long histories."""
    table_rows: bool = True
    """If it is false, a table holds only the probabilities of a larger earthquake."""
    town_horizons_us: Sequence[int] = HORIZONS_US
    """Those of :meth:`towns`, which is slow. Scoring needs none, and a message only the week."""
    _answers: dict[tuple[int, int, float, Disc], Forecast] = field(init=False, default_factory=dict)
    _models: dict[Hashable, ForecastModel] = field(init=False, default_factory=dict)

    @classmethod
    def stored(cls, history: History, model_json: str | None) -> Self:
        """Use the model that :meth:`model_json` gave. With none, use generic values."""

        @cache  # it is read at the first forecast, where a failure can be handled
        def model() -> RegionModel:
            if model_json is None:
                return fit_region(history, until_us=EARLIEST_US)
            return RegionModel.from_json(json.loads(model_json))

        return cls(history, lambda _: model())

    @classmethod
    def fitted(
        cls,
        history: History,
        until_us: int,
        model_name: str | None = None,
        progress: OnStage = lambda _: None,
    ) -> Self:
        """Fit one model, by default the region's. ``History.fit_until_us`` says where to stop."""
        model = fit_region(history, model_name, progress, until_us)
        return cls(history, lambda _: model)

    @classmethod
    def refitted(
        cls, history: History, at_us: int, model_json: str | None, areas: Sequence[Disc]
    ) -> Self:
        """Fit a stored model again, with no jump. ``areas`` are those of the active sequences."""
        try:
            stored = RegionModel.from_json(json.loads(model_json)) if model_json else None
        except (ValueError, LookupError, TypeError):  # an unusable model is simply replaced
            stored = None
        model = refit(history, at_us, stored, areas)
        return cls(history, lambda _: model)

    @classmethod
    def replayed(cls, history: History, model_name: str | None = None) -> Self:
        """Use, at each moment, a model fitted to nothing later."""
        return cls(history, ModelHistory(history, model_name))

    @property
    def region(self) -> Region:
        """The region's settings."""
        return self.history.region

    @property
    def events(self) -> Catalog:
        """The region's earthquakes and its neighbours, in order."""
        return self.history.with_neighbours

    @cached_property
    def without_rows(self) -> Self:
        """The same, but quicker, because its tables have no rows and no towns."""
        return replace(self, table_rows=False)

    @cached_property
    def for_words(self) -> Self:
        """The same, but quicker, because its towns have only the horizon that a message gives."""
        return replace(self, town_horizons_us=(RANKED_US,))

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
                name=model.name,
                origin=model.origin,
                failure=model.failure,
                completeness_magnitude=model.completeness_magnitude,
                bin_mag=model.bin_mag,
                basis=model.basis(),
                parameters=model.parameters(),
                background=own or fitted or GENERIC_BACKGROUND,
                background_origin="configured" if own else "fitted" if fitted else "generic",
                typical_beta=fit.typical_beta,
                fitted_events=fit.events,
                share=fit.share,
            )

        return self._or_generic(at_us, describe)

    def forecast(
        self, at_us: int, horizon_us: int, area: Disc, magnitude: float | None = None
    ) -> Forecast:
        """Return the probability, the usual probability and the expected count."""
        size = self.region.target_magnitude if magnitude is None else magnitude
        question = at_us, horizon_us, size, area
        if question not in self._answers:  # a search asks the same again for each threshold
            self._answers[question] = self._ask(at_us, partial(self._forecast, *question))
        return self._answers[question]

    def outlook(self, at_us: int, horizon_us: int, area: Disc) -> Outlook:
        """Return the one probability that an alert, a sequence or a region carries."""
        target = self.region.target_magnitude
        radius_km = area.radius_km if math.isfinite(area.radius_km) else None

        def work(model: ForecastModel) -> Outlook:
            odds = self._forecast(at_us, horizon_us, target, area, model)[:2]
            return Outlook(at_us, target, horizon_us, radius_km, *odds, model.origin, model.name)

        return self._ask(at_us, work)

    def table(
        self,
        at_us: int,
        area: Disc,
        largest: float | None,
        horizons_us: Sequence[int] = HORIZONS_US,
    ) -> ForecastTable:
        """Return counts and probabilities. ``largest`` is the largest magnitude so far, if any."""
        past, sizes = self._past(area), (self.region.target_magnitude, largest)

        def work(model: ForecastModel) -> ForecastTable:
            discs, asked = self._with_parts(at_us, area), (*sizes, horizons_us, self.table_rows)
            return reduce(raised_to, (tabulate(model, past, at_us, d, *asked) for d in discs))

        return self._ask(at_us, work)

    def towns(
        self, at_us: int, area: Disc, asked: Sequence[Town] = (), others: Sequence[Disc] = ()
    ) -> tuple[TownRow, ...]:
        """Return the shaking of the ``asked`` towns, the region's own, and those most at risk.

        The ``area`` must be a disc, or there are no rows. ``others`` are the areas of the other
        active sequences, whose earthquakes count too.
        """
        if not (self.table_rows and self.town_horizons_us and math.isfinite(area.radius_km)):
            return ()
        recent = self._located.take(
            slice(*self._located.time_us.searchsorted([at_us - MEMORY_US, at_us], "right"))
        )
        named = list(dict.fromkeys([*asked, *region_towns(self.region)]))
        areas = [area, *(other for other in others if math.isfinite(other.radius_km))]
        ruptures = self.ruptures(at_us, area).values()

        def work(model: ForecastModel) -> tuple[TownRow, ...]:
            def sources_of(disc: Disc, horizon_us: int) -> Sources:
                return model.sources_below_limit(self._located, at_us, horizon_us, disc)

            return shaking_of_towns(
                sources_of, areas, ruptures, recent, self.region, named, self.town_horizons_us
            )

        return self._ask(at_us, work)

    def simulate(
        self, at_us: int, horizon_us: int, area: Disc, magnitude: float, seed: int, runs: int
    ) -> Simulated | None:
        """Return simulated futures, or None if the model simulates none."""
        question = at_us, horizon_us, magnitude, area, seed, runs
        found = self._ask(at_us, lambda model: model.simulate(self._past(area), *question))
        return found and found.below(self._max_magnitude(at_us) + ROUNDING_MAG)

    def ruptures(self, at_us: int, area: Disc) -> dict[Event, Rupture | None]:
        """Return an area's recent great earthquakes, each with its rupture if that is known."""
        if not len(self._great):
            return {}
        great = events_in(self._great, area, at_us - MEMORY_US, at_us)
        return {e: self._rupture_of(e, min(at_us, e.time_us + FOUND_WITHIN_US)) for e in great}

    def causes(self, at_us: int, horizon_us: int, area: Disc) -> Causes | None:
        """Return where a forecast comes from, if its model can tell."""
        past = self._past(area)
        rates = self._ask(at_us, lambda model: model.rates(past, at_us, horizon_us, area))
        if rates is None or not (total := rates.steady + float(rates.triggered.sum())):
            return None
        leading = np.argsort(-rates.triggered)[:_NAMED_TRIGGERS]
        rows = self.events.time_us.searchsorted(rates.time_us[leading])
        shares = zip(rows.tolist(), (rates.triggered[leading] / total).tolist(), strict=True)
        triggers = tuple(Trigger(self.events[row], share) for row, share in shares)
        return Causes(rates.steady / total, triggers, rates.liveliness)

    def scatter(self, at_us: int, area: Disc) -> float | None:
        """Return the standard deviation of ln productivity, if the model has just one."""
        return self._ask(at_us, lambda model: model.scatter(self.events, at_us, area))

    def leading_event(self, at_us: int, horizon_us: int) -> Event | None:
        """Return the located earthquake that raises the rate the most."""
        return self._own(at_us).leading_parent(self._located, at_us, horizon_us)

    def probability_map(self, at_us: int, horizon_us: int, grid: Grid, magnitude: float) -> Floats:
        """Return the probability in each cell of a grid."""
        model = self._own(at_us)
        counts = model.count_map(self._located, at_us, horizon_us, grid)
        share = share_from(first_counted(model, magnitude), counts.beta)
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
        counts, region = model.count_map(past, at_us, horizon_us, grid), self.region
        in_vrancea = is_in_vrancea(depths_of.latitude, depths_of.longitude)
        mostly_there = bool(2 * in_vrancea.sum() > len(in_vrancea))
        source = Source(typical_depth_km(depths_of, region), mostly_there, region.intensity)
        return shaking_map(counts, region.target_magnitude, source)

    def probabilities_after(self, rows: Ints, horizon_us: int, radius_km: float) -> Floats:
        """Return the probability around some ``rows`` of ``events``, each at its own time.

        They are worked out together, so each only approximates what ``forecast`` gives.
        """
        times_us, parts = self.events.time_us, [np.empty(0)]
        for _, run in groupby(rows.tolist(), lambda row: id(self._model_at(int(times_us[row])))):
            same = np.fromiter(run, np.int64)
            model = self._own(int(times_us[same[0]]))
            question = horizon_us, first_counted(model, self.region.target_magnitude), radius_km
            parts.append(model.probabilities_after(self.events, same, *question))
        return np.concatenate(parts)

    def own_rows(self) -> Ints:
        """Return a row of ``events`` for each own earthquake. A duplicate gets the row before."""
        rows = np.flatnonzero(in_volume(self.events, self.region))
        places = np.maximum(listed_once(self.history.events).cumsum() - 1, 0)
        return np.asarray(rows[places])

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

    def _own(self, at_us: int) -> ForecastModel:
        return self._of(self._model_at(at_us), at_us)

    @cached_property
    def _located(self) -> Catalog:
        located = np.isfinite(self.events.latitude)
        return (
            self.events if located.all() else self.events.take(located)
        )  # models cache by catalogue

    @cached_property
    def _rupture_of(self) -> Callable[[Event, int], Rupture | None]:
        return lru_cache(maxsize=8)(partial(rupture_of, self._located))

    @cached_property
    def _great(self) -> Catalog:
        return self._located.take(is_great(self._located.magnitude, self._located.depth_km))

    @cached_property
    def _felt_inside(self) -> Catalog:
        """The events for the whole region. A neighbour is made smaller, to its share inside."""
        outside = self.history.neighbours
        if not len(outside):
            return self.events
        magnitude = outside.magnitude + np.log10(share_inside(outside, self.region))
        return replace(
            self.history, neighbours=replace(outside, magnitude=magnitude)
        ).with_neighbours

    def _past(self, area: Disc) -> Catalog:
        return self.events if math.isfinite(area.radius_km) else self._felt_inside

    def _forecast(
        self, at_us: int, horizon_us: int, magnitude: float, area: Disc, model: ForecastModel
    ) -> Forecast:
        question = self._past(area), at_us, horizon_us, magnitude
        found = [model.as_told(*question, disc) for disc in self._with_parts(at_us, area)]
        probability, _, expected_events = map(max, zip(*found, strict=True))
        return Forecast(probability, found[0].background_probability, expected_events)

    def _with_parts(self, at_us: int, area: Disc) -> list[Disc]:
        """Return an area and, for the whole region, some discs on its largest recent earthquake.

        Each area's own events update its productivity, so a disc can come out above the region.
        The region is then raised to it.
        """
        if math.isfinite(area.radius_km):
            return [area]
        least_km = self.region.watch.radius_km
        rows = self.events.time_us.searchsorted([at_us - LIVE_US, at_us], "right")
        recent = self.events.take(slice(*rows))
        recent = recent.take(recent.magnitude >= self.region.target_magnitude)
        recent = recent.take(in_area(recent, self.region) & np.isfinite(recent.latitude))
        if not len(recent):
            return [area]
        largest = recent[int(recent.magnitude.argmax())]
        sequence_km = sequence_radius_km(recent.magnitude.max(), least_km)
        radii_km = sorted({least_km / 2, least_km, sequence_km, 2 * sequence_km})
        return [area, *(disc_around(largest, radius_km) for radius_km in radii_km)]

    def _of(self, fit: RegionModel, at_us: int) -> ForecastModel:
        limits = self._max_magnitude(at_us), self.history.covered(at_us)
        key = id(fit), *limits  # ``_model_at`` keeps its fits, so their ids last
        if key not in self._models:
            self._models[key] = fit.for_region(self.region, *limits)
        return self._models[key]

    def _max_magnitude(self, at_us: int) -> float:
        """Return the region's limit, unless a recent earthquake has shown it to be wrong."""
        limit = self.region.max_magnitude
        if limit is None:
            return math.inf
        rows = slice(*self.events.time_us.searchsorted([at_us - MEMORY_US, at_us], "right"))
        has_come = self.events.magnitude[rows].max(initial=0) >= limit - ROUNDING_MAG
        return math.inf if has_come else limit

    def _ask(self, at_us: int, work: Callable[[ForecastModel], _T]) -> _T:
        return self._or_generic(at_us, lambda fit: work(self._of(fit, at_us)))

    def _or_generic(self, at_us: int, work: Callable[[RegionModel], _T]) -> _T:
        try:
            return work(self._model_at(at_us))
        except Exception as error:
            if self.on_failure is None:
                raise
            self.on_failure(error)
            return work(GENERIC_MODEL)
