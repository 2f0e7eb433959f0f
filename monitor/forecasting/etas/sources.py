"""Where a forecast puts its events, for maps and for the shaking of towns."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from monitor.catalog.columns import Floats
from monitor.catalog.geometry import positions_of
from monitor.forecasting.etas.background import MAP_RHO, BackgroundMap
from monitor.forecasting.etas.disc_forecast import DiscForecast, daily_rates
from monitor.forecasting.grid import Sources, Spread, scaled, share_from
from monitor.forecasting.scatter import Scatter
from monitor.forecasting.spatial_kernel import share_within
from monitor.forecasting.usual import UsualRate

# By hand. A map has one b-value. Its counts are exact here, where shaking begins to matter.
_DAMAGING_MAGNITUDE = 5.0
_CLASSES_PER_LN_AREA = 2  # numerical: sources of one class share a kernel


def sources_around(forecast: DiscForecast, horizon_days: float, generic: UsualRate) -> Sources:
    """Return the families to expect in and around a forecast's disc.

    ``generic`` is the usual rate with no history, in events a day from the floor up.
    """
    estimate, beta = forecast.estimate, forecast.estimate.law.beta_large
    threshold = _DAMAGING_MAGNITUDE - estimate.bin_mag / 2
    families = forecast.cascade.families(horizon_days, threshold)
    per_event = 1 / share_from(_DAMAGING_MAGNITUDE, beta)
    scale = per_event * families.any_counted * float(forecast.tilt.at(threshold)[0])
    steady, usual = horizon_days * scale, horizon_days * per_event * families.counted_share
    scatter = Scatter(float(np.sqrt(forecast.factor.variance[0])))
    scale *= float(forecast.factor.mean[0]) / scatter.mean_over_median
    triggered = [
        spread
        for part in forecast.sources
        for spread in _spreads(
            part.points_km, scale * part.counts(horizon_days), part.area_km2, part.rho
        )
    ]
    anchors = _anchors(estimate.background)
    # The forecast takes the generic rate as even. A map gives it its places.
    steady_part, usual_part = map(float, daily_rates(estimate, np.array(0), np.array(1)))
    placed = generic.in_disc - generic.even
    return Sources(
        steady=scaled(anchors, forecast.anchored_daily * steady)
        + scaled(generic.around, steady_part * steady),
        triggered=triggered,
        usual=scaled(anchors, forecast.usual_anchored_daily * usual)
        + scaled(generic.around, usual_part * usual),
        even_steady=max(forecast.even_daily - steady_part * placed, 0) * steady,
        even_usual=max(forecast.usual_even_daily - usual_part * placed, 0) * usual,
        scatter=scatter,
        beta=beta,
        group_size=families.growth * families.counted_share / families.any_counted,
        ceiling=estimate.law.ceiling,
    )


@lru_cache(maxsize=8)
def _anchors(background: BackgroundMap) -> list[Spread]:
    """Return the layers of a map, with counts that add up to 1."""
    rho, whole = np.full(len(background.anchor_shares), MAP_RHO), 1 - background.even_share
    layers = zip(background.shares, background.areas_km2, strict=True)
    return [
        s
        for shares, km2 in layers
        for s in _spreads(background.points_km, shares / whole, km2, rho)
    ]


def _spreads(points_km: Floats, counts: Floats, area_km2: Floats, rho: Floats) -> Iterator[Spread]:
    """Group sources of like width, which then share a kernel."""
    latitude, longitude = positions_of(points_km)
    ln_areas = np.round(_CLASSES_PER_LN_AREA * np.log(area_km2)) / _CLASSES_PER_LN_AREA
    for power in np.unique(rho):
        for ln_area in np.unique(ln_areas[rho == power]):
            rows = (ln_areas == ln_area) & (rho == power)
            kernel = partial(_share_within, float(np.exp(ln_area)), float(power))
            yield Spread(latitude[rows], longitude[rows], counts[rows], kernel)


def _share_within(area_km2: float, rho: float, radius_km: Floats) -> Floats:
    return share_within(radius_km**2, area_km2, rho)
