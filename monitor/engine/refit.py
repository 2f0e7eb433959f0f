"""Fit each region's model to its stored history."""

from sqlalchemy import Connection

from monitor.config import Config
from monitor.config.digests import fit_digest
from monitor.detection.selection import earthquakes
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import MIN_EVENTS, History
from monitor.logs import log
from monitor.science.periods import gaps_json
from monitor.store import Database
from monitor.store.events import latest_revision, load_catalog
from monitor.store.models import FitState, fit_states, save_model
from monitor.store.periods import load_coverage


def due_refits(connection: Connection, config: Config, now_us: int) -> list[str]:
    """Name the regions whose model is out of date."""
    states = fit_states(connection)
    sources = set(map(config.source_of, config.regions.values()))
    heads = {source: latest_revision(connection, source) for source in sources}

    def needs_refit(name: str) -> bool:
        region, state = config.regions[name], states.get(name)
        source = config.source_of(region)
        return (
            state is None
            or state.selection != fit_digest(source, region)
            or abs(now_us - state.fitted_us) >= config.refit_interval_us
            or (state.generic and heads[source] - state.seen_revision >= MIN_EVENTS)
        )

    return list(filter(needs_refit, config.regions))


def refit(database: Database, config: Config, name: str, now_us: int) -> None:
    """Fit and store the model of the region called ``name``."""
    region = config.regions[name]
    source = config.source_of(region)
    # An alert that can still be sent must not be judged by a model fitted to its own events.
    until_us = now_us - max(detector.horizon_us for detector in region.detectors)
    with database.read() as connection:
        head = latest_revision(connection, source)
        catalog = load_catalog(connection, source, region, end_us=until_us)
        coverage = load_coverage(connection, source, region).until(until_us)
    history = History(earthquakes(catalog, region), region, coverage)
    if gaps := gaps_json(history.periods):
        log.warning("gaps_left_out", region=name, gaps=gaps)
    forecaster = Forecaster.fitted(history)
    state = FitState(fit_digest(source, region), now_us, head, history.background is None)
    with database.write() as connection:
        save_model(connection, name, state, forecaster.model_json())
    model = forecaster.info()
    if model.failure:
        log.warning("fit_failed", region=name, error=model.failure, using="generic values")
    log.info(
        "refitted", region=name, events=len(catalog), model=model.origin, model_name=model.name
    )
