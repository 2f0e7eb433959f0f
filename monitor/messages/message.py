"""A message, as the outbox stores it and a webhook gets it."""

import json
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field

from monitor.alerts.alert import Alert
from monitor.catalog.event_json import JsonEvent
from monitor.config import Config
from monitor.messages.sequence_news import News
from monitor.messages.summary import worded
from monitor.sequences.sequence import Sequence
from monitor.serial import Json, Serial
from monitor.times import iso, parse_iso


@dataclass(frozen=True)
class Around(Serial):
    """The active sequence that an alert lies in."""

    id: str
    largest: JsonEvent


@dataclass(frozen=True)
class Context(Serial):
    """What it takes to word a message, besides its alert or sequence."""

    timezone: str = "UTC"
    news: News | None = None
    around: Annotated[Around | None, Field(alias="sequence")] = None


@dataclass(frozen=True)
class Message:
    """One thing that was said about an alert or a sequence."""

    type: str
    time_us: int
    subject: Alert | Sequence
    context: Context

    @property
    def urgent(self) -> bool:
        """Whether it goes at once, past any throttle."""
        return self.context.news is not None and self.context.news.urgent

    def to_json(self) -> Json:
        """Return the message as it is stored and posted."""
        head = {"type": self.type, "timestamp": iso(self.time_us)}
        return head | {"data": self.subject.to_json(), "context": self.context.to_json()}

    @classmethod
    def parse(cls, body: str) -> Self:
        """Read a stored message, of this release or an earlier one."""
        message = json.loads(body)
        kind = Sequence if message["type"].startswith("sequence.") else Alert
        context = Context.from_json(message.get("context", {}))
        time_us = parse_iso(message["timestamp"])
        return cls(message["type"], time_us, kind.from_json(message["data"]), context)


def sequence_message(sequence: Sequence, news: News, config: Config, now_us: int) -> Message:
    """Make the message that carries a sequence's news."""
    context = Context(config.timezone_of(sequence.region), news)
    return Message(news.message_type, now_us, worded(sequence, config.public_url), context)


def alert_message(
    kind: str, alert: Alert, inside: Around | None, config: Config, now_us: int
) -> Message:
    """Make a message about an alert, which may lie ``inside`` an active sequence."""
    context = Context(config.timezone_of(alert.region), around=inside)
    return Message(kind, now_us, worded(alert, config.public_url), context)
