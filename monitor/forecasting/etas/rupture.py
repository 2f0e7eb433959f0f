"""A large rupture is not a point. Its first aftershocks outline it (Helmstetter et al. 2006)."""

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


def outline_density(events: Events, parent: int, children: Ints) -> tuple[Floats, Floats]:
    """Return, at each child, the trust in the outline drawn before it, and its density per km²."""
    points = events.take(outline(events, parent))
    known = points.days < events.days[children, None]
    apart_km2 = squared_km2(events.points_km[:, children, None], points.points_km[:, None])
    each = density(apart_km2, outline_area_km2(events.magnitude[parent]), OUTLINE_RHO)
    count = known.sum(axis=1)
    return drawn_share(count), (each * known).sum(axis=1) / np.maximum(count, 1)
