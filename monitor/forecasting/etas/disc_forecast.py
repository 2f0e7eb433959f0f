"""One place at one moment, and the quick forecast for it. Plain NumPy, with no random numbers."""

import math
from functools import cached_property

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas.cascade import FACTOR_NODES, Cascade
from monitor.forecasting.etas.disc_parents import DiscParents
from monitor.forecasting.etas.estimate import Estimate
from monitor.forecasting.etas.events import EventArrays, squared_km2
from monitor.forecasting.etas.outline import outlines_of
from monitor.forecasting.etas.parameters import TINY
from monitor.forecasting.etas.productivity import PointSources, sources_of
from monitor.forecasting.etas.update import factor_from, tilt_from, window_counts
from monitor.forecasting.history import MIN_EVENTS, Covered
from monitor.forecasting.results import Rates
from monitor.forecasting.spatial_kernel import share_in_disc
from monitor.times import DAY_US

# By hand:
_GENERIC_EVENTS = 10  # the generic usual rate counts as this many events of a history
_GENERIC_STEADY_SHARE = 0.5  # of that rate; recent earthquakes trigger the rest


def generic_weight(estimate: Estimate) -> float:
    """Return the weight of the generic usual rate against the fitted one."""
    fading = max(1 - estimate.events / MIN_EVENTS, 0)
    return fading * _GENERIC_EVENTS / (estimate.events + _GENERIC_EVENTS)


def daily_rates(estimate: Estimate, mapped: Floats, generic_daily: Floats) -> tuple[Floats, Floats]:
    """Return the steady and the usual rate of discs that hold a share ``mapped`` of the map."""
    weight = generic_weight(estimate)
    fitted, assumed = (1 - weight) * mapped, weight * generic_daily
    steady = fitted * estimate.steady_daily + assumed * _GENERIC_STEADY_SHARE
    return steady, fitted * estimate.usual_daily + assumed


class DiscForecast:
    """The forecast for a disc, given the recent earthquakes. An infinite radius means the region.

    ``neighbours`` are those that lie outside the region, if any. Their days count from ``at_us``.
    ``generic_daily`` is the disc's usual rate from the floor up, as assumed with no history.
    """

    def __init__(
        self,
        disc: DiscParents,
        at_us: int,
        neighbours: EventArrays | None,
        generic_daily: float,
        covered: Covered | None = None,
    ) -> None:
        self.centre_km, self.radius_km = disc.centre_km, disc.radius_km
        self._disc, self._at_us = disc, at_us
        self._recent, inside, self._parents = disc.at(at_us)
        largest = float(self._recent.magnitude.max(initial=disc.estimate.largest))
        self.estimate = estimate = disc.estimate.with_ceiling_above(largest)
        background = estimate.background
        even = background.even_share_in(self.radius_km)
        shares = np.array([disc.anchored_share + even, even, even + 1 - background.even_share])
        steady, usual = daily_rates(estimate, shares, np.full(3, generic_daily))
        self.steady_daily, self.usual_daily = float(steady[0]), float(usual[0])
        self.even_daily = float(steady[1])
        """The part of the steady rate that is spread evenly over the disc."""
        self.anchored_daily = float(steady[2] - steady[1])
        """The steady rate around the map's anchors, in the disc or not."""
        self.usual_even_daily, self.usual_anchored_daily = (
            float(usual[1]),
            float(usual[2] - usual[1]),
        )
        self._triggered_by_horizon: dict[float, float] = {}
        fallback = covered and ((covered.from_us - at_us) / DAY_US, covered.magnitude)
        counts = window_counts(estimate, self._parents, self._recent, inside, fallback)
        if neighbours is not None:
            counts = counts.weighted(self._share_of_own(neighbours))
        self.factor = factor_from(estimate, counts, steady[:1])
        self.tilt = tilt_from(estimate, counts)
        self._factors: Floats = self.factor.at(FACTOR_NODES)[0]
        self.cascade = Cascade.of(estimate, self.radius_km)

    @cached_property
    def sources(self) -> list[PointSources]:
        """Each kernel's sources over the whole plane, for a map or a simulation."""
        return self._disc.sources_at(self._at_us, self.estimate)

    def contains(self, points_km: Floats) -> Bools:
        """Tell which points lie in the disc."""
        if math.isinf(self.radius_km):
            return np.ones(points_km.shape[1], dtype=bool)
        return squared_km2(points_km, self.centre_km) <= self.radius_km**2

    def _cut_to_disc(self, part: PointSources) -> PointSources:
        if math.isinf(self.radius_km):
            return part
        apart_km2 = squared_km2(part.points_km, self.centre_km)
        share = share_in_disc(apart_km2, part.area_km2, part.rho, self.radius_km)
        return part._replace(productivity=part.productivity * share)

    def _share_of_own(self, neighbours: EventArrays) -> float:
        """Return the share of the next day's triggering that is not by ``neighbours``.

        Most of their aftershocks are outside the region too, and so are missing from the counts.
        """
        outlines = outlines_of(neighbours, np.arange(neighbours.size))
        theirs = map(self._cut_to_disc, sources_of(self.estimate, neighbours, outlines, 0.0))
        others = sum(part.counts(1.0).sum() for part in theirs)
        return max(1 - float(others / (self._triggered(1.0) + TINY)), 0)

    def _triggered(self, horizon_days: float) -> float:
        known = self._triggered_by_horizon
        if horizon_days not in known:
            known[horizon_days] = float(self._parents.counts(horizon_days).sum())
        return known[horizon_days]

    def rates(self, horizon_days: float) -> Rates:
        """Return the mean number of families from the background, and from each parent."""
        factor = float(self.factor.mean[0])
        time_us = self._at_us - np.round(self._parents.age_days * DAY_US).astype(np.int64)
        triggered = factor * self._parents.counts(horizon_days).sum(axis=0)
        return Rates(self.steady_daily * horizon_days, time_us, triggered, factor)

    def direct(self, horizon_days: float, threshold: float) -> Floats:
        """Return the number of families to expect, at each of the factor's nodes.

        The sequence's b-value changes the events from ``threshold`` up. That is applied here.
        """
        families = self.steady_daily * horizon_days + self._triggered(horizon_days) * self._factors
        return families * self.tilt.at(threshold)

    def forecast(self, horizon_days: float, threshold: float) -> tuple[float, float, float]:
        """Return the probability, its usual value and the mean count from ``threshold`` up."""
        families = self.cascade.families(horizon_days, threshold)
        direct = self.direct(horizon_days, threshold)
        usual = -math.expm1(-self.usual_daily * horizon_days * families.counted_share)
        return float(families.probability(direct)), usual, families.mean_count(direct)

    def quantiles(self, horizon_days: float, threshold: float) -> tuple[int, int, int]:
        """Return the median count from ``threshold`` up, and the ends of its 95% range."""
        families = self.cascade.families(horizon_days, threshold)
        return families.quantiles(self.direct(horizon_days, threshold))
