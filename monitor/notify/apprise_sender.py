"""Slack, PagerDuty, Telegram, mail, SMS and the rest, through Apprise."""

import json
import logging
import re
import threading
from functools import lru_cache
from typing import Any

from apprise import Apprise, NotifyFormat, NotifyType
from apprise.attachment.memory import AttachMemory

from monitor.config import Channel
from monitor.errors import InputError
from monitor.figures import alert as figures
from monitor.law.alert import Alert
from monitor.logs import log
from monitor.messages.message import Message
from monitor.messages.routing import plain_incident
from monitor.messages.wording import Words, short_form, sms_lines, within_bytes
from monitor.notify.channels import own_words
from monitor.notify.sender import DeliveryError, Outgoing, Sender, url_of
from monitor.notify.services import (
    PAGERS,
    Pager,
    digest,
    is_sms,
    make_service,
    most_bytes,
    split_by_recipient,
    takes_our_key,
)
from monitor.times import SECOND_US

_FIGURE_WAIT_S = 1.0
_WITHOUT_SHORT_FORM = ("source.down", "source.back", "hold.asked", "hold.ended")


class AppriseSender(Sender):
    """Sends to the recipients of one Apprise URL."""

    in_words = True

    def __init__(self, name: str, channel: Channel) -> None:
        _silence_apprise()
        url, self._timeout_s = url_of(name, channel), channel.timeout_us / SECOND_US
        service = Apprise.instantiate(url)
        if service is None:
            key = "url" if channel.url else "url_env"
            raise InputError(f"channels.{name}.{key}: Apprise knows no service with such a URL")
        self._channel = channel
        self._service_name = str(service.service_name)
        self._pager, self._sets_key = PAGERS.get(self._service_name), takes_our_key(service)
        self.has_incidents = self._pager is not None
        self.has_one_incident = self.has_incidents and not self._sets_key
        self._is_sms, self._most_bytes = is_sms(service), most_bytes(service)
        self._takes_figure = service.attachment_support and not self._is_sms
        self._options = split_by_recipient(url)
        self.recipients = list(self._options)
        self._figure = lru_cache(maxsize=1)(_figure)  # draw it once for all recipients

    def words(self, message: Message, now_us: int) -> Words:
        """Word a message with the channel's templates, within the service's limit."""
        if self._is_sms:
            return self.shorter_words(message, now_us)
        return within_bytes(own_words(message, self._channel, now_us), self._most_bytes)

    def shorter_words(self, message: Message, now_us: int) -> Words:
        """Word a message as an SMS has it."""
        text = own_words(message, self._channel, now_us)
        is_ours = self._channel.templates is None or message.example is not None
        is_ours &= message.type not in _WITHOUT_SHORT_FORM
        is_ours &= message.context.exercise != "over"
        lines = sms_lines(message, now_us, self._channel.language) if is_ours else text.lines
        return within_bytes(short_form(text._replace(lines=lines)), self._most_bytes)

    def send(self, outgoing: Outgoing) -> str | None:
        """Send the message. At a pager, then resolve the incidents whose place it has taken."""
        message = Message.parse(outgoing.body)
        flaw = self._send_with_figure(message, outgoing)
        for old in (
            outgoing.closes if self._sets_key and self._pager and self._pager.resolves else ()
        ):
            if outgoing.incident and old.key != outgoing.incident.key:
                closing = outgoing._replace(incident=old, steps=set())
                if cause := self._notify(closing, NotifyType.SUCCESS):
                    raise DeliveryError(cause)
        return flaw

    def probe(self) -> str:
        """Name the service. Apprise has no way to try one without sending."""
        stays_open = self._pager is not None and not self._pager.resolves
        limit = ", where we cannot resolve an incident, so close each by hand" * stays_open
        return f"its URL is valid for {self._service_name}{limit}"

    def _send_with_figure(self, message: Message, outgoing: Outgoing) -> str | None:
        """Send the text with its figure. If that fails, send the text alone."""
        cause, kind = None, _notify_type(message, self._pager)
        # A sequence's message is never held up by drawing. Its page has the figures.
        has_figure = self._takes_figure and isinstance(message.subject, Alert)
        png = self._figure(outgoing.body) if has_figure else None
        if png:
            figure = AttachMemory(png, name="sequence.png", mimetype="image/png")
            cause = self._notify(outgoing, kind, figure)
            if cause is None:
                return None
        # If the text has gone already, that is in outgoing.steps, and Apprise skips it.
        if text_cause := self._notify(outgoing, kind):
            status = re.search(r"HTTP (\d+)$", text_cause)
            raise DeliveryError(text_cause, status=int(status[1]) if status else None)
        if has_figure:
            return f"the text went without its figure ({cause or 'it could not be drawn'})"
        return None

    def _notify(
        self, outgoing: Outgoing, kind: NotifyType, figure: AttachMemory | None = None
    ) -> str | None:
        """Call Apprise once. Return the cause if it fails."""
        assert outgoing.words is not None and outgoing.incident is not None  # noqa: PT018
        service, (title, lines) = make_service(self._options[outgoing.recipient]), outgoing.words
        service.socket_read_timeout = self._timeout_s
        if self._pager and self._sets_key:  # with "map", the kind says whether it resolves
            setattr(service, self._pager.key, outgoing.incident.key)
            service.action = "map"
        if self._service_name == "ntfy" and not self._options[outgoing.recipient].get("priority"):
            service.priority = _ntfy_priority(Message.parse(outgoing.body), service.priority)
        _track_steps(service, outgoing.steps)
        result = Apprise(service).notify(
            "\n".join(lines) or title,  # Apprise needs a body
            title if lines else "",
            kind,
            NotifyFormat.TEXT,
            attach=figure,
            timeout=self._timeout_s,
        )
        if result:
            return None
        logged = " ".join(entry.message for entry in result.logs())
        cause = "no answer in time" if result.timeout_count else _cause(logged)
        return f"{self._service_name}: {cause}"


def _notify_type(message: Message, pager: Pager | None) -> NotifyType:
    """Services route by this, so a test goes as an alert does. PagerDuty makes it the severity."""
    if message.is_ending and not (pager and not pager.resolves):
        # A pager takes "success" to resolve. Elsewhere it shows green, and an ending is no success.
        return NotifyType.SUCCESS if pager else NotifyType.INFO
    critical = plain_incident(message).severity == "critical"
    must_be_critical = pager is not None and not pager.rings_for_a_warning
    return NotifyType.FAILURE if critical or must_be_critical else NotifyType.WARNING


def _ntfy_priority(message: Message, usual: str) -> str:
    """A phone gives a long vibration from "high" up."""
    if not message.urgent or message.is_ending:
        return usual
    return "max" if plain_incident(message).severity == "critical" else "high"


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
