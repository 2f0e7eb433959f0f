"""What stays the same from one forecast of a disc to the next: who can trigger in it, and how much.

A sequence asks for the same disc many times a day. So the geometry is worked out once for a period
of some days. The periods are fixed, so a forecast is the same whatever was asked before it.
"""

import math
import weakref
from functools import cached_property, lru_cache, partial

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Floats, Ints, per_catalog
from monitor.catalog.geometry import Disc
from monitor.catalog.neighbours import least_in_area
from monitor.catalog.selection import in_volume
from monitor.config import Region
from monitor.forecasting.etas.estimate import Estimate
from monitor.forecasting.etas.events import EventArrays, points_of, squared_km2, with_activity
from monitor.forecasting.etas.outline import OUTLINE_RHO, Outline, extent_km, outlines_of
from monitor.forecasting.etas.productivity import Parents, PointSources, remaining_share, sources_of
from monitor.forecasting.results import MEMORY_US
from monitor.forecasting.spatial_kernel import share_in_disc
from monitor.times import DAY_US

REACH_KM = 200  # by hand: ruptures farther than this outside a disc are left out
# Numerical:
_PERIOD_US = 16 * DAY_US
_KEPT_PERIODS, _KEPT_DISCS = 2, 8  # for each catalogue; few regions have more sequences at once
_DENSE_EVENTS, _KEPT_DENSE_DISCS = 20_000, 1  # with so many recent events, a disc takes megabytes


class DiscParents:
    """The earthquakes within reach of a disc, for all forecasts in one period.

    An infinite radius means the region. Nothing here changes once it is made.
    """

    def __init__(
        self, time_us: Ints, events: EventArrays, origin_us: int, estimate: Estimate, disc: Disc
    ) -> None:
        """The days of ``events`` count from ``origin_us``."""
        self.estimate, self.radius_km, self._origin_us = estimate, disc.radius_km, origin_us
        self.centre_km, background = points_of(disc.latitude, disc.longitude), estimate.background
        self.anchored_share = 1 - background.even_share
        """The part of the background map's layers that lies in the disc."""
        apart_km2, near = np.zeros(events.size), np.arange(events.size)
        if math.isfinite(self.radius_km):
            self.anchored_share = background.anchored_share_in(self.centre_km, self.radius_km)
            apart_km2 = squared_km2(events.points_km, self.centre_km)
            near = np.flatnonzero(apart_km2 < (self.radius_km + REACH_KM + extent_km(events)) ** 2)
        self._all, self._near = events, near
        self._time_us, self._events = time_us[near], events.take(near)
        self._inside: Bools = apart_km2[near] <= self.radius_km**2
        self._productivity = estimate.productivity(
            self._events.magnitude, self._events.depth_loss_mag
        )
        self._by_known: dict[int, Floats] = {}
        """Each large parent's productivity in the disc, by the aftershocks that are known."""
        if math.isfinite(self.radius_km):
            self._cut_to_disc(apart_km2[near])

    @cached_property
    def _outlines(self) -> dict[int, Outline]:
        found = outlines_of(self._all, self._near)
        return {int(self._near.searchsorted(row)): outline for row, outline in found.items()}

    def _cut_to_disc(self, apart_km2: Floats) -> None:
        """Keep only the share of each parent's productivity that falls in the disc."""
        sizes, kernels = self._events.parent_mag, self.estimate.theta.kernels
        shares = [
            share_in_disc(apart_km2, kernel.area_km2(sizes), kernel.rho, self.radius_km)
            for kernel in kernels
        ]
        for parent, outline in self._outlines.items():
            points_km2 = squared_km2(outline.points_km, self.centre_km)
            each = share_in_disc(points_km2, outline.area_km2, OUTLINE_RHO, self.radius_km)
            own = shares[0][parent]
            # A matrix product would round differently as later points are added.
            sums = np.cumsum(outline.shares * (each - own), axis=1)[:, -1:].sum(axis=1)
            moved = kernels[0].outline_share * sums
            self._by_known[parent] = self._productivity[0, parent] * (own + moved)
        self._productivity *= shares

    def at(self, at_us: int) -> tuple[EventArrays, Bools, Parents]:
        """Return the recent events at a moment, which of them are inside, and them as parents.

        Their days count from that moment. No later event has any effect.
        """
        rows, recent, now_days = self._recent(at_us)
        kernels, productivity = self.estimate.theta.kernels, self._productivity[:, rows].copy()
        for parent, by_known in self._by_known.items():
            if rows.start <= parent < rows.stop:
                known = self._outlines[parent].days.searchsorted(now_days, "right")
                productivity[0, parent - rows.start] = by_known[known]
        productivity *= remaining_share(kernels, recent.days)
        parents = Parents(kernels, -recent.days, productivity)
        return recent, self._inside[rows], parents

    def sources_at(self, at_us: int, estimate: Estimate) -> list[PointSources]:
        """Return each kernel's sources at a moment, over the whole plane."""
        rows, recent, now_days = self._recent(at_us)
        outlines = {
            parent - rows.start: outline
            for parent, outline in self._outlines.items()
            if rows.start <= parent < rows.stop
        }
        return sources_of(estimate, recent, outlines, now_days)

    def _recent(self, at_us: int) -> tuple[slice, EventArrays, float]:
        """Return the recent rows and events, and the moment in the days of the outlines."""
        rows = slice(*self._time_us.searchsorted([at_us - MEMORY_US, at_us], "right").tolist())
        recent = self._events.take(rows)._replace(days=(self._time_us[rows] - at_us) / DAY_US)
        return rows, recent, (at_us - self._origin_us) / DAY_US


class PastParents:
    """Finds the parents in one catalogue, and keeps the last few answers. Threads may share it."""

    def __init__(self, past: Catalog) -> None:
        # A weak reference, so that all this is freed with the catalogue.
        self._past: Catalog = weakref.proxy(past)
        periods = lru_cache(_KEPT_PERIODS)(partial(_period, self._past))

        latest_us = past.time_us[-1:].max(initial=0)
        is_dense = len(past) - past.time_us.searchsorted(latest_us - MEMORY_US) > _DENSE_EVENTS

        @lru_cache(_KEPT_DENSE_DISCS if is_dense else _KEPT_DISCS)
        def discs(estimate: Estimate, disc: Disc, from_us: int) -> DiscParents:
            return DiscParents(*periods(estimate.law.floor, from_us), from_us, estimate, disc)

        self._discs = discs
        self._outside: tuple[Region, Ints] | None = None

    def near(self, estimate: Estimate, disc: Disc, at_us: int) -> DiscParents:
        """Return the parents of a disc, for the period that holds a moment."""
        return self._discs(estimate, disc, at_us - at_us % _PERIOD_US)

    def neighbours(self, region: Region, floor: float, at_us: int) -> EventArrays | None:
        """Return the recent parents that lie outside a region, or None if there are none."""
        past, known = self._past, self._outside
        if known is None or known[0] is not region:
            strong = np.flatnonzero(past.magnitude >= least_in_area(region))
            inside = in_volume(past.take(strong), region)
            known = self._outside = region, strong[~inside]
        rows = known[1]
        if len(rows):
            recent = (past.time_us[rows] > at_us - MEMORY_US) & (past.time_us[rows] <= at_us)
            rows = rows[recent & (past.magnitude[rows] >= floor)]
        return EventArrays.of(past, at_us, rows) if len(rows) else None


def _period(past: Catalog, floor: float, from_us: int) -> tuple[Ints, EventArrays]:
    """Return the events that are parents at some moment of a period, and their times."""
    start, stop = past.time_us.searchsorted([from_us - MEMORY_US, from_us + _PERIOD_US], "right")
    rows = start + np.flatnonzero(past.magnitude[start:stop] >= floor)
    return past.time_us[rows], with_activity(past, from_us, rows)


past_parents = per_catalog(PastParents)
