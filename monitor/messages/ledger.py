"""What one recipient has been told of each earthquake, beside what is true of it.

It goes by earthquake, whatever sequence or region a message was about.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from monitor.catalog import Event
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.geometry import Disc
from monitor.catalog.rules import DISAGREE_MAG, are_within, is_id_used_again, limits_for
from monitor.messages.corrections import Correction, compare
from monitor.messages.difference import REMEMBERED_US
from monitor.messages.news import News, is_same
from monitor.sequences.sequence import tenths
from monitor.sequences.track import Status
from monitor.serial import Serial

_KEPT_VERSIONS = 8


class Occasion(NamedTuple):
    """A message about a sequence, as it was made for all readers."""

    number: int
    """It grows with each message."""
    time_us: int
    sequence_id: str
    region: str
    status: Status
    largest: Event
    area: Disc
    probability: float
    target_magnitude: float
    is_outside: bool
    merged_into: str | None
    news: News

    @property
    def gives_figures(self) -> bool:
        """Whether it gives the largest earthquake as it is now."""
        return self.status == "active" or (self.status == "ended" and not self.news.correction)


@dataclass
class Entry(Serial):
    """One earthquake that a message has named."""

    versions: list[JsonEvent]
    """The last is the present one. Another region's message may still correct an earlier one."""
    number: int
    """Of the message that gave the present version."""
    sequences: list[str] = field(default_factory=list)
    told: JsonEvent | None = None
    """As the recipient believes it. None if they have not heard of it, or know that it is gone."""
    gone: Correction | None = None
    ruled: Correction | None = None
    """The operator's correction, until the recipient has heard it or another one has come."""

    @property
    def present(self) -> Event:
        """Its latest version."""
        return self.versions[-1]

    @property
    def standing(self) -> Event | None:
        """The same, unless it is gone."""
        return None if self.gone else self.present

    def may_be(self, event: Event) -> bool:
        """Tell whether it stands, and has a version that differs too little to be corrected."""
        return not (self.gone or all(compare(one, event, True) for one in self.versions))

    @property
    def correction(self) -> Correction | None:
        """What takes the recipient from their belief to the truth."""
        if self.told is None:
            return None
        if self.gone:
            return replace(self.gone, before=self.told)
        if self.ruled and self.told != self.ruled.after:
            return replace(self.ruled, before=self.told, after=self.present)
        return compare(self.told, self.present, restated=True)


@dataclass
class Thread(Serial):
    """One sequence: its state in its latest message, and what the recipient has had of it."""

    region: str
    largest: JsonEvent
    area: Disc
    active: bool = True
    number: int = 0
    time_us: int = 0
    followed: bool = False
    """Whether the recipient takes it to be active."""
    heard_number: int = 0
    heard_us: int | None = None
    heard_probability: float | None = None
    """These three are of the last message that reached them."""
    untold: News | None = None
    """The counts of the messages since, and the earthquakes that have left the sequence."""
    merged: list[JsonEvent] = field(default_factory=list)
    """The largest earthquake of each sequence that they followed, and that has joined this one."""
    note_us: int | None = None
    """When the last note that they have had was written."""


@dataclass
class Ledger(Serial):
    """It takes in every message of a sequence, in order, and notes those that arrive."""

    entries: list[Entry] = field(default_factory=list)
    threads: dict[str, Thread] = field(default_factory=dict)

    def take_all(self, occasions: Iterable[Occasion]) -> None:
        """Take in some messages. Of those of one moment, a correction may explain the others."""
        by_moment = groupby(sorted(occasions, key=lambda one: one.number), lambda one: one.time_us)
        for _, some in by_moment:
            together = list(some)
            correcting = {one.sequence_id for one in together if one.news.corrections}
            for occasion in sorted(together, key=lambda one: one.sequence_id not in correcting):
                self._take(occasion)
            for occasion in together:
                self._hand_over(occasion)

    def _take(self, occasion: Occasion) -> None:
        """Take in what a message says is true. One that was taken before changes nothing."""
        name, news = occasion.sequence_id, occasion.news
        blank = Thread(occasion.region, occasion.largest, occasion.area)
        thread = self.threads.setdefault(name, blank)
        if occasion.number <= thread.number:
            return
        thread.number, thread.time_us = occasion.number, occasion.time_us
        thread.region, thread.active = occasion.region, occasion.status == "active"
        if not occasion.merged_into:  # that message may give the largest of its heir
            thread.largest, thread.area = occasion.largest, occasion.area
        for change in news.corrections:
            self._correct(self._named_before(change.before, thread), change, occasion)
        is_for_newcomers = news.is_for_some  # it lists again what was named before
        for event in () if is_for_newcomers else news.earthquakes:
            self._update(self._named_now(event, name), event, occasion)
        given = [occasion.largest, news.event] if occasion.gives_figures else []
        for event in filter(None, given):
            entry = self._renamed(event, name) or self._named_before(event, thread)
            self._update(entry, event, occasion)
        for event in news.earthquakes if is_for_newcomers else ():
            self._update(self._named_before(event, thread), None, occasion)
        thread.untold = thread.untold if is_for_newcomers else _added(thread.untold, news)

    def _correct(self, entry: Entry, change: Correction, occasion: Occasion) -> None:
        """A region that has named only one of two copies takes their joining for a revision."""
        if entry.gone and entry.gone.cause == "duplicate":
            self._update(entry, None, occasion)
            return
        others = (other for other in self.entries if other is not entry and other.standing)
        original = next((one for one in others if _has_its_id(one.present, change.after)), None)
        if change.cause == "duplicate":
            thread = self.threads[occasion.sequence_id]
            self._update(entry, None, occasion, change)  # so that it is not found as its original
            original = self._named_before(change.after, thread)
        elif original is None or change.is_gone:
            self._update(entry, change.standing, occasion, change if change.is_gone else None)
            entry.ruled = change if change.cause == "corrected" else None
            return
        self._update(entry, None, occasion, replace(change, cause="duplicate"))
        self._update(original, change.after, occasion)
        if original.told is None:  # to this recipient, it is a revision
            original.told, entry.told = entry.told, None

    def _hand_over(self, occasion: Occasion) -> None:
        """Give a merged sequence's earthquakes, and its reader, to the one that goes on."""
        if not (name := occasion.merged_into):
            return
        for entry in self.entries_of(occasion.sequence_id):
            entry.sequences = list(dict.fromkeys([*entry.sequences, name]))
        thread, heir = self.threads[occasion.sequence_id], self.threads.get(name)
        if heir and heir.active and thread.followed and not thread.active:
            heir.followed, heir.merged = True, [*heir.merged, *thread.merged, thread.largest]
            thread.followed, thread.merged = False, []

    def note_told(self, occasion: Occasion, only_its_own: bool = False) -> None:
        """Note that a message has arrived. ``only_its_own`` leaves out what came after it."""
        thread = self.threads[occasion.sequence_id]
        for entry in self.entries_of(occasion.sequence_id):
            if entry.number <= occasion.number or not only_its_own:
                entry.told, entry.ruled = entry.standing, None
        if occasion.gives_figures and (largest := self.find(occasion.largest)):
            largest.told = occasion.largest  # even if a later message has corrected it
        thread.followed, thread.untold, thread.merged = occasion.status == "active", None, []
        thread.heard_number, thread.heard_us = occasion.number, occasion.time_us
        thread.heard_probability = occasion.probability

    def forget_old(self, now_us: int) -> None:
        """Drop what no message will correct any more."""
        oldest_us = now_us - REMEMBERED_US
        self.threads = {name: t for name, t in self.threads.items() if t.time_us > oldest_us}
        largest = [self.find(thread.largest) for thread in self.threads.values()]
        self.entries = [
            entry
            for entry in self.entries
            if entry.present.time_us > oldest_us or any(entry is one for one in largest)
        ]

    def entries_of(self, sequence_id: str) -> list[Entry]:
        """Return the earthquakes that a sequence's messages have given."""
        return [entry for entry in self.entries if sequence_id in entry.sequences]

    def find(self, event: Event) -> Entry | None:
        """Return the entry of an earthquake, in any version that a message has given."""
        exact = [entry for entry in self.entries if event in entry.versions]
        found = exact or [entry for entry in self.entries if _has_its_id(entry.present, event)]
        return min(found, key=lambda e: (e.present != event, e.gone is not None), default=None)

    def correction_of(self, entry: Entry) -> Correction | None:
        """Return an entry's correction. A duplicate's original may have been revised since."""
        change = entry.correction
        if change and change.cause == "duplicate":
            original = self.find(change.after)
            return replace(change, after=(original and original.standing) or change.after)
        return change

    def from_other_agencies(self, event: Event) -> Iterator[Entry]:
        """Yield the entries that other sources give for an earthquake, with much the same size."""
        for entry in self.entries:
            other = entry.present
            if other.source != event.source and abs(tenths(other) - tenths(event)) < DISAGREE_MAG:
                yield from [entry] * are_within(other, event, limits_for(other, event))

    def _named_now(self, event: Event, sequence_id: str) -> Entry:
        alike = (entry for entry in self.entries if is_same(entry.present, event))
        found = self.find(event)
        if found and sequence_id in found.sequences and not is_same(found.present, event):
            found = None  # it was taken for a version of another, and has proved to be its own
        return found or next(alike, None) or self._new_entry(event, None)

    def _named_before(self, event: Event, thread: Thread) -> Entry:
        """Its id and its time may have changed without a word."""
        alike = (entry for entry in self.entries if entry.may_be(event))
        told = event if thread.followed else None
        return self.find(event) or next(alike, None) or self._new_entry(event, told)

    def _renamed(self, event: Event, sequence_id: str) -> Entry | None:
        """Find a sequence's earthquake that has taken the id of a copy, without a word."""
        copy = self.find(event)
        if copy is None or (copy.standing and (copy.told or sequence_id in copy.sequences)):
            return None
        own = next((one for one in self.entries_of(sequence_id) if one.may_be(event)), None)
        if own and copy.standing:  # only another region has named the copy, and it went unsaid
            own.sequences = list(dict.fromkeys([*own.sequences, *copy.sequences]))
            own.versions = [*copy.versions, *own.versions]
            self.entries = [entry for entry in self.entries if entry is not copy]
        return own

    def _new_entry(self, event: Event, told: Event | None) -> Entry:
        self.entries.append(Entry([event], 0, told=told))
        return self.entries[-1]

    def _update(
        self, entry: Entry, event: Event | None, occasion: Occasion, gone: Correction | None = None
    ) -> None:
        entry.sequences = list(dict.fromkeys([*entry.sequences, occasion.sequence_id]))
        if occasion.number < entry.number or not (event or gone):
            return
        entry.number, entry.gone = occasion.number, gone
        if event:
            earlier = [version for version in entry.versions if version != event]
            entry.versions = [*earlier, event][-_KEPT_VERSIONS:]


def _has_its_id(a: Event, b: Event) -> bool:
    return a.id == b.id and not is_id_used_again(a, b)


def _added(earlier: News | None, later: News) -> News:
    """Add up what two messages count. The earthquakes themselves are in the entries."""
    left = tuple(change for change in later.corrections if change.has_only_left)
    later = replace(later, earthquakes=(), corrections=left)
    if earlier is None:
        return later
    largest = filter(None, (earlier.largest_since, later.largest_since))
    return replace(
        later,
        urgent=earlier.urgent or later.urgent,
        corrections=earlier.corrections + left,
        activity=later.activity or earlier.event or earlier.activity,
        gap_from_us=earlier.gap_from_us or later.gap_from_us,
        previous_magnitude=earlier.previous_magnitude or later.previous_magnitude,
        events_since=earlier.events_since + later.events_since,
        largest_since=max(largest, key=tenths, default=None),
        alerts_since=earlier.alerts_since + later.alerts_since,
    )
