"""Which events a region's detectors see."""

from dataclasses import replace

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools
from monitor.catalog.conversions import conversion_for, converted_type
from monitor.catalog.event import is_tectonic
from monitor.catalog.geometry import within_bounds, within_longitudes
from monitor.config import Region


def in_region(catalog: Catalog, region: Region) -> Bools:
    """Tell which events, of any type, lie within a region's bounds."""
    lowest = region.min_magnitude
    return (
        within_bounds(catalog.latitude, region.latitude)
        & within_longitudes(catalog.longitude, region.longitude)
        & within_bounds(catalog.depth_km, region.depth_km)
        & within_bounds(catalog.magnitude, None if lowest is None else (lowest, np.inf))
    )


def converted(catalog: Catalog, region: Region) -> Catalog:
    """Apply the region's magnitude conversions."""
    if not region.magnitude_conversions:
        return catalog
    magnitude, scale = catalog.magnitude.copy(), catalog.magnitude_type.copy()
    for name in set(catalog.magnitude_type) - {None}:
        if line := conversion_for(name, region):
            rows = catalog.magnitude_type == name
            magnitude[rows] = np.round(line.slope * magnitude[rows] + line.intercept, 6)
            scale[rows] = converted_type(name)
    return replace(catalog, magnitude=magnitude, magnitude_type=scale)


def earthquakes(catalog: Catalog, region: Region) -> Catalog:
    """Return the region's earthquakes that have a magnitude, in the detector's order."""
    catalog = converted(catalog, region)
    tectonic = np.fromiter(map(is_tectonic, catalog.event_type), bool, len(catalog))
    wanted = in_region(catalog, region) & tectonic & np.isfinite(catalog.magnitude)
    return (catalog if wanted.all() else catalog.take(wanted)).in_order()
