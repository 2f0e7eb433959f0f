"""Store changed alerts and sequences, and queue their messages in the same transaction."""

import json
from collections import abc
from collections.abc import Iterable

from sqlalchemy import Connection

from monitor.alerts import lifecycle as alerts
from monitor.alerts.alert import Alert
from monitor.config import Channel, Config
from monitor.logs import log
from monitor.notify.message import Around, Message, alert_message, sequence_message
from monitor.sequences import lifecycle as sequences
from monitor.sequences.routing import sequence_around, wants
from monitor.sequences.sequence import Sequence
from monitor.store.alerts import save_alert
from monitor.store.outbox import enqueue, last_messages, message_body
from monitor.store.sequences import save_sequence


class Announcer:
    """Writes within one transaction, and remembers what it queued."""

    def __init__(self, connection: Connection, config: Config, now_us: int) -> None:
        self._connection, self._config, self._now_us = connection, config, now_us
        self._queued: list[Message] = []

    def save_sequences(self, changes: Iterable[sequences.Change]) -> None:
        """Store sequences, and queue their news."""
        for change in changes:
            sequence = change.sequence
            save_sequence(self._connection, sequence)
            if change.news:
                told = last_messages(self._connection, sequence.id)
                channels = self._channels(self._config.channels_for(sequence.region), told)
                self._queue(sequence_message(change, self._config, self._now_us), channels)

    def save_alerts(self, changes: Iterable[alerts.Change], around: abc.Sequence[Sequence]) -> None:
        """Store alerts, and queue their messages. ``around`` has the active sequences."""
        for alert, messages in changes:
            save_alert(self._connection, alert)
            for message in messages:
                sequence = sequence_around(alert, around)
                told = last_messages(self._connection, alert.id)
                routed = self._config.channels_for(alert.region, alert.detector)
                channels = {
                    name: channel
                    for name, channel in self._channels(routed, told).items()
                    if wants(channel, message, self._as_told(told.get(name)), sequence is not None)
                }
                inside = Around(sequence.id, sequence.largest) if sequence else None
                self._queue(alert_message(message, inside, self._config, self._now_us), channels)

    def log(self) -> int:
        """Log what was queued, once it has been committed. Return how many messages that is."""
        for message in self._queued:
            subject = message.subject
            fields = {"region": subject.region, "status": subject.status}
            if isinstance(subject, Alert):
                fields |= {"alert": subject.id, "detector": subject.detector}
            else:
                fields |= {"sequence": subject.id}
            log.info(message.type.replace(".", "_"), **fields, summary=subject.summary)
        return len(self._queued)

    def _channels(self, routed: list[str], told: dict[str, int]) -> dict[str, Channel]:
        """A channel that has heard the start hears the rest, even if its routing has changed."""
        return {k: v for k, v in self._config.channels.items() if k in routed or k in told}

    def _as_told(self, number: int | None) -> Alert | None:
        if number is None:
            return None
        return Alert.from_json(json.loads(message_body(self._connection, number))["data"])

    def _queue(self, message: Message, channels: Iterable[str]) -> None:
        enqueue(self._connection, message.to_json(), channels, message.urgent)
        self._queued.append(message)
