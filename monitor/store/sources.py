"""How far each source has been read, and what its state is."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from sqlalchemy import Connection, select, update

from monitor.config import Config, Source
from monitor.store.database import insert_into
from monitor.store.events import newest_times
from monitor.store.tables import sources
from monitor.times import EARLIEST_US

Trouble = Literal["stale", "down"]
State = Literal["read", "covered", "stale", "down"]


class SourceProgress(NamedTuple):
    """A row of ``sources``, without its name."""

    polled_from_us: int | None = None
    polled_through_us: int | None = None
    last_success_us: int | None = None
    backfill_from_us: int | None = None
    backfill_through_us: int | None = None
    backfill_scope: str | None = None
    read_through_us: int | None = None
    tried_us: int | None = None
    silent_since_us: int | None = None
    covered_through_us: int | None = None
    notices: str | None = None
    outage_id: str | None = None
    reread_began_us: int | None = None
    reread_from_us: int | None = None


def source_state(connection: Connection, name: str) -> SourceProgress:
    """Return a source's state, which is all None before its first poll."""
    columns = (sources.c[field] for field in SourceProgress._fields)
    return SourceProgress(
        *connection.execute(select(*columns).where(sources.c.name == name)).first() or ()
    )


def sources_told_down(connection: Connection) -> list[str]:
    """Name the sources whose outage people have heard of, but not of its end."""
    return list(connection.scalars(select(sources.c.name).where(sources.c.outage_id.is_not(None))))


def lock_source(connection: Connection, name: str) -> None:
    """Wait for, and then keep until commit, the right to write a source's events and alerts."""
    unchanged = {"polled_from_us": sources.c.polled_from_us}
    statement = insert_into(connection, sources).values(name=name)
    connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=unchanged))


def update_source(connection: Connection, name: str, **values: int | str | None) -> None:
    """Set fields of a locked source's state."""
    connection.execute(update(sources).where(sources.c.name == name).values(values))


class Seen(NamedTuple):
    """One source at one moment."""

    trouble: Trouble | None
    """It is ``down`` if it does not answer, and ``stale`` if its answers have stopped moving on."""
    fallback: str | None
    """The best fallback that is read, while it is in trouble."""
    own_through_us: int
    """How far it has been read. One that was never polled ends at its last event."""
    through_us: int
    """How far it has been read, or covered by a fallback. Nothing ends or calms down later."""
    missing_since_us: int
    """From when its own data are missing, if it is in trouble."""
    covered_through_us: int
    answers: bool
    last_success_us: int | None

    @property
    def state(self) -> State:
        """Its state in one word."""
        return "covered" if self.fallback else self.trouble or "read"

    @property
    def was_read(self) -> bool:
        """Whether it or a fallback has ever answered."""
        return self.last_success_us is not None or self.covered_through_us > EARLIEST_US

    @property
    def is_blind(self) -> bool:
        """Whether its regions get no data at all."""
        return self.trouble is not None and self.fallback is None

    @property
    def unread_since_us(self) -> int | None:
        """Since when its regions have been blind, if they are."""
        return max(self.missing_since_us, self.covered_through_us) if self.is_blind else None


def patience_us(source: Source) -> int:
    """Return how long a source may go unread before it is in trouble."""
    return 3 * source.interval_us + source.timeout_us


def seen_now(connection: Connection, config: Config, name: str, now_us: int) -> Seen:
    """Judge a source by the clock. A poll that hangs, or a daemon that has stopped, then shows."""
    return _seen(connection, config, name, now_us, lambda _: now_us)


def seen_when_tried(connection: Connection, config: Config, name: str, now_us: int) -> Seen:
    """Judge a source at the time when a daemon last tried it.

    Messages go by this. An import, or a daemon that has just started, has not looked, and must not
    say that the source is down.
    """
    return _seen(connection, config, name, now_us, lambda s: s.tried_us and min(s.tried_us, now_us))


def _seen(
    connection: Connection,
    config: Config,
    name: str,
    now_us: int,
    moment_us: Callable[[SourceProgress], int | None],
) -> Seen:
    def is_read(other: str) -> bool:
        its = source_state(connection, other)
        return _trouble(its, config.sources[other], moment_us(its)) is None

    state, source = source_state(connection, name), config.sources.get(name)
    own_us = state.read_through_us
    if own_us is None:
        own_us = next(iter(newest_times(connection, name)), EARLIEST_US)
    trouble = _trouble(state, source, moment_us(state)) if source else None
    covered_us = min(state.covered_through_us or EARLIEST_US, now_us)
    return Seen(
        trouble=trouble,
        fallback=next(filter(is_read, source.fallback), None) if source and trouble else None,
        own_through_us=min(own_us, now_us),
        through_us=max(min(own_us, now_us), covered_us),
        missing_since_us=min(state.silent_since_us or own_us, now_us),
        covered_through_us=covered_us,
        answers=source is not None and _answers(state, source, now_us),
        last_success_us=state.last_success_us,
    )


def _trouble(state: SourceProgress, source: Source, at_us: int | None) -> Trouble | None:
    if at_us is None:
        return None
    unread_us = at_us - (state.read_through_us or EARLIEST_US)
    if _answers(state, source, at_us):
        return "stale" if unread_us > patience_us(source) else None
    return "down" if abs(unread_us) > patience_us(source) else None  # a clock can go back


def _answers(state: SourceProgress, source: Source, at_us: int) -> bool:
    return abs(at_us - (state.last_success_us or EARLIEST_US)) <= patience_us(source)
