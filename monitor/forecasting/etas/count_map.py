"""Spread a forecast over a grid."""

from functools import partial

import numpy as np

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.background import MAP_RHO
from monitor.forecasting.etas.disc_forecast import DiscForecast
from monitor.forecasting.etas.events import positions_of
from monitor.forecasting.etas.spatial_kernel import share_within
from monitor.forecasting.grid import CELL_KM, CountMap, Grid, share_from
from monitor.forecasting.scatter import Scatter

# By hand. A map has one b-value. Its counts are exact here, where shaking begins to matter.
_DAMAGING_MAGNITUDE = 5.0
_CLASSES_PER_LN_AREA = 2  # numerical: sources of one class share a kernel


def count_map(forecast: DiscForecast, horizon_days: float, grid: Grid) -> CountMap:
    """Return the events to expect in each cell. The forecast's disc must roughly match the grid."""
    estimate = forecast.estimate
    background, beta = estimate.background, estimate.law.beta_large
    triggered = np.zeros((2 * grid.reach + 1,) * 2)
    for part in forecast.sources:
        counts = part.counts(horizon_days)
        triggered += _spread(grid, part.points_km, counts, part.area_km2, part.rho)
    cells = np.pi * (forecast.radius_km / CELL_KM) ** 2
    steady = np.full_like(triggered, forecast.even_daily / cells)
    for shares, areas_km2 in zip(background.shares, background.areas_km2, strict=True):
        daily = forecast.anchored_daily * shares / (1 - background.even_share)
        rho = np.full(len(daily), MAP_RHO)
        steady += _spread(grid, background.points_km, daily, areas_km2, rho)
    families = forecast.cascade.families(horizon_days, _DAMAGING_MAGNITUDE - estimate.bin_mag / 2)
    scale = families.any_counted / share_from(_DAMAGING_MAGNITUDE, beta)
    scatter = Scatter(float(np.sqrt(forecast.factor.variance[0])))
    triggered *= scale * float(forecast.factor.mean[0]) / scatter.mean_over_median
    group_size = families.growth * families.counted_share / families.any_counted
    return CountMap(steady * horizon_days * scale, triggered, scatter, beta, group_size)


def _spread(grid: Grid, points_km: Floats, counts: Floats, area_km2: Floats, rho: Floats) -> Floats:
    """Spread each group of sources of like width with its kernel."""
    total = np.zeros((2 * grid.reach + 1,) * 2)
    latitude, longitude = positions_of(points_km)
    kinds = np.array(
        [np.round(_CLASSES_PER_LN_AREA * np.log(area_km2)) / _CLASSES_PER_LN_AREA, rho]
    )
    for ln_area, power in np.unique(kinds, axis=1).T:
        rows = (kinds[0] == ln_area) & (kinds[1] == power)
        kernel = partial(_share_within, float(np.exp(ln_area)), float(power))
        total += grid.spread(latitude[rows], longitude[rows], counts[rows], kernel)
    return total


def _share_within(area_km2: float, rho: float, radius_km: Floats) -> Floats:
    return share_within(radius_km**2, area_km2, rho)
