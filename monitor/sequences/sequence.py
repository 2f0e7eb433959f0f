"""The sequence. It holds facts: ``messages.summary`` adds its ``summary`` and ``url``."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

from pydantic import Field

from monitor.catalog import Event
from monitor.catalog.event import Provenance
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.geometry import Disc
from monitor.forecasting.results import Outlook
from monitor.forecasting.rupture import Rupture
from monitor.forecasting.table import ForecastTable
from monitor.sequences.track import Status, Step, Track
from monitor.serial import Serial, Time, Unsent

Severity = Literal["warning", "critical"]
CRITICAL_PROBABILITY = 0.25


@dataclass(frozen=True, kw_only=True)
class Told(Serial):
    """What a reader of every message about a sequence believes."""

    status: Status
    largest: JsonEvent
    earthquakes: tuple[JsonEvent, ...]
    """The largest, and the recent ones that a message has named, each as it was last given."""
    withdrawn: tuple[JsonEvent, ...] = ()
    """The recent ones that a message has taken back."""
    probability: float
    alerts: tuple[str, ...]
    unread_since_us: int | None = None
    """Set if the last message said that data were missing."""
    step_us: int
    """The time of the step that the last message gave."""
    model_id: str | None = None
    comparable: float | None = None
    """``probability`` as the fit with that id gives it. None if that fit gave it."""

    sent_us: tuple[int, ...]
    """When the recent messages were made, without those about the source."""
    outages_us: tuple[int, ...] = ()
    """When the recent outages were told."""
    waiting_since_us: int | None = None
    """Since when a small change has waited to be told."""
    back_since_us: int | None = None
    """Since when the source has answered again, while that has not been told."""
    due_us: int | None = None
    """When the news that waits can go."""

    def is_due(self, now_us: int) -> bool:
        """Tell whether waiting news must be looked at again, as also if the clock was set back."""
        set_back = now_us < max(self.waiting_since_us or 0, self.back_since_us or 0, *self.sent_us)
        return self.due_us is not None and (self.due_us <= now_us or set_back)


def is_busy(day_probability: float, watch_probability: float) -> bool:
    """Tell whether a forecast is so high that messages give its towns and its counts."""
    return max(day_probability, watch_probability) >= CRITICAL_PROBABILITY


def tenths(event: Event) -> float:
    """Return the magnitude as people are told it."""
    return float(f"{event.magnitude:.1f}")


@dataclass(frozen=True)
class Note(Serial):
    """A few signed lines about a sequence."""

    text: str
    """Plain text. Escape it before you show it."""
    by: str
    """Who wrote it."""
    at_us: Annotated[Time, Field(alias="at")]
    """When it was written."""


@dataclass(frozen=True)
class SequenceProgress:
    """What the life cycle must remember of a sequence. It is stored, and never sent."""

    steps: tuple[Step, ...] = ()
    told: Told | None = None
    set_aside: bool = False
    """Whether the events and settings as they are now would not give this sequence."""


@dataclass(frozen=True, kw_only=True)
class Sequence(Serial):
    """A swarm, or a large earthquake and all that comes after it."""

    id: str
    """Its name, which never changes."""
    region: str
    """The name of the region."""
    status: Status
    """Whether it goes on, or how it ended."""
    severity: Severity
    """How serious it is."""
    summary: str = ""
    """The sequence in English sentences."""
    opened_us: Annotated[Time, Field(alias="opened_at")]
    """When it opened."""
    ended_us: Annotated[Time | None, Field(alias="ended_at")]
    """When it ended. Null while it goes on."""
    latitude: float | None
    """Degrees north."""
    longitude: float | None
    """Degrees east."""
    radius_km: float | None
    """Its area is this disc. All three are null if its events have no positions."""
    events: int
    """The number of earthquakes."""
    largest: JsonEvent
    """The largest earthquake so far."""
    largest_is_outside: bool = False
    """Whether it struck beside the region, with an area that reaches into it."""
    rupture: Rupture | None = None
    """That of its largest earthquake, from about M 7. Null until the aftershocks show it."""
    region_depth_km: tuple[float | None, float | None] | None = None
    """The region's depths, if it has bounds. An open end is null. A strong earthquake counts
    even if it lies outside them."""
    outlook: Outlook
    """For the target magnitude in its area, over the next day."""
    watch: Outlook
    """The same over the watch's horizon. This one opens and ends it."""
    forecast: ForecastTable
    """The probabilities and counts, by horizon and magnitude."""
    alerts: tuple[str, ...]
    """The ids of the law's alerts inside it."""
    merged_into: str | None = None
    """The id of the sequence that it has become part of."""
    source_unread_since_us: Annotated[Time | None, Field(alias="source_unread_since")] = None
    """Set while it is active and its source is down."""
    note: Note | None = None
    """What the seismologist has written about it, if anything."""
    url: str | None = None
    """The address of its page. Null without `public_url`."""
    progress: Unsent[SequenceProgress] = field(
        default=SequenceProgress(), compare=False, repr=False
    )

    @property
    def active(self) -> bool:
        """Whether it has not ended."""
        return self.status == "active"

    @property
    def area(self) -> Disc:
        """The disc that it covers."""
        if self.latitude is None or self.longitude is None or self.radius_km is None:
            return Disc()
        return Disc(self.latitude, self.longitude, self.radius_km)

    @property
    def track(self) -> Track:
        """Its steps and its status, in the form that ``follow`` goes on from."""
        return Track(list(self.progress.steps), self.status, id=self.id)

    def same_as(self, other: "Sequence | None") -> bool:
        """Tell whether two sequences are equal, with their progress and their events' sources."""
        if other is None or (self, self.progress) != (other, other.progress):
            return False
        return self._provenances() == other._provenances()

    def _provenances(self) -> list[Provenance]:
        return [event.provenance for event in self.track.earthquakes().values()]

    def unread_since(self, time_us: int | None) -> "Sequence":
        """Note that its source is down, or with None that it is not. Only an active one has it."""
        return replace(self, source_unread_since_us=time_us if self.active else None)
