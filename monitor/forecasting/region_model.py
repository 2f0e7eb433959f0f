"""All that is fitted to a region's history: its background and its forecast model."""

import math
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import Annotated

from pydantic import AliasChoices, Field, PlainSerializer, PlainValidator

from monitor.catalog import Catalog
from monitor.config import Background, Region
from monitor.forecasting.california.model import California
from monitor.forecasting.history import History
from monitor.forecasting.model import Disc, ForecastModel
from monitor.forecasting.outlook import Outlook
from monitor.science.traffic import typical_beta
from monitor.serial import Json, Serial
from monitor.times import EARLIEST_US

MODELS = {
    "california": "monitor.forecasting.california.model:California",
    "etas": "monitor.forecasting.etas.model:Etas",
}
"""Each forecast model by name. It is imported only when a region uses it."""

GENERIC_BACKGROUND = Background(beta=2.3, minus_ln_t0=11.32)
"""The papers' reference slope, with the only rate that they give, Vrancea's."""
_FIRST_REFIT_EVENTS = 512


def model_named(name: str) -> type[ForecastModel]:
    """Return the forecast model that ``MODELS`` lists under ``name``."""
    if name not in MODELS:
        raise ValueError(f"no forecast model is named {name!r}; choose from {', '.join(MODELS)}")
    model: type[ForecastModel] = resolve_name(MODELS[name])
    return model


def _load(stored: Json) -> ForecastModel:
    # The first release had one model, and stored no name.
    return model_named(stored.get("name", California.name)).from_json(stored)


@dataclass(frozen=True)
class RegionModel(Serial):
    """What is stored for a region. A fitted value is None where the history was too short."""

    fitted_background: Annotated[Background | None, Field(alias="background")]
    forecast_model: Annotated[
        ForecastModel,
        PlainValidator(_load),
        PlainSerializer(lambda model: {"name": model.name} | model.to_json()),
        Field(validation_alias=AliasChoices("forecast_model", "clustering")),
    ]
    typical_beta: float | None
    """What the traffic light compares with."""

    def background(self, region: Region) -> tuple[Background, str]:
        """Return the background to use, and whether it is configured, fitted or generic."""
        if region.background:
            return region.background, "configured"
        if self.fitted_background:
            return self.fitted_background, "fitted"
        return GENERIC_BACKGROUND, "generic"

    def forecast_model_for(self, region: Region) -> ForecastModel:
        """Return the forecast model, told of the background that ``region`` configures."""
        return self.forecast_model.with_background(region.background)

    def outlook(
        self, region: Region, past: Catalog, at_us: int, horizon_us: int, disc: Disc
    ) -> Outlook:
        """Return the probability of the region's target magnitude.

        Parameters
        ----------
        region
            The region's settings.
        past
            Its earthquakes in order, from ``MEMORY_US`` before ``at_us`` or earlier.
        at_us, horizon_us
            From when, and for how long. Later events are not used.
        disc
            Where. ``Disc()`` is the whole region.
        """
        model, target = self.forecast_model_for(region), region.target_magnitude
        probability, usual, _ = model.forecast(past, at_us, horizon_us, target, disc)
        radius_km = disc.radius_km if math.isfinite(disc.radius_km) else None
        return Outlook(
            at_us, target, horizon_us, radius_km, probability, usual, model.origin, model.name
        )


GENERIC_MODEL = RegionModel(None, California(), None)
"""Stands in where a region's own model fails. It is the simplest that there is."""


def generic_model(region: Region) -> RegionModel:
    """Return what stands in until a region has been fitted."""
    return fit_region(History(Catalog.from_events([]), region))


def fit_region(history: History, model_name: str | None = None) -> RegionModel:
    """Fit the background and a forecast model to a ``history``: by default, its region's model."""
    forecast_model = model_named(model_name or history.region.model).fit(history)
    if not (fit := history.background):
        return RegionModel(None, forecast_model, None)
    background = Background(beta=fit.beta, minus_ln_t0=fit.minus_ln_t0)
    usual_beta = typical_beta(history.magnitudes, history.completeness)
    return RegionModel(background, forecast_model, usual_beta)


class ModelHistory:
    """The model that could have been had at each past moment: refitted as the count doubles."""

    def __init__(self, history: History, model_name: str | None = None) -> None:
        self._time_us = history.events.time_us
        self._fit = cache(lambda until_us: fit_region(history.until(until_us), model_name))

    def __call__(self, at_us: int) -> RegionModel:
        """Return a model fitted to nothing later than ``at_us``."""
        known = int(self._time_us.searchsorted(at_us, "right"))
        if known < _FIRST_REFIT_EVENTS:
            return self._fit(EARLIEST_US)
        return self._fit(int(self._time_us[2 ** (known.bit_length() - 1) - 1]))
