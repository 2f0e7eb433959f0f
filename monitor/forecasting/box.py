"""The box of latitudes and longitudes that a region covers."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import EARTH_RADIUS_KM
from monitor.config import Region
from monitor.config.shapes import Bounds, Shape

_LEAST_DEGREES = 0.1


class Box(NamedTuple):
    """In degrees. The box runs eastward from ``west``, across 180° if need be."""

    south: float
    north: float
    west: float
    width: float
    shape_km2: float | None = None
    """The area of the region's circle or polygon, which fills only a part of the box."""

    @classmethod
    def of(cls, region: Region, events: Catalog) -> "Box":
        """Return a region's bounds. Where it has none, take the least that hold ``events``."""
        located = events.take(np.isfinite(events.latitude + events.longitude))
        latitudes = located.latitude if len(located) else np.zeros(1)
        south, north = region.latitude or (latitudes.min(), latitudes.max())
        if region.longitude:
            west, east = region.longitude
            width = east - west + 360 * (east < west)
        else:
            ordered = np.sort(located.longitude) if len(located) else np.zeros(1)
            empty = np.diff(ordered, prepend=ordered[-1] - 360)
            west, width = ordered[empty.argmax()], 360 - empty.max()
        if region.shape:
            return cls(south, north, west, width, region.shape.area_km2)
        short, narrow = (max(_LEAST_DEGREES - side, 0) / 2 for side in (north - south, width))
        sides = max(south - short, -90), min(north + short, 90), west - narrow, width + 2 * narrow
        return cls(*map(float, sides))

    @classmethod
    def of_bounds(cls, region: Region) -> "Box":
        """Return the box of a region that is bounded on all sides."""
        return cls.of(region, Catalog.from_events([]))

    @classmethod
    def around(cls, events: Catalog) -> "Box":
        """Return the least box that holds ``events``."""
        return cls.of(Region(), events)

    @property
    def area_km2(self) -> float:
        """The region's area on a sphere.

        >>> round(Box(32, 37, -122, 8).area_km2)
        407461
        """
        band = math.sin(math.radians(self.north)) - math.sin(math.radians(self.south))
        return self.shape_km2 or EARTH_RADIUS_KM**2 * band * math.radians(self.width)

    def random_positions(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw latitudes and longitudes evenly over the box."""
        low, high = np.sin(np.radians([self.south, self.north]))
        longitude = (self.west + self.width * rng.random(count) + 180) % 360 - 180
        return np.degrees(np.arcsin(rng.uniform(low, high, count))), longitude


def area_km2(region: Region) -> float | None:
    """Return a region's area, or None if it is not bounded on all sides."""
    if not (region.latitude and region.longitude):
        return None
    return _area_km2(region.latitude, region.longitude, region.shape)


@lru_cache(maxsize=256)  # every forecast asks, and a polygon's area is slow to work out
def _area_km2(latitude: Bounds, longitude: Bounds, shape: Shape | None) -> float:
    west, east = longitude
    box = Box(*latitude, west, east - west + 360 * (east < west), shape.area_km2 if shape else None)
    return max(box.area_km2, 1e-6)
