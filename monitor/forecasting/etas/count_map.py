"""Spread a forecast over a grid."""

import numpy as np
from scipy.signal import fftconvolve

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.background import MAP_RHO
from monitor.forecasting.etas.disc_forecast import DiscForecast
from monitor.forecasting.etas.events import positions_of
from monitor.forecasting.grid import CELL_KM, CountMap, Grid, share_from
from monitor.forecasting.scatter import Scatter

# By hand. A map has one b-value. Its counts are exact here, where shaking begins to matter.
_DAMAGING_MAGNITUDE = 5.0
_RINGS, _ANGLES = 200, 96  # numerical: the polar grid on which a kernel is summed into cells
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
    """Gather sources of like width into cells, and smooth each group with its kernel."""
    total = np.zeros((2 * grid.reach + 1,) * 2)
    latitude, longitude = positions_of(points_km)
    edges_km = CELL_KM * (np.arange(-grid.reach, grid.reach + 2) - 0.5)
    angles = (np.arange(_ANGLES) + 0.5) * 2 * np.pi / _ANGLES
    rims_km = np.r_[0, np.geomspace(CELL_KM / 2, edges_km[-1], _RINGS)]
    rings_km = (rims_km[1:] + rims_km[:-1]) / 2
    north, east = (np.outer(rings_km, part(angles)).ravel() for part in (np.sin, np.cos))
    kinds = np.array(
        [np.round(_CLASSES_PER_LN_AREA * np.log(area_km2)) / _CLASSES_PER_LN_AREA, rho]
    )
    for ln_area, power in np.unique(kinds, axis=1).T:
        rows = (kinds[0] == ln_area) & (kinds[1] == power)
        sources = grid.gather(latitude[rows], longitude[rows], counts[rows])
        shares = -np.diff((1 + rims_km**2 / np.exp(ln_area)) ** -power) / _ANGLES
        kernel = np.histogram2d(north, east, (edges_km,) * 2, weights=shares.repeat(_ANGLES))[0]
        total += np.maximum(fftconvolve(sources, kernel, "same"), 0)
    return total
