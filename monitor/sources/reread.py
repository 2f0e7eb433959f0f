"""Read again what is older than the lookback. Agencies add and revise earthquakes for weeks.

A poll makes one such query at most, after its own news has gone out.
"""

from collections import Counter
from dataclasses import asdict

from sqlalchemy import Connection

from monitor.catalog import Event
from monitor.catalog.geometry import holds
from monitor.catalog.selection import least_reported
from monitor.config import Config
from monitor.forecasting.results import MEMORY_US
from monitor.sources.fdsn.feed import Feed
from monitor.sources.intake import Intake
from monitor.store import Database
from monitor.store.events import newest_times
from monitor.store.periods import record_period
from monitor.store.sequences import list_sequences
from monitor.store.solutions import solutions_between
from monitor.store.sources import lock_source, source_state, update_source
from monitor.times import DAY_US, MINUTE_US, SECOND_US

ROUND_POLLS, OTHERS_IN_A_ROUND = 10, 4
"""Each round reads every sequence's largest earthquake, and a few of the others in turn."""
SLICE_US, SLICE_EVENTS = 30 * DAY_US, 2000
"""The daily reading asks for at most so much at once."""


class StrongRereading:
    """Takes the old strong earthquakes of one source's active sequences in turn."""

    def __init__(self, config: Config, name: str, database: Database, intake: Intake) -> None:
        self._name, self._regions = name, config.regions_served_by(name)
        self._database, self._intake = database, intake
        self._polls = self._next_round = 0
        self._waiting: list[Event] = []
        self._read_at: dict[str, int] = {}  # the number of the poll, by the event's id

    def read_one(self, before_us: int) -> Counter[str]:
        """Bring the next earthquake up to date, if one is due. Later ones are polled as usual."""
        self._polls += 1
        if not self._waiting and self._polls >= self._next_round:
            self._next_round = self._polls + ROUND_POLLS
            with self._database.read() as connection:
                self._waiting = self._round(connection, before_us)
        if not self._waiting:
            return Counter()
        event = self._waiting.pop(0)  # even if its query fails, so that it holds up no other
        self._read_at[event.id] = self._polls
        effect = self._intake.ask_for(event)
        if any(not one.is_repeated for one in effect.absent):  # the next answer will tell
            self._waiting.insert(0, event)
        return effect.counts

    def _round(self, connection: Connection, before_us: int) -> list[Event]:
        largest, others = {}, {}
        for sequence in list_sequences(connection, status="active"):
            region = self._regions.get(sequence.region)
            if region is None:
                continue
            first_us = min(sequence.opened_us, sequence.largest.time_us) - MINUTE_US
            least = least_reported(
                min(region.strong_magnitude, sequence.largest.magnitude or 0), region
            )
            served = solutions_between(
                connection, self._name, (first_us, before_us), from_files=False, min_magnitude=least
            )
            for event in (one.event for one in served if one.listing == "listed"):
                if event.id == sequence.largest.id:
                    largest[event.id] = event
                elif holds(sequence.area, event):
                    others[event.id] = event
        self._read_at = {name: self._read_at.get(name, 0) for name in others.keys() - largest}
        in_turn = sorted(
            self._read_at, key=lambda name: (self._read_at[name], -(others[name].magnitude or 0))
        )
        return [*largest.values(), *(others[name] for name in in_turn[:OTHERS_IN_A_ROUND])]


class DailyRereading:
    """Reads all that a forecast remembers, once a day: one slice in a poll, the newest first."""

    def __init__(self, name: str, database: Database, feed: Feed, intake: Intake) -> None:
        self._name, self._database, self._feed, self._intake = name, database, feed, intake

    def read_slice(self, now_us: int, lookback_us: int) -> Counter[str]:
        """Read the next slice, if one is due."""
        with self._database.read() as connection:
            state = source_state(connection, self._name)
            began_us, end_us = state.reread_began_us, state.reread_from_us
            if began_us is None:  # the first reading comes a day after the first poll
                began_us, end_us = now_us, None
            elif end_us is None and abs(now_us - began_us) >= DAY_US:
                began_us, end_us = now_us, now_us - lookback_us + MINUTE_US
            start_us = end_us and self._slice_start_us(connection, end_us, began_us - MEMORY_US)
        if start_us is None or end_us is None or start_us >= end_us:
            if (began_us, None) != (state.reread_began_us, state.reread_from_us):
                self._note(began_us, None)
            return Counter()
        # Noted first, so that a slice that fails is not asked for again until tomorrow.
        self._note(began_us, start_us if start_us > began_us - MEMORY_US else None)
        answer = self._feed.fetch(start_us - 5 * SECOND_US, end_us)
        counts = self._intake.take(answer, asks_for_review=False).counts
        # A server may keep few days, so the time before its first event does not count as read.
        first_us = min((event.time_us for event in answer.events.values()), default=end_us)
        if first_us < min(end_us, state.polled_from_us or end_us):
            with self._database.write() as connection:
                lock_source(connection, self._name)
                span_us = first_us, began_us - lookback_us
                record_period(connection, self._name, "backfill", span_us, asdict(self._feed.scope))
        return counts

    def _slice_start_us(self, connection: Connection, end_us: int, earliest_us: int) -> int:
        times_us = newest_times(connection, self._name, SLICE_EVENTS, before_us=end_us)
        return max([earliest_us, end_us - SLICE_US, *times_us[SLICE_EVENTS - 1 :]])

    def _note(self, began_us: int, from_us: int | None) -> None:
        with self._database.write() as connection:
            lock_source(connection, self._name)
            update_source(connection, self._name, reread_began_us=began_us, reread_from_us=from_us)
