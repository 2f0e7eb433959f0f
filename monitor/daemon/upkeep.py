"""Slow work that no alert waits for: refit each region, and appraise alerts found in old data."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.config import Config
from monitor.daemon.appraise import log_failure
from monitor.detection.alert import Alert, watches
from monitor.detection.appraisal import Appraiser
from monitor.detection.selection import earthquakes
from monitor.logs import log
from monitor.science.region_model import MIN_EVENTS, ModelHistory, fit_region
from monitor.store import Database
from monitor.store.alerts import alert_body, endings, save_record, unappraised, with_unappraised
from monitor.store.events import latest_revision, load_catalog
from monitor.store.models import FitState, fit_states, save_model, selection_of
from monitor.store.sources import lock_source


class Due(NamedTuple):
    """The regions that need each kind of work."""

    refit: list[str]
    appraise: list[str]


def due_work(connection: Connection, config: Config, now_us: int) -> Due:
    """Find the regions whose model is out of date, and those with alerts to appraise."""
    states, waiting = fit_states(connection), with_unappraised(connection)
    sources = set(map(config.source_of, config.regions.values()))
    heads = {source: latest_revision(connection, source) for source in sources}

    def needs_refit(name: str) -> bool:
        region, state = config.regions[name], states.get(name)
        source = config.source_of(region)
        return (
            state is None
            or state.selection != selection_of(source, region)
            or abs(now_us - state.fitted_us) >= config.refit_interval_us
            or (state.generic and heads[source] - state.seen_revision >= MIN_EVENTS)
        )

    unappraised_in = {w.region_name for w in watches(config.regions) if w.key in waiting}
    return Due(list(filter(needs_refit, config.regions)), sorted(unappraised_in))


def keep_up(database: Database, config: Config, due: Due, now_us: int) -> None:
    """Refit all first, since new alerts use the models."""
    for name in due.refit:
        refit(database, config, name, now_us)
    for name in due.appraise:
        appraise_old_alerts(database, config, name)


def refit(database: Database, config: Config, name: str, now_us: int) -> None:
    """Fit a region to what is older than any alert that can still be sent."""
    region = config.regions[name]
    source = config.source_of(region)
    until_us = now_us - max(detector.horizon_us for detector in region.detectors)
    with database.read() as connection:
        head = latest_revision(connection, source)
        catalog = load_catalog(connection, source, region, end_us=until_us)
    model = fit_region(earthquakes(catalog, region))
    state = FitState(selection_of(source, region), now_us, head, model.fitted_background is None)
    with database.write() as connection:
        save_model(connection, name, state, model)
    log.info("refitted", region=name, events=len(catalog), model=model.clustering.name)


def appraise_old_alerts(
    database: Database,
    config: Config,
    name: str,
    on_progress: Callable[[float], None] = lambda share: None,
) -> None:
    """Give alerts that were only recorded their measures, as a replay would. Nothing is sent."""
    region = config.regions[name]
    source = config.source_of(region)
    with database.read() as connection:
        work = [
            (w, unappraised(connection, w.key), endings(connection, w.key))
            for w in watches({name: region})
        ]
        if not (total := sum(len(records) for _, records, _ in work)):
            return
        catalog = earthquakes(load_catalog(connection, source, region), region)
    history, done = ModelHistory(catalog), 0
    for watch, records, ends in work:
        appraiser = Appraiser(watch, lambda: catalog, history, log_failure)
        for record in records:
            alert, episode = Alert.from_json(record.body, region.target_magnitude), record.episode
            alert = appraiser.appraised(alert, episode.latest, episode.supports, ends.values())
            with database.write() as connection:
                lock_source(connection, source)
                if alert_body(connection, alert.id) == record.body:  # else a poll has changed it
                    save_record(connection, replace(record, body=alert.to_json()))
            on_progress((done := done + 1) / total)
