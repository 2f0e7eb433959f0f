"""Prometheus Alertmanager. It forgets alerts when it restarts, so the courier repeats them."""

import json
import re
from typing import Any

from monitor.clock import system_clock
from monitor.config import Channel
from monitor.net import Http
from monitor.notify.sender import http_url_of, post_json, probe_url
from monitor.notify.wording import words
from monitor.times import MINUTE_US, SECOND_US, iso, parse_iso

_LEAST_LIFE_US = 5 * MINUTE_US


class AlertmanagerSender:
    """Posts to the v2 API."""

    def __init__(self, name: str, channel: Channel) -> None:
        root = re.sub(r"(/api/v2/alerts)?/*$", "", http_url_of(name, channel))
        self._url = f"{root}/api/v2/alerts"
        self._http = Http(channel.timeout_us / SECOND_US)

    def send(self, message_id: str, body: str) -> None:
        """Raise, refresh or resolve the message's alert."""
        post_json(self._http, self._url, json.dumps([postable(json.loads(body), system_clock())]))

    def probe(self) -> str:
        """Connect to it."""
        return probe_url(self._url)

    def close(self) -> None:
        """Break off."""
        self._http.close()


def postable(message: dict[str, Any], now_us: int) -> dict[str, Any]:
    """Return Alertmanager's form of an alert. Labels are its identity, so they never change."""
    alert, text = message["data"], words(message)
    # Ending at the horizon, it is not resolved early just because the daemon has died.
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
        "startsAt": iso(min(parse_iso(alert["opened_at"]), now_us - SECOND_US)),
        "endsAt": iso(end_us if alert["status"] == "firing" else now_us),
        **({"generatorURL": alert["url"]} if alert["url"] else {}),
    }
