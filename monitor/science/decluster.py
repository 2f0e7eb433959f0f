"""Gardner-Knopoff windows: how far and how long an earthquake's aftershocks reach."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import distance_km
from monitor.times import DAY_US


def reach_km(magnitude: ArrayLike) -> Floats:
    """Return the window's radius.

    >>> print(f"{reach_km(5):.1f} km, {reach_days(5):.1f} days")
    40.0 km, 143.7 days
    """
    return np.asarray(10 ** (0.1238 * np.asarray(magnitude) + 0.983))


def reach_days(magnitude: ArrayLike) -> Floats:
    """Return the window's length."""
    size = np.asarray(magnitude)
    return np.asarray(10 ** np.where(size < 6.5, 0.5409 * size - 0.547, 0.032 * size + 2.7389))


def aftershocks(
    catalog: Catalog, event: int, days: float | None = None, radius_km: float | None = None
) -> Ints:
    """Return the later events in an event's window. Without positions, time alone decides."""
    size = catalog.magnitude[event]
    end_us = catalog.time_us[event] + int((days or reach_days(size)) * DAY_US)
    later = np.arange(event + 1, catalog.time_us.searchsorted(end_us, "right"))
    epicentre = catalog.latitude[event], catalog.longitude[event]
    apart_km = distance_km(catalog.latitude[later], catalog.longitude[later], *epicentre)
    return later[~(apart_km > (radius_km or reach_km(size)))]


def independent_events(catalog: Catalog, lowest: float) -> Ints:
    """Return the events from a magnitude up that lie in no earlier, larger event's window."""
    rows = np.flatnonzero(catalog.magnitude >= lowest)
    large = catalog.take(rows)
    free = np.ones(len(large), dtype=bool)
    for event in range(len(large)):
        later = aftershocks(large, event)
        free[later[large.magnitude[later] < large.magnitude[event]]] = False
    return rows[free]
