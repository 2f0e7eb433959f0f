"""Poll one source into the store: which window to ask for, and when to hold back."""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from sqlalchemy import Connection

from monitor.catalog import Catalog, Event, rules
from monitor.catalog.event_types import nature_of
from monitor.catalog.selection import split_stand_ins
from monitor.clock import Clock, Timer
from monitor.config import Config, Detector
from monitor.files.collector import Reading
from monitor.law.advice import left_out
from monitor.logs import log
from monitor.sources.answers import AnswerEffect
from monitor.sources.busy import BusySource, is_busy
from monitor.sources.fdsn.feed import FUTURE_TOLERANCE_US, Answer, Feed
from monitor.sources.fdsn.replies import SourceError
from monitor.sources.fdsn.scope import Scope
from monitor.sources.intake import Intake
from monitor.sources.neighbours import Surroundings
from monitor.sources.reread import DailyRereading, StrongRereading
from monitor.store import Database
from monitor.store.alerts import earliest_announced_us
from monitor.store.database import DatabaseError
from monitor.store.events import latest_revision, newest_times
from monitor.store.periods import record_period
from monitor.store.recent import load_recent
from monitor.store.solutions import count_lost, solutions_by_id
from monitor.store.sources import lock_source, patience_us, source_state, update_source
from monitor.text import excerpt
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, LATEST_US, MINUTE_US, SECOND_US

SWEEP_EVERY = 10
"""Every so many polls cover the whole lookback, not only the last hours."""
CHEAP_SWEEP_EVENTS = 200
"""A lookback that holds fewer is asked for every time, as it costs no more than a short one."""
MAX_BACKOFF_INTERVALS = 10
CLOCK_SLACK_US = 10 * MINUTE_US
_LEFT_OUT = "left out"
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
    scope = Scope.around(config.regions_served_by(name).values())
    return Feed(name, config.sources[name], scope, clock)


class Poller:
    """One source's polls."""

    def __init__(
        self,
        config: Config,
        name: str,
        database: Database,
        clock: Clock,
        timer: Timer = time.monotonic,
    ) -> None:
        self.name = name
        self.source = config.sources[name]
        self.feed = feed_for(config, name, clock)
        self._intake = intake = Intake(config, name, database, clock)
        self._health = intake.health
        self.surroundings = Surroundings(config, name, clock, intake)
        self._strong_rereading = StrongRereading(config, name, database, intake)
        self._daily_rereading = DailyRereading(name, database, self.feed, intake)
        self.polls: Counter[str] = Counter(success=0)
        self.changes: Counter[str] = Counter(new=0, revised=0, withdrawn=0, rejected=0)
        self.lost_events = 0
        """How many recent events the source has lost. They still count."""
        self.last_error: str | None = None
        self._database, self._clock, self._timer = database, clock, timer
        self._busy = BusySource(name, self.feed, database)
        self._regions, self._backed = config.regions_of(name), config.backed_by(name)
        self._served = served = config.regions_served_by(name).values()
        # Sequences need a lookback too, also where the law is turned off.
        detectors = [d for region in served for d in region.detectors or [Detector()]]
        reach_us = max(detector.window_us + detector.horizon_us for detector in detectors)
        self.lookback_us = max(self.source.lookback_us or reach_us + DAY_US, self.source.overlap_us)
        self._until_sweep = self._failures = 0
        self._resume_at_s = 0.0
        self._began_s: float | None = None  # of the poll under way
        self._surroundings_from_us = LATEST_US
        self._doubts: set[str] = set()
        self._lasting_doubts: set[str] = set()
        self._told_left_out: set[str] = set()

    @property
    def feeds(self) -> tuple[Feed, ...]:
        """The feeds for the regions, their surroundings, missing events and full records."""
        records = self._intake.full_records
        own = self.feed, self.surroundings.feed, self._intake.anywhere
        return *own, records.feed, records.small_feed

    @property
    def waiting_s(self) -> float | None:
        """How long the poll under way has taken, if there is one."""
        began_s = self._began_s
        return None if began_s is None else self._timer() - began_s

    def poll(
        self,
        allowed: Callable[[], bool] = lambda: True,
        on_piece: Callable[[int], None] = lambda revision: None,
    ) -> None:
        """Poll, unless backing off. A source's trouble is logged, and kept in ``last_error``.

        It stops when ``allowed()`` is false. A busy source is polled in pieces. After each piece
        that has news, ``on_piece`` gets the number of the last revision before it.
        """
        self._began_s = began_s = self._timer()
        try:
            if began_s < self._resume_at_s:
                self.note_try()
            else:
                self._poll(allowed, on_piece)
        except SourceError as error:
            if allowed():  # else it is our own stop that broke the query off
                self._hold_back(error, began_s)
                self.note_try()
        except DatabaseError:
            self.polls["database_error"] += 1
            self._busy.forget()
            raise
        finally:
            self._began_s = None

    def note_start(self) -> None:
        """Record the time since any daemon last tried the source, if that was long."""
        now_us = self._clock()
        with self._database.write() as connection:
            lock_source(connection, self.name)
            tried_us = source_state(connection, self.name).tried_us or now_us
            if now_us - tried_us > max(patience_us(self.source), self.source.tell_after_us):
                record_period(connection, self.name, "unwatched", (tried_us, now_us))

    def note_try(self, **progress: int | None) -> None:
        """Record that the source has had its chance to answer, and any ``progress``."""
        now_us = self._clock()
        with self._database.write() as connection:
            lock_source(connection, self.name)
            state = source_state(connection, self.name)
            if state.read_through_us is None and state.silent_since_us is None:
                progress["silent_since_us"] = now_us
            update_source(connection, self.name, tried_us=now_us, **progress)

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
        self._health.note_push(int(reading.catalog.time_us.max(initial=EARLIEST_US)))
        with self._database.read() as connection:
            ids = [*reading.catalog.id, *reading.withdrawn]
            known = {one.event.id for one in solutions_by_id(connection, self.name, ids)}
            before = latest_revision(connection, self.name)
        events = [event for event in reading.catalog if event.id in known or is_wanted(event)]
        if not (events or known):  # nearly all of the world's events
            return None
        counts = self._intake.take_pushed(events, reading.withdrawn)
        return before if self._count(counts) else None

    def reread(self) -> bool:
        """Read older earthquakes again, if any is due. Return whether one has changed.

        Call it when the poll's news has gone out, so that a slow answer delays nothing.
        """
        began_s, before, now_us = self._timer(), self.changes.total(), self._clock()
        if self.last_error or self._health.has_lost_its_catalogue:
            return False
        jobs = {
            "an earthquake's QuakeML cannot be had": partial(
                self._intake.full_records.ask_again, self._database
            ),
            "an old strong earthquake cannot be asked for": partial(
                self._strong_rereading.read_one, now_us - self.lookback_us
            ),
            "its older weeks cannot be read again": partial(
                self._daily_rereading.read_slice, now_us, self.lookback_us
            ),
        }
        try:
            # These are not tried in every poll, so a poll without the doubt does not settle it.
            for failure, fetch in jobs.items():
                self._note_doubts(self._aside(fetch, failure), self._lasting_doubts)
        except SourceError as error:
            self._hold_back(error, began_s)
        return self.changes.total() > before

    def _poll(self, allowed: Callable[[], bool], on_piece: Callable[[int], None]) -> None:
        now_us = self._clock()
        with self._database.read() as connection:
            state = source_state(connection, self.name)
            newest_us = next(iter(newest_times(connection, self.name)), EARLIEST_US)
            read_us = state.read_through_us or self._first_needed_us(connection)
        sweep = self._until_sweep <= 0
        resume_us = resume_point_us(state.polled_through_us, newest_us, now_us)
        read_us = min(read_us or resume_us, resume_us)
        start_us = read_us - (self.lookback_us if sweep else self.source.overlap_us)
        if state.read_through_us and state.silent_since_us:  # what it has held back may come now
            start_us = min(start_us, state.silent_since_us)
        polled_from_us, silent_us = state.polled_from_us or start_us, None
        progress: dict[str, int | None] = {"polled_from_us": polled_from_us}
        # First, so that an aftershock is not announced without its mainshock from outside.
        effects, count, doubts = [], 0, self._poll_surroundings(read_us - self.lookback_us, now_us)
        busy, answers = self._answers(start_us, now_us + FUTURE_TOLERANCE_US)
        for answer in answers:
            if not allowed():
                return
            with self._database.read() as connection:
                before = latest_revision(connection, self.name)
            effect = AnswerEffect(Counter()) if answer.unchanged else self._intake.take(answer)
            effects.append(effect)
            with self._database.write() as connection:
                lock_source(connection, self.name)
                if busy:
                    settled = effect.is_settled and not answer.rejects
                    self._busy.note_stored(connection, answer, settled)
                until_us = covered_until_us(answer, newest_us, now_us)
                silent_us = self._health.silent_since_us(connection, polled_from_us, until_us)
                if silent_us is None:
                    read_us = max(read_us, until_us)
                # With a clock that is behind, recording its time would mean years to catch up on.
                if now_us >= newest_us - FUTURE_TOLERANCE_US:
                    # The clock may have been ahead at the first poll.
                    progress["polled_from_us"] = min(polled_from_us, start_us)
                    progress["polled_through_us"] = max(resume_us, min(answer.end_us, now_us))
                    progress["read_through_us"] = read_us
                if answer.end_us > now_us:
                    progress["last_success_us"] = self._clock()
                    # A catalogue that is lost was read until then, and not only to its last event.
                    is_lost = self._health.has_lost_its_catalogue
                    progress["silent_since_us"] = None if is_lost else silent_us
                    if silent_us is None:
                        progress["tried_us"] = progress["last_success_us"]
                update_source(connection, self.name, **progress)
            doubts |= {f"{_LEFT_OUT} {r.id or r.where}: {r.cause}" for r in answer.rejects}
            count += len(answer.events)
            if busy and (effect.counts["new"] or effect.counts["revised"]):
                on_piece(before)

        if silent_us is not None:
            doubts |= self._judge_silence(silent_us, polled_from_us, until_us)
        self.polls["success"] += 1
        self._failures, self.last_error = 0, None
        self._until_sweep -= 1
        if sweep and (busy or count >= CHEAP_SWEEP_EVENTS):
            self._until_sweep = SWEEP_EVERY - 1
        if any(effect.absent for effect in effects) or self._health.has_lost_its_catalogue:
            self._until_sweep = 0  # what is missing may only have moved in time
        self._report(effects, doubts, sweep)
        if sweep:
            with self._database.read() as connection:
                recent = load_recent(connection, self.name, start_us)
            self._report_left_out(recent)
            self._report_unknown_types(recent)

    def _first_needed_us(self, connection: Connection) -> int | None:
        """Return how far back a first poll must count from, if there is a reason to go back.

        An import may have sent an alert that is still to be ended. And a new fallback must cover
        all of an outage that has begun.
        """
        times_us = [source_state(connection, name).read_through_us for name in self._backed]
        times_us.append(earliest_announced_us(connection, self._regions))
        return min(filter(None, times_us), default=None)

    def _judge_silence(self, since_us: int, polled_from_us: int, until_us: int) -> set[str]:
        """Count a silent time as read, if the source has had events elsewhere. Return doubts."""
        try:
            is_quiet = self._health.has_news_elsewhere(since_us, until_us)
        except SourceError as error:
            if error.kind == "rate_limited":
                raise
            is_quiet = False
        if is_quiet:
            with self._database.read() as connection:
                still_us = self._health.silent_since_us(connection, polled_from_us, until_us)
            is_quiet = still_us is None
        if is_quiet:
            self.note_try(read_through_us=until_us, silent_since_us=None)
            return set()
        self.note_try()
        if self._health.has_lost_its_catalogue:
            return {"it has lost its catalogue, and has had no new event since"}
        return {"it answers, but has had no new event for unusually long"}

    def _poll_surroundings(self, start_us: int, now_us: int) -> set[str]:
        """Fetch the neighbours, from where the last fetch began if that one failed."""
        self._surroundings_from_us = start_us = min(start_us, self._surroundings_from_us)
        doubts = self._aside(
            partial(self.surroundings.fetch, start_us, now_us + FUTURE_TOLERANCE_US),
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
        self._count(changes)
        return set()

    def _count(self, counts: Counter[str]) -> dict[str, int]:
        """Add to the totals of the metrics, and return the changes."""
        changes = {kind: n for kind, n in counts.items() if n and kind != "unchanged"}
        self.changes.update(changes)
        return changes

    def _report_unknown_types(self, recent: Catalog) -> None:
        """Log, once in a run, each type of event that we do not know."""
        doubts = {
            f"it gives the unknown event type {excerpt(name)!r}, which counts as an earthquake"
            for name in set(recent.event_type.tolist())
            if nature_of(name) == "unknown"
        }
        self._note_doubts(doubts, self._lasting_doubts)

    def _report_left_out(self, recent: Catalog) -> None:
        """Log, once in a run, each region that leaves out most of the recent events."""
        for name in sorted(self._regions.keys() - self._told_left_out):
            if text := left_out(recent, self._regions[name], self._served):
                log.warning("events_left_out", source=self.name, region=name, detail=text)
                self._told_left_out.add(name)

    def _answers(self, start_us: int, end_us: int) -> tuple[bool, Iterator[Answer]]:
        """Tell whether the source is busy, and begin to fetch a span accordingly."""
        with self._database.read() as connection:
            earliest_us = min(start_us, end_us - self.lookback_us) - HOUR_US
            known_us = split_stand_ins(load_recent(connection, self.name, earliest_us))[0].time_us
        # After a long outage, the time since the last event may itself be too much for one reply.
        if is_busy(known_us) and end_us - known_us[-1] <= self.lookback_us:
            return True, self._busy.answers(known_us, start_us, end_us)
        return False, self.feed.slices(start_us, end_us, self.lookback_us)

    def _report(self, effects: list[AnswerEffect], doubts: set[str], sweep: bool) -> None:
        changes = self._count(sum((effect.counts for effect in effects), Counter[str]()))
        self.changes["rejected"] += sum(d.startswith(_LEFT_OUT) for d in doubts - self._doubts)
        (log.info if changes else log.debug)("polled", source=self.name, **changes)
        # Older ones may only have expired, unless all the others have gone too.
        age_us = LATEST_US if self._health.has_lost_its_catalogue else rules.SHORTEST_RETENTION_US
        with self._database.read() as connection:
            since_us = self._clock() - self.lookback_us
            self.lost_events = count_lost(connection, self.name, since_us, age_us)
        if self.lost_events + sum(len(e.absent) for e in effects) >= rules.SEVERAL_ABSENT:
            doubts.add("several of its recent events have vanished")
        if self._intake.failure:
            doubts.add(f"an event that has vanished cannot be asked for: {self._intake.failure}")
            self._intake.failure = None
        if self.feed.lacks_types:
            doubts.add(NO_TYPES)
        if self._health.is_long_quiet:
            doubts.add("it has had no event for two weeks; set `stale_after` if that is a fault")
        self._note_doubts(doubts, self._doubts)
        if sweep:
            self._doubts = doubts

    def _note_doubts(self, doubts: set[str], logged: set[str]) -> None:
        for doubt in sorted(doubts - logged):  # each is logged once, not at every poll
            log.warning("source_doubt", source=self.name, doubt=doubt)
        logged |= doubts

    def _hold_back(self, error: SourceError, began_s: float) -> None:
        self.polls[error.kind] += 1
        self._failures, self.last_error = self._failures + 1, str(error)
        interval_s = self.source.interval_us / SECOND_US
        wait_s = backoff_s(self._failures, interval_s, error, random.random())
        self._resume_at_s = max(began_s + wait_s, self._timer() + (error.retry_after_s or 0))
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
