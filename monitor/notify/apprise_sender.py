"""Slack, PagerDuty, Telegram, mail, SMS and the rest, through Apprise."""

import json
import logging
import re
import threading
from functools import lru_cache
from typing import Any

from apprise import Apprise, NotifyFormat, NotifyType
from apprise.attachment.memory import AttachMemory

from monitor.alerts.alert import Alert
from monitor.config import Channel
from monitor.errors import InputError
from monitor.figures import alert as figures
from monitor.logs import log
from monitor.messages.message import Message
from monitor.notify.own_templates import own_words
from monitor.notify.recipients import digest, make_service, split_by_recipient
from monitor.notify.sender import DeliveryError, Outgoing, Sender, url_of
from monitor.sequences.sequence import Sequence
from monitor.times import SECOND_US

_FIGURE_WAIT_S = 1.0


class AppriseSender(Sender):
    """Sends to the recipients of one Apprise URL."""

    def __init__(self, name: str, channel: Channel) -> None:
        _silence_apprise()
        url, self._timeout_s = url_of(name, channel), channel.timeout_us / SECOND_US
        if (service := Apprise.instantiate(url)) is None:
            key = "url" if channel.url else "url_env"
            raise InputError(f"channels.{name}.{key}: Apprise knows no service with such a URL")
        self._templates = channel.templates
        self._service_name = str(service.service_name)
        self._takes_figure = service.attachment_support
        self._options = split_by_recipient(url)
        self.recipients = list(self._options)
        self._figure = lru_cache(maxsize=1)(_figure)  # draw it once for all recipients

    def send(self, outgoing: Outgoing) -> str | None:
        """Send the text with its figure. If that fails, send the text alone."""
        cause, message = None, Message.parse(outgoing.body)
        # A sequence's message is never held up by drawing. Its page has the figures.
        has_figure = self._takes_figure and isinstance(message.subject, Alert)
        if has_figure and (png := self._figure(outgoing.body)):
            figure = AttachMemory(png, name="sequence.png", mimetype="image/png")  # type: ignore[no-untyped-call]
            if (cause := self._notify(message, outgoing, figure)) is None:
                return None
        # If the text has gone already, that is in outgoing.steps, and Apprise skips it.
        if text_cause := self._notify(message, outgoing, None):
            raise DeliveryError(text_cause)
        if has_figure:
            return f"the text went without its figure ({cause or 'it could not be drawn'})"
        return None

    def probe(self) -> str:
        """Name the service. Apprise has no way to try one without sending."""
        return f"its URL is valid for {self._service_name}"

    def _notify(
        self, message: Message, outgoing: Outgoing, figure: AttachMemory | None
    ) -> str | None:
        """Call Apprise once. Return the cause if it fails."""
        service = make_service(self._options[outgoing.recipient])
        service.socket_read_timeout = self._timeout_s
        if service.service_name == "Pager Duty" and not service.dedup:
            # One incident for each alert or sequence, resolved by the message that ends it.
            service.dedup, service.action = message.subject.id, "map"
        _track_steps(service, outgoing.steps)
        text = own_words(message, self._templates)
        result = Apprise(service).notify(
            "\n".join(text.lines),
            text.title,
            _notify_type(message),
            NotifyFormat.TEXT,
            attach=figure,
            timeout=self._timeout_s,
        )
        if result:
            return None
        logged = " ".join(entry.message for entry in result.logs())
        cause = "no answer in time" if result.timeout_count else _cause(logged)
        return f"{self._service_name}: {cause}"


def _notify_type(message: Message) -> NotifyType:
    """Services route by this, so a test goes as an alert does. PagerDuty makes it the severity."""
    if message.type.endswith(".ended"):
        return NotifyType.SUCCESS
    critical = isinstance(message.subject, Sequence) and message.subject.severity == "critical"
    return NotifyType.FAILURE if critical else NotifyType.WARNING


def _track_steps(service: Any, steps: set[str]) -> None:
    """Make a service skip the steps in ``steps``, and add each one that it finishes.

    A step is one request: a text, an upload, or a piece of a long SMS. Apprise's services
    report them, but Apprise itself remembers them only within one call.
    """

    def name(key: object, per_message: bool = False) -> str:
        # A bare object stands for a whole piece. Its repr changes with each process.
        return digest(repr(service._slot("piece" if type(key) is object else key, per_message)))

    service.is_delivered = lambda *key, **options: name(*key, **options) in steps
    service.mark_delivered = lambda *key, **options: steps.add(name(*key, **options))


def _silence_apprise() -> None:
    """Keep its warnings, which may quote the URL, out of our log but in its results."""
    logger = logging.getLogger("apprise")
    logger.setLevel(logging.WARNING)
    logger.propagate = False


def _cause(logged: str) -> str:
    """Tell the cause in our own words, so that no part of the URL gets through.

    >>> _cause("Failed to send to https://example.org/token: error=403.")
    'HTTP 403'
    >>> _cause("Failed to send to Slack: error=200.")  # Slack refuses with status 200
    'the message was refused'
    """
    if status := re.search(r"\berror=([3-5]\d\d)\b", logged):
        return f"HTTP {status[1]}"
    if "connection error" in logged.lower():
        return "the connection or the login failed"
    return "the message was refused"


def _figure(body: str) -> bytes | None:
    """Draw an alert's figure, which takes milliseconds. Give it up if it is not ready in time."""
    drawn: list[bytes] = []

    def draw() -> None:
        try:
            drawn.append(figures.alert_png(Alert.from_json(json.loads(body)["data"])))
        except Exception as error:  # the text must still go
            log.error("figure_failed", error=repr(error))

    thread = threading.Thread(target=draw, name="figure", daemon=True)
    thread.start()
    thread.join(_FIGURE_WAIT_S)
    return next(iter(drawn), None)
