"""Bring the stored alerts and sequences into line with the stored events and the clock.

The work to do is read from the store, so whatever a crash interrupts is simply done next time.
It is worked out without any lock, then committed with its messages in one transaction.
"""

from collections.abc import Iterator

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from monitor.alerts.lifecycle import retract_unwatched
from monitor.clock import Clock
from monitor.config import Config
from monitor.daemon.announce import Announcer
from monitor.daemon.following import Follower, Following
from monitor.daemon.rerun import Rerun, Rerunner
from monitor.daemon.snapshot import Snapshot
from monitor.errors import ForeshockError
from monitor.fdsn.feed import FUTURE_TOLERANCE_US
from monitor.logs import log
from monitor.sequences.lifecycle import end_unwatched
from monitor.store import Database
from monitor.store.alerts import alerts_since, rules_with_firing_alerts
from monitor.store.detectors import DetectorState, detector_states, save_detectors
from monitor.store.events import newest_times
from monitor.store.sequences import (
    WatchState,
    regions_with_active_sequences,
    save_watches,
    sequences_since,
    watch_states,
)
from monitor.store.sources import lock_source
from monitor.times import LATEST_US

_CATCH_UP_TRIES = 10


def update_alerts_and_sequences(
    database: Database, config: Config, source: str, now_us: int
) -> int:
    """Update a source's alerts and sequences. Return how many messages were queued."""
    while True:
        with database.read() as connection:
            now_us = _not_before_events(connection, source, now_us)
            snapshot = Snapshot(connection, config, source, now_us)
            reruns = list(Rerunner(snapshot).reruns())
            followed = list(_follow(snapshot, reruns))
        if (queued := _commit(database, config, source, reruns, followed, now_us)) is not None:
            return queued


def announce_strong_events(
    database: Database, config: Config, source: str, since_revision: int, now_us: int
) -> int:
    """Tell of a strong new event before any slower work. Return how many messages were queued."""
    with database.read() as connection:
        now_us = _not_before_events(connection, source, now_us)
        snapshot = Snapshot(connection, config, source, now_us)
        followers = (Follower(snapshot, name) for name in snapshot.regions)
        followed = [f for follower in followers if (f := follower.strong_event(since_revision))]
    return _commit(database, config, source, [], followed, now_us) or 0


def follow_history(database: Database, config: Config, name: str, clock: Clock) -> None:
    """Find a region's sequences in the history that is too old for a poll to go through."""
    source, attempt = config.source_of(config.regions[name]), None
    for _ in range(_CATCH_UP_TRIES):
        with database.read() as connection:
            now_us = _not_before_events(connection, source, clock())
            follower = Follower(Snapshot(connection, config, source, now_us), name)
            if follower.state.backlog_us is None or follower.state.settings != follower.settings:
                return
            following, attempt = follower.catch_up(attempt)
        if _commit(database, config, source, [], [following], now_us) is not None:
            return


def end_unwatched_regions(database: Database, config: Config, now_us: int) -> int:
    """End the sequences of regions that are no longer configured, and their alerts when due."""
    with database.read() as connection:
        keys = [key for key in rules_with_firing_alerts(connection) if key[0] not in config.regions]
        names = regions_with_active_sequences(connection) - config.regions.keys()
    if not keys and not names:
        return 0
    with database.write() as connection:
        active = (s for name in names for s in sequences_since(connection, name, LATEST_US))
        firing = (a for key in keys for a in alerts_since(connection, key, LATEST_US))
        announcer = Announcer(connection, config, now_us)
        announcer.save_sequences([end_unwatched(sequence, now_us) for sequence in active])
        due = [retract_unwatched(alert, now_us) for alert in firing if alert.expires_us < now_us]
        announcer.save_alerts(due, [])
    return announcer.log()


def _not_before_events(connection: Connection, source: str, now_us: int) -> int:
    """A clock that has been set back cannot undo the events that have been seen."""
    return max([now_us, *(t - FUTURE_TOLERANCE_US for t in newest_times(connection, source))])


def _follow(snapshot: Snapshot, reruns: list[Rerun]) -> Iterator[Following]:
    for name in snapshot.regions:
        alerts = [c.alert for rerun in reruns if rerun.key[0] == name for c in rerun.changes]
        try:
            yield Follower(snapshot, name).live(alerts)
        except (ForeshockError, SQLAlchemyError):
            raise
        except Exception:  # the alerts and the other regions must still go out
            log.exception("unexpected_error", region=name)


def _commit(
    database: Database,
    config: Config,
    source: str,
    reruns: list[Rerun],
    followed: list[Following],
    now_us: int,
) -> int | None:
    """Store the results, and return how many messages were queued.

    Return None, and store nothing, if another process such as an import has come between.
    """
    changed = [f for f in followed if f.changes or f.after != f.before]
    if not reruns and not changed:
        return 0
    with database.write() as connection:
        lock_source(connection, source)
        detectors, watches = detector_states(connection), watch_states(connection)
        if any(detectors.get(r.key, DetectorState()) != r.before for r in reruns) or any(
            watches.get(f.region, WatchState()) != f.before for f in followed
        ):
            return None
        announcer = Announcer(connection, config, now_us)
        save_watches(connection, {following.region: following.after for following in changed})
        for following in changed:
            announcer.save_sequences(following.changes)
        sequences = [sequence for following in followed for sequence in following.sequences]
        states = {r.key: r.after._replace(runs=r.before.runs + 1, run_us=now_us) for r in reruns}
        save_detectors(connection, states)
        for rerun in reruns:
            announcer.save_alerts(rerun.changes, sequences)
    return announcer.log()
