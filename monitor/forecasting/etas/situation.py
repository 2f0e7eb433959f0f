"""One place at one moment, and the quick forecast for it. Plain NumPy, with no random numbers."""

import math

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas.cascade import Cascade
from monitor.forecasting.etas.estimate import Estimate
from monitor.forecasting.etas.events import Events, squared_km2
from monitor.forecasting.etas.geometry import share_in_disc
from monitor.forecasting.etas.productivity import evidence_of, factor_from
from monitor.forecasting.etas.sources import Sources, sources_of

REACH_KM = 200
"""Earthquakes farther than this outside a disc are left out."""
_GENERIC_EVENTS = 10
"""The generic usual rate counts as this many events of a history."""


def daily_rates(estimate: Estimate, mapped: Floats, generic_daily: float) -> tuple[Floats, Floats]:
    """Return the steady and the usual rate of discs that hold a share ``mapped`` of the map."""
    fitted = estimate.events / (estimate.events + _GENERIC_EVENTS)
    assumed = (1 - fitted) * generic_daily
    # Of the assumed events, about half are triggered by recent ones.
    steady = fitted * mapped * estimate.steady_daily + assumed / 2
    return steady, fitted * mapped * estimate.usual_daily + assumed


class Situation:
    """What the recent earthquakes mean for a disc.

    Parameters
    ----------
    estimate
        The region's model.
    recent
        From the model's floor up. Their days count from the forecast's moment, so none is above 0.
    centre_km, radius_km
        The disc. An unlimited radius means the whole region.
    generic_daily
        The disc's usual events a day from the floor up, as assumed with no history.
    """

    def __init__(
        self,
        estimate: Estimate,
        recent: Events,
        centre_km: Floats,
        radius_km: float,
        generic_daily: float,
    ) -> None:
        self.centre_km, self.radius_km = centre_km, radius_km
        background = estimate.background
        anchored = 1 - background.even_share
        even = background.even_share_in(radius_km)
        if math.isfinite(radius_km):
            apart_km2 = squared_km2(recent.points_km, centre_km)
            recent = recent.take(np.flatnonzero(apart_km2 < (radius_km + REACH_KM) ** 2))
            anchored = background.anchored_share_in(centre_km, radius_km)
        largest = float(recent.magnitude.max(initial=estimate.largest))
        self.estimate = estimate = estimate.with_ceiling_above(largest)
        shares = np.array([anchored + even, even, even + 1 - background.even_share])
        steady, usual = daily_rates(estimate, shares, generic_daily)
        self.steady_daily, self.usual_daily = float(steady[0]), float(usual[0])
        self.even_daily = float(steady[1])
        """The part of the steady rate that is spread evenly over the disc."""
        self.anchored_daily = float(steady[2] - steady[1])
        """The steady rate around the map's anchors, in the disc or not."""
        self.sources = sources_of(estimate, recent)
        self._aimed = list(map(self._aimed_at_disc, self.sources))
        evidence = evidence_of(estimate, self._aimed, recent, self.holds(recent.points_km))
        self.factor = factor_from(estimate, evidence, steady[:1])
        self.cascade = Cascade.of(estimate, radius_km)
        self._triggered: dict[float, float] = {}

    def holds(self, points_km: Floats) -> Bools:
        """Tell which points lie in the disc."""
        if math.isinf(self.radius_km):
            return np.ones(points_km.shape[1], dtype=bool)
        return squared_km2(points_km, self.centre_km) <= self.radius_km**2

    def _aimed_at_disc(self, part: Sources) -> Sources:
        if math.isinf(self.radius_km):
            return part
        apart_km2 = squared_km2(part.points_km, self.centre_km)
        share = share_in_disc(apart_km2, part.area_km2, part.rho, self.radius_km)
        return part._replace(productivity=part.productivity * share)

    def _direct(self, horizon_days: float, level: float) -> Floats:
        if horizon_days not in self._triggered:
            counts = (float(part.counts(horizon_days).sum()) for part in self._aimed)
            self._triggered[horizon_days] = sum(counts)
        steady, triggered = self.steady_daily * horizon_days, self._triggered[horizon_days]
        return np.asarray(steady + triggered * self.cascade.factors(self.factor, level)[0])

    def forecast(self, horizon_days: float, level: float) -> tuple[float, float, float]:
        """Return the probability, the usual probability and the mean count from ``level`` up."""
        families = self.cascade.families(horizon_days, level)
        direct = self._direct(horizon_days, level)
        usual = -math.expm1(-self.usual_daily * horizon_days * families.counted_share)
        return float(families.probability(direct)), usual, families.mean_count(direct)

    def quantiles(self, horizon_days: float, level: float) -> tuple[int, int, int]:
        """Return the median count from ``level`` up, and the ends of its 95% range."""
        families = self.cascade.families(horizon_days, level)
        return families.quantiles(self._direct(horizon_days, level))
