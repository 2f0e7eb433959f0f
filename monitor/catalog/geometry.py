"""Distances, bounds and discs on a spherical Earth."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Bools, Catalog, Floats
from monitor.catalog.event import Event

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)
_Numbers = TypeVar("_Numbers", float, Floats)


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return x, y and z on the unit sphere, along the first axis."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    from_axis = np.cos(phi)
    return np.array([from_axis * np.cos(lam), from_axis * np.sin(lam), np.sin(phi)])


def distance_km(lat_a: ArrayLike, lon_a: ArrayLike, lat_b: ArrayLike, lon_b: ArrayLike) -> Floats:
    """Return the great-circle distance.

    >>> print(f"{distance_km(0, 179.5, 0, -179.5):.2f}")
    111.19
    """
    a, b = unit_vectors(lat_a, lon_a), unit_vectors(lat_b, lon_b)
    chord = np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)))


def on_plane(latitude: ArrayLike, longitude: ArrayLike, north: float, east: float) -> Floats:
    """Return km east and north, along the first axis, on the plane that touches the Earth there.

    >>> on_plane(1, -179.5, 0, 179.5).round().tolist()
    [111.0, 111.0]
    """
    return np.asarray(
        EARTH_RADIUS_KM * np.tensordot(_axes(north, east)[:2], unit_vectors(latitude, longitude), 1)
    )


def from_plane(points_km: Floats, north: float, east: float) -> tuple[Floats, Floats]:
    """Undo :func:`on_plane`, and return latitudes and longitudes."""
    across = points_km / EARTH_RADIUS_KM
    up = np.sqrt(np.maximum(1 - (across**2).sum(axis=0), 0))
    return positions_of(_axes(north, east).T @ np.array([*across, up]))


def _axes(north: float, east: float) -> Floats:
    """Return the unit vectors that point east, north and up at a position, one to a row."""
    return np.array(
        [unit_vectors(0, east + 90), unit_vectors(north + 90, east), unit_vectors(north, east)]
    )


def positions_of(points: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of vectors from the Earth's centre.

    >>> np.round(positions_of(unit_vectors(42.7, -170)), 6).tolist()
    [42.7, -170.0]
    """
    x, y, z = points
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def within_radius(a: Floats, b: Floats, radius_km: float) -> Bools:
    """Tell which pairs of unit vectors lie within a distance.

    An unknown position is within an unlimited radius, and within no other.
    """
    cosine, least = a[0] * b[0] + a[1] * b[1] + a[2] * b[2], least_cosine(radius_km)
    return np.ones(np.shape(cosine), dtype=bool) if least is None else np.asarray(cosine >= least)


def least_cosine(radius_km: float) -> float | None:
    """Return the dot product of unit vectors that far apart; None if all lie within it."""
    if radius_km >= math.pi * EARTH_RADIUS_KM:
        return None
    return math.cos(radius_km / EARTH_RADIUS_KM) - 1e-15  # for rounding


def within_bounds(values: Floats, bounds: tuple[float, float] | None) -> Bools:
    """Tell which values lie in inclusive bounds. With no bounds, unknown values do too."""
    if bounds is None:
        return np.ones(len(values), dtype=bool)
    return (values >= bounds[0]) & (values <= bounds[1])


def is_outside_depths(
    depth_km: float | None, bounds: tuple[float | None, float | None] | None
) -> bool:
    """Tell whether a depth is unknown or outside inclusive bounds, if there are any.

    >>> [is_outside_depths(depth_km, (60, None)) for depth_km in (10, 60, None)]
    [True, False, True]
    """
    if bounds is None:
        return False
    if depth_km is None:
        return True
    top_km, bottom_km = bounds
    is_above = top_km is not None and depth_km < top_km
    is_below = bottom_km is not None and depth_km > bottom_km
    return is_above or is_below


def within_longitudes(longitude: Floats, bounds: tuple[float, float] | None) -> Bools:
    """Like :func:`within_bounds`, eastward from the first bound, across 180° if need be.

    180° east and 180° west are the same meridian:

    >>> within_longitudes(np.array([180, -180, -179]), (170, 180)).tolist()
    [True, True, False]
    """
    if bounds is None:
        return within_bounds(longitude, None)
    west, east = bounds
    if west > east:
        return (longitude >= west) | (longitude <= east)
    inside = within_bounds(longitude, bounds)
    return inside | (np.abs(longitude) == 180) if west == -180 or east == 180 else inside


def rupture_length_km(magnitude: _Numbers) -> _Numbers:
    """Return the subsurface rupture length of Wells and Coppersmith (1994), all slip types.

    >>> print(f"{rupture_length_km(7.1):.0f}")
    56
    """
    return 10 ** (0.59 * magnitude - 2.44)


def aftershock_radius_km(magnitude: ArrayLike, least_km: float) -> Floats:
    """Return how far aftershocks are expected, where a sequence is at least ``least_km`` wide."""
    length_km = rupture_length_km(np.asarray(magnitude, dtype=float))
    return np.asarray(np.maximum(0.75 * least_km + length_km, least_km))


def sequence_radius_km(magnitude: float, least_km: float) -> float:
    """Return that distance as the radius of a sequence."""
    return rounded_up_km(float(aftershock_radius_km(magnitude, least_km)), least_km)


def rounded_up_km(radius_km: float, least_km: float) -> float:
    """Round a radius to steps of a quarter of the least one, so that people see few changes."""
    return math.ceil(4 * radius_km / least_km - 1e-9) * least_km / 4


def km_outside_box(
    latitude: Floats,
    longitude: Floats,
    latitudes: tuple[float, float] | None,
    longitudes: tuple[float, float] | None,
) -> Floats:
    """Return the distance from some positions to a box. Inside it, that is 0."""
    north = np.clip(latitude, *(latitudes or (-90, 90)))
    beside = within_longitudes(longitude, longitudes)
    sides = (np.where(beside, longitude, side) for side in longitudes or (0, 0))
    return np.asarray(np.minimum(*(distance_km(latitude, longitude, north, x) for x in sides)))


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
    return _haversine_km(a.latitude, a.longitude, b.latitude, b.longitude)


def epicentres_apart_km(a: Event, b: Event) -> float:
    """Return the distance between two epicentres, or 0 if one is unknown."""
    if a.latitude is None or a.longitude is None or b.latitude is None or b.longitude is None:
        return 0.0
    return _haversine_km(a.latitude, a.longitude, b.latitude, b.longitude)


def _haversine_km(lat_a: float, lon_a: float, lat_b: float, lon_b: float) -> float:
    # This runs for every event of a catalogue, and NumPy is slow on single numbers.
    north_a, north_b = math.radians(lat_a), math.radians(lat_b)
    across = math.sin(math.radians(lon_b - lon_a) / 2) ** 2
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
