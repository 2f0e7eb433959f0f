"""A large rupture is not a point. Its first aftershocks outline it (Helmstetter et al. 2006)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.etas.events import Events, squared_km2
from monitor.forecasting.etas.geometry import density

LARGE_MAGNITUDE = 5.0
OUTLINE_RHO = 1.5
"""ρ of the kernel around each point of an outline."""
_POINTS = 64
_WITHIN_DAYS = 2.0
_HALF_DRAWN_POINTS = 4


def length_km(magnitude: ArrayLike) -> Floats:
    """Return the length of a rupture (Wells and Coppersmith 1994, below the surface).

    >>> print(f"{length_km(7.1):.0f}")
    56
    """
    return np.asarray(10 ** (0.59 * np.asarray(magnitude) - 2.44))


def outline(events: Events, parent: int) -> Ints:
    """Return the first aftershocks near a large earthquake. Later events never change them."""
    days = events.days[parent]
    start, stop = events.days.searchsorted([days, days + _WITHIN_DAYS], "right")
    apart_km2 = squared_km2(events.points_km[:, start:stop], events.points_km[:, parent])
    reach_km = 5 + 1.5 * length_km(events.magnitude[parent])
    return np.asarray(start + np.flatnonzero(apart_km2 <= reach_km**2)[:_POINTS])


def outline_area_km2(magnitude: ArrayLike) -> Floats:
    """Return D of the kernel around each point of an outline."""
    return np.asarray(2.0**2 + (length_km(magnitude) / 12) ** 2)


def drawn_share(points: ArrayLike) -> Floats:
    """Return how far an outline of some points is trusted, from 0 to 1."""
    return np.asarray(np.divide(points, np.add(points, _HALF_DRAWN_POINTS)))


class Outlines(NamedTuple):
    """The outlines of all large earthquakes, one to a row."""

    parents: Ints
    days: Floats
    """The times of the points. A column that is not in use is infinitely late."""
    points_km: Floats
    area_km2: Floats

    @classmethod
    def of(cls, events: Events) -> "Outlines":
        """Draw them."""
        parents = np.flatnonzero(events.parent_mag >= LARGE_MAGNITUDE)
        days = np.full((len(parents), _POINTS), np.inf)
        points_km = np.zeros((3, *days.shape))
        for row, parent in enumerate(parents.tolist()):
            points = events.take(outline(events, parent))
            days[row, : points.size] = points.days
            points_km[:, row, : points.size] = points.points_km
        return cls(parents, days, points_km, outline_area_km2(events.magnitude[parents]))

    def at(self, parents: Ints, children: Events) -> tuple[Floats, Floats]:
        """Return the trust in each parent's outline at its child, and the density there per km².

        Only the points that are earlier than the child count.
        """
        rows = self.parents.searchsorted(parents)
        known = self.days[rows] < children.days[:, None]
        apart_km2 = squared_km2(children.points_km[:, :, None], self.points_km[:, rows])
        each = density(apart_km2, self.area_km2[rows, None], OUTLINE_RHO)
        count = known.sum(axis=1)
        return drawn_share(count), (each * known).sum(axis=1) / np.maximum(count, 1)
