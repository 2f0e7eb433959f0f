"""A complete answer for a span of time, from as few queries as it takes."""

import threading
import time
from collections import Counter
from collections.abc import Iterator

from monitor.catalog.answer import Answer
from monitor.catalog.reading import Reading, Reject
from monitor.clock import Clock
from monitor.config import Source
from monitor.fdsn.client import EventClient
from monitor.fdsn.providers import provider_of
from monitor.fdsn.replies import OversizeError, SourceError
from monitor.fdsn.scope import Scope
from monitor.net import Http
from monitor.times import DAY_US, MINUTE_US, SECOND_US, iso

FUTURE_TOLERANCE_US = MINUTE_US
"""How far ahead of our clock an event may be dated. A later one waits for its time."""

QUERY_GAP_S = 0.2  # with the burst, at most 10 queries in any second, past which INGV slows down
QUERY_BURST = 5
_LEAST_SPAN_US = 10_000
_MAX_OVERSIZE_IN_A_ROW = 8
_BUSY_SLICE_EVENTS = 10_000


class Feed:
    """One source's service, and what has been learned of it."""

    def __init__(self, name: str, source: Source, scope: Scope, clock: Clock) -> None:
        self.provider = provider_of(name, source)
        self.scope = scope
        self.queries = 0
        self.query_gap_s = QUERY_GAP_S
        self.lacks_types = False
        """Whether it has sent events but never a type, so that blasts may be among them."""
        self._seen_type = False
        self._clock = clock
        self._cap = source.max_events
        self._http = Http(source.timeout_us / SECOND_US)
        self._client = EventClient(self.provider.base_url, self._http)
        self._formats = list(self.provider.formats)
        self._xml_tried = "xml" not in self._formats
        self._id_affixes = ("", "")
        self._whole_below = 0  # no silent cap is smaller than this
        self._closed = threading.Event()
        self._free_at_s = 0.0
        self._dates_us: list[int] = []  # of the replies to the fetch under way

    @property
    def format(self) -> str:
        """The format in use."""
        return self._formats[0]

    def close(self) -> None:
        """Break off, from another thread."""
        self._closed.set()
        self._http.close()

    def slices(self, start_us: int, end_us: int, first_us: int) -> Iterator[Answer]:
        """Cover a span, oldest first, in answers that fit in memory. They grow while sparse."""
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

    def fetch(self, start_us: int, end_us: int) -> Answer:
        """Return everything between two times, or raise :class:`SourceError`."""
        # Some round times to the second, so an event at the very edge may be on either side.
        inner = range(start_us + 2 * SECOND_US, end_us - 2 * SECOND_US)
        answer = Answer(start_us, end_us, lambda e: e.time_us in inner and self.scope.covers(e))
        self._dates_us = []
        for box in self.scope.boxes():
            for reading in self._whole_readings(start_us, end_us, box):
                self._merge(reading, answer)
        answer.served_at_us = min(self._dates_us, default=None)
        return answer

    def _whole_readings(
        self, start_us: int, end_us: int, box: dict[str, float]
    ) -> Iterator[Reading]:
        """Split by time whatever is refused as too large or may have been cut at a cap."""
        spans, oversize = [(start_us, end_us)], 0
        while spans:
            start_us, end_us = spans.pop()
            divisible, middle_us = end_us - start_us > _LEAST_SPAN_US, (start_us + end_us) // 2
            try:
                reading, oversize = self._ask(start_us, end_us, box), 0
            except SourceError as error:
                oversize += isinstance(error, OversizeError)
                if error.kind != "too_large" or not divisible or oversize > _MAX_OVERSIZE_IN_A_ROW:
                    raise
            else:
                yield reading
                times_us = reading.catalog.time_us
                count = len(times_us) + reading.rejected + len(reading.withdrawn)
                inside = times_us[(times_us >= start_us) & (times_us <= end_us)]
                # Splitting is no use with a service that ignores the times asked for.
                if not (self._may_be_capped(count) and divisible and len(inside) > 0.75 * count):
                    continue
                median_us = int(inside[len(inside) // 2])
                if start_us + _LEAST_SPAN_US < median_us < end_us - _LEAST_SPAN_US:
                    middle_us = median_us
            # The halves overlap, in case a bound is exclusive.
            spans += [(middle_us, end_us), (start_us, middle_us + 1000)]

    def _may_be_capped(self, count: int) -> bool:
        """A cap that is not announced shows as a round count that is never exceeded."""
        if self._cap is not None:
            return count >= self._cap
        is_round = count >= 20 and (count % 10 == 0 or count % 25 == 0 or count % 128 == 0)
        suspect = is_round and count >= self._whole_below
        self._whole_below = max(self._whole_below, count)
        return suspect

    def _ask(self, start_us: int, end_us: int, box: dict[str, float]) -> Reading:
        """Ask in the best format that the service accepts, and keep to that one."""
        refusals = []
        for form in self._formats:
            try:
                reading = self._query(start_us, end_us, box, form)
            except SourceError as error:
                if error.kind != "refused" or not str(error).startswith(("HTTP 400", "HTTP 501")):
                    raise
                refusals.append(error)
                continue
            self._formats = self._formats[self._formats.index(form) :]
            if reading.lacks_types and len(reading.catalog) and not self._xml_tried:
                reading = self._switch_to_xml(start_us, end_us, box, reading)
            if len(reading.catalog):
                self._seen_type = self._seen_type or any(reading.catalog.event_type)
                self.lacks_types = not self._seen_type
            return reading
        raise refusals[0]

    def _switch_to_xml(
        self, start_us: int, end_us: int, box: dict[str, float], text: Reading
    ) -> Reading:
        """Text without event types would let blasts in, and QuakeML always has room for them."""
        try:
            xml = self._query(start_us, end_us, box, "xml")
        except SourceError as error:
            if error.kind not in ("refused", "unreadable"):
                raise
            xml = None
        self._xml_tried = True
        if xml is None or xml.lacks_types or not len(xml.catalog):
            return text
        self._formats = ["xml"]
        self._id_affixes = id_affixes(text.catalog.id.tolist(), xml.catalog.id.tolist())
        return xml

    def _query(self, start_us: int, end_us: int, box: dict[str, float], form: str) -> Reading:
        now_s = time.monotonic()
        self._free_at_s = max(self._free_at_s, now_s) + self.query_gap_s
        if self._closed.wait(self._free_at_s - now_s - QUERY_BURST * self.query_gap_s):
            raise SourceError("unreachable", "stopped")
        self.queries += 1
        reading = self._client.query(start_us, end_us, box, form)
        if self._client.served_at_us is not None:
            self._dates_us.append(self._client.served_at_us)
        return reading

    def _merge(self, reading: Reading, answer: Answer) -> None:
        latest_us = self._clock() + FUTURE_TOLERANCE_US
        for event in reading.catalog:
            name = self._plain_id(event.id)
            if event.time_us > latest_us:
                cause = f"it is dated in the future, {iso(event.time_us)}"
                answer.rejects.append(Reject(f"event {name}", cause, name))
            else:
                answer.events[name] = event if name == event.id else event._replace(id=name)
        answer.aliases |= reading.aliases
        answer.withdrawn |= set(map(self._plain_id, reading.withdrawn))
        answer.rejects += [r._replace(id=r.id and self._plain_id(r.id)) for r in reading.rejects]

    def _plain_id(self, name: str) -> str:
        prefix, suffix = self._id_affixes
        if prefix and name.startswith(prefix) and name.endswith(suffix):
            return name.removeprefix(prefix).removesuffix(suffix) or name
        return name


def id_affixes(plain: list[str], wrapped: list[str]) -> tuple[str, str]:
    """Learn how a service wraps its ids for QuakeML, so that a change of format changes none.

    >>> id_affixes(["us1", "us2"], ["quakeml:x?eventid=us1&f=q", "quakeml:x?eventid=us2&f=q"])
    ('quakeml:x?eventid=', '&f=q')
    """
    pairs = zip(plain, wrapped, strict=False)
    found = Counter(uri.rpartition(name)[::2] for name, uri in pairs if name in uri)
    return found.most_common(1)[0][0] if found else ("", "")
