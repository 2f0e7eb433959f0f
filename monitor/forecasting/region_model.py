"""All that is fitted to a region's history: its background and its forecast model."""

from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import Annotated

from pydantic import AliasChoices, Field, PlainSerializer, PlainValidator

from monitor.config import Background
from monitor.forecast_models import MODELS
from monitor.forecasting.california.model import California
from monitor.forecasting.history import History
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.results import OnStage
from monitor.science.traffic import typical_beta
from monitor.serial import Json, Serial
from monitor.times import EARLIEST_US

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


GENERIC_MODEL = RegionModel(None, California(), None)
"""Stands in where a region's own model fails. It is the simplest that there is."""


def fit_region(
    history: History, model_name: str | None = None, progress: OnStage = lambda _: None
) -> RegionModel:
    """Fit the background and a forecast model to a ``history``: by default, its region's model."""
    forecast_model = model_named(model_name or history.region.model).fit(history, progress)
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
