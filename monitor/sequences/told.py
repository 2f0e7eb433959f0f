"""What the messages about a sequence have said so far, and what waits to be said."""

from dataclasses import dataclass

from monitor.catalog.event_json import JsonEvent
from monitor.sequences.track import Status
from monitor.serial import Serial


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
