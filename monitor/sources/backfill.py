"""Backfill: fetch a source's past events. Files come in through ``sources.files``."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict

from sqlalchemy import Connection

from monitor.clock import Clock
from monitor.logs import log
from monitor.sources.fdsn.feed import Feed
from monitor.sources.intake import Intake
from monitor.store import Database
from monitor.store.periods import record_period
from monitor.store.sources import lock_source, source_state, update_source
from monitor.times import DAY_US, HOUR_US

_FIRST_SLICE_US = 7 * DAY_US


def backfill(
    database: Database,
    name: str,
    feed: Feed,
    intake: Intake,
    span_us: tuple[int, int],
    clock: Clock,
    on_progress: Callable[[int], None] = lambda done_us: None,
) -> Counter[str]:
    """Fetch a span, oldest first. The progress is stored after each slice, so a rerun resumes."""
    (since_us, until_us), began_us = span_us, clock()
    with database.read() as connection:
        state = source_state(connection, name)
    start_us = since_us
    done_from_us, done_through_us = state.backfill_from_us, state.backfill_through_us
    if done_from_us is not None and done_through_us is not None:
        continues = done_from_us <= since_us <= done_through_us < until_us
        start_us = (
            done_through_us if continues and state.backfill_scope == repr(feed.scope) else since_us
        )

    counts = Counter(new=0, revised=0, withdrawn=0, unchanged=0, rejected=0)
    on_progress(start_us - since_us)
    for answer in feed.slices(start_us, until_us, _FIRST_SLICE_US):
        unfinished = answer.end_us < until_us
        counts.update(intake.take(answer, asks_for_review=False).counts)
        with database.write() as connection:
            lock_source(connection, name)
            record_period(
                connection, name, "backfill", (answer.start_us, answer.end_us), asdict(feed.scope)
            )
            update_source(
                connection,
                name,
                backfill_from_us=since_us if unfinished else None,
                backfill_through_us=answer.end_us if unfinished else None,
                backfill_scope=repr(feed.scope) if unfinished else None,
            )
            if not unfinished:
                _note_read(connection, name, span_us, began_us)
        for reject in answer.rejects:
            log.warning("event_left_out", source=name, where=reject.where, cause=reject.cause)
        counts["rejected"] += len(answer.rejects)
        on_progress(answer.end_us - since_us)
    return counts


def _note_read(connection: Connection, name: str, span_us: tuple[int, int], now_us: int) -> None:
    """Count the source as read, if a backfill has reached the present and left no gap."""
    state, (since_us, until_us) = source_state(connection, name), span_us
    is_frozen = state.read_through_us is not None and state.silent_since_us is not None
    joins = since_us <= (state.read_through_us or since_us) < until_us
    if joins and now_us - until_us < HOUR_US and not is_frozen:
        update_source(connection, name, read_through_us=until_us, silent_since_us=None)
