"""What one source says of an earthquake, and what we make of all that is said of it."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from monitor.catalog.event import Event

CameBy = Literal["poll", "push", "file", "operator"]

Listing = Literal["listed", "missed", "doubtful", "lost", "missing", "rejected", "deleted"]
"""What the source says of a solution now.

``missed``: one answer has lacked it. ``missing``: the source seems to have dropped it on purpose.
``lost``: the source has lost it, or keeps nothing so old. ``doubtful``: either may be so.
``rejected`` and ``deleted`` are the source's own words.
"""

Preference = Literal["source", "lacking", "denied", "newer", "larger", "operator"]
REASONS: dict[Preference, str] = {
    "source": "It is from the region's source.",
    "lacking": "The source lacks this earthquake.",
    "denied": "The source has withdrawn its own solution, but this one is strong.",
    "newer": "The source is down, and this solution is newer.",
    "larger": "It is much larger than the source's, which may be a first estimate.",
    "operator": "The operator has corrected this earthquake.",
}

Withdrawal = Literal["deleted", "unlisted", "duplicate"]


class Solution(NamedTuple):
    """One source's latest version of one id. An id that is used again makes another solution."""

    key: int
    source: str
    event: Event
    came_by: CameBy
    """A pushed one counts as polled once a poll has given it."""
    changed_us: int
    """When this version arrived."""
    listing: Listing = "listed"
    absent_us: int | None = None
    """Since when it has not been listed."""
    absent_after_key: int | None = None
    """The key of the newest solution at that moment. Any later one may be its successor."""
    came_back: bool = False
    """Whether it has ever been listed again after it was missing."""
    pushed_us: int | None = None
    """When a version was pushed that no poll has given yet."""

    @property
    def publisher(self) -> tuple[str, bool]:
        """Its source, and whether it came in a file. A publisher lists each earthquake once."""
        return self.source, self.came_by == "file"

    @property
    def stands(self) -> bool:
        """Whether its source has done nothing that denies it."""
        return self.listing not in ("missing", "rejected", "deleted")


class Link(NamedTuple):
    """Which earthquake a solution belongs to."""

    event_key: int
    why: Preference | None
    """Set if it is the preferred solution."""


class Choice(NamedTuple):
    """What we take as true of one earthquake."""

    solution: Solution
    """The preferred one."""
    why: Preference
    withdrawn: Withdrawal | None = None
    unlisted: bool = False
    """Whether it counts although its source no longer lists it, and people should know that."""
    second_opinion: Solution | None = None

    @property
    def event(self) -> Event:
        """The earthquake as everything else sees it."""
        event, other = self.solution.event, self.second_opinion
        origin = event.review, self.solution.source, self.why != "source"
        doubts = self.unlisted, other and other.source, other and other.event.magnitude
        return Event.from_record((*event, *origin, *doubts))


class Ruling(NamedTuple):
    """An operator's correction or exclusion of an earthquake. It outranks every source."""

    at_us: int
    by: str | None
    reason: str
    values: Mapping[str, float]
    """The corrected fields of the event. The others go on following its sources."""

    def applied_to(self, event: Event) -> Event:
        """Return the operator's solution of an earthquake."""
        changes: dict[str, float | None] = dict(self.values)
        if "magnitude" in changes:
            changes["magnitude_type"] = None  # so that no conversion changes it
            event = event.with_provenance(other_source=None, other_magnitude=None)
        if "latitude" in changes:
            changes["place"] = None
        return event._replace(**changes).with_provenance(review="reviewed", unlisted=False)

    def has_changed(self, before: Event, after: Event) -> bool:
        """Tell whether two versions differ in a value that the operator has set."""
        return any(getattr(before, name) != getattr(after, name) for name in self.values)


class Latest(NamedTuple):
    """An earthquake as it is now."""

    event: Event
    gone: Literal["deleted", "unlisted", "rejected", "excluded"] | None = None
    """Why it no longer counts. None if it is still an earthquake, in the region or not."""
    ruling: Ruling | None = None
