"""What the pages say beyond the stored alerts and sequences: recent events, and outcomes."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import Disc, disc_around, events_in, holds, rows_within
from monitor.catalog.selection import least_reported
from monitor.config import Config
from monitor.forecasting.history import History
from monitor.forecasting.table import ROUNDING_MAG, TownRow, most_exposed_first
from monitor.law.alert import Alert
from monitor.messages.corrections import Correction, compare
from monitor.sequences.follow import NOTABLE_MAG
from monitor.sequences.sequence import Sequence
from monitor.store.events import newest_events, newest_times
from monitor.store.overview import sequence_of_alert
from monitor.store.periods import known_periods
from monitor.store.recent import load_recent
from monitor.store.revisions import latest_versions
from monitor.store.sequences import list_sequences
from monitor.times import DAY_US, HOUR_US, LATEST_US

RECENT_US, WEEK_US = 30 * DAY_US, 7 * DAY_US
NEARBY_KM = 50
_MAPPED_KM = (10, 2000)  # a forecast's cells are at least 5 km wide, and its grid is flat
_FEW = 5
_MOST_EVENTS = 50_000
_IN_MEMORY_US = 125 * DAY_US  # load_recent keeps a little more than this


class Activity(NamedTuple):
    """Some earthquakes, summed up."""

    events: int
    largest: Event | None


def activity(events: Catalog, after_us: int, area: Disc | None = None) -> Activity:
    """Sum up the ``events`` that are later than ``after_us``, in an ``area`` or anywhere."""
    events = events.take(slice(int(events.time_us.searchsorted(after_us, "right")), None))
    rows = np.flatnonzero(rows_within(area, events)) if area else np.arange(len(events))
    largest = events[int(rows[events.magnitude[rows].argmax()])] if len(rows) else None
    return Activity(len(rows), largest)


class StrongOnes(NamedTuple):
    """A sequence's other strong earthquakes of the week."""

    events: list[Event]
    """The largest few, newest first."""
    left_out: list[Event]
    """The others, largest first."""


def strong_ones(events: Catalog, sequence: Sequence, now_us: int) -> StrongOnes:
    """Choose the strong earthquakes to list. None that is left out is larger than one of those."""
    least = min(sequence.outlook.magnitude, (sequence.largest.magnitude or 0) - NOTABLE_MAG)
    wanted = (events.magnitude >= least - ROUNDING_MAG) & (events.id != sequence.largest.id)
    strong = events_in(
        events.take(wanted & sequence.active), sequence.area, now_us - WEEK_US, LATEST_US
    )
    ordered = list(strong.take(strong.magnitude.argsort(kind="stable")[::-1]))
    return StrongOnes(sorted(ordered[:_FEW], key=lambda e: -e.time_us), ordered[_FEW:])


def towns_of(connection: Connection, sequence: Sequence, horizon_us: int) -> list[list[TownRow]]:
    """Return the rows of a sequence's towns, the most exposed first.

    A town that several active sequences list has the figures of the newest of their forecasts.
    """
    others = list_sequences(connection, sequence.region, "active") if sequence.active else []
    tables = sorted((one.forecast for one in (*others, sequence)), key=lambda table: table.at_us)
    newest = {rows[0].place: rows for table in tables for rows in table.by_town(horizon_us)}
    return most_exposed_first(
        newest[rows[0].place] for rows in sequence.forecast.by_town(horizon_us)
    )


def read_part_us(
    connection: Connection, config: Config, name: str, span_us: int, now_us: int
) -> int:
    """Return how much of a recent span a region's data cover, in whole days or hours."""
    spans_us = known_periods(connection, config, config.regions[name], now_us).spans_us
    known_us = now_us - spans_us[-1][0] if spans_us else span_us
    unit_us = DAY_US if known_us >= 2 * DAY_US else HOUR_US
    return min(max(known_us - known_us % unit_us, HOUR_US), span_us)


def recent_events(connection: Connection, config: Config, name: str, start_us: int) -> Catalog:
    """Return a region's earthquakes from a recent time on, with its neighbours."""
    region = config.regions.get(name)
    if region is None:
        return Catalog.from_events([])
    stored = load_recent(connection, config.source_of(region), start_us)
    return History.of(stored, region).with_neighbours


def events_from(
    connection: Connection, config: Config, name: str, span_us: tuple[int, int], magnitude: float
) -> Catalog:
    """Return a region's earthquakes from a ``magnitude`` up, without reading the small ones."""
    region = config.regions.get(name)
    if region is None:
        return Catalog.from_events([])
    source, stored_mag = config.source_of(region), least_reported(magnitude, region) - 1e-6
    if span_us[0] >= max(newest_times(connection, source), default=0) - _IN_MEMORY_US:
        stored = load_recent(connection, source, span_us[0])
        stored = stored.take((stored.magnitude >= stored_mag) & (stored.time_us <= span_us[1]))
    else:
        found = newest_events(connection, [source], region, span_us, stored_mag, _MOST_EVENTS, 0)
        stored = Catalog.from_events(found)
    events = History.of(stored, region).with_neighbours
    return events.take(events.magnitude >= magnitude - 1e-6)


def largest_nearby(
    connection: Connection, config: Config, alert: Alert, now_us: int
) -> Event | None:
    """Return the largest earthquake near an alert, from 30 days before it until its end."""
    own = max(alert.sequence, key=lambda event: event.magnitude or 0)
    span_us = alert.opened_us - RECENT_US, alert.ended_us or now_us + DAY_US
    area = disc_around(alert.sequence[-1], NEARBY_KM)
    for above_mag in (2, 0):  # in a dense sequence the first try spares reading thousands
        events = events_from(
            connection, config, alert.region, span_us, (own.magnitude or 0) + above_mag
        )
        if largest := activity(events, span_us[0], area).largest:
            return largest
    return None if alert.status == "retracted" else own


def sequence_holding(connection: Connection, alert: Alert) -> str | None:
    """Return the id of an alert's sequence. One that opened just after the alert counts too."""
    last = alert.sequence[-1]
    for sequence in list_sequences(connection, alert.region, "active"):
        is_in_time = last.time_us >= sequence.opened_us - sequence.watch.horizon_us
        if alert.id in sequence.alerts or (is_in_time and holds(sequence.area, last)):
            return sequence.id
    return sequence_of_alert(connection, alert.region, alert.id)


def changes_since(
    connection: Connection, config: Config, name: str, seen: Collection[Event]
) -> dict[Event, Correction]:
    """Return how the events of something retracted differ now. It keeps them as they were."""
    region = config.regions.get(name)
    if region is None:
        return {}
    source = config.source_of(region)
    latest = latest_versions(connection, source, region, seen, Catalog.from_events([]))
    found = {
        before: Correction(gone, before, after) if gone else compare(before, after, restated=True)
        for before, (after, gone, _) in latest.items()
    }
    return {before: change for before, change in found.items() if change}


def has_forecast_map(sequence: Sequence, config: Config) -> bool:
    """Tell whether a sequence's forecast can be drawn on a map."""
    fits = _MAPPED_KM[0] <= (sequence.radius_km or 0) <= _MAPPED_KM[1]
    return fits and sequence.active and sequence.region in config.regions
