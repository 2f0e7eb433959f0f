"""Carry sequences over to a region that is new in the configuration, from one that has gone."""

from collections.abc import Collection
from dataclasses import replace

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.config import Config
from monitor.config.digests import sequences_digest
from monitor.forecasting.history import History
from monitor.logs import log
from monitor.messages.difference import REMEMBERED_US
from monitor.store import Database
from monitor.store.renames import move_forecasts, rename_region
from monitor.store.sequences import forget_watches, save_sequence, sequences_since, watch_states
from monitor.store.sources import lock_source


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
