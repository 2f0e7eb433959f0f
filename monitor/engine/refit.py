"""Fit each region's model to its stored history."""

from sqlalchemy import Connection

from monitor.config import Config
from monitor.config.digests import fit_digest
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import MIN_EVENTS, History
from monitor.logs import log
from monitor.science.periods import gaps_json
from monitor.store import Database
from monitor.store.events import latest_revision, load_catalog
from monitor.store.models import FitState, fit_states, load_model, save_model
from monitor.store.periods import load_coverage
from monitor.store.seen import seen_now
from monitor.store.sequences import list_sequences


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
    with database.read() as connection:
        head = latest_revision(connection, source)
        at_us = seen_now(connection, config, source, now_us).own_through_us
        catalog = load_catalog(connection, source, region, end_us=at_us)
        history = History.of(
            catalog, region, load_coverage(connection, source, region).until(at_us)
        )
        digest, before = fit_digest(source, region), fit_states(connection).get(name)
        same = before is not None and before.selection == digest
        former = load_model(connection, source, name, region) if same else None
        areas = [sequence.area for sequence in list_sequences(connection, name, "active")]
    if gaps := gaps_json(history.periods):
        log.warning("gaps_left_out", region=name, gaps=gaps)
    for doubt in history.magnitude_warnings:
        log.warning("magnitudes_in_doubt", region=name, doubt=doubt)
    forecaster = Forecaster.refitted(history, at_us, former, areas)
    model = forecaster.info()
    state = FitState(digest, now_us, head, model.origin == "generic")
    with database.write() as connection:
        save_model(connection, name, state, forecaster.model_json())
    if model.failure:
        log.warning("fit_failed", region=name, error=model.failure, using="generic values")
    fitted = {"model": model.origin, "model_name": model.name, "weight": round(model.share, 3)}
    log.info("refitted", region=name, events=model.fitted_events, **fitted)
