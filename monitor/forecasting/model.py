"""The interface of a forecast model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import Disc
from monitor.config import Region
from monitor.forecasting.grid import CountMap, Grid, Sources
from monitor.forecasting.history import Covered, History
from monitor.forecasting.results import MEMORY_US, Basis, Forecast, OnStage, Rates, Simulated
from monitor.forecasting.scatter import Scatter
from monitor.forecasting.table import (
    ROUNDING_MAG,
    ForecastTable,
    Larger,
    Row,
    Within,
    table_magnitudes,
)
from monitor.forecasting.usual import is_assumed
from monitor.science.magnitudes import SLACK_MAG
from monitor.serial import Serial, Unsent

QUANTILES = (0.5, 0.025, 0.975)
"""A count's median, and the ends of its 95% range."""
_NEVER_MAG = 20.0  # no model gives it any probability


StoredArray = Annotated[
    Floats,
    PlainValidator(lambda rows: np.array(rows, dtype=float)),
    PlainSerializer(lambda array: np.where(np.isnan(array), np.array(None), array).tolist()),
]
"""An array in a model's field. NaN is stored as null."""


@dataclass(frozen=True, kw_only=True)
class ForecastModel(Serial, ABC):
    """A model fitted to one region. Its fields are what is stored, beside its name.

    The methods share these parameters:

    past
        The region's earthquakes, in order. Those later than ``at_us`` must not be used.
    at_us, horizon_us
        The forecast is for the time from ``at_us`` until ``horizon_us`` later.
    magnitude
        The forecast is for events from this magnitude up, as the region's catalogue rounds them.
    """

    name: ClassVar[str]
    completeness_magnitude: float | None = None
    """The lowest magnitude of the fit. None if there was too little history for one."""
    bin_mag: float = 0.1
    """The step that the region's magnitudes are rounded to, or 0."""
    failure: str | None = None
    """Why the fit failed, if generic values stand in for that reason."""
    region: Unsent[Region] = field(default=Region(), compare=False, repr=False)
    """The region's present settings. The forecaster sets them, and they are not stored."""
    max_magnitude: Unsent[float] = field(default=math.inf, compare=False, repr=False)
    """The region's, while no recent earthquake has passed it. :func:`first_counted` applies it."""
    covered: Unsent[Covered | None] = field(default=None, repr=False)
    """Set if the latest earthquakes come from a fallback."""

    @classmethod
    @abstractmethod
    def fit(cls, history: History, progress: OnStage = lambda _: None) -> Self:
        """Fit a region's events within its observed periods. The history may even be empty."""

    @abstractmethod
    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        """Return the forecast for a disc. Alerts wait for it, so it must be quick."""

    @abstractmethod
    def sources(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Sources:
        """Return where events may come, in and around a disc. Maps and towns use this."""

    def as_told(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        """Return the forecast for what people call ``magnitude`` or more.

        The usual probability is 0 where nothing is known of it.
        """
        found = self.forecast(past, at_us, horizon_us, first_counted(self, magnitude), disc)
        is_unknown = self.is_generic and is_assumed(disc, self.region)
        return found._replace(background_probability=0.0) if is_unknown else found

    def sources_below_limit(
        self, past: Catalog, at_us: int, horizon_us: int, disc: Disc
    ) -> Sources:
        """Return :meth:`sources`, with no magnitude above ``max_magnitude``."""
        found = self.sources(past, at_us, horizon_us, disc)
        return found._replace(ceiling=min(found.ceiling, self.max_magnitude + ROUNDING_MAG))

    def count_map(self, past: Catalog, at_us: int, horizon_us: int, grid: Grid) -> CountMap:
        """Return the events to expect in each cell of a grid."""
        return self.sources_below_limit(past, at_us, horizon_us, grid.disc).on(grid)

    def count_range(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> tuple[int, int, int]:
        """Return the count's ``QUANTILES``, without simulating. By default it is Poisson's."""
        mean = self.forecast(past, at_us, horizon_us, magnitude, disc).expected_events
        return Scatter(0).quantiles(mean, 0, QUANTILES)

    def simulate(
        self,
        past: Catalog,
        at_us: int,
        horizon_us: int,
        magnitude: float,
        disc: Disc,
        seed: int = 0,
        runs: int | None = None,
    ) -> Simulated | None:
        """Simulate the events in a disc. A model whose formulas are exact returns None.

        The same ``seed`` gives the same events. By default there are as many ``runs`` as take
        about a second.
        """
        return None

    def basis(self) -> Basis:
        """Say what the model rests on."""
        if self.is_generic:
            return Basis(0, 0.0, None, 1.0, None)
        return Basis(None, None, self.completeness_magnitude, None, None)

    def parameters(self) -> dict[str, float]:
        """Return the model's main numbers by name."""
        return {}

    def rates(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Rates | None:
        """Return the parts of a disc's rate, if the model can tell them apart."""
        return None

    def scatter(self, past: Catalog, at_us: int, disc: Disc) -> float | None:
        """Return the standard deviation of ln productivity, if the model has just one."""
        return None

    @property
    def is_generic(self) -> bool:
        """Whether the model has too little history to leave the generic values behind."""
        return self.completeness_magnitude is None

    @property
    def origin(self) -> str:
        """``generic`` or ``fitted``, as messages and JSON say it."""
        return "generic" if self.is_generic else "fitted"

    def parents(self, past: Catalog, at_us: int) -> Catalog:
        """Return the recent earthquakes that raise the rate at a moment."""
        return past.take(slice(*past.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")))

    def leading_parent(self, past: Catalog, at_us: int, horizon_us: int) -> Event | None:
        """Return the parent that matters most, on which a map is centred."""
        parents = self.parents(past, at_us)
        return parents[int(parents.magnitude.argmax())] if len(parents) else None

    def probabilities_after(
        self, past: Catalog, rows: Ints, horizon_us: int, magnitude: float, radius_km: float
    ) -> Floats:
        """Return the probability at the time of each event in ``rows``, within ``radius_km`` of it.

        A backtest asks this for every event, so a model should work them out together.
        """
        discs = (
            (past.time_us[i], Disc(past.latitude[i], past.longitude[i], radius_km)) for i in rows
        )
        return np.array(
            [self.forecast(past, at, horizon_us, magnitude, disc).probability for at, disc in discs]
        )


def tabulate(
    model: ForecastModel,
    past: Catalog,
    at_us: int,
    disc: Disc,
    target: float,
    largest: float | None,
    horizons_us: Sequence[int],
    with_rows: bool = True,
) -> ForecastTable:
    """Return the table. ``Forecaster.table`` has the parameters."""
    rows, larger = [], []
    for horizon_us in horizons_us:
        for magnitude in table_magnitudes(target, largest) if with_rows else ():
            question = past, at_us, horizon_us, first_counted(model, magnitude), disc
            odds = model.as_told(past, at_us, horizon_us, magnitude, disc)
            rows.append(Row(horizon_us, magnitude, *odds, *model.count_range(*question)))
        probability = None
        if largest is not None:
            above = _below_limit(model, largest + model.bin_mag)
            probability = model.forecast(past, at_us, horizon_us, above, disc).probability
        larger.append(Larger(horizon_us, largest, probability))
    within = Within(*disc) if math.isfinite(disc.radius_km) else None
    return ForecastTable(at_us, model.name, within, tuple(rows), tuple(larger))


def first_counted(model: ForecastModel, magnitude: float) -> float:
    """Return the magnitude to ask a model for, to get what people call ``magnitude`` or more."""
    return _below_limit(model, magnitude - ROUNDING_MAG + model.bin_mag / 2)


def _below_limit(model: ForecastModel, magnitude: float) -> float:
    """Raise a magnitude, so that as many earthquakes drop out as lie above ``max_magnitude``."""
    room_mag = model.max_magnitude + ROUNDING_MAG - (magnitude - model.bin_mag / 2)
    if room_mag <= SLACK_MAG:
        return _NEVER_MAG
    return magnitude - math.log10(1 - 10**-room_mag)
