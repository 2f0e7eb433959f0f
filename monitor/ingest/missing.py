"""Ask for a strong event that has vanished from the answers, with no bounds of place or size.

It may only have left the bounds of the query, as an M 9.0 does that is corrected to 0.9. People
must not be told that it was deleted.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, replace

from monitor.catalog import Event
from monitor.catalog.conversions import least_reported
from monitor.catalog.twins import RELOCATED, twin_of
from monitor.clock import Clock
from monitor.config import Config
from monitor.fdsn.answer import Answer
from monitor.fdsn.feed import Feed
from monitor.fdsn.scope import Scope
from monitor.ingest.answers import store_answer
from monitor.sequences.follow import NOTABLE_MAG
from monitor.store import Database
from monitor.times import MINUTE_US

_MARGIN_US = 5 * MINUTE_US
_MOST_QUERIES = 5  # in one poll, for the largest of them


class Search:
    """Looks for the events that one source's usual queries have lost."""

    def __init__(self, config: Config, name: str, clock: Clock) -> None:
        regions = config.regions_of(name).values()
        self._name, self._clock = name, clock
        self._least = min(
            (least_reported(r.strong_magnitude - NOTABLE_MAG, r) for r in regions), default=0
        )
        self.feed = Feed(name, config.sources[name], Scope(None, None, None), clock)
        self._is_needed = Scope.around(regions) != self.feed.scope

    def look_for(self, database: Database, absent: Iterable[Event]) -> Counter[str]:
        """Store the present version of each ``absent`` event that a message may have named."""
        strong = [e for e in absent if self._is_needed and (e.magnitude or 0) >= self._least]
        counts = Counter[str]()
        for event in sorted(strong, key=lambda e: -(e.magnitude or 0))[:_MOST_QUERIES]:
            answer = self.feed.fetch(event.time_us - _MARGIN_US, event.time_us + _MARGIN_US)
            if found := _version_of(event, answer):
                only = replace(answer, events={found.id: found}, covers=lambda _: False)
                with database.write() as connection:
                    counts.update(
                        asdict(store_answer(connection, self._name, only, self._clock()).counts)
                    )
        return counts


def _version_of(event: Event, answer: Answer) -> Event | None:
    for other in answer.events.values():
        if event.id in (other.id, *answer.aliases.get(other.id, ())):
            return other
    return twin_of(event, list(answer.events.values()), RELOCATED)
