"""Prometheus Alertmanager. It forgets alerts when it restarts, so the courier repeats them."""

import json
import re

from monitor.alerts.alert import Alert
from monitor.clock import system_clock
from monitor.config import Channel
from monitor.messages.message import Message
from monitor.messages.wording import Words
from monitor.notify.own_templates import own_words
from monitor.notify.sender import HttpSender, Outgoing
from monitor.serial import Json
from monitor.times import MINUTE_US, SECOND_US, iso

_LEAST_LIFE_US = 5 * MINUTE_US
# Alertmanager ignores a resolution whose end is in the future on its own clock.
_BACKDATE_US = 5 * MINUTE_US


class AlertmanagerSender(HttpSender):
    """Posts to the v2 API."""

    def __init__(self, name: str, channel: Channel) -> None:
        super().__init__(name, channel)
        self.url = re.sub(r"(/api/v2/alerts)?/*$", "", self.url) + "/api/v2/alerts"
        self._templates = channel.templates

    def send(self, outgoing: Outgoing) -> None:
        """Raise, refresh or resolve the message's alert."""
        message, now_us = Message.parse(outgoing.body), system_clock()
        text = own_words(message, self._templates)
        its_now_us = self.post(json.dumps(_alertmanager_json(message, text, now_us)))
        if its_now_us is not None and now_us - its_now_us > _BACKDATE_US / 2:
            # Our clock is too far ahead for backdating to be safe, so go by its clock.
            self.post(json.dumps(_alertmanager_json(message, text, its_now_us)))


def _alertmanager_json(message: Message, text: Words, now_us: int) -> list[Json]:
    """Return Alertmanager's form of an alert or a sequence. Labels are its identity."""
    subject, past_us = message.subject, now_us - _BACKDATE_US
    # What is live lasts for a whole horizon, so that a dead daemon does not resolve it early.
    if isinstance(subject, Alert):
        name = "ForeshockTest" if message.type == "alert.test" else "ForeshockSequence"
        labels = {"alertname": name, "detector": subject.detector, "alert_id": subject.id}
        end_us = max(subject.expires_us, now_us + _LEAST_LIFE_US) if subject.firing else past_us
        summary, ends_us = subject.summary, {"warning": end_us}
    else:
        labels = {"alertname": "EarthquakeSequence", "sequence_id": subject.id}
        end_us = now_us + subject.watch.horizon_us if subject.active else past_us
        # The severity is a label, so the critical one must take the place of the warning.
        summary, ends_us = text.title, {"warning": past_us} | {subject.severity: end_us}
    return [
        {
            "labels": labels | {"severity": severity, "region": subject.region},
            "annotations": {"summary": summary, "description": "\n".join(text.lines)},
            # Backdated while it fires too: a resolution that ends before its start may be ignored.
            "startsAt": iso(min(subject.opened_us, past_us - SECOND_US)),
            "endsAt": iso(until_us),
            **({"generatorURL": subject.url} if subject.url else {}),
        }
        for severity, until_us in ends_us.items()
    ]
