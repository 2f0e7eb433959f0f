"""Poll a busy source in small pieces, and skip the pieces that have not changed.

The newest events then come in a small reply, however many there were in the hours before.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.catalog.columns import Ints
from monitor.sources.fdsn.feed import Answer, Feed
from monitor.store import Database
from monitor.store.events import has_revisions, latest_revision
from monitor.times import HOUR_US, SECOND_US

BUSY_EVENTS = 1000
PIECE_EVENTS = 4000
_MAX_REMEMBERED = 500


class _Stored(NamedTuple):
    digest: bytes
    revision: int


def piece_edges_us(known_us: Ints, start_us: int, end_us: int) -> list[int]:
    """Cut a span into pieces of about ``PIECE_EVENTS`` of the events that are known in it.

    It starts on the hour, so that the pieces stay the same from one poll to the next.
    """
    start_us -= start_us % HOUR_US
    inside_us = known_us[(known_us >= start_us) & (known_us < end_us)]
    cuts_us = (inside_us[PIECE_EVENTS::PIECE_EVENTS] // SECOND_US * SECOND_US).tolist()
    return sorted({start_us, *cuts_us, end_us})


class BusySource:
    """Remembers which of one source's replies the store already agrees with."""

    def __init__(self, name: str, feed: Feed, database: Database) -> None:
        self._name, self._feed, self._database = name, feed, database
        self._stored: dict[tuple[int, int | None], _Stored] = {}
        self._key: tuple[int, int | None] = 0, None

    def answers(self, known_us: Ints, start_us: int, end_us: int) -> Iterator[Answer]:
        """Yield answers that cover a span, oldest first. ``known_us`` has the stored events."""
        for first_us, last_us in pairwise(piece_edges_us(known_us, start_us, end_us)):
            self._key = first_us, None if last_us == end_us else last_us
            # Pieces overlap, since an event at the edge of an answer never counts as absent.
            span_us = first_us - 5 * SECOND_US, last_us
            stored = self._stored.get(self._key)
            if stored:
                with self._database.read() as connection:
                    if has_revisions(connection, self._name, stored.revision, span_us):
                        stored = None
            yield self._feed.fetch(*span_us, unless=stored.digest if stored else None)

    def note_stored(self, connection: Connection, answer: Answer, settled: bool) -> None:
        """Remember the last answer, unless it left a doubt that the next one must settle."""
        if len(self._stored) > _MAX_REMEMBERED:
            self._stored.clear()
        self._stored.pop(self._key, None)
        if settled and answer.digest:
            self._stored[self._key] = _Stored(
                answer.digest, latest_revision(connection, self._name)
            )

    def forget(self) -> None:
        """Read every piece again, as when a commit may have failed."""
        self._stored.clear()


def is_busy(known_us: Ints) -> bool:
    """Tell whether a source has had enough events lately to be polled in pieces."""
    return len(known_us) >= BUSY_EVENTS
