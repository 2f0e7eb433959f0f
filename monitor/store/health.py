"""Whether each source answers, and whether what it says is still fresh."""

from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.config import Config, Source
from monitor.store.events import newest_times
from monitor.store.sources import source_state
from monitor.times import DAY_US, EARLIEST_US, HOUR_US

_RECENT_EVENTS = 200


class SourceHealth(NamedTuple):
    """One source, as the store knows it."""

    name: str
    last_success_us: int | None
    newest_event_us: int | None
    polled_lately: bool
    stale: bool
    """It answers, but has had no new event for longer than is usual for it."""


class ReadState(NamedTuple):
    """How far a source has been read, and whether that is too long ago."""

    through_us: int
    down: bool

    @property
    def unread_since_us(self) -> int | None:
        """How far it has been read, if it is down."""
        return self.through_us if self.down else None


def usual_silence_us(newest_first_us: list[int]) -> int:
    """Return how long a source may go without an event: three times its longest recent gap."""
    if len(newest_first_us) < 20:
        return 14 * DAY_US
    longest_us = max(later - earlier for later, earlier in pairwise(newest_first_us))
    # The upper bound is for a gap between imported history and live events.
    return min(max(3 * longest_us, 6 * HOUR_US), 60 * DAY_US)


def _patience_us(source: Source) -> int:
    return 3 * source.interval_us + source.timeout_us


def read_state(connection: Connection, config: Config, name: str, now_us: int) -> ReadState:
    """Tell how far a source has been read. One that was never polled ends at its last event."""
    through_us = source_state(connection, name).read_through_us
    if through_us is None:
        through_us = next(iter(newest_times(connection, name)), EARLIEST_US)
    source = config.sources.get(name)
    down = source is not None and now_us - through_us > _patience_us(source)
    return ReadState(min(through_us, now_us), down)


def source_health(connection: Connection, name: str, source: Source, now_us: int) -> SourceHealth:
    """Judge one source."""
    state = source_state(connection, name)
    times_us = newest_times(connection, name, _RECENT_EVENTS)
    success_us, newest_us = state.last_success_us, next(iter(times_us), None)
    quiet_since_us = newest_us or state.polled_from_us or now_us
    limit_us = source.stale_after_us or usual_silence_us(times_us)
    return SourceHealth(
        name,
        success_us,
        newest_us,
        polled_lately=success_us is not None and abs(now_us - success_us) <= _patience_us(source),
        stale=success_us is not None and success_us - quiet_since_us > limit_us,
    )


def all_health(connection: Connection, config: Config, now_us: int) -> list[SourceHealth]:
    """Judge each source that a region reads."""
    return [source_health(connection, *item, now_us) for item in config.watched_sources.items()]
