"""Expected events on a grid of 5 km cells."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.catalog.disc import Disc
from monitor.catalog.geometry import KM_PER_DEGREE, within_bounds
from monitor.forecasting.scatter import Scatter

CELL_KM = 5.0
PIVOT_MAGNITUDE = 3.0
"""Counts are stated for events from this magnitude up."""


def share_from(magnitude: float, beta: float) -> float:
    """Return the count from ``magnitude`` up, for each event from the pivot magnitude up."""
    return math.exp(-beta * (magnitude - PIVOT_MAGNITUDE))


class Grid(NamedTuple):
    """A square of cells on the plane that touches the Earth at its centre. Rows run northward."""

    latitude: float
    longitude: float
    reach: int
    """The number of cells on each side of the central one."""

    @classmethod
    def around(cls, disc: Disc) -> "Grid":
        """Return the smallest grid that holds a disc."""
        return cls(disc.latitude, disc.longitude, math.ceil(disc.radius_km / CELL_KM))

    def holds(self, latitude: Floats, longitude: Floats) -> Bools:
        """Tell which positions lie on the grid."""
        north, east = self.edges()
        apart = np.abs((longitude - self.longitude + 180) % 360 - 180)
        return within_bounds(latitude, (north[0], north[-1])) & (
            apart <= float(east[-1] - self.longitude)
        )

    def _km_per_degree_east(self) -> float:
        return KM_PER_DEGREE * max(math.cos(math.radians(self.latitude)), 0.05)

    def edges(self) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes between cells; the longitudes may pass 180."""
        km = CELL_KM * (np.arange(-self.reach, self.reach + 2) - 0.5)
        return self.latitude + km / KM_PER_DEGREE, self.longitude + km / self._km_per_degree_east()

    def gather(self, latitude: Floats, longitude: Floats, weights: Floats) -> Floats:
        """Add up weights by cell. What lies outside is dropped."""
        unwrapped = self.longitude + (longitude - self.longitude + 180) % 360 - 180
        return np.asarray(np.histogram2d(latitude, unwrapped, self.edges(), weights=weights)[0])


class CountMap(NamedTuple):
    """Events from the pivot magnitude up, in each cell."""

    steady: Floats
    """The mean of a Poisson count."""
    triggered: Floats
    """The median of a mean that is uncertain by ``scatter``."""
    scatter: Scatter
    beta: float
    group_size: float = 1.0
    """Where a model counts groups of events that come together, the mean size of a group."""

    @property
    def expected(self) -> Floats:
        """The mean number of events, of both parts together."""
        return (self.steady + self.triggered * self.scatter.mean_over_median) * self.group_size
