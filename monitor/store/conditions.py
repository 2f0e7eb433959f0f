"""Each region's present state: its slope, traffic light and outlook."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.config import Config, Region
from monitor.detection.selection import earthquakes
from monitor.detection.worth import Outlook
from monitor.forecast.history import magnitudes_of
from monitor.forecast.region_model import RegionModel
from monitor.logs import log
from monitor.science.clustering import MEMORY_US, Disc
from monitor.science.traffic import WINDOW_EVENTS, Light, light, window_slopes
from monitor.store.events import latest_revision, load_catalog
from monitor.store.models import fit_states, load_model
from monitor.times import DAY_US, MINUTE_US


class Conditions(NamedTuple):
    """One region, now."""

    background_beta: float
    background_origin: str
    recent_beta: float | None
    light: Light
    outlook: Outlook
    """For the whole region over the next day."""
    recent: Catalog
    """Its earthquakes of the last 90 days."""


def conditions_of(region: Region, model: RegionModel, recent: Catalog, now_us: int) -> Conditions:
    """Judge a region's recent earthquakes against its model."""
    background, origin = model.background(region)
    clustering, latest = model.outlook(region), recent.take(slice(-WINDOW_EVENTS, None))
    lowest = clustering.lowest_parent if clustering.lowest_parent is not None else -9
    slope = window_slopes(magnitudes_of(latest, region), lowest).classic
    # A provider's clock may run a little ahead of ours.
    at_us = int(recent.time_us.max(initial=now_us))
    forecast = clustering.forecast(recent, at_us, DAY_US, region.target_magnitude, Disc())
    outlook = Outlook(at_us, region.target_magnitude, DAY_US, None, *forecast[:2], clustering.name)
    # Against a generic background a colour would say more about the region than about today.
    usual_beta = (origin == "fitted" and model.typical_beta) or background.beta
    colour = "unknown" if origin == "generic" else light(slope, usual_beta)
    return Conditions(background.beta, origin, slope and slope.beta, colour, outlook, recent)


class Survey:
    """Works out every region's conditions, again only after a minute or a change."""

    def __init__(self, config: Config) -> None:
        self._config, self._lock = config, threading.Lock()
        self._key: object = None
        self._found: dict[str, Conditions] = {}

    def __call__(self, connection: Connection, now_us: int) -> dict[str, Conditions]:
        """Return the conditions by region."""
        sources = sorted({self._config.source_of(r) for r in self._config.regions.values()})
        key = (
            now_us // MINUTE_US,
            fit_states(connection),
            [latest_revision(connection, s) for s in sources],
        )
        with self._lock:
            if key != self._key:
                self._found = dict(
                    item for source in sources for item in self._of(source, connection, now_us)
                )
                self._key = key
            return self._found

    def _of(
        self, source: str, connection: Connection, now_us: int
    ) -> Iterator[tuple[str, Conditions]]:
        stored = load_catalog(connection, source, None, now_us - MEMORY_US)
        for name, region in self._config.regions_of(source).items():
            recent = earthquakes(stored, region)
            try:
                model = load_model(connection, source, name, region)
                found = conditions_of(region, model, recent, now_us)
            except (ValueError, LookupError, TypeError, ArithmeticError) as error:
                # The overview and the metrics also carry the alerts, so they must not fail.
                log.error("model_unusable", region=name, error=repr(error))
                found = conditions_of(region, RegionModel(), recent, now_us)
            yield name, found
