"""The first aftershocks outline a large rupture (Helmstetter, Kagan and Jackson 2006)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import rupture_length_km
from monitor.forecasting.etas.events import EventArrays, squared_km2
from monitor.forecasting.etas.spatial_kernel import density

# All by hand. A length is the subsurface rupture length of Wells and Coppersmith (1994).
LARGE_MAGNITUDE = 5.0  # a smaller parent is a point
OUTLINE_RHO = 1.5  # ρ of the kernel around each point of an outline
_POINTS, _WITHIN_DAYS = 64, 2.0  # an outline has at most so many aftershocks, from so many days
_REACH_KM, _REACH_LENGTHS = 5, 1.5  # their sum is the farthest that a point is from the epicentre
_MIN_WIDTH_KM, _WIDTHS_PER_LENGTH = 2.0, 12  # of the kernel around each point
_HALF_WEIGHT_POINTS = 4  # an outline of so many points has half of the full weight


def outline(events: EventArrays, parent: int) -> Ints:
    """Return the first aftershocks near a large earthquake. Later events never change them."""
    days = events.days[parent]
    start, stop = events.days.searchsorted([days, days + _WITHIN_DAYS], "right")
    apart_km2 = squared_km2(events.points_km[:, start:stop], events.points_km[:, parent])
    reach_km = _REACH_KM + _REACH_LENGTHS * rupture_length_km(events.magnitude[parent])
    return np.asarray(start + np.flatnonzero(apart_km2 <= reach_km**2)[:_POINTS])


def outline_area_km2(magnitude: ArrayLike) -> Floats:
    """Return D of the kernel around each point of an outline."""
    width_km = rupture_length_km(np.asarray(magnitude)) / _WIDTHS_PER_LENGTH
    return np.asarray(_MIN_WIDTH_KM**2 + width_km**2)


def outline_weight(points: ArrayLike) -> Floats:
    """Return the weight of an outline of some points, from 0 to 1."""
    return np.asarray(np.divide(points, np.add(points, _HALF_WEIGHT_POINTS)))


class RuptureOutlines(NamedTuple):
    """The outlines of all large earthquakes, one to a row."""

    parents: Ints
    days: Floats
    """The times of the points. A column that is not in use is infinitely late."""
    points_km: Floats
    area_km2: Floats

    @classmethod
    def of(cls, events: EventArrays) -> "RuptureOutlines":
        """Find the outline of each large parent."""
        parents = np.flatnonzero(events.parent_mag >= LARGE_MAGNITUDE)
        days = np.full((len(parents), _POINTS), np.inf)
        points_km = np.zeros((3, *days.shape))
        for row, parent in enumerate(parents.tolist()):
            points = events.take(outline(events, parent))
            days[row, : points.size] = points.days
            points_km[:, row, : points.size] = points.points_km
        return cls(parents, days, points_km, outline_area_km2(events.parent_mag[parents]))

    def at(self, parents: Ints, children: EventArrays) -> tuple[Floats, Floats]:
        """Return the weight of each parent's outline at its child, and the density there per km².

        Only the points that are earlier than the child count.
        """
        rows = self.parents.searchsorted(parents)
        known = self.days[rows] < children.days[:, None]
        apart_km2 = squared_km2(children.points_km[:, :, None], self.points_km[:, rows])
        each = density(apart_km2, self.area_km2[rows, None], OUTLINE_RHO)
        count = known.sum(axis=1)
        return outline_weight(count), (each * known).sum(axis=1) / np.maximum(count, 1)
