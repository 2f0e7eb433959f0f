"""Judge a source from all that it sends: is it frozen or quiet, and how far back does it go?"""

from collections.abc import Iterable
from itertools import pairwise
from statistics import median

from sqlalchemy import Connection

from monitor.catalog import rules
from monitor.catalog.selection import in_area
from monitor.config import Config
from monitor.sources.fdsn.feed import Answer, Feed
from monitor.store.events import has_events, load_catalog, newest_magnitudes, newest_times
from monitor.store.solutions import newest_if_lost
from monitor.times import DAY_US, EARLIEST_US, HOUR_US

MISSED_EVENTS = 10
"""A source is stale when a fallback has had this many of its usual size since its last one."""
LONG_QUIET_US = 14 * DAY_US
_RECENT_EVENTS, _LEAST_EVENTS = 200, 20
_REMEMBERED_US, _MOST_REMEMBERED = 180 * DAY_US, 50_000
_AFTERSHOCKS_US = 7 * DAY_US
_ASK_EVERY_POLLS = 10
# A short span is asked for first, since a large agency has thousands of events a month.
_SPANS_US = (HOUR_US, DAY_US, 60 * DAY_US)


def usual_silence_us(gaps_us: Iterable[int]) -> int:
    """Return how long a source may go without an event: three times its longest gap."""
    return min(max(3 * max(gaps_us, default=0), 6 * HOUR_US), 60 * DAY_US)


class Health:
    """What one source's queries and its push feed have shown. ``anywhere`` asks with no bounds."""

    def __init__(self, config: Config, name: str, anywhere: Feed, has_bounds: bool) -> None:
        """``has_bounds`` tells whether the usual queries leave anything out."""
        self._name, self._source = name, config.sources[name]
        self._regions = config.regions_of(name).values()
        self._anywhere, self._has_bounds = anywhere, has_bounds
        self._served_us = self._pushed_us = EARLIEST_US  # the times of the newest events
        self._polls_to_wait = 0
        self.is_long_quiet = False
        """Whether it has had no event for weeks, but too few before that to call it stale."""
        self.has_lost_its_catalogue = False

    def note_answer(self, answer: Answer) -> None:
        """Remember the newest event of any query."""
        times_us = (event.time_us for event in answer.events.values())
        self._served_us = max(self._served_us, max(times_us, default=EARLIEST_US))

    def note_push(self, time_us: int) -> None:
        """Remember the newest event of the push feed, wherever it was."""
        self._pushed_us = max(self._pushed_us, time_us)

    def earliest_served_us(self, before_us: int) -> int | None:
        """Ask for any event before a time, and return its time. A server may keep few days."""
        for span_us in _SPANS_US:
            answer = self._anywhere.fetch(before_us - span_us, before_us)
            times_us = [event.time_us for event in answer.events.values()]
            if min(times_us, default=before_us) < before_us:
                return min(times_us)
        return None

    def serves_later(self, time_us: int, now_us: int) -> bool:
        """Tell whether the event service has any event after a time. If not, it may be frozen."""
        if self._served_us <= time_us and self._has_bounds:
            for start_us in dict.fromkeys(max(now_us - span_us, time_us) for span_us in _SPANS_US):
                self.note_answer(self._anywhere.fetch(start_us, now_us))
                if self._served_us > time_us:
                    break
        return self._served_us > time_us

    def has_news_elsewhere(self, since_us: int, now_us: int) -> bool:
        """Ask, now and then, whether a silent source has had an event of any place and size."""
        self._polls_to_wait -= 1
        if self._source.stale_after_us or self._polls_to_wait > 0:
            return False
        self._polls_to_wait = _ASK_EVERY_POLLS
        has_news = self.serves_later(since_us, now_us)
        if has_news:
            self._polls_to_wait = 0
        return has_news

    def silent_since_us(
        self, connection: Connection, polled_from_us: int, until_us: int
    ) -> int | None:
        """Return since when the source has been silent, if that is more than a quiet time."""
        times_us = newest_times(connection, self._name, _RECENT_EVENTS)
        # An operator who sets a limit means it for the source's own regions.
        elsewhere_us = () if self._source.stale_after_us else (self._served_us, self._pushed_us)
        since_us = max([polled_from_us, *elsewhere_us, *times_us[:1]])
        silence_us = until_us - since_us
        self.has_lost_its_catalogue = self._has_lost_all_until(connection, since_us)
        has_a_limit = self._source.stale_after_us or len(times_us) >= _LEAST_EVENTS
        self.is_long_quiet = not has_a_limit and silence_us > LONG_QUIET_US
        is_silent = (
            self.has_lost_its_catalogue
            or (has_a_limit and self._is_too_long(connection, times_us, polled_from_us, silence_us))
            or self._is_left_behind(connection, since_us, until_us)
        )
        return since_us if is_silent else None

    def _has_lost_all_until(self, connection: Connection, last_sign_us: int) -> bool:
        """Tell whether its newest events are lost, and did not merely expire one by one."""
        newest = newest_if_lost(connection, self._name, rules.SEVERAL_ABSENT)
        if len(newest) < rules.SEVERAL_ABSENT:
            return False
        time_us, lost_us = newest[0].event.time_us, newest[0].absent_us or 0
        was_young = lost_us - time_us < rules.SHORTEST_RETENTION_US
        went_together = all(one.absent_us == lost_us for one in newest)
        return last_sign_us <= time_us and (was_young or went_together)

    def _is_too_long(
        self, connection: Connection, times_us: list[int], polled_from_us: int, silence_us: int
    ) -> bool:
        if self._source.stale_after_us:
            return silence_us > self._source.stale_after_us
        if silence_us <= usual_silence_us(later - earlier for later, earlier in pairwise(times_us)):
            return False
        # A swarm can stop at once, but the aftershocks of a large earthquake cannot.
        week_us = times_us[0] - _AFTERSHOCKS_US, times_us[0]
        if has_events(connection, self._name, *week_us, min_magnitude=rules.LARGE_MAG):
            return True
        gaps_us = (
            later - earlier
            for later, earlier in pairwise(newest_times(connection, self._name, _MOST_REMEMBERED))
            if later > times_us[0] - _REMEMBERED_US
            if not earlier < polled_from_us <= later  # between imported history and the first poll
        )
        return silence_us > usual_silence_us(gaps_us)

    def _is_left_behind(self, connection: Connection, since_us: int, until_us: int) -> bool:
        margin_us = rules.SECOND_OPINION_US
        for fallback in self._source.fallback if self._regions else ():
            theirs = load_catalog(connection, fallback, None, since_us + margin_us)
            counted = (theirs.time_us <= until_us - margin_us) & ~theirs.stands_in
            counted &= sum(in_area(theirs, region) for region in self._regions) > 0
            if counted.sum() >= MISSED_EVENTS:
                usual = median(newest_magnitudes(connection, self._name, _RECENT_EVENTS) or [0])
                if (theirs.magnitude[counted] >= usual).sum() >= MISSED_EVENTS:
                    return True
        return False
