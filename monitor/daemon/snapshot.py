"""What the detectors and the watches of one source need from the store, read once for them all."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from monitor.catalog import Catalog, Event
from monitor.catalog.selection import with_stand_ins
from monitor.catalog.solution import Latest
from monitor.config import Config
from monitor.errors import ForeshockError
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.logs import log
from monitor.sources.fdsn.feed import FUTURE_TOLERANCE_US
from monitor.store.alerts import firing_without_passes
from monitor.store.events import earliest_changes_us, latest_revision, newest_times, revised_since
from monitor.store.recent import load_recent
from monitor.store.regions import fit_states, load_model
from monitor.store.revisions import latest_versions
from monitor.store.sequences import regions_with_open_sequences, watch_states
from monitor.store.sources import seen_when_tried
from monitor.times import LATEST_US


class Snapshot:
    """One source at one moment. It is valid only while its connection's transaction lasts."""

    def __init__(self, connection: Connection, config: Config, source: str, now_us: int) -> None:
        self.connection, self.source = connection, source
        # A clock that has been set back cannot undo the events that have been seen.
        seen_us = (time_us - FUTURE_TOLERANCE_US for time_us in newest_times(connection, source))
        self.now_us = now_us = max([now_us, *seen_us])
        self.regions = regions = config.regions_of(source)
        self.read = seen_when_tried(connection, config, source, now_us)
        self.watches = watch_states(connection)
        self.head = latest_revision(connection, source)
        self.open_regions = regions_with_open_sequences(connection)
        self.firing = cache(partial(firing_without_passes, connection))
        self.revised_since = cache(partial(revised_since, connection, source))
        self.model_json = cache(lambda name: load_model(connection, source, name, regions[name]))
        self.fits = cache(partial(fit_states, connection))
        self._changes_us = cache(partial(earliest_changes_us, connection, source, regions))

    def changed_us(
        self, region: str, since_revision: int, min_magnitude: float | None = None
    ) -> int:
        """Return the time of a region's earliest event that later revisions touch."""
        if since_revision == self.head:
            return LATEST_US
        return self._changes_us(since_revision, min_magnitude).get(region, LATEST_US)

    def earthquakes(self, region: str, start_us: int) -> Catalog:
        """Return a region's earthquakes from a time on, with the stand-ins."""
        stored = load_recent(self.connection, self.source, start_us)
        return with_stand_ins(stored, self.regions[region])

    def latest(self, region: str, seen: Collection[Event], events: Catalog) -> dict[Event, Latest]:
        """Return what has become of some earthquakes. ``events`` are the region's recent ones."""
        return latest_versions(self.connection, self.source, self.regions[region], seen, events)

    def forecaster(self, region: str, start_us: int) -> Forecaster:
        """Return a forecaster with a region's stored model, and its earthquakes from a time on."""
        stored = load_recent(self.connection, self.source, start_us)
        history = History.of(stored, self.regions[region])
        return Forecaster.stored(self.with_outage(history), self.model_json(region))

    def with_outage(self, history: History) -> History:
        """Mark a region's history, if the source's own data are missing now."""
        missing_us = self.read.missing_since_us if self.read.trouble else None
        return replace(history, missing_since_us=missing_us)


@contextmanager
def contained(**where: str) -> Iterator[None]:
    """Log a fault in one detector or region, so that the messages of all others still go out.

    Its state is not stored, so the next cycle tries it again.
    """
    try:
        yield
    except (ForeshockError, SQLAlchemyError):
        raise
    except Exception:
        log.exception("unexpected_error", **where)
