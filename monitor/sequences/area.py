"""The disc that a sequence covers, and how it grows.

Earthquakes with no position have a sequence of their own, which has no disc. It takes in no other.
"""

import math

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Bools, Floats, Ints, per_catalog
from monitor.catalog.geometry import (
    Disc,
    apart_km,
    disc_around,
    epicentres_apart_km,
    positions_of,
    rounded_up_km,
    rupture_length_km,
    sequence_radius_km,
    unit_vectors,
    within_radius,
)
from monitor.forecasting.rupture import Rupture
from monitor.times import DAY_US

_TRIGGERS_US = 30 * DAY_US


def area_of(event: Event, least_km: float) -> Disc:
    """Return the area in which an earthquake's aftershocks are expected.

    >>> [area_of(Event("a", 0, 42.0, 13.0, magnitude=m), 20).radius_km for m in (4.5, 6.0, 7.1)]
    [20.0, 30.0, 75.0]
    """
    return disc_around(event, sequence_radius_km(event.magnitude or 0, least_km))


def core_of(event: Event, least_km: float) -> Disc:
    """Return the smaller disc that a sequence must cover when a notable event joins it."""
    return disc_around(event, least_km / 2 + rupture_length_km(event.magnitude or 0))


def may_have_triggered(great: Event, rupture: Rupture | None, event: Event) -> bool:
    """Tell whether an earthquake lies within a rupture length of a great one's rupture, and soon.

    A rupture that is not known yet may run a whole length in any direction.
    """
    if event.latitude is None or event.time_us - great.time_us > _TRIGGERS_US:
        return False
    length_km = rupture_length_km(great.magnitude or 0)
    if rupture is None:
        return epicentres_apart_km(great, event) <= 2 * length_km
    return bool(rupture.km_from(event.latitude, event.longitude or 0) <= length_km)


def overlap_much(a: Disc, b: Disc) -> bool:
    """Tell whether the smaller disc's centre is in the larger, or within half its radius of it."""
    smaller_km, larger_km = sorted((a.radius_km, b.radius_km))
    alike = math.isinf(smaller_km) == math.isinf(larger_km)
    return alike and apart_km(a, b) <= larger_km + smaller_km / 2


def rows_of(area: Disc, events: Catalog) -> Bools:
    """Tell which events belong to a sequence with this area."""
    return _belong(area, _epicentres(events))


def _belong(area: Disc, epicentres: Floats) -> Bools:
    if math.isinf(area.radius_km):
        return np.asarray(np.isnan(epicentres[0]))
    return within_radius(epicentres, unit_vectors(*area[:2]), area.radius_km)


@per_catalog
def _epicentres(events: Catalog) -> Floats:
    """Return their unit vectors. They are kept, since a dense sequence asks thousands of times."""
    return unit_vectors(events.latitude, events.longitude)


def members(events: Catalog, area: Disc, after_us: int, until_us: int) -> Catalog:
    """Return a sequence's events that are later than one time, up to and with another."""
    return events.take(member_rows(events, area, after_us, until_us))


def member_rows(events: Catalog, area: Disc, after_us: int, until_us: int) -> Ints:
    """Return where those events are in an ordered catalogue."""
    start, stop = events.time_us.searchsorted([after_us, until_us], "right").tolist()
    if start >= stop:
        return np.arange(0)
    found = _belong(area, _epicentres(events)[:, start:stop])
    return np.asarray(start + np.flatnonzero(found))


def enclosing(area: Disc, other: Disc, least_km: float) -> Disc:
    """Return the smallest disc that covers two. A disc with no position adds nothing."""
    distance_km = apart_km(area, other)
    if math.isinf(other.radius_km) or distance_km + other.radius_km <= area.radius_km:
        return area
    if distance_km + area.radius_km <= other.radius_km:
        return other._replace(radius_km=rounded_up_km(other.radius_km, least_km))
    radius_km = (distance_km + area.radius_km + other.radius_km) / 2
    share = (radius_km - area.radius_km) / distance_km
    centre = (1 - share) * unit_vectors(*area[:2]) + share * unit_vectors(*other[:2])
    north, east = map(float, positions_of(centre))
    return Disc(round(north, 4), round(east, 4), rounded_up_km(radius_km, least_km))
