"""Slow work that no alert waits for: refit each region, and appraise alerts found in old data."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.config import Config
from monitor.daemon.appraise import log_failure
from monitor.daemon.refit import due_refits, refit
from monitor.detection.alert import Alert
from monitor.detection.appraisal import Appraiser
from monitor.detection.rule import rules_of
from monitor.detection.selection import earthquakes
from monitor.forecast.history import History
from monitor.forecast.region_model import ModelHistory
from monitor.store import Database
from monitor.store.alerts import alert_body, endings, save_record, unappraised, with_unappraised
from monitor.store.events import load_catalog
from monitor.store.periods import load_coverage
from monitor.store.sources import lock_source


class Due(NamedTuple):
    """The regions that need each kind of work."""

    refit: list[str]
    appraise: list[str]


def due_work(connection: Connection, config: Config, now_us: int) -> Due:
    """Find the regions whose model is out of date, and those with alerts to appraise."""
    waiting = with_unappraised(connection)
    unappraised_in = {w.region_name for w in rules_of(config.regions) if w.key in waiting}
    return Due(due_refits(connection, config, now_us), sorted(unappraised_in))


def keep_up(database: Database, config: Config, due: Due, now_us: int) -> None:
    """Refit all first, since new alerts use the models."""
    for name in due.refit:
        refit(database, config, name, now_us)
    for name in due.appraise:
        appraise_old_alerts(database, config, name)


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
            for w in rules_of({name: region})
        ]
        if not (total := sum(len(records) for _, records, _ in work)):
            return
        catalog = earthquakes(load_catalog(connection, source, region), region)
        coverage = load_coverage(connection, source, region)
    history, done = ModelHistory(History(catalog, region, coverage)), 0
    for rule, records, ends in work:
        appraiser = Appraiser(rule, lambda: catalog, history, log_failure)
        for record in records:
            alert, chain = Alert.from_json(record.body, region.target_magnitude), record.chain
            alert = appraiser.appraised(alert, chain.latest, chain.passes, ends.values())
            with database.write() as connection:
                lock_source(connection, source)
                if alert_body(connection, alert.id) == record.body:  # else a poll has changed it
                    save_record(connection, replace(record, body=alert.to_json()))
            on_progress((done := done + 1) / total)
