"""Bring the stored alerts into line with the stored events and the clock.

The work to do is read from the store, so whatever a crash interrupts is simply done next time.
It is worked out without any lock, then committed with its outbox rows in one transaction.
"""

from dataclasses import replace
from functools import cache

from sqlalchemy import Connection

from monitor.config import Config
from monitor.daemon.announce import Message, ended, messages_for
from monitor.daemon.rerun import Rerun, rerun, start_of_new_rule
from monitor.detection.rule import rules_of
from monitor.fdsn.feed import FUTURE_TOLERANCE_US
from monitor.logs import log
from monitor.store import Database
from monitor.store.alerts import (
    DetectorKey,
    DetectorState,
    Record,
    detector_states,
    overdue,
    records_since,
    save_detectors,
    save_record,
)
from monitor.store.events import earliest_changes_us, latest_revision, newest_times
from monitor.store.models import rule_of
from monitor.store.outbox import enqueue
from monitor.store.sources import lock_source
from monitor.times import EARLIEST_US, parse_iso


def update_alerts(database: Database, config: Config, source: str, now_us: int) -> int:
    """Re-run a source's detectors from where it matters. Return how many messages were queued."""
    while True:
        with database.read() as connection:
            # A clock that has been set back cannot undo the events that have been seen.
            now_us = max(
                [now_us, *(t - FUTURE_TOLERANCE_US for t in newest_times(connection, source))]
            )
            states = detector_states(connection)
            reruns = _work_out(connection, config, source, states, now_us)
        if not reruns:
            return 0
        with database.write() as connection:
            lock_source(connection, source)
            latest = detector_states(connection)
            if any(latest.get(key) != states.get(key) for key in reruns):
                continue  # an import, say, ran the same detector meanwhile
            ran = {
                k: r.state._replace(runs=r.state.runs + 1, run_us=now_us) for k, r in reruns.items()
            }
            save_detectors(connection, ran)
            said = []
            for result in reruns.values():
                for before, after in result.changes:
                    said += _save(connection, config, before, after, now_us)
        return _report(said)


def expire_orphans(database: Database, config: Config, now_us: int) -> int:
    """End, at their horizon, the alerts of detectors that are no longer configured."""
    configured = {watch.key for watch in rules_of(config.regions)}
    with database.read() as connection:
        due = {k: us for k, us in overdue(connection, now_us).items() if k not in configured}
    if not due:
        return 0
    said = []
    with database.write() as connection:
        for record in (r for key, us in due.items() for r in records_since(connection, key, us)):
            expires_us = parse_iso(record.body["expires_at"])
            if record.chain.status == "firing" and expires_us < now_us:
                over = ended(record, "expired", expires_us)
                said += _save(connection, config, record, over, now_us)
    return _report(said)


def _work_out(
    connection: Connection,
    config: Config,
    source: str,
    states: dict[DetectorKey, DetectorState],
    now_us: int,
) -> dict[DetectorKey, Rerun]:
    head, regions = latest_revision(connection, source), config.regions_of(source)
    expiring_us = overdue(connection, now_us)
    changed_us = cache(lambda seen: earliest_changes_us(connection, source, regions, seen))
    reruns = {}
    for watch in rules_of(regions):
        rule, state = rule_of(source, watch), states.get(watch.key)
        times_us = [expiring_us.get(watch.key)]
        if state is None or state.rule != rule:
            since_us = (
                EARLIEST_US if state is None else start_of_new_rule(connection, watch, now_us)
            )
            state = DetectorState(rule, since_us, head, state.runs if state else 0, now_us)
            times_us.append(since_us)
        if state.run_us > now_us + FUTURE_TOLERANCE_US:
            # The clock has been set back: alerts may have been expired, or taken for old, too soon.
            times_us.append(now_us - watch.detector.horizon_us)
        if state.seen_revision != head:
            times_us.append(changed_us(state.seen_revision).get(watch.region_name))
            state = state._replace(seen_revision=head)
        if due_us := [time_us for time_us in times_us if time_us is not None]:
            from_us = max(min(due_us), state.rule_since_us)
            reruns[watch.key] = rerun(connection, source, watch, state, from_us, now_us)
        elif state != states[watch.key]:
            reruns[watch.key] = Rerun([], state)
    return reruns


def _save(
    connection: Connection, config: Config, before: Record | None, after: Record, now_us: int
) -> list[Message]:
    messages = messages_for(before, after.body, now_us)
    after = replace(after, announced=after.announced or bool(messages))
    if after != before:
        save_record(connection, after)
    for kind, body in messages:
        channels = config.channels_for(body["region"], body["detector"])
        enqueue(connection, kind, config.linked(body), channels, now_us)
    return messages


def _report(messages: list[Message]) -> int:
    for kind, body in messages:
        fields = {name: body[name] for name in ("region", "detector", "status", "summary")}
        log.info(kind.replace(".", "_"), alert=body["id"], **fields)
    return len(messages)
