"""Earthquakes as the model reads them: days, points in space and magnitudes.

A fit or a score therefore spreads each one evenly over the cell that it was rounded from.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Floats, Ints
from monitor.catalog.geometry import EARTH_RADIUS_KM, positions_of, unit_vectors
from monitor.forecasting.world import STRONG_FROM, depth_loss_mag, world_radius_km
from monitor.times import DAY_US

ACTIVITY_DAYS = 30
"""Activity is counted for so long before a mainshock, and its effect fades for as long after."""
_COUNTED_FROM = 4.45  # the world's catalogue begins at M 4.5
_HALF_WEIGHT_DAYS = 3  # the best of 1, 3 and 10 days on the world before 2007

_STEPS_DEGREES = (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 1 / 60, 0.01)
_DECIMAL_STEPS_DEGREES = (0.01, 0.1)
_SLACK_DEGREES = 6e-5  # a whole minute of arc is often written with four decimals
_NEARLY_ALL = 0.9
_FEW_PLACES, _USUAL_STEP_DEGREES = 6, 0.1  # so few places can lie on a coarser grid by chance
_PART = 0.05  # by chance, at most 1% of finer positions lie on a decimal grid


class EventArrays(NamedTuple):
    """Earthquakes in time order."""

    days: Floats
    points_km: Floats
    """Three rows: x, y and z of the epicentres, from the Earth's centre. NaN where unknown."""
    magnitude: Floats
    depth_loss_mag: Floats
    """How much smaller each one acts as a parent, because of its depth."""
    activity: Floats
    """The earthquakes just before each one. It is 0 unless ``with_activity`` has counted them."""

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


def squared_km2(a: Floats, b: Floats) -> Floats:
    """Return the squared straight distance. Up to 1,000 km it is within 0.2% of the arc's."""
    return np.asarray((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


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


def position_steps(latitude: Floats, longitude: Floats) -> Floats:
    """Return the step in degrees that each position was rounded to, or 0 if it is under 0.01°.

    The whole catalogue may have any usual step. A part of it, such as its early years, may have
    fewer decimals than the rest.

    >>> position_steps(np.array([42.1, 42.3]), np.array([13.2, 13.2])).tolist()
    [0.1, 0.1]
    """
    positions = np.array([latitude, longitude])
    places = np.unique(positions, axis=1)
    coarsest = np.inf if places.shape[1] > _FEW_PLACES else _USUAL_STEP_DEGREES
    fitting = (s for s in _STEPS_DEGREES if s <= coarsest and _on(places, s).mean() >= _NEARLY_ALL)
    whole = next(fitting, 0.0)
    steps = np.where(_on(positions, whole), whole, 0.0) if whole else np.zeros(len(latitude))
    finer = whole
    for step in _DECIMAL_STEPS_DEGREES:
        on_grid, is_coarser = _on(positions, step), step >= 10 * finer - _SLACK_DEGREES
        if is_coarser and on_grid.mean() >= _PART and _on(places, step).sum() > _FEW_PLACES:
            steps[on_grid], finer = step, step
    return steps


def _on(positions: Floats, step: float) -> Bools:
    off_degrees = np.abs(positions - step * np.round(positions / step))
    return np.asarray((off_degrees < _SLACK_DEGREES).all(axis=0))


def unrounded(events: EventArrays) -> EventArrays:
    """Move each rounded position to a random point of its cell. All events must have positions.

    The draw depends on an event's place in the order alone, so later events do not change it.
    """
    if not events.size:
        return events
    positions = np.array(positions_of(events.points_km))
    steps = position_steps(*positions)
    if not steps.any():
        return events
    offsets = np.random.default_rng(0).random((events.size, 2)).T - 0.5
    return events._replace(points_km=points_of(*(positions + steps * offsets)))
