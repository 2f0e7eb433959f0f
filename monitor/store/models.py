"""Each region's fitted model."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from monitor.config import Region
from monitor.config.digests import events_digest
from monitor.store.sql import upsert
from monitor.store.tables import models


class FitState(NamedTuple):
    """When a region's model was fitted, and to what."""

    selection: str
    fitted_us: int
    seen_revision: int
    generic: bool


def fit_states(connection: Connection) -> dict[str, FitState]:
    """Return the state of each region's model."""
    query = select(models.c.region, *(models.c[name] for name in FitState._fields))
    return {row[0]: FitState(*row[1:]) for row in connection.execute(query)}


def load_model(connection: Connection, source: str, name: str, region: Region) -> str | None:
    """Return the JSON of a region's model, if one was fitted within its present bounds.

    After a change of ``model``, the fit of the former one serves until the refit replaces it.
    """
    this = models.c.region == name, models.c.selection.startswith(events_digest(source, region))
    body: str | None = connection.scalar(select(models.c.body).where(*this))
    return body


def save_model(connection: Connection, name: str, state: FitState, model_json: str) -> None:
    """Replace a region's model."""
    upsert(connection, models, {"region": name, **state._asdict(), "body": model_json})
