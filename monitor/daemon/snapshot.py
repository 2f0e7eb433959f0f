"""What the detectors and the watches of one source need from the store, read once for them all."""

from functools import cache, partial

from sqlalchemy import Connection

from monitor.config import Config
from monitor.store.alerts import firing_without_passes
from monitor.store.events import earliest_changes_us, latest_revision, revised_since
from monitor.store.health import read_state
from monitor.store.sequences import regions_with_active_sequences, watch_states
from monitor.times import LATEST_US


class Snapshot:
    """One source at one moment. It is valid only while its connection's transaction lasts."""

    def __init__(self, connection: Connection, config: Config, source: str, now_us: int) -> None:
        self.connection, self.source, self.now_us = connection, source, now_us
        self.regions = regions = config.regions_of(source)
        self.read = read_state(connection, config, source, now_us)
        self.watches = watch_states(connection)
        self.head = latest_revision(connection, source)
        self.active_regions = regions_with_active_sequences(connection)
        self.firing = cache(partial(firing_without_passes, connection))
        self.revised_since = cache(partial(revised_since, connection, source))
        self._changes_us = cache(partial(earliest_changes_us, connection, source, regions))

    def changed_us(self, region: str, since_revision: int) -> int:
        """Return the time of a region's earliest event that later revisions touch."""
        if since_revision == self.head:
            return LATEST_US
        return self._changes_us(since_revision).get(region, LATEST_US)
