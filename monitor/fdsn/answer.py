"""What a source said about a span of time. ``fdsn`` makes an answer, and ``ingest`` saves it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from monitor.catalog.event import Event
from monitor.files.collector import Reject


@dataclass
class Answer:
    """Everything that a source has between two times, however many queries that took."""

    start_us: int
    end_us: int
    covers: Callable[[Event], bool]
    """Whether an event is well inside the query, so that if it is absent it has been deleted."""
    min_magnitude: float | None = None
    """If it is set, smaller stored events need not be compared with this answer."""
    events: dict[str, Event] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    withdrawn: set[str] = field(default_factory=set)
    """Ids that the source itself marks as deleted."""
    rejects: list[Reject] = field(default_factory=list)
    is_brief: bool = False
    """Whether its format has no room for the review state."""
    served_at_us: int | None = None
    """The earliest HTTP ``Date`` of its replies, in whole seconds. None if none gave a date."""
    digest: bytes | None = None
    """Of its one reply, if it is worth recognising when it comes again."""
    unchanged: bool = False
    """Whether the reply was recognised, and so not read. ``events`` is then empty."""
