"""Earthquakes as the model reads them: days, points in space and magnitudes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Floats, Ints
from monitor.catalog.geometry import EARTH_RADIUS_KM, unit_vectors
from monitor.forecasting.depth import depth_loss_mag
from monitor.times import DAY_US


class EventArrays(NamedTuple):
    """Earthquakes in time order."""

    days: Floats
    points_km: Floats
    """Three rows: x, y and z of the epicentres, from the Earth's centre. NaN where unknown."""
    magnitude: Floats
    depth_loss_mag: Floats
    """How much smaller each one acts as a parent, because of its depth."""
    activity: Floats
    """The earthquakes just before each one. It is 0 unless ``activity.py`` has counted them."""

    @classmethod
    def of(
        cls, catalog: Catalog, origin_us: int = 0, rows: Ints | slice = slice(None)
    ) -> "EventArrays":
        """Convert some or all of an ordered catalogue, counting days from ``origin_us``."""
        days = (catalog.time_us[rows] - origin_us) / DAY_US
        return cls(
            days,
            points_of(catalog.latitude[rows], catalog.longitude[rows]),
            catalog.magnitude[rows],
            depth_loss_mag(catalog.depth_km[rows]),
            np.zeros(len(days)),
        )

    @property
    def parent_mag(self) -> Floats:
        """The magnitude of a shallow earthquake that would have as many aftershocks."""
        return self.magnitude - self.depth_loss_mag

    @property
    def size(self) -> int:
        """The number of events."""
        return len(self.days)

    @property
    def located(self) -> Bools:
        """Which events have a position."""
        return np.asarray(np.isfinite(self.points_km[0]))

    def take(self, rows: Ints | Bools | slice) -> "EventArrays":
        """Return the events that a mask, indices or a slice pick."""
        return EventArrays(*(column[..., rows] for column in self))


def points_of(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return x, y and z in km, along the first axis."""
    return EARTH_RADIUS_KM * unit_vectors(latitude, longitude)


def positions_of(points_km: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of points.

    >>> np.round(positions_of(points_of(42.7, -170)), 6).tolist()
    [42.7, -170.0]
    """
    x, y, z = points_km
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def squared_km2(a: Floats, b: Floats) -> Floats:
    """Return the squared straight distance. Up to 1,000 km it is within 0.2% of the arc's."""
    return np.asarray((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
