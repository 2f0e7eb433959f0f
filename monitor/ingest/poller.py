"""Poll one source into the store: which window to ask for, and when to hold back."""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial

from sqlalchemy import Connection

from monitor.catalog import Event
from monitor.clock import Clock
from monitor.config import Config
from monitor.detection.advice import left_out
from monitor.detection.rule import rules_of
from monitor.fdsn.answer import Answer
from monitor.fdsn.feed import FUTURE_TOLERANCE_US, Feed
from monitor.fdsn.replies import SourceError
from monitor.fdsn.scope import Scope
from monitor.files.collector import Reading
from monitor.ingest.answers import AnswerEffect, store_answer
from monitor.ingest.busy import BusySource, is_busy
from monitor.ingest.missing import Search
from monitor.ingest.neighbours import Surroundings
from monitor.ingest.pushed import store_pushed
from monitor.ingest.reread import Rereading
from monitor.logs import log
from monitor.store import Database
from monitor.store.alerts import earliest_announced_us
from monitor.store.database import DatabaseError
from monitor.store.event_writer import ChangeCounts
from monitor.store.events import events_by_id, latest_revision, newest_times
from monitor.store.health import source_health
from monitor.store.recent import load_recent
from monitor.store.sources import lock_source, source_state, update_source
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, LATEST_US, MINUTE_US, SECOND_US

SWEEP_EVERY = 10
"""Every so many polls cover the whole lookback, not only the last hours."""
CHEAP_SWEEP_EVENTS = 200
"""A lookback that holds fewer is asked for every time, as it costs no more than a short one."""
MAX_BACKOFF_INTERVALS = 10
CLOCK_SLACK_US = 10 * MINUTE_US
NO_TYPES = "it gives no event types, so blasts cannot be told from earthquakes"


def backoff_s(failures: int, interval_s: float, error: SourceError, jitter: float) -> float:
    """Return the wait after failures in a row; ``jitter`` is from 0 to 1."""
    # Asking again soon would not mend a refusal, and after a 429 it can bring a ban.
    rebuffed = error.kind == "refused" or (error.kind == "rate_limited" and not error.retry_after_s)
    intervals = MAX_BACKOFF_INTERVALS if rebuffed else 2 ** min(failures - 1, 10)
    # Polls keep to the schedule's beat, so the wait ends just before one.
    wait_s = (min(intervals, MAX_BACKOFF_INTERVALS) * (1 - jitter / 2) - 0.1) * interval_s
    return max(wait_s, error.retry_after_s or 0)


def feed_for(config: Config, name: str, clock: Clock) -> Feed:
    """Return the feed that covers a source's regions."""
    return Feed(name, config.sources[name], Scope.around(config.regions_of(name).values()), clock)


class Poller:
    """One source's polls."""

    def __init__(self, config: Config, name: str, database: Database, clock: Clock) -> None:
        self.name = name
        self.source = config.sources[name]
        self.feed = feed_for(config, name, clock)
        self.surroundings = Surroundings(config, name, clock)
        self._search = Search(config, name, clock)
        self._rereading = Rereading(config, name, self._search)
        self.polls: Counter[str] = Counter(success=0)
        self.changes: Counter[str] = Counter(new=0, revised=0, withdrawn=0, rejected=0)
        self.mass_loss = 0
        self.last_error: str | None = None
        self._database, self._clock = database, clock
        self._busy = BusySource(name, self.feed, database)
        self._regions = config.regions_of(name)
        detectors = [rule.detector for rule in rules_of(self._regions)]
        reach_us = max(detector.window_us + detector.horizon_us for detector in detectors)
        self.lookback_us = max(self.source.lookback_us or reach_us + DAY_US, self.source.overlap_us)
        self._until_sweep = self._failures = 0
        self._resume_at_s = 0.0
        self._surroundings_from_us = LATEST_US
        self._doubts: set[str] = set()
        self._told_left_out: set[str] = set()

    @property
    def feeds(self) -> tuple[Feed, ...]:
        """The feed of the regions, that of their surroundings, and that for missing events."""
        return self.feed, self.surroundings.feed, self._search.feed

    def poll(
        self,
        allowed: Callable[[], bool] = lambda: True,
        on_piece: Callable[[int], None] = lambda revision: None,
    ) -> None:
        """Poll, unless backing off. A source's trouble is logged, and kept in ``last_error``.

        It stops when ``allowed()`` is false. A busy source is polled in pieces. After each piece
        that has news, ``on_piece`` gets the number of the last revision before it.
        """
        began_s = time.monotonic()
        if began_s < self._resume_at_s:
            return
        try:
            self._poll(allowed, on_piece)
        except SourceError as error:
            if allowed():  # else it is our own stop that broke the query off
                self._hold_back(error, began_s)
        except DatabaseError:
            self.polls["database_error"] += 1
            self._busy.forget()
            raise

    def take_pushed(self, reading: Reading) -> int | None:
        """Store a pushed event. If that changes anything, return the last revision before it.

        Another thread calls this, so that a poll that hangs does not hold it up.
        """
        now_us, scope = self._clock(), self.feed.scope

        def is_wanted(event: Event) -> bool:
            recent = now_us - event.time_us <= self.lookback_us
            return recent and (scope.covers(event) or self.surroundings.wants(event))

        if (reading.catalog.time_us > now_us + FUTURE_TOLERANCE_US).any():
            return None
        if not any(map(is_wanted, reading.catalog)):  # nearly all of the world's events
            with self._database.read() as connection:
                ids = [*reading.catalog.id, *reading.withdrawn]
                if not list(events_by_id(connection, self.name, ids)):
                    return None
        with self._database.write() as connection:
            before = latest_revision(connection, self.name)
            changes = store_pushed(connection, self.name, reading, is_wanted, now_us)
        self.changes.update(changes)
        return before if changes.total() else None

    def reread(self) -> bool:
        """Read an old strong earthquake again, if one is due. Return whether it has changed.

        Call it when the poll's news has gone out, so that a slow answer delays nothing.
        """
        began_s, before = time.monotonic(), self.changes.total()
        if self.last_error or self.mass_loss:
            return False
        read = partial(self._rereading.read_one, self._database, self._clock() - self.lookback_us)
        try:
            self._note_doubts(self._aside(read, "an old strong earthquake cannot be asked for"))
        except SourceError as error:
            self._hold_back(error, began_s)
        return self.changes.total() > before

    def _poll(self, allowed: Callable[[], bool], on_piece: Callable[[int], None]) -> None:
        now_us = self._clock()
        with self._database.read() as connection:
            state = source_state(connection, self.name)
            newest_us = next(iter(newest_times(connection, self.name)), EARLIEST_US)
            # Before the first poll, an import may have sent an alert that is still to be ended.
            read_us = state.read_through_us or earliest_announced_us(connection, self._regions)
        sweep = self._until_sweep <= 0
        resume_us = resume_point_us(state.polled_through_us, newest_us, now_us)
        read_us = min(read_us or resume_us, resume_us)
        start_us = read_us - (self.lookback_us if sweep else self.source.overlap_us)
        progress = {"polled_from_us": state.polled_from_us or start_us}
        # First, so that an aftershock is not announced without its mainshock from outside.
        effects, count, doubts = [], 0, self._poll_surroundings(read_us - self.lookback_us, now_us)
        busy, answers = self._answers(start_us, now_us + FUTURE_TOLERANCE_US)
        for answer in answers:
            if not allowed():
                return
            with self._database.write() as connection:
                before = latest_revision(connection, self.name)
                effects.append(effect := self._store(connection, answer, busy))
                # A source that has lost its catalogue says nothing, until it has a new event.
                lost = any(effect.mass_loss for effect in effects)
                if not lost or any(event.time_us > read_us for event in answer.events.values()):
                    read_us = max(read_us, covered_until_us(answer, newest_us, now_us))
                # With a clock that is behind, recording its time would mean years to catch up on.
                if now_us >= newest_us - FUTURE_TOLERANCE_US:
                    progress["polled_through_us"] = max(resume_us, min(answer.end_us, now_us))
                    progress["read_through_us"] = read_us
                if answer.end_us > now_us:
                    progress["last_success_us"] = self._clock()
                update_source(connection, self.name, **progress)
            doubts |= {f"left out {r.id or r.where}: {r.cause}" for r in answer.rejects}
            count += len(answer.events)
            if busy and (effect.counts.new or effect.counts.revised):
                on_piece(before)

        absent = [*self.surroundings.absent, *(e for effect in effects for e in effect.absent)]
        doubts |= self._aside(
            partial(self._search.look_for, self._database, absent),
            "a strong earthquake that has vanished cannot be asked for",
        )
        self.polls["success"] += 1
        self._failures, self.last_error = 0, None
        self._until_sweep -= 1
        if sweep and (busy or count >= CHEAP_SWEEP_EVENTS):
            self._until_sweep = SWEEP_EVERY - 1
        if any(effect.missed or effect.mass_loss for effect in effects):
            self._until_sweep = 0  # what is missing may only have moved in time
        self._report(effects, doubts, sweep)
        if sweep:
            self._report_left_out(start_us)

    def _poll_surroundings(self, start_us: int, now_us: int) -> set[str]:
        """Fetch the neighbours, from where the last fetch began if that one failed."""
        self._surroundings_from_us = start_us = min(start_us, self._surroundings_from_us)
        doubts = self._aside(
            partial(
                self.surroundings.fetch, self._database, start_us, now_us + FUTURE_TOLERANCE_US
            ),
            "strong earthquakes around its regions cannot be fetched",
        )
        self._surroundings_from_us = start_us if doubts else LATEST_US
        return doubts

    def _aside(self, fetch: Callable[[], Counter[str]], failure: str) -> set[str]:
        """Make a query beside the regions' own. If it fails, return a doubt: the poll goes on."""
        try:
            changes = fetch()
        except SourceError as error:
            if error.kind == "rate_limited":
                raise
            return {f"{failure}: {error}"}
        self.changes.update({kind: n for kind, n in changes.items() if kind != "unchanged"})
        return set()

    def _report_left_out(self, start_us: int) -> None:
        """Log, once in a run, each region that leaves out most of the recent events."""
        with self._database.read() as connection:
            recent = load_recent(connection, self.name, start_us)
        for name in sorted(self._regions.keys() - self._told_left_out):
            if text := left_out(recent, self._regions[name]):
                log.warning("events_left_out", source=self.name, region=name, detail=text)
                self._told_left_out.add(name)

    def _answers(self, start_us: int, end_us: int) -> tuple[bool, Iterator[Answer]]:
        """Tell whether the source is busy, and begin to fetch a span accordingly."""
        with self._database.read() as connection:
            earliest_us = min(start_us, end_us - self.lookback_us) - HOUR_US
            known_us = load_recent(connection, self.name, earliest_us).time_us
        # After a long outage, the time since the last event may itself be too much for one reply.
        if is_busy(known_us) and end_us - known_us[-1] <= self.lookback_us:
            return True, self._busy.answers(known_us, start_us, end_us)
        return False, self.feed.slices(start_us, end_us, self.lookback_us)

    def _store(self, connection: Connection, answer: Answer, busy: bool) -> AnswerEffect:
        effect = AnswerEffect(ChangeCounts(), 0, 0)
        if not answer.unchanged:
            effect = store_answer(connection, self.name, answer, self._clock())
        else:
            lock_source(connection, self.name)
        if busy:
            settled = not (effect.missed or effect.mass_loss or effect.lags or answer.rejects)
            self._busy.note_stored(connection, answer, settled)
        return effect

    def _report(self, effects: list[AnswerEffect], doubts: set[str], sweep: bool) -> None:
        changes = sum((Counter(asdict(effect.counts)) for effect in effects), Counter[str]())
        del changes["unchanged"]
        self.changes.update(changes, rejected=len(doubts - self._doubts))
        (log.info if changes else log.debug)("polled", source=self.name, **changes)
        mass_loss = sum(effect.mass_loss for effect in effects)
        self.mass_loss = mass_loss if sweep else max(mass_loss, self.mass_loss)
        if self.mass_loss:
            doubts.add("most of its recent events have vanished; none was withdrawn")
        if self.feed.lacks_types:
            doubts.add(NO_TYPES)
        with self._database.read() as connection:
            if source_health(connection, self.name, self.source, self._clock()).stale:
                doubts.add("it answers, but has had no new event for unusually long")
        self._note_doubts(doubts)
        if sweep:
            self._doubts = doubts

    def _note_doubts(self, doubts: set[str]) -> None:
        for doubt in sorted(doubts - self._doubts):  # each is logged once, not at every poll
            log.warning("source_doubt", source=self.name, doubt=doubt)
        self._doubts |= doubts

    def _hold_back(self, error: SourceError, began_s: float) -> None:
        self.polls[error.kind] += 1
        self._failures, self.last_error = self._failures + 1, str(error)
        interval_s = self.source.interval_us / SECOND_US
        wait_s = backoff_s(self._failures, interval_s, error, random.random())
        self._resume_at_s = max(began_s + wait_s, time.monotonic() + (error.retry_after_s or 0))
        log.warning(
            "poll_failed", source=self.name, kind=error.kind, error=str(error), wait_s=round(wait_s)
        )


def resume_point_us(polled_through_us: int | None, newest_event_us: int, now_us: int) -> int:
    """Return the time up to which the store is known to be complete."""
    if polled_through_us is None:
        return now_us
    if polled_through_us <= now_us + FUTURE_TOLERANCE_US:
        return min(polled_through_us, now_us)
    # The clock has been set back, so the polls since it went ahead may have seen nothing.
    return now_us if newest_event_us == EARLIEST_US else min(newest_event_us, now_us)


def covered_until_us(answer: Answer, newest_event_us: int, now_us: int) -> int:
    """Return the time up to which an answer tells what happened.

    If our clock is well ahead of the provider's, the provider's counts. It does not count if it
    is evidently wrong, being earlier than an event that the provider has sent.
    """
    served_us = answer.served_at_us
    if served_us and newest_event_us - FUTURE_TOLERANCE_US <= served_us < now_us - CLOCK_SLACK_US:
        now_us = served_us
    return min(answer.end_us, now_us)
