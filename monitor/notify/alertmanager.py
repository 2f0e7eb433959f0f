"""Prometheus Alertmanager. It forgets alerts when it restarts, so the courier repeats them."""

import json
import re
from typing import Any

from monitor.clock import system_clock
from monitor.config import Channel
from monitor.notify.sender import HttpSender, Outgoing
from monitor.notify.wording import words
from monitor.times import MINUTE_US, SECOND_US, iso, parse_iso

_LEAST_LIFE_US = 5 * MINUTE_US
# Alertmanager ignores a resolution whose end is in the future on its own clock.
_BACKDATE_US = 5 * MINUTE_US


class AlertmanagerSender(HttpSender):
    """Posts to the v2 API."""

    def __init__(self, name: str, channel: Channel) -> None:
        super().__init__(name, channel)
        self.url = re.sub(r"(/api/v2/alerts)?/*$", "", self.url) + "/api/v2/alerts"

    def send(self, outgoing: Outgoing) -> None:
        """Raise, refresh or resolve the message's alert."""
        message, now_us = json.loads(outgoing.body), system_clock()
        its_now_us = self.post(json.dumps([_alertmanager_json(message, now_us)]))
        if its_now_us is not None and now_us - its_now_us > _BACKDATE_US / 2:
            # Our clock is too far ahead for backdating to be safe, so go by its clock.
            self.post(json.dumps([_alertmanager_json(message, its_now_us)]))


def _alertmanager_json(message: dict[str, Any], now_us: int) -> dict[str, Any]:
    """Return Alertmanager's form of an alert. Labels are its identity, so they never change."""
    alert, text = message["data"], words(message)
    past_us = now_us - _BACKDATE_US
    # A firing alert lasts until its horizon, so that a dead daemon does not resolve it early.
    end_us = max(parse_iso(alert["expires_at"]), now_us + _LEAST_LIFE_US)
    return {
        "labels": {
            "alertname": "ForeshockTest"
            if message["type"] == "alert.test"
            else "ForeshockSequence",
            "severity": "warning",
            "region": alert["region"],
            "detector": alert["detector"],
            "alert_id": alert["id"],
        },
        "annotations": {"summary": alert["summary"], "description": "\n".join(text.lines)},
        # Backdated while it fires too: a resolution that ends before this start may be ignored.
        "startsAt": iso(min(parse_iso(alert["opened_at"]), past_us - SECOND_US)),
        "endsAt": iso(end_us if alert["status"] == "firing" else past_us),
        **({"generatorURL": alert["url"]} if alert["url"] else {}),
    }
