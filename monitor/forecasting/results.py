"""What the forecaster gives, besides the ``table`` and the maps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from monitor.catalog.columns import Floats, Ints
from monitor.catalog.event_json import JsonEvent
from monitor.config import Background
from monitor.serial import Duration, Serial, Time
from monitor.times import DAY_US

MEMORY_US = 90 * DAY_US
"""Callers give a model at least this much of the past."""
BackgroundOrigin = Literal["configured", "fitted", "generic"]
OnShare = Callable[[float], None]
"""Is told what share of some work is done."""
OnStage = Callable[[str], None]
"""Is told of each stage of a long fit."""


@dataclass(frozen=True)
class Outlook(Serial):
    """The probability of `magnitude` or more within `horizon_s` of `at`, from clustering alone."""

    at_us: Annotated[Time, Field(alias="at")]
    """The moment from which it counts."""
    magnitude: float
    """The least magnitude that is counted."""
    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    """The length of time that it is for, in seconds."""
    radius_km: float | None
    """Null for the whole region."""
    probability: float
    """From 0 to 1."""
    background_probability: float
    """The usual probability, from the long-term rate. 0 if that is not known."""
    model: str
    """`fitted` or `generic`."""
    model_name: str = "california"
    """`etas` or `california`."""


class Rates(NamedTuple):
    """The parts of a disc's rate, all in one unit."""

    steady: float
    time_us: Ints
    triggered: Floats
    """These two have an item for each parent."""
    liveliness: float | None = None


@dataclass(frozen=True)
class Trigger(Serial):
    """One earthquake's part in a forecast."""

    event: JsonEvent
    """The earthquake."""
    share: float
    """Its share of the expected earthquakes."""


@dataclass(frozen=True)
class Causes(Serial):
    """Where a day's forecast comes from. Smaller earthquakes have the share that is left."""

    background_share: float
    """The share of the expected earthquakes that the place would have anyway."""
    triggers: tuple[Trigger, ...]
    """The three earthquakes with the largest shares."""
    liveliness: float | None
    """The sequence's own productivity over the usual one. Null if the model does not learn it."""


class Forecast(NamedTuple):
    """What a model expects for one disc, horizon and magnitude."""

    probability: float
    """Of at least one event."""
    background_probability: float
    """The same, from the place's long-term rate."""
    expected_events: float


class Simulated(NamedTuple):
    """The events of many simulated futures, in no order. Magnitudes are not rounded."""

    runs: int
    run: Ints
    days: Floats
    latitude: Floats
    longitude: Floats
    magnitude: Floats

    def below(self, magnitude: float) -> "Simulated":
        """Leave out the events from a magnitude up."""
        kept = self.magnitude < magnitude
        others = self.days, self.latitude, self.longitude, self.magnitude
        return Simulated(self.runs, self.run[kept], *(column[kept] for column in others))

    def counts(self, horizon_days: float, magnitude: float) -> Ints:
        """Return each run's number of events from a magnitude up, within a horizon."""
        counted = (self.days <= horizon_days) & (self.magnitude >= magnitude)
        return np.bincount(self.run[counted], minlength=self.runs)


@dataclass(frozen=True)
class Basis(Serial):
    """What a model rests on. A value that the model does not keep is null."""

    events: int | None
    years: float | None
    """The time that was observed."""
    completeness_magnitude: float | None
    generic_share: float | None
    """How far the model leans on generic values, from 0 to 1."""
    triggered_share: float | None
    """The share of the history's earthquakes that recent ones triggered."""


class ModelInfo(NamedTuple):
    """What is known of the model that answers. It gives no forecast itself."""

    name: str
    origin: str
    """``generic`` or ``fitted``."""
    failure: str | None
    """Why the fit failed, if generic values stand in for that reason."""
    completeness_magnitude: float | None
    bin_mag: float
    basis: Basis
    parameters: dict[str, float]
    background: Background
    background_origin: BackgroundOrigin
    typical_beta: float | None
    """What the traffic light compares with. None if the history was too short."""
    fitted_events: int
    share: float
    """The weight of this fit. Under 1, it is still taking over from the one before."""
