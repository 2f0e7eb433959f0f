"""Bring the stored alerts and sequences into line with the stored events and the clock.

The work to do is read from the store, so whatever a crash interrupts is simply done next time.
It is worked out without any lock, then committed with its messages in one transaction.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.clock import Clock
from monitor.config import Config
from monitor.config.digests import sequences_digest
from monitor.daemon.alerts import Rerun, Rerunner
from monitor.daemon.commit import Announcer, commit
from monitor.daemon.sequences import Attempt, Following, SequenceUpdater
from monitor.daemon.snapshot import Snapshot, contained
from monitor.forecasting.history import History
from monitor.forecasting.results import OnShare
from monitor.law import lifecycle as alerts
from monitor.logs import log
from monitor.messages.alert_news import alert_changes
from monitor.messages.difference import REMEMBERED_US
from monitor.messages.region_news import unwatched_change
from monitor.sources.earthquakes import update_with_time
from monitor.store import Database
from monitor.store.alerts import alerts_since, rules_with_firing_alerts
from monitor.store.regions import move_forecasts, rename_region
from monitor.store.sequences import (
    forget_watches,
    regions_with_open_sequences,
    save_sequence,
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
    update_with_time(database, config, source, now_us)
    while True:
        with database.read() as connection:
            snapshot = Snapshot(connection, config, source, now_us)
            renamed = may_be_renamed(config, snapshot.watches)
            if not renamed:
                reruns = list(Rerunner(snapshot).reruns())
                followed = list(_follow(snapshot, reruns))
        if renamed:
            follow_renames(database, config, now_us)
        elif (queued := commit(database, config, snapshot, reruns, followed)) is not None:
            return queued


def announce_strong_events(
    database: Database, config: Config, source: str, since_revision: int, now_us: int
) -> int:
    """Tell of a strong new event before any slower work. Return how many messages were queued."""
    update_with_time(database, config, source, now_us)
    with database.read() as connection:
        snapshot = Snapshot(connection, config, source, now_us)
        followed: list[Following] = []
        for name in snapshot.regions:
            with contained(region=name):
                following = SequenceUpdater(snapshot, name).strong_event(since_revision)
                followed += [following] if following else []
    return commit(database, config, snapshot, [], followed) or 0


def follow_history(
    database: Database,
    config: Config,
    name: str,
    clock: Clock,
    attempt: Attempt | None = None,
    on_progress: OnShare = lambda share: None,
) -> None:
    """Find a region's sequences in the history that is too old for a poll to go through."""
    source = config.source_of(config.regions[name])
    for _ in range(_CATCH_UP_TRIES):
        with database.read() as connection:
            snapshot = Snapshot(connection, config, source, clock())
            updater = SequenceUpdater(snapshot, name)
            if updater.state.backlog_us is None or updater.state.settings != updater.settings:
                return
            following, attempt = updater.catch_up(attempt, on_progress)
        if commit(database, config, snapshot, [], [following]) is not None:
            return


def end_unwatched_regions(database: Database, config: Config, now_us: int) -> int:
    """End the sequences of regions that are no longer configured, and their alerts when due."""
    with database.read() as connection:
        keys = [key for key in rules_with_firing_alerts(connection) if key[0] not in config.regions]
        names = regions_with_open_sequences(connection) - config.regions.keys()
    if not keys and not names:
        return 0
    with database.write() as connection:
        active = [s for name in names for s in sequences_since(connection, name, LATEST_US)]
        firing = [a for key in keys for a in alerts_since(connection, key, LATEST_US)]
        due = (alerts.retract_unwatched(a, now_us) for a in firing if a.expires_us < now_us)
        announcer = Announcer(connection, config, now_us)
        announcer.save_sequences(unwatched_change(sequence, now_us) for sequence in active)
        forget_watches(connection, names)
        announcer.save_alerts(alert_changes(firing, due, now_us), [])
    return announcer.log()


def _follow(snapshot: Snapshot, reruns: list[Rerun]) -> Iterator[Following]:
    for name in snapshot.regions:
        changed = [c.alert for rerun in reruns if rerun.key[0] == name for c in rerun.changes]
        with contained(region=name):
            yield SequenceUpdater(snapshot, name).live(changed)


def may_be_renamed(config: Config, watched: Collection[str]) -> bool:
    """Tell whether one of the regions that were ``watched`` has gone, and another has come."""
    return bool(set(watched) - config.regions.keys() and config.regions.keys() - set(watched))


def follow_renames(database: Database, config: Config, now_us: int) -> None:
    """Rename a region whose settings are the same. Else move the sequences that a new one holds."""
    with database.write() as connection:
        for source in sorted(set(map(config.source_of, config.regions.values()))):
            lock_source(connection, source)
        watches = watch_states(connection)
        gone = sorted(watches.keys() - config.regions.keys())
        new = {
            name: sequences_digest(config.source_of(region), region)
            for name, region in config.regions.items()
            if name not in watches
        }
        for old in gone:
            if same := next((name for name in new if new[name] == watches[old].settings), None):
                rename_region(connection, old, same)
                del new[same]
                log.info("region_renamed", region=same, former=old)
        for old in gone:
            _move_sequences(connection, config, old, new, now_us - REMEMBERED_US)
        forget_watches(connection, gone)


def _move_sequences(
    connection: Connection, config: Config, old: str, new: Collection[str], since_us: int
) -> None:
    """Move those that have just ended too, since their earthquakes may still need a correction."""
    for sequence in sequences_since(connection, old, since_us):
        largest = Catalog.from_events([sequence.largest])
        holders = (n for n in new if len(History.of(largest, config.regions[n]).with_neighbours))
        if name := next(holders, None):
            save_sequence(connection, replace(sequence, region=name))
            move_forecasts(connection, sequence.id, name)
