"""A disc on the Earth, and which events lie in it."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Catalog
from monitor.catalog.event import Event
from monitor.catalog.geometry import EARTH_RADIUS_KM, unit_vectors, within_radius


class Disc(NamedTuple):
    """A centre and a radius. With an unlimited radius it is the whole region."""

    latitude: float = math.nan
    longitude: float = math.nan
    radius_km: float = math.inf


def disc_around(event: Event, radius_km: float) -> Disc:
    """Return a disc on an epicentre. An event with no position stands for the whole region."""
    if event.latitude is None or event.longitude is None:
        return Disc()
    return Disc(event.latitude, event.longitude, radius_km)


def apart_km(a: Disc, b: Disc) -> float:
    """Return the distance between two centres, or 0 if one is the whole region."""
    if math.isinf(a.radius_km) or math.isinf(b.radius_km):
        return 0.0
    # This runs for every event of a catalogue, and NumPy is slow on single numbers.
    north_a, north_b = math.radians(a.latitude), math.radians(b.latitude)
    across = math.sin(math.radians(b.longitude - a.longitude) / 2) ** 2
    half = math.sin((north_b - north_a) / 2) ** 2 + math.cos(north_a) * math.cos(north_b) * across
    return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(half), 1))


def holds(area: Disc, event: Event) -> bool:
    """Tell whether an epicentre lies in an area. An unknown one does."""
    return apart_km(area, disc_around(event, 0)) <= area.radius_km


def rows_within(area: Disc, events: Catalog) -> Bools:
    """Tell which of many epicentres lie in an area. Unknown ones do."""
    positions = unit_vectors(events.latitude, events.longitude)
    centre = unit_vectors(area.latitude, area.longitude)
    return np.asarray(within_radius(positions, centre, area.radius_km) | np.isnan(positions[0]))


def events_in(events: Catalog, area: Disc, after_us: int, until_us: int) -> Catalog:
    """Return the events in an area that are later than one time, up to and with another."""
    start, stop = events.time_us.searchsorted([after_us, until_us], "right").tolist()
    span = events.take(slice(start, stop))
    return span.take(rows_within(area, span)) if len(span) else span
