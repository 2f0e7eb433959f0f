"""A message, as the outbox stores it and a webhook gets it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import Field

from monitor.catalog import Event
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.geometry import holds
from monitor.catalog.places import own_towns
from monitor.config import Config
from monitor.config.model import Town
from monitor.law.alert import Alert
from monitor.messages.hold import SECRET_MASK, Hold
from monitor.messages.ledger import Occasion
from monitor.messages.news import News
from monitor.messages.outage_news import Outage
from monitor.messages.summary import worded, worded_outage
from monitor.sequences.sequence import Sequence
from monitor.sequences.track import Track
from monitor.serial import Json, Serial
from monitor.times import iso, parse_iso

NEARBY_KM = 30
"""A sequence is near an alert if its area comes this close."""
_SUBJECTS: dict[str, type[Alert | Sequence | Outage | Hold]] = {
    "alert": Alert,
    "sequence": Sequence,
    "source": Outage,
    "hold": Hold,
}


@dataclass(frozen=True)
class Around(Serial):
    """An active sequence that an alert lies in, or near."""

    id: str
    largest: JsonEvent


@dataclass(frozen=True)
class Context(Serial):
    """What it takes to word a message, besides its alert or sequence."""

    timezone: str = "UTC"
    news: News | None = None
    around: Annotated[Around | None, Field(alias="sequence")] = None
    nearby: Annotated[Around | None, Field(alias="nearby_sequence")] = None
    """For an alert that ends outside any sequence: an active one close by."""
    several_regions: bool = False
    """Whether the daemon watches other regions too."""
    towns: tuple[Town, ...] = ()
    """The region's own towns. A place near one is named by it."""
    max_error: float | None = None
    max_rms: float | None = None
    """For an alert, one of these two is its detector's threshold."""
    exercise: Literal["running", "over"] | None = None
    """Set in a drill. Nothing in the message is then real."""


@dataclass(frozen=True)
class Message:
    """One thing that was said about an alert, a sequence, an outage or a hold."""

    type: str
    time_us: int
    subject: Alert | Sequence | Outage | Hold
    context: Context
    example: "Message | None" = None
    """In a test, a message that shows what is sent about a sequence."""

    @property
    def urgent(self) -> bool:
        """Whether it goes at once, past any throttle."""
        if isinstance(self.subject, Outage):
            return self.subject.is_blind
        if isinstance(self.subject, Hold):
            return self.subject.status == "open"
        return self.context.news is not None and self.context.news.urgent

    @property
    def is_ending(self) -> bool:
        """Whether it says that its subject is over."""
        return self.type.endswith((".ended", ".back"))

    def occasion(self, number: int) -> Occasion:
        """Return a message about a sequence, as a ledger takes it."""
        sequence, news = self.subject, self.context.news
        assert isinstance(sequence, Sequence) and news is not None  # noqa: PT018
        return Occasion(
            number=number,
            time_us=self.time_us,
            sequence_id=sequence.id,
            region=sequence.region,
            status=sequence.status,
            largest=sequence.largest,
            area=sequence.area,
            probability=sequence.watch.probability,
            target_magnitude=sequence.watch.magnitude,
            is_outside=sequence.largest_is_outside,
            merged_into=sequence.merged_into,
            news=news,
        )

    def as_first(self) -> "Message":
        """Return it for the words of someone who has heard nothing that it could update."""
        return replace(self, type="alert.opened") if self.type == "alert.updated" else self

    def with_news(self, news: News | None) -> Self:
        """Return it with the news for one recipient, if there is any."""
        return replace(self, context=replace(self.context, news=news)) if news else self

    def to_json(self) -> Json:
        """Return the message as it is stored and posted."""
        head = {"type": self.type, "timestamp": iso(self.time_us)}
        tail = {"example": self.example.to_json()} if self.example else {}
        return head | {"data": self.subject.to_json(), "context": self.context.to_json()} | tail

    @classmethod
    def parse(cls, body: str) -> Self:
        """Read a stored message."""
        message = json.loads(body)
        kind = _SUBJECTS[message["type"].partition(".")[0]]
        context = Context.from_json(message["context"])
        time_us = parse_iso(message["timestamp"])
        example = cls.parse(json.dumps(message["example"])) if "example" in message else None
        return cls(message["type"], time_us, kind.from_json(message["data"]), context, example)


def sequence_message(sequence: Sequence, news: News, config: Config, now_us: int) -> Message:
    """Make the message that carries a sequence's news."""
    context = replace(_context(config, sequence.region), news=news)
    return Message(
        news.message_type, now_us, worded(sequence, config.public_url, context.towns), context
    )


def alert_message(
    kind: str, alert: Alert, tracks: Iterable[Track], config: Config, now_us: int, at_us: int
) -> Message:
    """Make a message about an alert. It names the one of ``tracks`` around it at ``at_us``."""
    last, tracks = alert.sequence[-1], list(tracks)
    around = sequence_around(last, tracks, at_us)
    nearby = None if around or alert.firing else sequence_around(last, tracks, at_us, NEARBY_KM)
    context = replace(_context(config, alert.region), around=around, nearby=nearby)
    region = config.regions.get(alert.region)
    for detector in (d for d in region.detectors if d.name == alert.detector) if region else ():
        max_error = detector.max_error if detector.relative else None
        context = replace(context, max_error=max_error, max_rms=detector.max_rms)
    return Message(kind, now_us, worded(alert, config.public_url), context)


def outage_message(outage: Outage, config: Config, now_us: int) -> Message:
    """Make the message that says that an outage has begun, changed or ended."""
    kind, context = "down" if outage.active else "back", _context(config, outage.regions[0])
    return Message(f"source.{kind}", now_us, worded_outage(outage, config.public_url), context)


def hold_message(hold: Hold, config: Config, now_us: int) -> Message:
    """Make the message that asks for a release, or that says what has become of it."""
    is_open = hold.status == "open"
    url = config.public_url and f"{config.public_url.rstrip('/')}/release/{SECRET_MASK}"
    shown = replace(
        hold, url=url if is_open else None, summary=f"For {hold.channel}: {hold.status}"
    )
    kind = "hold.asked" if is_open else "hold.ended"
    return Message(kind, now_us, shown, _context(config, hold.region))


def sequence_around(
    event: Event, tracks: Iterable[Track], at_us: int, margin_km: float = 0
) -> Around | None:
    """Return the sequence that holds an alert's latest ``event``, of those active at a moment."""
    for track in tracks:
        if track.opened_us <= at_us and (track.ended_us is None or at_us < track.ended_us):
            step = track.step_at(at_us)
            area = step.area
            if holds(area._replace(radius_km=area.radius_km + margin_km), event):
                return Around(track.id or "", step.largest)
    return None


def _context(config: Config, region: str) -> Context:
    return Context(
        config.timezone_of(region),
        several_regions=len({region, *config.regions}) > 1,
        towns=own_towns(config, region),
    )
