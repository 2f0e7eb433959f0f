"""Ask for QuakeML, because text does not say if a solution was reviewed or rejected.

Only the review state and a rejection are taken from it. Text may round the other values, and the
two versions would then take turns.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.catalog import Event, rules
from monitor.catalog.event_types import REJECTED
from monitor.catalog.matching import pair_events
from monitor.catalog.selection import least_strong
from monitor.clock import Clock
from monitor.config import Config
from monitor.sources.answers import SolutionChanges, numbers_of, reviewed_as
from monitor.sources.fdsn.feed import Answer, Feed
from monitor.sources.fdsn.replies import SourceError
from monitor.sources.fdsn.scope import Scope
from monitor.store import Database
from monitor.store.solutions import solutions_by_id
from monitor.times import SECOND_US

MOST_AT_ONCE = 3
"""Strong events are asked for one by one. So many may delay an answer's news."""
MOST_SMALL = 100
"""The newest small events are asked for together. Older ones bring no message of their own."""
_TIMEOUT_US = 3 * SECOND_US  # the first message waits for this query
_LONGEST_WAIT_POLLS = 60  # while a solution is automatic
_FIRST_SMALL_WAIT_POLLS = 10
_REMEMBERED_POLLS = 1440
_ROUNDING = rules.LISTED_TWICE


@dataclass
class _Watched:
    """An event as text gives it. The numbers count polls."""

    event: Event
    served_at: int
    due_at: int
    wait: int


class FullRecords:
    """Follows the review of one source's strong events, and the rejection of its small ones."""

    def __init__(self, config: Config, name: str, clock: Clock) -> None:
        regions, source = config.regions_served_by(name).values(), config.sources[name]
        self._least = least_strong(regions)
        changes = {"format": "xml", "timeout_us": min(source.timeout_us, _TIMEOUT_US)}
        hasty = source.model_copy(update=changes)
        self.feed = Feed(name, hasty, Scope(None, None, None), clock)
        self.small_feed = Feed(name, hasty, Scope.around(regions), clock)
        self._config, self._name, self._clock, self._polls = config, name, clock, 0
        self._strong: dict[str, _Watched] = {}
        self._small: dict[str, _Watched] = {}
        self._failure: SourceError | None = None

    def complete(self, answer: Answer) -> None:
        """Add the review state to the newest events that have changed. It never fails."""
        unknown = [e for e in answer.events.values() if e.review is None] if answer.is_brief else []
        unknown.sort(key=lambda event: -event.time_us)
        strong = [e for e in unknown if rules.size_of(e) >= self._least]
        small = [e for e in unknown[:MOST_SMALL] if rules.size_of(e) < self._least]
        batches = [[one] for one in self._watch(strong, self._strong, 1)[:MOST_AT_ONCE]]
        if self.feed.provider.may_list_rejected:
            changed = self._watch(small, self._small, _FIRST_SMALL_WAIT_POLLS)
            newest = sorted(self._small.values(), key=lambda one: -one.event.time_us)[:MOST_SMALL]
            self._small = {one.event.id: one for one in newest}
            changed = [one for one in changed if one.event.id in self._small]
            batches += [changed] if changed else []
        for batch in batches:
            try:
                if self._failure is None:
                    answer.events |= {version.id: version for version in self._ask(batch)}
            except SourceError as error:
                self._failure = error

    def ask_again(self, database: Database) -> Counter[str]:
        """Bring a few events up to date, if any is due. Raise a failure of :meth:`complete`."""
        self._polls += 1
        if failure := self._failure:
            self._failure = None
            raise failure
        oldest = self._polls - _REMEMBERED_POLLS
        self._strong = {name: one for name, one in self._strong.items() if one.served_at > oldest}
        self._small = {name: one for name, one in self._small.items() if one.served_at > oldest}
        due = [one for one in self._strong.values() if one.due_at < self._polls]
        due.sort(key=lambda one: (one.due_at, -rules.size_of(one.event)))
        batch = due[:1]
        if not batch and any(one.due_at < self._polls for one in self._small.values()):
            batch = list(self._small.values())
        versions = {version.id: version for version in self._ask(batch)} if batch else {}
        if not versions:
            return Counter()
        with database.write() as connection:
            changes = SolutionChanges(connection, self._config, self._name, self._clock())
            for known in solutions_by_id(connection, self._name, versions):
                version = rules.with_known_values(versions[known.event.id], known.event)
                is_served = known.came_by != "file" and known.listing in ("listed", "rejected")
                if is_served and numbers_of(known.event) == numbers_of(version):
                    changes.revise(known, version, "poll")
            return changes.store()

    def _watch(
        self, events: Sequence[Event], watched: dict[str, _Watched], wait: int
    ) -> list[_Watched]:
        """Note that some events are served, and return those that are new or have changed."""
        changed = []
        for event in events:
            known = watched.get(event.id)
            if known is None or known.event != event:
                known = watched[event.id] = _Watched(event, self._polls, self._polls, wait)
                changed.append(known)
            known.served_at = self._polls
        return changed

    def _ask(self, batch: Sequence[_Watched]) -> list[Event]:
        """Return events with their review state. The wait until the next time doubles."""
        for one in batch:
            one.due_at, one.wait = self._polls + one.wait, 2 * one.wait
        events, margin_us = [one.event for one in batch], 2 * _ROUNDING.time_us
        is_strong = rules.size_of(events[0]) >= self._least
        times_us = [event.time_us for event in events]
        feed = self.feed if is_strong else self.small_feed
        answer = feed.fetch(min(times_us) - margin_us, max(times_us) + margin_us)
        versions = []
        for row, full in _records_of(events, list(answer.events.values())).items():
            if is_strong and full.review == "automatic":
                batch[row].wait = min(batch[row].wait, _LONGEST_WAIT_POLLS)
            if not is_strong and full.event_type != REJECTED:
                full = events[row]  # each change of review would make a revision, to no purpose
            versions.append(reviewed_as(full, events[row]))
        return versions


def _records_of(events: Sequence[Event], records: Sequence[Event]) -> dict[int, Event]:
    """Find the full record of each event, by its position. QuakeML wraps the id."""

    def is_alike(event: Event, record: Event) -> bool:
        return rules.are_within(event, record, _ROUNDING)

    def is_named(event: Event, record: Event) -> bool:
        return event.id in record.id and is_alike(event, record)

    pairs = pair_events(events, records, is_alike) | pair_events(events, records, is_named)
    return {row: records[other] for row, other in pairs.items()}
