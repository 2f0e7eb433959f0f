"""Slack, PagerDuty, Telegram, mail, SMS and the rest, through Apprise."""

import json
import logging
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from apprise import Apprise, NotifyFormat, NotifyType

from monitor.config import Channel
from monitor.errors import InputError
from monitor.logs import log
from monitor.notify.sender import DeliveryError, url_of
from monitor.notify.wording import words
from monitor.times import SECOND_US


class AppriseSender:
    """Sends to one Apprise URL."""

    def __init__(self, name: str, channel: Channel) -> None:
        _silence_apprise()
        self._url, self._timeout_s = url_of(name, channel), channel.timeout_us / SECOND_US
        if (service := Apprise.instantiate(self._url)) is None:
            key = "url" if channel.url else "url_env"
            raise InputError(f"channels.{name}.{key}: Apprise knows no service with such a URL")
        self._service_name = str(service.service_name)

    def send(self, message_id: str, body: str) -> None:
        """Send the words, and the figure where the service takes one."""
        message = json.loads(body)
        text, service = words(message), self._service(message["data"]["id"])
        with TemporaryDirectory() as folder:
            figure = _figure(message["data"], Path(folder)) if service.attachment_support else None
            result = Apprise(service).notify(
                "\n".join(text.lines),
                text.title,
                # A test goes as an alert does, since services route by this.
                NotifyType.SUCCESS if message["type"] == "alert.ended" else NotifyType.WARNING,
                NotifyFormat.TEXT,
                attach=figure,
                timeout=self._timeout_s,
            )
        if not result:
            said = " ".join(entry.message for entry in result.logs())
            cause = "no answer in time" if result.timeout_count else _cause(said)
            raise DeliveryError(f"{self._service_name}: {cause}")

    def probe(self) -> str:
        """Name the service. Apprise has no way to try one without sending."""
        return f"its URL is valid for {self._service_name}"

    def close(self) -> None:
        """Do nothing: a send ends by its own timeout."""

    def _service(self, alert_id: str) -> Any:
        service: Any = Apprise.instantiate(self._url)
        service.socket_read_timeout = self._timeout_s
        if service.service_name == "Pager Duty" and not service.dedup:
            # One incident for each alert, resolved by the message that ends it.
            service.dedup, service.action = alert_id, "map"
        return service


def _silence_apprise() -> None:
    """Keep its warnings, which may quote the URL, out of our log but in its results."""
    logger = logging.getLogger("apprise")
    logger.setLevel(logging.WARNING)
    logger.propagate = False


def _cause(said: str) -> str:
    """Tell the cause in our own words, so that no part of the URL gets through.

    >>> _cause("Failed to send to https://example.org/token: error=403.")
    'HTTP 403'
    """
    if status := re.search(r"\berror=([1-5]\d\d)\b", said):
        return f"HTTP {status[1]}"
    if "connection error" in said.lower():
        return "the connection or the login failed"
    return "the message was refused"


def _figure(alert: dict[str, Any], folder: Path) -> str | None:
    from monitor.figures.alert import alert_png

    try:
        (path := folder / "sequence.png").write_bytes(alert_png(alert))
    except Exception as error:  # the words matter more than the picture
        log.error("figure_failed", error=repr(error))
        return None
    return str(path)
