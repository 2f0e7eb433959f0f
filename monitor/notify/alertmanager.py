"""Prometheus Alertmanager. It forgets alerts when it restarts, so the courier repeats them."""

import json
import re

from monitor.clock import system_clock
from monitor.config import Channel
from monitor.law.alert import Alert
from monitor.messages.hold import Hold
from monitor.messages.message import Message
from monitor.messages.outage_news import Outage
from monitor.messages.routing import Incident
from monitor.messages.wording import Words
from monitor.notify.channels import own_words
from monitor.notify.sender import HttpSender, Outgoing
from monitor.serial import Json
from monitor.times import DAY_US, MINUTE_US, SECOND_US, iso

_LEAST_LIFE_US = 5 * MINUTE_US
# Alertmanager ignores a resolution whose end is in the future on its own clock.
_BACKDATE_US = 5 * MINUTE_US


class AlertmanagerSender(HttpSender):
    """Posts to the v2 API."""

    in_words = True

    def __init__(self, name: str, channel: Channel) -> None:
        super().__init__(name, channel)
        self.url = re.sub(r"(/api/v2/alerts)?/*$", "", self.url) + "/api/v2/alerts"
        self._channel = channel

    def words(self, message: Message, now_us: int) -> Words:
        """Word a message with the channel's templates."""
        return own_words(message, self._channel, now_us)

    def send(self, outgoing: Outgoing) -> None:
        """Raise, refresh or resolve the message's alert."""
        now_us, in_english = system_clock(), self._channel.language == "en"
        its_now_us = self.post(json.dumps(_alertmanager_json(outgoing, now_us, in_english)))
        if its_now_us is not None and now_us - its_now_us > _BACKDATE_US / 2:
            # Our clock is too far ahead for backdating to be safe, so go by its clock.
            self.post(json.dumps(_alertmanager_json(outgoing, its_now_us, in_english)))


def _alertmanager_json(outgoing: Outgoing, now_us: int, in_english: bool) -> list[Json]:
    """Return Alertmanager's form of a message's subject, after those that it replaces."""
    message, text, past_us = Message.parse(outgoing.body), outgoing.words, now_us - _BACKDATE_US
    assert text is not None and outgoing.incident is not None  # noqa: PT018 (it is in words)
    subject = message.subject
    assert not isinstance(subject, Hold)  # only a person is asked for a release
    # What is live lasts for a whole horizon, so that a dead daemon does not resolve it early.
    if isinstance(subject, Alert):
        name = "ForeshockTest" if message.type == "alert.test" else "ForeshockSequence"
        labels = {"alertname": name, "detector": subject.detector, "alert_id": subject.id}
        end_us = max(subject.expires_us, now_us + _LEAST_LIFE_US) if subject.firing else past_us
    elif isinstance(subject, Outage):
        labels = {"alertname": "EarthquakeSourceDown", "source": subject.source}
        end_us = now_us + DAY_US if subject.active else past_us
    else:
        labels = {"alertname": "EarthquakeSequence", "sequence_id": subject.id}
        end_us = now_us + subject.watch.horizon_us if subject.active else past_us
    summary = subject.summary if isinstance(subject, Alert) and in_english else text.title
    if message.context.exercise:  # it lapses soon, in case the drill is killed
        labels |= {"exercise": "true"}
        end_us = past_us if message.is_ending else now_us + _LEAST_LIFE_US
    ends_us = dict.fromkeys(outgoing.closes, past_us) | {outgoing.incident: end_us}
    return [
        {
            "labels": labels | _labels_of(incident, subject.id),
            "annotations": {
                "title": text.title,
                "summary": summary,
                "description": "\n".join(text.lines),
            },
            # Backdated while it fires too: a resolution that ends before its start may be ignored.
            "startsAt": iso(min(subject.opened_us, past_us - SECOND_US)),
            "endsAt": iso(until_us),
            **({"generatorURL": subject.url} if subject.url else {}),
        }
        for incident, until_us in ends_us.items()
    ]


def _labels_of(incident: Incident, subject_id: str) -> dict[str, str]:
    """Labels are an alert's identity, and all that Alertmanager's default subject shows."""
    labels = {
        "severity": incident.severity,
        "region": incident.region,
        "headline": incident.headline,
        "page": incident.key.removeprefix(subject_id).lstrip("-"),
    }
    return {name: value for name, value in labels.items() if value}
