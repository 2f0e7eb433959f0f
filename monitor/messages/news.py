"""The news of a sequence: why a message is sent, and what it adds to what its reader knows."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from monitor.catalog import Event
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.rules import LISTED_TWICE
from monitor.messages.corrections import Cause, Correction, compare
from monitor.sequences.sequence import Note
from monitor.serial import Serial, Time, Unsent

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
    "released",
    "ended",
]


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
    merged: Unsent[tuple[JsonEvent, ...]] = ()
    """For a person: the largest earthquake of each sequence that has become part of this one."""
    note: Unsent[Note | None] = None
    """The sequence's note, if its reader has not had it."""
    only_corrects: Unsent[bool] = False
    """Whether the rest of the news waits for a release. The message then gives no figures."""

    @property
    def is_for_some(self) -> bool:
        """Whether it is no part of the sequence's course, and brings some readers up to date."""
        return self.reason in ("joined", "released")

    @property
    def message_type(self) -> str:
        """The type of the message that carries it."""
        return f"sequence.{self.reason if self.reason in ('opened', 'ended') else 'updated'}"

    def led_by(self, correction: Correction | None) -> "News":
        """Make a correction the subject of the news."""
        return replace(self, correction=correction, cause=correction.cause if correction else None)


def is_same(a: Event | None, b: Event) -> bool:
    """Tell whether two messages give one earthquake. A small change between them goes unsaid."""
    if a is None:
        return False
    return a.id == b.id or (
        abs(a.time_us - b.time_us) <= LISTED_TWICE.time_us and compare(a, b, restated=True) is None
    )
