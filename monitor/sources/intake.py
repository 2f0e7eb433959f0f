"""The one way in for a source's answers and pushes: store them, and judge what is absent."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from monitor.catalog import Event, rules
from monitor.catalog.selection import least_reported, least_strong
from monitor.catalog.solution import Listing, Solution
from monitor.clock import Clock
from monitor.config import Config
from monitor.sequences.follow import NOTABLE_MAG
from monitor.sources.answers import AnswerEffect, SolutionChanges, store_answer
from monitor.sources.fdsn.feed import Answer, Feed
from monitor.sources.fdsn.replies import SourceError
from monitor.sources.fdsn.scope import Scope
from monitor.sources.full_record import FullRecords
from monitor.sources.health import Health
from monitor.store import Database
from monitor.store.solutions import solutions_by_key
from monitor.times import MINUTE_US, SECOND_US

_MARGIN_US = 5 * MINUTE_US
_MOST_SEARCHES = 5  # for one answer, for the largest that it lacks
_TIMEOUT_US = 10 * SECOND_US  # the answer's news waits for these queries


class Intake:
    """Takes in whatever one source sends."""

    def __init__(self, config: Config, name: str, database: Database, clock: Clock) -> None:
        self._config, self._name, self._database, self._clock = config, name, database, clock
        regions, source = config.regions_served_by(name).values(), config.sources[name]
        hasty = source.model_copy(update={"timeout_us": min(source.timeout_us, _TIMEOUT_US)})
        self.anywhere = Feed(name, hasty, Scope(None, None, None), clock)
        """Asks with no bounds of place or size."""
        self._has_bounds = Scope.around(regions) != self.anywhere.scope
        self.health = Health(config, name, self.anywhere, self._has_bounds)
        self.full_records = FullRecords(config, name, clock)
        self._strong = least_strong(regions)
        self._least_named = min(
            (least_reported(r.strong_magnitude - NOTABLE_MAG, r) for r in regions), default=0
        )
        self.pushes = 0
        """How many pushes have been stored. One makes an earlier answer out of date."""
        self.failure: SourceError | None = None
        """Of the last query about an absent event. That event is judged at a later answer."""

    def take(self, answer: Answer, asks_for_review: bool = True) -> AnswerEffect:
        """Store an answer. The effect lists only the absent solutions that are still in doubt."""
        if asks_for_review:
            self.full_records.complete(answer)
        effect = self._store(answer)
        if not effect.absent:
            return effect
        try:
            found = self._search([one.solution for one in effect.absent], effect.counts)
            absent = [one for one in effect.absent if one.solution.key not in found]
            listings = self._judge(effect._replace(absent=absent), answer)
        except SourceError as error:
            if error.kind == "rate_limited":
                raise
            self.failure = error
            return effect
        effect.counts.update(self._store_listings(listings))
        open_cases = [one for one in absent if listings.get(one.solution.key, "missed") == "missed"]
        return effect._replace(absent=open_cases)

    def take_pushed(self, events: Sequence[Event], withdrawn: Sequence[str]) -> Counter[str]:
        """Store a push. It says nothing of any other event."""
        now_us = self._clock()
        push = Answer(now_us, now_us, lambda _: False, is_brief=True, withdrawn=set(withdrawn))
        push.events = {event.id: event for event in events}
        with self._database.write() as connection:
            effect = store_answer(connection, self._config, self._name, push, now_us, "push")
        self.pushes += 1
        return effect.counts

    def ask_for(self, event: Event) -> AnswerEffect:
        """Ask for one event by its time, and store what has become of it."""
        answer = self._around(event)
        return self.take(replace(answer, covers=lambda other: other == event))

    def _store(self, answer: Answer) -> AnswerEffect:
        self.health.note_answer(answer)
        with self._database.write() as connection:
            return store_answer(connection, self._config, self._name, answer, self._clock())

    def _around(self, event: Event) -> Answer:
        """Ask with no bounds for the versions of an event, under its id or a new one."""
        answer = self.anywhere.fetch(event.time_us - _MARGIN_US, event.time_us + _MARGIN_US)
        others = list(answer.events.values())
        versions = [e for e in others if event.id in (e.id, *answer.aliases.get(e.id, ()))]
        versions = versions or [e for e in others if rules.are_within(e, event, rules.NEW_ID)]
        return replace(answer, events={e.id: e for e in versions}, covers=lambda _: False)

    def _search(self, absent: Sequence[Solution], counts: Counter[str]) -> set[int]:
        """Look for those that a message may have named. Return the keys of those that are found.

        One may only have left the bounds of the query, as an M 9.0 does that is corrected to 0.9.
        """
        named = [one for one in absent if rules.size_of(one.event) >= self._least_named]
        named.sort(key=lambda one: -rules.size_of(one.event))
        found = set()
        for one in named[:_MOST_SEARCHES] if self._has_bounds else ():
            answer = self._around(one.event)
            if answer.events or answer.withdrawn:
                self.full_records.complete(answer)
                counts.update(self._store(answer).counts)
            if one.event.id in {*answer.events, *answer.withdrawn}:
                found.add(one.key)
        return found

    def _judge(self, effect: AnswerEffect, answer: Answer) -> dict[int, Listing]:
        """Decide what each absence means, by the key of the solution."""
        now_us, listings = self._clock(), dict[int, Listing]()
        times_us = (event.time_us for event in answer.events.values())
        earliest_us, has_asked = min(times_us, default=None), False
        for solution, is_repeated, absent_nearby in effect.absent:  # oldest first
            time_us = solution.event.time_us
            if solution.came_by == "push":
                if self.health.serves_later(time_us, now_us):
                    listings[solution.key] = "missing" if is_repeated else "missed"
                continue
            if not has_asked and (earliest_us is None or earliest_us >= time_us):
                earliest_us = self.health.earliest_served_us(time_us) or earliest_us
                has_asked = True
            serves_earlier = earliest_us is not None and earliest_us < time_us
            absence = rules.Absence(
                is_repeated, absent_nearby, effect.has_kept_others, serves_earlier
            )
            listings[solution.key] = rules.listing_when_absent(
                solution, absence, self._strong, now_us
            )
        return listings

    def _store_listings(self, listings: dict[int, Listing]) -> Counter[str]:
        judged = [key for key, listing in listings.items() if listing != "missed"]
        if not judged:
            return Counter()
        with self._database.write() as connection:
            changes = SolutionChanges(connection, self._config, self._name, self._clock())
            for solution in solutions_by_key(connection, judged):
                if solution.listing == "missed":  # a push may have listed it again meanwhile
                    changes.unlist(solution, listings[solution.key])
            return changes.store()
