"""Set the earthquakes that people were told of against what they are now."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.catalog import Event
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.geometry import epicentres_apart_km
from monitor.catalog.rules import DISAGREE_MAG, LARGE_MAG, REVISED_MAG
from monitor.catalog.solution import Latest
from monitor.config import Region
from monitor.sequences.sequence import tenths
from monitor.serial import Serial
from monitor.times import MINUTE_US

Cause = Literal[
    "deleted",
    "rejected",
    "magnitude",
    "moved",
    "duplicate",
    "excluded",
    "settings",
    "unlisted",
    "disputed",
    "corrected",
]

# A change from these up is corrected. A smaller one is no news.
MOVED_KM = 25
MOVED_DEPTH_KM = 50
MOVED_US = 2 * MINUTE_US

_FAR_OFF_MAG = 1.0


@dataclass(frozen=True)
class Correction(Serial):
    """An earthquake that is no longer as a message gave it."""

    cause: Cause | None
    """Null or ``settings`` if it is unchanged, but no longer belongs to the sequence."""
    before: JsonEvent
    """As it was given."""
    after: JsonEvent
    """Its latest version. For a duplicate, the earthquake that it is a copy of."""
    by: str | None = None
    reason: str | None = None
    """These two are set if the operator has corrected or excluded it."""

    @property
    def is_gone(self) -> bool:
        """Whether it no longer counts as an earthquake of its own."""
        if self.cause == "unlisted":
            return not self.after.unlisted
        return self.cause in ("deleted", "rejected", "duplicate", "excluded")

    @property
    def is_of_size(self) -> bool:
        """Whether its magnitude has been revised, by a source or by the operator."""
        return self.cause == "magnitude" or (self.cause == "corrected" and self.change_mag != 0)

    @property
    def has_only_left(self) -> bool:
        """Whether it is unchanged, and only no longer part of its sequence."""
        return self.cause in (None, "settings")

    @property
    def is_newly_unlisted(self) -> bool:
        """Whether it still counts, but its source has ceased to list it."""
        return self.after.unlisted and not self.before.unlisted

    @property
    def is_newly_disputed(self) -> bool:
        """Whether another agency now makes it a large earthquake, far above what was given."""
        other = self.after.other_magnitude or 0
        given = max(tenths(self.before), tenths(self.after), self.before.other_magnitude or 0)
        return other >= LARGE_MAG and round(other - given, 1) >= DISAGREE_MAG

    @property
    def standing(self) -> Event | None:
        """The earthquake as it is now, unless it is gone."""
        return None if self.is_gone else self.after

    @property
    def magnitude(self) -> float:
        """The larger of its two magnitudes, which says how much it matters."""
        return max(tenths(self.before), tenths(self.standing or self.before))

    @property
    def change_mag(self) -> float:
        """By how much the magnitude has grown, as people are told it."""
        return round(tenths(self.after) - tenths(self.before), 1)

    @property
    def has_moved(self) -> bool:
        """Whether its place, depth or time has changed by much."""
        a, b = self.before, self.after
        return (
            (a.latitude is None) != (b.latitude is None)
            or epicentres_apart_km(a, b) >= MOVED_KM
            or abs((a.depth_km or 0) - (b.depth_km or 0)) >= MOVED_DEPTH_KM
            or abs(a.time_us - b.time_us) >= MOVED_US
        )


class Review(NamedTuple):
    """The earthquakes that people were told of, as things stand."""

    known: dict[str, Event]
    """Those that stand, each as it was given, by its present id."""
    corrections: list[Correction]
    """Largest first."""


def compare(before: Event, after: Event, restated: bool = False) -> Correction | None:
    """Return the correction that a new version calls for, if any.

    If a message gives the earthquake again (``restated``), even a small change of size is said.
    """
    if before.record == after.record:
        return None
    change = Correction("magnitude", before, after)
    if abs(change.change_mag) >= REVISED_MAG:
        return change
    if change.has_moved:
        return Correction("moved", before, after)
    if change.is_newly_disputed:
        return Correction("disputed", before, after)
    if change.is_newly_unlisted:
        return Correction("unlisted", before, after)
    return change if restated and change.change_mag else None


def largest_first(corrections: Iterable[Correction]) -> tuple[Correction, ...]:
    """Put corrections in the order of a message. Of two of one size, the earlier comes first."""
    return tuple(sorted(corrections, key=lambda one: (-one.magnitude, one.before.time_us)))


def review(named: Iterable[Event], latest: Mapping[Event, Latest]) -> Review:
    """Compare the ``named`` earthquakes with their ``latest`` versions, where those are known."""
    known: dict[str, Event] = {}
    found = []
    pairs = ((before, latest.get(before, Latest(before))) for before in named)
    # Of two that have become one, the one that has kept its id goes on.
    for before, (after, gone, ruling) in sorted(
        pairs, key=lambda pair: pair[0].id != pair[1].event.id
    ):
        signed = (ruling.by, ruling.reason) if ruling else ()
        if gone:
            found.append(Correction(gone, before, after, *signed))
        elif after.id in known:
            found.append(Correction("duplicate", before, after))
        elif ruling and ruling.has_changed(before, after):
            known[after.id] = before
            found.append(Correction("corrected", before, after, *signed))
        else:
            known[after.id] = before
            found += filter(None, [compare(before, after)])
    return Review(known, list(largest_first(found)))


def is_urgent(correction: Correction, is_largest: bool, region: Region) -> bool:
    """Tell whether a correction goes at once. It ``is_largest`` if it was or has become that."""
    if is_largest or correction.cause == "disputed":
        return True
    if correction.is_gone or correction.reason or abs(correction.change_mag) >= _FAR_OFF_MAG:
        return correction.magnitude >= region.strong_magnitude
    always = region.always_tell_magnitude
    return tenths(correction.after) >= always and (
        correction.has_moved or tenths(correction.before) < always
    )
