"""Which stored sequence a track is. One is known by its earthquakes, or else by its area."""

import hashlib
from collections import abc
from collections.abc import Iterable, Mapping
from itertools import count

from monitor.catalog import Event
from monitor.catalog.solution import Latest
from monitor.sequences.area import overlap_much
from monitor.sequences.sequence import Sequence
from monitor.sequences.track import Track
from monitor.times import DAY_US, LATEST_US

_NONE_SHARED = -100.0


def known_by(sequence: Sequence) -> set[Event]:
    """Return a stored sequence's largest earthquake, and those that its messages have named."""
    told = sequence.progress.told
    return {sequence.largest, *(told.earthquakes if told else ())}


class TrackMatcher:
    """Compares some ``tracks`` with stored sequences. ``latest`` has their earthquakes."""

    def __init__(self, tracks: Iterable[Track], latest: Mapping[Event, Latest]) -> None:
        self._earthquakes = {track: track.earthquakes() for track in tracks}
        self._latest = latest

    def candidates(self, sequence: Sequence) -> dict[Track, float]:
        """Return the tracks that may be a sequence, each with the largest magnitude they share."""
        names = {self._latest.get(seen, Latest(seen)).event.id for seen in known_by(sequence)}
        told, found = sequence.progress.told, {}
        # An ended sequence does not reopen with different earthquakes.
        by_area = told is None or told.status == "active" or not sequence.progress.set_aside
        for track, own in self._earthquakes.items():
            shared = [own[name].magnitude or 0 for name in names if name in own]
            if shared or (by_area and _overlap(track, sequence)):
                found[track] = max(shared, default=_NONE_SHARED)
        return found

    def pass_on_ids(self, stored: Iterable[Sequence]) -> None:
        """Give each track that has no id that of the stored sequence which it replaces."""
        used = {track.id for track in self._earthquakes}
        free = {sequence.id: sequence for sequence in stored if sequence.id not in used}
        pairs = [(t, s, size) for s in free.values() for t, size in self.candidates(s).items()]
        for track, sequence, _ in sorted(pairs, key=lambda pair: _likeness(*pair), reverse=True):
            if track.id is None and sequence.id in free:
                track.id = free.pop(sequence.id).id

    def merged_into(self, lost: Sequence) -> Track | None:
        """Return the track that has taken in the earthquakes of a sequence that is not found."""
        standing = {t: size for t, size in self.candidates(lost).items() if t.status != "merged"}
        return max(standing, key=standing.__getitem__, default=None)


def give_new_ids(tracks: Iterable[Track], region: str, taken: abc.Container[str] = ()) -> None:
    """Name the tracks that have no id. It comes from the opening, as it does in a replay."""
    for track in (track for track in tracks if track.id is None):
        opening = region, track.opened_us, track.steps[0].event and track.steps[0].event.id
        names = (hashlib.sha256(repr((opening, n)).encode()).hexdigest()[:16] for n in count())
        track.id = next(name for name in names if name not in taken)


def _likeness(track: Track, sequence: Sequence, shared_magnitude: float) -> tuple[float, ...]:
    told = sequence.progress.told
    return (
        told is not None,
        shared_magnitude > _NONE_SHARED,
        track.status == (told or sequence).status,
        shared_magnitude,
        not sequence.progress.set_aside,
        -abs(track.opened_us - sequence.opened_us),
    )


def _overlap(track: Track, sequence: Sequence) -> bool:
    last_us = sequence.progress.steps[-1].time_us
    in_time = track.opened_us <= last_us + DAY_US and sequence.opened_us <= (
        track.ended_us or LATEST_US
    )
    return in_time and overlap_much(track.latest.area, sequence.area)
