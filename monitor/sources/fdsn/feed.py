"""A complete answer for a span of time, from as few queries as it takes."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from monitor.catalog.event import Event
from monitor.clock import Clock
from monitor.config import Source
from monitor.files.collector import Reading, Reject
from monitor.net import Http
from monitor.sources.fdsn.caps import CapCheck
from monitor.sources.fdsn.client import EventClient
from monitor.sources.fdsn.formats import Formats
from monitor.sources.fdsn.providers import provider_of
from monitor.sources.fdsn.replies import OversizeError, SourceError, UnchangedError
from monitor.sources.fdsn.scope import Scope
from monitor.times import DAY_US, MINUTE_US, SECOND_US, iso

FUTURE_TOLERANCE_US = MINUTE_US
"""How far ahead of our clock an event may be dated. A later one waits for its time."""

QUERY_GAP_S = 0.2  # with the burst, at most 10 queries in any second, past which INGV slows down
QUERY_BURST = 5
_LEAST_SPAN_US = 10_000
_MAX_OVERSIZE_IN_A_ROW = 8
_BUSY_SLICE_EVENTS = 10_000
_BRIEF_FORMATS = ("text", "json")


@dataclass
class Answer:
    """Everything that a source has between two times, however many queries that took."""

    start_us: int
    end_us: int
    covers: Callable[[Event], bool]
    """Whether an event is well inside the query, so that the answer should have it."""
    min_magnitude: float | None = None
    """If it is set, smaller stored events need not be compared with this answer."""
    events: dict[str, Event] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    withdrawn: set[str] = field(default_factory=set)
    """Ids that the source itself marks as deleted."""
    rejects: list[Reject] = field(default_factory=list)
    future_us: dict[str, int] = field(default_factory=dict)
    """The times of the rejects that are dated in the future, by id."""
    is_brief: bool = False
    """Whether its format has no room for the review state."""
    served_at_us: int | None = None
    """The earliest HTTP ``Date`` of its replies, in whole seconds. None if none gave a date."""
    digest: bytes | None = None
    """Of its one reply, if it is worth recognising when it comes again."""
    unchanged: bool = False
    """Whether the reply was recognised, and so not read. ``events`` is then empty."""


class Feed:
    """Fetches the events of one source that lie within ``scope``."""

    def __init__(self, name: str, source: Source, scope: Scope, clock: Clock) -> None:
        self.provider = provider_of(name, source)
        self.scope = scope
        self.queries = 0
        self.query_gap_s = QUERY_GAP_S
        self.lacks_types = False
        """Whether its events come without types, so that blasts may be among them."""
        self._typed_formats: set[str] = set()
        self._clock = clock
        self._caps = CapCheck(source.max_events)
        self._http = Http(source.timeout_us / SECOND_US)
        self._client = EventClient(self.provider.base_url, self._http)
        self._formats = Formats(self.provider.formats)
        self._closed = threading.Event()
        self._free_at_s = 0.0
        self._dates_us: list[int] = []  # of the replies to the fetch under way
        self._unless: bytes | None = None

    @property
    def format(self) -> str:
        """The format in use."""
        return self._formats.current

    def close(self) -> None:
        """Stop the query under way, and all later ones. Another thread calls this."""
        self._closed.set()
        self._http.close()

    def slices(self, start_us: int, end_us: int, first_us: int) -> Iterator[Answer]:
        """Fetch a long span in slices that fit in memory, oldest first.

        The first slice is ``first_us`` long. The next is twice as long after a slice with few
        events, and half as long after one with many.
        """
        length_us = first_us
        while True:
            stop_us = end_us if start_us + 1.5 * length_us >= end_us else start_us + length_us
            answer = self.fetch(start_us, stop_us)
            yield answer
            if stop_us == end_us:
                return
            if len(answer.events) > _BUSY_SLICE_EVENTS:
                length_us = max(length_us // 2, DAY_US)
            elif len(answer.events) < _BUSY_SLICE_EVENTS // 10:
                length_us *= 2
            start_us = stop_us - SECOND_US

    def fetch(self, start_us: int, end_us: int, unless: bytes | None = None) -> Answer:
        """Return everything between two times, or raise :class:`SourceError`.

        If the reply has the digest ``unless``, it is not read, and the answer says so.
        """
        # Some services round times to the second, so an event at an edge may be on either side.
        inner = range(start_us + 2 * SECOND_US, end_us - 2 * SECOND_US)
        answer = Answer(start_us, end_us, lambda e: e.time_us in inner and self.scope.covers(e))
        self._dates_us, self._unless = [], unless
        asked, first = self.queries, None
        try:
            for reading in self._readings(start_us, end_us):
                self._merge(reading, answer)
                if self.queries == asked + 1:
                    first = self._client.digest, len(answer.events)
        except UnchangedError:
            answer.unchanged, answer.digest = True, unless
        if first and first[1] == len(answer.events) and self._caps.leaves_room(first[1]):
            answer.digest = first[0]  # that one reply held all the events
        answer.is_brief = self.format in _BRIEF_FORMATS
        answer.served_at_us = min(self._dates_us, default=None)
        return answer

    def _readings(self, start_us: int, end_us: int) -> Iterator[Reading]:
        """Yield the reply for a span, then its halves if it was too large or may have been cut."""
        whole_span = (start_us, end_us)
        spans, oversize = [whole_span], 0
        checked_ids: set[str] = set()
        ids_in_halves: set[str] = set()
        while spans:
            start_us, end_us = span = spans.pop()
            divisible = end_us - start_us > _LEAST_SPAN_US
            try:
                reading, oversize = self._read(start_us, end_us), 0
            except SourceError as error:
                oversize += isinstance(error, OversizeError)
                if error.kind != "too_large" or not divisible or oversize > _MAX_OVERSIZE_IN_A_ROW:
                    raise
                spans += _halves(start_us, end_us, [])
                continue
            yield reading

            ids, times_us = set(reading.catalog.id), reading.catalog.time_us
            count = len(ids) + reading.rejected + len(reading.withdrawn)
            inside_us = times_us[(times_us >= start_us) & (times_us <= end_us)].tolist()
            suspect = self._caps.may_be_cut(count, ids if span == whole_span else None)
            # Splitting is no use with a service that ignores the times asked for.
            if suspect and divisible and len(inside_us) > 0.75 * count:
                spans += _halves(start_us, end_us, inside_us)
            if span != whole_span:
                ids_in_halves |= ids
            elif suspect:
                checked_ids = ids
        if checked_ids:
            self._caps.note_check(checked_ids, ids_in_halves)

    def _read(self, start_us: int, end_us: int) -> Reading:
        reading = self._formats.read(partial(self._query, start_us, end_us))
        if len(reading.catalog):
            if any(reading.catalog.event_type):
                self._typed_formats.add(self.format)
            self.lacks_types = self.format not in self._typed_formats
        return reading

    def _query(self, start_us: int, end_us: int, form: str) -> Reading:
        now_s = time.monotonic()
        self._free_at_s = max(self._free_at_s, now_s) + self.query_gap_s
        if self._closed.wait(self._free_at_s - now_s - QUERY_BURST * self.query_gap_s):
            raise SourceError("unreachable", "stopped")
        self.queries += 1
        unless, self._unless = self._unless, None  # only the first reply can be the whole answer
        try:
            reading = self._client.query(start_us, end_us, self.scope.parameters(), form, unless)
        except UnchangedError:
            self._note_date()
            raise
        self._note_date()
        return reading

    def _note_date(self) -> None:
        if self._client.served_at_us is not None:
            self._dates_us.append(self._client.served_at_us)

    def _merge(self, reading: Reading, answer: Answer) -> None:
        latest_us = self._clock() + FUTURE_TOLERANCE_US
        for event in filter(self.scope.in_longitudes, reading.catalog):
            if event.time_us > latest_us:
                cause = f"it is dated in the future, {iso(event.time_us)}"
                answer.rejects.append(Reject(f"event {event.id}", cause, event.id))
                answer.future_us[event.id] = event.time_us
            else:
                answer.events[event.id] = event
        answer.aliases |= reading.aliases
        answer.withdrawn |= set(reading.withdrawn)
        answer.rejects += reading.rejects


def _halves(start_us: int, end_us: int, times_us: list[int]) -> list[tuple[int, int]]:
    """Split a span at the median of its events' times, or else in the middle. Later half first."""
    middle_us = times_us[len(times_us) // 2] if times_us else start_us
    if not start_us + _LEAST_SPAN_US < middle_us < end_us - _LEAST_SPAN_US:
        middle_us = (start_us + end_us) // 2
    # The halves overlap, in case a bound is exclusive.
    return [(middle_us, end_us), (start_us, middle_us + 1000)]
