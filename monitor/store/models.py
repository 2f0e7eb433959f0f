"""Each region's fitted model."""

import hashlib
import json
from typing import NamedTuple

from sqlalchemy import Connection, select

from monitor.config import Region
from monitor.config.shapes import Outline
from monitor.forecasting.region_model import RegionModel, generic_model
from monitor.store.sql import upsert
from monitor.store.tables import models

_SELECTING = {
    "latitude",
    "longitude",
    "depth_km",
    "min_magnitude",
    "magnitude_conversions",
    "center",
    "radius_km",
    "event_types",
}


class FitState(NamedTuple):
    """When a region's model was fitted, and to what."""

    selection: str
    fitted_us: int
    seen_revision: int
    generic: bool


def selection_of(source: str, region: Region) -> str:
    """Return a hash of the settings that decide which events a region has."""
    # Defaults are left out so that a setting added by a later release changes no hash.
    settings = region.model_dump_json(include=_SELECTING, exclude_defaults=True)
    if isinstance(region.shape, Outline):  # its corners count, and not the name of its file
        settings += region.shape.geometry.wkt
    return hashlib.sha256(f"{source}\n{settings}".encode()).hexdigest()[:16]


def fit_selection(source: str, region: Region) -> str:
    """Name the events and the model that a region's fit must be of. Any other is out of date."""
    model = "" if region.model == "california" else f":{region.model}"  # as in the first release
    return selection_of(source, region) + model


def fit_states(connection: Connection) -> dict[str, FitState]:
    """Return the state of each region's model."""
    query = select(models.c.region, *(models.c[name] for name in FitState._fields))
    return {row[0]: FitState(*row[1:]) for row in connection.execute(query)}


def load_model(connection: Connection, source: str, name: str, region: Region) -> RegionModel:
    """Return a region's model; the generic one if none was fitted within its present bounds.

    After a change of ``model``, the fit of the former one serves until the refit replaces it.
    """
    this = models.c.region == name, models.c.selection.startswith(selection_of(source, region))
    body = connection.scalar(select(models.c.body).where(*this))
    return RegionModel.from_json(json.loads(body)) if body else generic_model(region)


def save_model(connection: Connection, name: str, state: FitState, model: RegionModel) -> None:
    """Replace a region's model."""
    upsert(
        connection, models, {"region": name, **state._asdict(), "body": json.dumps(model.to_json())}
    )
