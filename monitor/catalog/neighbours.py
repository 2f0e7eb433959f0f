"""A region's neighbours: strong earthquakes outside its bounds, whose area reaches into it.

A neighbour lies beside the region, or in its area but outside its depths. Its depth is never a
reason to leave it out, because a first depth is often a default, or missing.

They count in its forecasts and sequences. They enter no fit, and no alert of the law.
"""

import math

import numpy as np

from monitor.catalog.columns import Bools, Catalog, Floats
from monitor.catalog.geometry import (
    KM_PER_DEGREE,
    Disc,
    aftershock_radius_km,
    distance_km,
    is_outside_depths,
    km_outside_box,
)
from monitor.catalog.matching import pair_events, without_duplicates
from monitor.catalog.rules import is_listed_twice
from monitor.catalog.selection import (
    converted,
    holds_positions,
    in_area,
    in_volume,
    least_reported,
    of_wanted_type,
)
from monitor.config import Region
from monitor.config.shapes import Circle

_LEAST_MAGNITUDE = 4.0
"""Smaller ones are too many to fetch from far around, even where they are of the target size."""
_SPIRAL = np.arange(0.5, 200) / 200
_TURNS = np.arange(200) * math.pi * (3 - math.sqrt(5))  # the golden angle spreads points evenly


def least_magnitude(region: Region, as_reported: bool = False) -> float:
    """Return the least magnitude of a neighbour beside a region: converted, or as reported."""
    least = max(region.target_magnitude, _LEAST_MAGNITUDE, region.min_magnitude or 0)
    return least_reported(least, region) - 1e-6 if as_reported else least


def least_in_area(region: Region) -> float:
    """Return the least magnitude of a neighbour that is outside only by its depth."""
    if region.depth_km is None:
        return least_magnitude(region)
    lowest = -math.inf if region.min_magnitude is None else region.min_magnitude
    return max(region.strong_magnitude, lowest)


def neighbours(catalog: Catalog, region: Region) -> Catalog:
    """Return a region's neighbours in order, with their magnitudes converted."""
    if not (region.latitude or region.longitude or region.depth_km):
        return Catalog.from_events([])
    least_as_reported = least_reported(least_in_area(region), region) - 1e-6
    strong = converted(catalog.take(catalog.magnitude >= least_as_reported), region)
    wanted = of_wanted_type(strong, region)
    inside = in_volume(strong, region)
    reaches = _reaches(strong.latitude, strong.longitude, strong.magnitude, region)
    reaches |= in_area(strong, region) & (strong.magnitude >= least_in_area(region))
    found = without_duplicates(strong.take(wanted & reaches & ~inside).in_order())
    # On the border, one earthquake can have a solution on each side.
    own = list(strong.take(wanted & inside)) if len(found) else []
    copies = pair_events(list(found), own, is_listed_twice)
    return found.take(np.delete(np.arange(len(found)), list(copies))) if copies else found


def may_be_neighbours(
    latitude: Floats, longitude: Floats, magnitude: Floats, region: Region
) -> Bools:
    """Tell which events reach a region under any of its conversions of their ``magnitude``."""
    lines = region.magnitude_conversions.values()
    most = np.max([magnitude, *(line.slope * magnitude + line.intercept for line in lines)], axis=0)
    return _reaches(latitude, longitude, most + 1e-6, region)


def share_inside(events: Catalog, region: Region) -> Floats:
    """Return about what share of each event's aftershocks falls in a region's area."""
    reach_km = aftershock_radius_km(events.magnitude, region.watch.radius_km)
    positions = _scattered(events.latitude, events.longitude, reach_km)
    inside = holds_positions(region, *positions).reshape(-1, len(_SPIRAL))
    return np.asarray(np.maximum(inside.mean(axis=1), 1 / len(_SPIRAL)))


def share_recorded(area: Disc, magnitude: float, depth_km: float | None, region: Region) -> float:
    """Return about what share of a disc's aftershocks of a magnitude a region gets to know.

    Those are the ones inside it, and its neighbours. They lie near their mainshock's ``depth_km``.
    """
    if is_outside_depths(depth_km, region.depth_km) and magnitude < least_in_area(region):
        return 0.0
    if math.isinf(area.radius_km):
        return 1.0
    latitude, longitude = _scattered(*(np.array([value]) for value in area))
    known = holds_positions(region, latitude, longitude)
    if not known.all():
        known |= _reaches(latitude, longitude, np.full(len(known), magnitude), region)
    return float(known.mean())


def _scattered(latitude: Floats, longitude: Floats, reach_km: Floats) -> tuple[Floats, Floats]:
    """Spread points around each centre in turn, as aftershocks are: their density falls as 1/r."""
    degrees = np.outer(reach_km / KM_PER_DEGREE, _SPIRAL)
    east = degrees * np.cos(_TURNS) / np.cos(np.radians(latitude))[:, None]
    north = latitude[:, None] + degrees * np.sin(_TURNS)
    return north.ravel(), ((longitude[:, None] + east + 180) % 360 - 180).ravel()


def _reaches(latitude: Floats, longitude: Floats, magnitude: Floats, region: Region) -> Bools:
    reaches = (magnitude >= least_magnitude(region)) & np.isfinite(latitude)
    rows = np.flatnonzero(reaches)
    reach_km = aftershock_radius_km(magnitude[rows], region.watch.radius_km)
    reaches[rows] = _km_outside(latitude[rows], longitude[rows], region) <= reach_km
    return np.asarray(reaches)


def _km_outside(latitude: Floats, longitude: Floats, region: Region) -> Floats:
    """Return the distance from some positions to a region. Inside it, that is 0 or less."""
    shape = region.shape
    if isinstance(shape, Circle):
        return distance_km(latitude, longitude, shape.latitude, shape.longitude) - shape.radius_km
    if shape and len(latitude):
        import shapely

        middle = shape.geometry.centroid
        scale = np.array([math.cos(math.radians(middle.y)), 1]) * KM_PER_DEGREE
        x = middle.x + (longitude - middle.x + 180) % 360 - 180
        flat = shapely.transform(shape.geometry, lambda points: points * scale)
        return np.asarray(shapely.distance(flat, shapely.points(np.c_[x, latitude] * scale)))
    return km_outside_box(latitude, longitude, region.latitude, region.longitude)
