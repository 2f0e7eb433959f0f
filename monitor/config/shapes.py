"""A region's circle or polygons, with their area and the box around them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from shapely import Geometry, Polygon

EARTH_RADIUS_KM = 6371.0  # as in catalog.geometry, which this package may not import

Bounds = tuple[float, float]
Ring = Sequence[tuple[float, float]]
"""Corners, each as latitude and longitude."""


class Circle(NamedTuple):
    """The points within a great-circle distance of a centre."""

    latitude: float
    longitude: float
    radius_km: float

    @property
    def area_km2(self) -> float:
        """The area on a sphere."""
        return math.pi * (2 * EARTH_RADIUS_KM * math.sin(self.radius_km / EARTH_RADIUS_KM / 2)) ** 2

    def box(self) -> tuple[Bounds, Bounds]:
        """Return the latitudes and longitudes that hold it."""
        angle = self.radius_km / EARTH_RADIUS_KM
        south, north = self.latitude - math.degrees(angle), self.latitude + math.degrees(angle)
        half = 180.0
        if south > -90 and north < 90:  # else it holds a pole, and so every longitude
            sine = math.sin(angle) / math.cos(math.radians(self.latitude))
            half = math.degrees(math.asin(min(sine, 1)))
        return _box(self.longitude - half, south, self.longitude + half, north)


class Outline(NamedTuple):
    """Polygons whose edges are straight in longitude (x) and latitude (y), as in GeoJSON.

    Where they cross 180°, x goes on past it.
    """

    geometry: "Geometry"

    @classmethod
    def of(cls, polygons: Sequence[Sequence[Ring]]) -> "Outline":
        """Join ``polygons``. Each is its outer ring, followed by the rings of its holes."""
        import shapely
        from shapely.affinity import translate

        parts = [_polygon(rings) for rings in polygons]
        spans = [(part.bounds[0], part.bounds[2] - part.bounds[0]) for part in parts]
        # Begin at the western edge that makes the whole narrowest.
        start = min((max((w - s) % 360 + width for w, width in spans), s) for s, _ in spans)[1]
        moved = [translate(part, 360 * (part.bounds[0] < start)) for part in parts]
        return cls(shapely.normalize(shapely.union_all(moved)))

    @property
    def area_km2(self) -> float:
        """The area on a sphere."""
        import numpy as np
        import shapely

        equal_area = shapely.transform(
            shapely.segmentize(self.geometry, 0.1),
            lambda xy: np.c_[np.radians(xy[:, 0]), np.sin(np.radians(xy[:, 1]))],
        )
        return float(EARTH_RADIUS_KM**2 * equal_area.area)

    def box(self) -> tuple[Bounds, Bounds]:
        """Return the latitudes and longitudes that hold it."""
        return _box(*self.geometry.bounds)


Shape = Circle | Outline


def _box(west: float, south: float, east: float, north: float) -> tuple[Bounds, Bounds]:
    """Round outward, so that the box holds the shape's edge and is the same on every machine."""

    def rounded(degrees: float, outward: int) -> float:
        return round(degrees + outward * 1e-6, 6)

    latitude = max(rounded(south, -1), -90.0), min(rounded(north, 1), 90.0)
    if east - west > 359.99:
        return latitude, (-180.0, 180.0)
    west, east = (round((x + 180) % 360 - 180, 6) for x in (rounded(west, -1), rounded(east, 1)))
    return latitude, (west, east)


def _polygon(rings: Sequence[Ring]) -> "Polygon":
    import shapely

    shell, *holes = map(_unwrapped, rings)
    west = min(x for x, _ in shell)
    holes = [[(x + 360 * (x < west), y) for x, y in hole] for hole in holes]
    polygon = shapely.Polygon(shell, holes)
    if polygon.convex_hull.area < 1e-14:
        raise ValueError("its corners lie on one line, so it has no area")
    if not polygon.is_valid:
        raise ValueError(
            "its edges cross, or a hole lies outside it; list the corners in order around it "
            f"({shapely.is_valid_reason(polygon)}, as longitude and latitude)"
        )
    return polygon


def _unwrapped(ring: Ring) -> list[tuple[float, float]]:
    """Return a closed ring as x and y. Each edge goes the short way round the Earth."""
    if len(set(ring)) < 3:
        raise ValueError(f"needs three different corners or more; got {len(set(ring))}")
    points, previous = [], ring[0][1]
    for latitude, longitude in (*ring, ring[0]):
        previous = longitude + 360 * round((previous - longitude) / 360)
        points.append((previous, latitude))
    if points[0] != points[-1]:
        raise ValueError(
            "it goes round a pole, or an edge spans over 180° of longitude; "
            "use center and radius_km, or add corners"
        )
    turns = math.floor((min(x for x, _ in points) + 180) / 360)
    return [(x - 360 * turns, y) for x, y in points]
