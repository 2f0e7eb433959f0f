"""Which positions lie in a region's circle or polygons."""

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.catalog.geometry import distance_km
from monitor.config.shapes import Circle, Shape


def within_shape(latitude: Floats, longitude: Floats, shape: Shape | None) -> Bools:
    """Tell which positions lie in a ``shape`` or on its edge. With no shape, all do."""
    if shape is None:
        return np.ones(len(latitude), dtype=bool)
    if isinstance(shape, Circle):
        away_km = distance_km(latitude, longitude, shape.latitude, shape.longitude)
        return away_km <= shape.radius_km + 1e-9
    import shapely

    inside = np.zeros(len(latitude), dtype=bool)
    west, _, east, _ = shape.geometry.bounds
    own = shapely.from_wkb(shape.geometry.wkb)  # threads cannot share a prepared geometry
    shapely.prepare(own)
    for x in (longitude - 360, longitude, longitude + 360):
        rows = np.flatnonzero((x >= west) & (x <= east) & np.isfinite(latitude))
        inside[rows] |= shapely.intersects_xy(own, x[rows], latitude[rows])
    return inside
