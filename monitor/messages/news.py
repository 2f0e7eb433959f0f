"""The news of a sequence: why a message is sent, and what it adds to what its reader knows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Annotated, Literal

from pydantic import Field

from monitor.catalog import Event
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.rules import LISTED_TWICE
from monitor.messages.corrections import Cause, Correction, compare
from monitor.sequences.sequence import tenths
from monitor.serial import Serial, Time

Reason = Literal[
    "opened",
    "larger",
    "revised",
    "corrected",
    "strong",
    "found",
    "active_again",
    "source_down",
    "source_back",
    "rise",
    "fall",
    "note",
    "joined",
    "ended",
]
_OF_NO_EARTHQUAKE = ("source_back", "rise", "fall", "note")


@dataclass(frozen=True)
class News(Serial):
    """Why a message is sent, and what has happened since the one before."""

    reason: Reason
    urgent: bool = False
    """Whether it goes at once, past any throttle."""
    event: JsonEvent | None = None
    """The earthquake that it is about, if it is about one."""
    correction: Correction | None = None
    """The correction that it is about, if it is about one."""
    cause: Cause | None = None
    """The cause of that correction, or of a retraction."""
    earthquakes: tuple[JsonEvent, ...] = ()
    """All that it names for the first time, largest first."""
    corrections: tuple[Correction, ...] = ()
    """All that it corrects, largest first."""
    activity: JsonEvent | None = None
    """A recent earthquake, which shows where the activity is now."""
    gap_from_us: Annotated[Time | None, Field(alias="gap_from")] = None
    """Set if data were missing from this time on, and are now read again."""
    previous_magnitude: float | None = None
    previous_probability: float | None = None
    events_since: int = 0
    largest_since: JsonEvent | None = None
    alerts_since: int = 0

    @property
    def message_type(self) -> str:
        """The type of the message that carries it."""
        return f"sequence.{self.reason if self.reason in ('opened', 'ended') else 'updated'}"

    def led_by(self, correction: Correction | None) -> "News":
        """Make a correction the subject of the news."""
        return replace(self, correction=correction, cause=correction.cause if correction else None)


def carrying(news: News, missed: Sequence[News]) -> News:
    """Return the news for a reader who has ``missed`` some messages just before, oldest first."""
    missed = [one for one in missed if one.reason != "joined"]  # those were for other readers
    if not missed:
        return news
    is_first = missed[0].reason == "opened"
    if news.reason == "joined":
        # It lists the earthquakes that are the sequence's now. Some may have left it since.
        whole = reduce(_followed_by, [*missed, replace(news, earthquakes=())])
        new = (e for e in news.earthquakes if any(is_same(one, e) for one in whole.earthquakes))
        whole = replace(whole, earthquakes=news.earthquakes if is_first else tuple(new))
    else:
        whole = reduce(_followed_by, [*missed, news])
    if is_first:
        whole = replace(whole, events_since=0, largest_since=None, gap_from_us=None)
        if whole.reason in (*_OF_NO_EARTHQUAKE, "corrected", "revised", "found"):
            whole = replace(whole, reason="joined", event=None).led_by(None)
    first = next(iter(whole.earthquakes), None)
    can_yield = whole.reason in (*_OF_NO_EARTHQUAKE, "strong") and not whole.urgent
    if first and can_yield and (whole.event is None or tenths(first) > tenths(whole.event)):
        return replace(whole, reason="strong", event=first)
    return whole


def _followed_by(earlier: News, later: News) -> News:
    """Join the news of two messages, as if only the later had been made."""
    named, corrections = list(earlier.earthquakes), list(earlier.corrections)
    lead, largest = later.correction, earlier.largest_since
    for change in later.corrections:
        joined: Correction | None = change
        if unheard := next((e for e in named if is_same(e, change.before)), None):
            named = [e for e in (*named, change.standing) if e and e is not unheard]
            joined = None
        elif first := next((c for c in corrections if is_same(c.standing, change.before)), None):
            corrections.remove(first)
            joined = replace(change, before=first.before)
            if change.standing:
                joined = compare(first.before, change.standing, restated=True)
        if is_same(largest, change.before):
            largest = change.standing
        corrections += [joined] if joined else []
        lead = joined if change == later.correction else lead
    for event in later.earthquakes:
        undone = next((c for c in corrections if c.is_gone and is_same(event, c.before)), None)
        if undone:  # it was taken back and has returned, and the reader heard of neither
            corrections.remove(undone)
            corrections += filter(None, [compare(undone.before, event, restated=True)])
        else:
            named.append(event)
    largest = max(filter(None, (largest, later.largest_since)), key=tenths, default=None)
    later = replace(
        later,
        earthquakes=tuple(sorted(named, key=tenths, reverse=True)),
        corrections=tuple(sorted(corrections, key=lambda c: -c.magnitude)),
        activity=later.activity or (None if later.event else earlier.event or earlier.activity),
        gap_from_us=earlier.gap_from_us or later.gap_from_us,
        previous_magnitude=earlier.previous_magnitude or later.previous_magnitude,
        previous_probability=earlier.previous_probability or later.previous_probability,
        events_since=earlier.events_since + later.events_since if largest else 0,
        largest_since=largest,
        alerts_since=earlier.alerts_since + later.alerts_since,
    )
    if lead == later.correction:
        return later
    # The reader never heard what it corrects, or only a version that is true again.
    moot = lead is None and later.reason in ("corrected", "revised")
    return replace(later, reason="note", urgent=False).led_by(None) if moot else later.led_by(lead)


def is_same(a: Event | None, b: Event) -> bool:
    """Tell whether two messages give one earthquake. A small change between them goes unsaid."""
    if a is None:
        return False
    return a.id == b.id or (
        abs(a.time_us - b.time_us) <= LISTED_TWICE.time_us and compare(a, b, restated=True) is None
    )
