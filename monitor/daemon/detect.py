"""Bring the stored alerts into line with the stored events and the clock.

The work to do is read from the store, so whatever a crash interrupts is simply done next time.
It is worked out without any lock, then committed with its messages in one transaction.
"""

from collections.abc import Iterable

from sqlalchemy import Connection

from monitor.alerts.lifecycle import Change, retract_unwatched
from monitor.alerts.messages import Message
from monitor.config import Config
from monitor.daemon.rerun import Rerunner
from monitor.fdsn.feed import FUTURE_TOLERANCE_US
from monitor.logs import log
from monitor.store import Database
from monitor.store.alerts import alerts_since, rules_with_firing_alerts, save_alert
from monitor.store.detectors import DetectorState, detector_states, save_detector
from monitor.store.events import newest_times
from monitor.store.outbox import enqueue, list_deliveries
from monitor.store.sources import lock_source
from monitor.times import LATEST_US


def update_alerts(database: Database, config: Config, source: str, now_us: int) -> int:
    """Run a source's detectors over what has changed. Return how many messages were queued."""
    while True:
        with database.read() as connection:
            # A clock that has been set back cannot undo the events that have been seen.
            newest_us = newest_times(connection, source)
            now_us = max([now_us, *(time_us - FUTURE_TOLERANCE_US for time_us in newest_us)])
            reruns = list(Rerunner(connection, config, source, now_us).reruns())
        if not reruns:
            return 0
        with database.write() as connection:
            lock_source(connection, source)
            states = detector_states(connection)
            if any(states.get(rerun.key, DetectorState()) != rerun.before for rerun in reruns):
                continue  # another process, such as an import, ran the same detector meanwhile
            for rerun in reruns:
                state = rerun.after._replace(runs=rerun.before.runs + 1, run_us=now_us)
                save_detector(connection, rerun.key, state)
            sent = _save(connection, config, (c for r in reruns for c in r.changes), now_us)
        return _log(sent)


def end_unwatched_alerts(database: Database, config: Config, now_us: int) -> int:
    """End, at their horizon, the alerts of regions that are no longer configured."""
    with database.read() as connection:
        keys = [key for key in rules_with_firing_alerts(connection) if key[0] not in config.regions]
    if not keys:
        return 0
    with database.write() as connection:
        firing = [alert for key in keys for alert in alerts_since(connection, key, LATEST_US)]
        changes = (retract_unwatched(a, now_us) for a in firing if a.expires_us < now_us)
        sent = _save(connection, config, changes, now_us)
    return _log(sent)


def _save(
    connection: Connection, config: Config, changes: Iterable[Change], now_us: int
) -> list[Message]:
    sent = []
    for alert, messages in changes:
        save_alert(connection, alert)
        if messages:
            # A channel that has heard of an alert hears the rest, even if its routing has changed.
            told = {delivery.channel for delivery in list_deliveries(connection, alert_id=alert.id)}
            routed = config.channels_for(alert.region, alert.detector)
            channels = [name for name in config.channels if name in told or name in routed]
        for message in messages:
            body = message.alert.linked(config.public_url).to_json()
            enqueue(connection, message.type, body, channels, now_us)
        sent += messages
    return sent


def _log(messages: list[Message]) -> int:
    for kind, alert in messages:
        fields = {
            name: getattr(alert, name) for name in ("region", "detector", "status", "summary")
        }
        log.info(kind.replace(".", "_"), alert=alert.id, **fields)
    return len(messages)
