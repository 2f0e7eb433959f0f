"""The interface of a forecast model."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import AliasChoices, Field, PlainSerializer, PlainValidator

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.config import Background
from monitor.forecast.grid import CountMap, Grid
from monitor.forecast.history import History
from monitor.serial import Serial
from monitor.times import DAY_US

MEMORY_US = 90 * DAY_US
"""Callers give a model at least this much of the past."""

StoredArray = Annotated[
    Floats,
    PlainValidator(lambda rows: np.array(rows, dtype=float)),
    PlainSerializer(lambda array: np.where(np.isnan(array), np.array(None), array).tolist()),
]
"""An array in a model's field. NaN is stored as null."""


class Disc(NamedTuple):
    """Where a forecast holds. With an unlimited radius it is the whole region."""

    latitude: float = math.nan
    longitude: float = math.nan
    radius_km: float = math.inf


class Forecast(NamedTuple):
    """What a model expects for one disc, horizon and magnitude."""

    probability: float
    """Of at least one event."""
    background_probability: float
    """The same, from the place's long-term rate."""
    expected_events: float


@dataclass(frozen=True, kw_only=True)
class ForecastModel(Serial, ABC):
    """A model fitted to one region. Its fields are what is stored, beside its name.

    The methods share these parameters:

    past
        The region's earthquakes, in order. Those later than ``at_us`` must not be used.
    at_us, horizon_us
        The forecast is for the time from ``at_us`` until ``horizon_us`` later.
    magnitude
        The forecast is for events from this magnitude up.
    """

    name: ClassVar[str]
    completeness_magnitude: Annotated[
        float | None,
        Field(validation_alias=AliasChoices("completeness_magnitude", "lowest_parent")),
    ] = None
    """The lowest magnitude of the fit. None if there was too little history for one."""

    @classmethod
    @abstractmethod
    def fit(cls, history: History) -> Self:
        """Fit a region's events within its observed periods. The history may even be empty."""

    @abstractmethod
    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        """Return the forecast for a disc. Alerts wait for it, so it must be quick."""

    @abstractmethod
    def count_map(self, past: Catalog, at_us: int, horizon_us: int, grid: Grid) -> CountMap:
        """Return the events to expect in each cell of a grid."""

    @property
    def is_generic(self) -> bool:
        """Whether the model rests on generic values alone."""
        return self.completeness_magnitude is None

    @property
    def origin(self) -> str:
        """``generic`` or ``fitted``, as messages and JSON say it."""
        return "generic" if self.is_generic else "fitted"

    def with_background(self, background: Background | None) -> Self:
        """Return the model to use where the region's ``background`` is configured."""
        return self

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
