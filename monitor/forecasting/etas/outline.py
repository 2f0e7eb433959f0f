"""The first aftershocks outline a large rupture (Helmstetter, Kagan and Jackson 2006).

In a forecast, a great rupture's outline also has the points of its line. A fit leaves those out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import positions_of, rupture_length_km
from monitor.forecasting.etas.events import EventArrays, points_of, squared_km2
from monitor.forecasting.rupture import GREAT_MAG, LINE_RHO, REACH_LENGTHS, lines_of
from monitor.forecasting.spatial_kernel import density

# All by hand. A length is the subsurface rupture length of Wells and Coppersmith (1994).
LARGE_MAGNITUDE = 5.0  # a smaller parent is a point
OUTLINE_RHO = LINE_RHO  # ρ of the kernel around each point of an outline
_POINTS, _WITHIN_DAYS = 64, 2.0  # an outline has at most so many aftershocks, from so many days
_REACH_KM, _REACH_LENGTHS = 5, 1.5  # their sum is the farthest that a point is from the epicentre
_MIN_WIDTH_KM, _WIDTHS_PER_LENGTH = 2.0, 12  # of the kernel around each point
_HALF_WEIGHT_POINTS = 4  # an outline of so many points has half of the full weight
_BESIDE_LINE = 0.5  # the full weight, where there is a line too. Chosen on the world before 2007


class Outline(NamedTuple):
    """Points that take over a large parent's offspring from its epicentre."""

    days: Floats
    """The times of the aftershocks that change it."""
    points_km: Floats
    area_km2: Floats
    """D of the kernel around each point."""
    shares: Floats
    """Of each point, with a row for each number of those aftershocks. A row's sum is at most 1."""

    def at(self, days: float) -> Floats:
        """Return the share of each point at a moment."""
        return np.asarray(self.shares[self.days.searchsorted(days, "right")])


def outlines_of(events: EventArrays, parents: Ints) -> dict[int, Outline]:
    """Return the outline of each large one of some ``parents``, by its row."""
    sizes = events.parent_mag
    large = parents[(sizes[parents] >= LARGE_MAGNITUDE) & events.located[parents]]
    found = {}
    for parent in large.tolist():
        rows = _first_aftershocks(events, parent)
        known = np.arange(len(rows) + 1)
        each = _outline_weight(known) / np.maximum(known, 1)
        shares = np.tri(len(known), len(rows), -1) * each[:, None]
        area_km2 = np.full(len(rows), _outline_area_km2(sizes[parent]))
        outline = Outline(events.days[rows], events.points_km[:, rows], area_km2, shares)
        found[parent] = (
            _with_line(outline, events, parent) if sizes[parent] >= GREAT_MAG else outline
        )
    return found


def extent_km(events: EventArrays) -> Floats:
    """Return how far each earthquake's line may reach from its epicentre, or 0 if it has none."""
    great = np.flatnonzero(events.parent_mag >= GREAT_MAG)
    found = np.zeros(events.size)
    found[great] = REACH_LENGTHS * rupture_length_km(events.magnitude[great])
    return found


def _with_line(outline: Outline, events: EventArrays, parent: int) -> Outline:
    north, east = map(float, positions_of(events.points_km[:, parent]))
    days = events.days[parent]
    near = events.take(slice(*events.days.searchsorted([days - 1, days + _WITHIN_DAYS], "right")))
    lines = lines_of(
        (north, east),
        float(events.magnitude[parent]),
        near.days - days,
        *positions_of(near.points_km),
        near.magnitude,
    )
    changes = np.union1d(outline.days, near.days[lines.rows])
    moments = np.r_[-np.inf, changes]
    own = _BESIDE_LINE * outline.shares[outline.days.searchsorted(moments, "right")]
    along = lines.shares[near.days[lines.rows].searchsorted(moments, "right")]
    return Outline(
        changes,
        np.c_[outline.points_km, points_of(lines.latitude, lines.longitude)],
        np.r_[outline.area_km2, np.full(len(lines.latitude), lines.area_km2)],
        np.c_[own, along * (1 - own.sum(axis=1, keepdims=True))],
    )


def _first_aftershocks(events: EventArrays, parent: int) -> Ints:
    """Return the first aftershocks near a large earthquake. Later events never change them."""
    days = events.days[parent]
    start, stop = events.days.searchsorted([days, days + _WITHIN_DAYS], "right")
    apart_km2 = squared_km2(events.points_km[:, start:stop], events.points_km[:, parent])
    reach_km = _REACH_KM + _REACH_LENGTHS * rupture_length_km(events.magnitude[parent])
    return np.asarray(start + np.flatnonzero(apart_km2 <= reach_km**2)[:_POINTS])


def _outline_area_km2(magnitude: ArrayLike) -> Floats:
    """Return D of the kernel around each point of an outline."""
    width_km = rupture_length_km(np.asarray(magnitude)) / _WIDTHS_PER_LENGTH
    return np.asarray(_MIN_WIDTH_KM**2 + width_km**2)


def _outline_weight(points: ArrayLike) -> Floats:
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
            points = events.take(_first_aftershocks(events, parent))
            days[row, : points.size] = points.days
            points_km[:, row, : points.size] = points.points_km
        return cls(parents, days, points_km, _outline_area_km2(events.parent_mag[parents]))

    def at(self, parents: Ints, children: EventArrays) -> tuple[Floats, Floats]:
        """Return the weight of each parent's outline at its child, and the density there per km².

        Only the points that are earlier than the child count.
        """
        rows = self.parents.searchsorted(parents)
        known = self.days[rows] < children.days[:, None]
        apart_km2 = squared_km2(children.points_km[:, :, None], self.points_km[:, rows])
        each = density(apart_km2, self.area_km2[rows, None], OUTLINE_RHO)
        count = known.sum(axis=1)
        return _outline_weight(count), (each * known).sum(axis=1) / np.maximum(count, 1)
