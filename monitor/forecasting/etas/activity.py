"""Earlier activity: a mainshock has more aftershocks where earthquakes came just before it."""

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Ints
from monitor.forecasting.etas.events import EventArrays, squared_km2
from monitor.forecasting.world import STRONG_FROM, world_radius_km
from monitor.times import DAY_US

ACTIVITY_DAYS = 30
"""Activity is counted for so long before a mainshock, and its effect fades for as long after."""
_COUNTED_FROM = 4.45  # the world's catalogue begins at M 4.5
_HALF_WEIGHT_DAYS = 3  # the best of 1, 3 and 10 days on the world before 2007


def with_activity(past: Catalog, origin_us: int, rows: Ints) -> EventArrays:
    """Convert some ``rows`` of a catalogue, each with the activity before it.

    That is the number of M 4.5 or more in its disc, where an older one has less weight.
    """
    events = EventArrays.of(past, origin_us, rows)
    strong = np.flatnonzero((events.magnitude >= STRONG_FROM) & events.located)
    if not len(strong):
        return events
    first, last = rows[strong[[0, -1]]]
    start = int(past.time_us.searchsorted(past.time_us[first] - ACTIVITY_DAYS * DAY_US))
    counted = start + np.flatnonzero(past.magnitude[start:last] >= _COUNTED_FROM)
    earlier = EventArrays.of(past, origin_us, counted)
    activity = np.zeros(events.size)
    activity[strong] = [_weighted_count(earlier, events, row) for row in strong.tolist()]
    return events._replace(activity=activity)


def _weighted_count(earlier: EventArrays, events: EventArrays, row: int) -> float:
    days, point_km, size = events.days[row], events.points_km[:, row], events.magnitude[row]
    span = slice(*earlier.days.searchsorted([days - ACTIVITY_DAYS, days]))
    near = squared_km2(earlier.points_km[:, span], point_km) <= world_radius_km(size) ** 2
    return float(near @ (1 / (1 + (days - earlier.days[span]) / _HALF_WEIGHT_DAYS)))
