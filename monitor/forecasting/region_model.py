"""All that is fitted to a region's history: its background and its forecast model."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from pkgutil import resolve_name
from typing import Annotated

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from monitor.config import Background, Region
from monitor.forecast_models import MODELS
from monitor.forecasting.blend import Blend
from monitor.forecasting.california.model import California
from monitor.forecasting.history import Covered, History
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.results import OnStage
from monitor.science.traffic import typical_beta
from monitor.serial import Json, Serial
from monitor.times import EARLIEST_US

_REFIT_EVENTS = np.r_[np.geomspace(64, 4096, 13).round(), 2 ** np.arange(13, 40)].astype(np.int64)
"""A replay refits at these counts: each 1.4 times the last while fits are quick, and then twice."""


def model_named(name: str) -> type[ForecastModel]:
    """Return the forecast model that ``MODELS`` lists under ``name``."""
    if name not in MODELS:
        raise ValueError(f"no forecast model is named {name!r}; choose from {', '.join(MODELS)}")
    model: type[ForecastModel] = resolve_name(MODELS[name])
    return model


def _load(stored: Json) -> ForecastModel:
    return model_named(stored["name"]).from_json(stored)


_Stored = Annotated[
    ForecastModel,
    PlainValidator(_load),
    PlainSerializer(lambda model: {"name": model.name} | model.to_json()),
]


@dataclass(frozen=True)
class RegionModel(Serial):
    """What is stored for a region. A fitted value is None where the history was too short."""

    fitted_background: Annotated[Background | None, Field(alias="background")]
    forecast_model: _Stored
    typical_beta: float | None
    """What the traffic light compares with."""
    until_us: int | None = None
    events: int = 0
    """Where the fitted history ends, and how many earthquakes it had. Old fits do not say."""
    former: _Stored | None = None
    share: float = 1.0
    """While the fit is still taking over from a ``former`` one, it has this weight."""

    def for_region(
        self, region: Region, max_magnitude: float = math.inf, covered: Covered | None = None
    ) -> ForecastModel:
        """Return the model that answers. The parameters are its fields that are not stored."""
        present = partial(replace, region=region, max_magnitude=max_magnitude, covered=covered)
        later = present(self.forecast_model)
        return Blend.of(present(self.former), later, self.share) if self.former else later


GENERIC_MODEL = RegionModel(None, California(), None)
"""Stands in where a region's own model fails. It is the simplest that there is."""


def fit_region(
    history: History,
    model_name: str | None = None,
    progress: OnStage = lambda _: None,
    until_us: int | None = None,
) -> RegionModel:
    """Fit the background and a forecast model: by default the region's, to the whole history."""
    history = history if until_us is None else history.until(until_us)
    extent = until_us, len(history.events)
    forecast_model = model_named(model_name or history.region.model).fit(history, progress)
    fit = history.background
    if not fit:
        return RegionModel(None, forecast_model, None, *extent)
    background = Background(beta=fit.beta, minus_ln_t0=fit.minus_ln_t0)
    usual_beta = typical_beta(history.magnitudes, history.completeness)
    return RegionModel(background, forecast_model, usual_beta, *extent)


class ModelHistory:
    """The model that could have been had at each past moment: refitted as the count grows."""

    def __init__(self, history: History, model_name: str | None = None) -> None:
        self._history = history
        self._fit = cache(lambda until_us: fit_region(history, model_name, until_us=until_us))

    def __call__(self, at_us: int) -> RegionModel:
        """Return a model fitted to nothing later than a fit made at ``at_us`` could use."""
        time_us = self._history.events.time_us
        known = int(time_us.searchsorted(self._history.fit_until_us(at_us), "right"))
        reached = int(_REFIT_EVENTS.searchsorted(known, "right"))
        if not reached:
            return self._fit(EARLIEST_US)
        return self._fit(int(time_us[_REFIT_EVENTS[reached - 1] - 1]))
