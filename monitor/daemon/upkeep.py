"""Slow work that no message waits for: refit each region, and go through its old history."""

import time
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from monitor.config import Config
from monitor.config.digests import fit_digest
from monitor.daemon.alerts import measure_failed
from monitor.daemon.cycle import follow_history
from monitor.daemon.sequences import Attempt
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import MIN_EVENTS, History
from monitor.forecasting.results import OnShare
from monitor.law.alert import Alert
from monitor.law.measures import Measures, Unmeasured
from monitor.law.rule import rules_of
from monitor.law.track_record import with_track_records
from monitor.logs import log
from monitor.science.periods import gaps_json
from monitor.store import Database
from monitor.store.alerts import (
    alerts_since,
    earliest_unmeasured_us,
    load_alert,
    outcomes,
    save_alert,
)
from monitor.store.database import in_batches
from monitor.store.events import earliest_changes_us, latest_revision, load_counted
from monitor.store.periods import load_coverage
from monitor.store.regions import FitState, fit_states, load_model, save_model
from monitor.store.sequences import list_sequences, watch_states
from monitor.store.sources import lock_source, seen_now
from monitor.times import EARLIEST_US, LATEST_US


class Job(NamedTuple):
    """One piece of work for one region."""

    work: Literal["refit", "measure", "follow"]
    region: str


def due_jobs(connection: Connection, config: Config, now_us: int) -> list[Job]:
    """List the work that is due. Refits come first, since new alerts use the models."""
    waiting, watches = earliest_unmeasured_us(connection), watch_states(connection)
    to_measure = {rule.region_name for rule in rules_of(config.regions) if rule.key in waiting}
    behind = (name for name, state in watches.items() if state.backlog_us is not None)
    return [
        *(Job("refit", name) for name in due_refits(connection, config, now_us)),
        *(Job("measure", name) for name in sorted(to_measure)),
        *(Job("follow", name) for name in behind if name in config.regions),
    ]


def do_job(config: Config, job: Job, now_us: int) -> None:
    """Do one piece of work. The daemon calls this in a child process."""
    offset_us = now_us - time.monotonic_ns() // 1000
    with Database(config.database) as database:
        where = database, config, job.region
        if job.work == "refit":
            refit(*where, now_us)
        elif job.work == "measure":
            measure_old_alerts(*where)
        else:
            follow_history(*where, lambda: offset_us + time.monotonic_ns() // 1000)


def measure_old_alerts(
    database: Database,
    config: Config,
    name: str,
    on_progress: OnShare = lambda share: None,
) -> Attempt | None:
    """Give a region's ended alerts their measures, as a replay would. Nothing is sent.

    Return the fits that this took, which ``follow_history`` can use again.
    """
    region = config.regions[name]
    source = config.source_of(region)
    with database.read() as connection:
        waiting = earliest_unmeasured_us(connection)
        work = []
        for rule in rules_of({name: region}):
            if rule.key in waiting:
                alerts = alerts_since(connection, rule.key, waiting[rule.key])
                work.append((rule, alerts, outcomes(connection, rule.key)))
        if not work:
            return None
        catalog = load_counted(connection, source, region)
        seen_revision = latest_revision(connection, source)
        history = History.of(catalog, region, load_coverage(connection, source, region))
    forecaster = Forecaster.replayed(history)
    done, total = 0, sum(len(stored) for _, stored, _ in work)
    for rule, stored, known in work:
        measures = Measures(rule.detector, forecaster, measure_failed)
        over = [a for a in stored if a.status in ("followed", "expired") and not a.earlier_settings]
        measured = []
        for alert in over:
            measured.append(
                alert if alert.progress.measured else measures.measured(Unmeasured(alert))
            )
            done += 1
            on_progress(done / total)
        # The gates of one alert decide the track record of later ones, so that comes last.
        finished = with_track_records(measured, known, region.target_magnitude, {})
        for batch in in_batches(list(zip(over, finished, strict=True)), 50):
            with database.write() as connection:
                lock_source(connection, source)
                changed = earliest_changes_us(connection, source, {name: region}, seen_revision)
                for before, after in batch:
                    if before.expires_us < changed.get(name, LATEST_US):
                        _save_if_unchanged(connection, before, after)
    return Attempt([], forecaster, seen_revision, EARLIEST_US)


def _save_if_unchanged(connection: Connection, before: Alert, after: Alert) -> None:
    if not after.same_as(before) and before.same_as(load_alert(connection, before.id)):
        save_alert(connection, after)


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
        catalog = load_counted(connection, source, region, end_us=at_us)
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
