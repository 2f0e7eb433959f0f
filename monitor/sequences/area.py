"""The disc that a sequence covers, and how it grows."""

import math

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Bools
from monitor.catalog.geometry import EARTH_RADIUS_KM, unit_vectors, within_radius
from monitor.forecasting.model import Disc


def rupture_length_km(magnitude: float) -> float:
    """Return the subsurface rupture length of Wells and Coppersmith (1994), all slip types.

    >>> print(f"{rupture_length_km(7.1):.0f}")
    56
    """
    return float(10 ** (0.59 * magnitude - 2.44))


def disc_around(event: Event, radius_km: float) -> Disc:
    """Return a disc on an epicentre. An event with no position stands for the whole region."""
    if event.latitude is None or event.longitude is None:
        return Disc()
    return Disc(event.latitude, event.longitude, radius_km)


def area_of(event: Event, least_km: float) -> Disc:
    """Return the area in which an earthquake's aftershocks are expected.

    >>> [area_of(Event("a", 0, 42.0, 13.0, magnitude=m), 20).radius_km for m in (4.5, 6.0, 7.1)]
    [20.0, 30.0, 75.0]
    """
    radius_km = max(least_km, 0.75 * least_km + rupture_length_km(event.magnitude or 0))
    return disc_around(event, _rounded_up(radius_km, least_km))


def core_of(event: Event, least_km: float) -> Disc:
    """Return the smaller disc that a sequence must cover when a notable event joins it."""
    return disc_around(event, least_km / 2 + rupture_length_km(event.magnitude or 0))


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


def overlap_much(a: Disc, b: Disc) -> bool:
    """Tell whether the smaller disc's centre is in the larger, or within half its radius of it."""
    smaller_km, larger_km = sorted((a.radius_km, b.radius_km))
    return apart_km(a, b) <= larger_km + smaller_km / 2


def enclosing(area: Disc, other: Disc, least_km: float) -> Disc:
    """Return the smallest disc that covers two. A disc with no position adds nothing."""
    distance_km = apart_km(area, other)
    if math.isinf(other.radius_km) or distance_km + other.radius_km <= area.radius_km:
        return area
    if distance_km + area.radius_km <= other.radius_km:
        return other._replace(radius_km=_rounded_up(other.radius_km, least_km))
    radius_km = (distance_km + area.radius_km + other.radius_km) / 2
    share = (radius_km - area.radius_km) / distance_km
    x, y, z = (1 - share) * unit_vectors(*area[:2]) + share * unit_vectors(*other[:2])
    north, east = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
    return Disc(round(north, 4), round(east, 4), _rounded_up(radius_km, least_km))


def _rounded_up(radius_km: float, least_km: float) -> float:
    """Round to steps of a quarter of the least radius, so that people see few changes."""
    return math.ceil(4 * radius_km / least_km - 1e-9) * least_km / 4
