"""The shaking that a forecast implies, by distance and on maps (apoma, eq. 2)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.catalog import Catalog, Event, places
from monitor.catalog.columns import Bools, Floats
from monitor.config import Region
from monitor.errors import InputError
from monitor.forecasting.grid import (
    PIVOT_MAGNITUDE,
    CountMap,
    Grid,
    cell_features,
    share_from,
)
from monitor.forecasting.intensity import (
    Source,
    chance_of_reaching,
    intensity_and_scatter,
    is_in_vrancea,
)
from monitor.forecasting.world import DEEP_KM, is_deep
from monitor.serial import Json

DAMAGING_INTENSITY = 6
USUAL_DEPTH_KM = 10.0
_LEAST_DAMAGING_MAG, _DAMAGE_REACH_KM, _LEAST_TOWN_PEOPLE = 4.5, 200, 5000
# Numerical: distances from an epicentre, and kinds of ground from firm to soft with their shares.
STEPS_PER_LN_KM = 8
DISTANCES_KM = np.expm1(np.arange(70) / STEPS_PER_LN_KM)
_SITES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
SITE_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_BIN_MAG = 0.1


@lru_cache(maxsize=64)
def shares_reaching(degree: int, source: Source, beta: float, ceiling: float) -> Floats:
    """Return the share of earthquakes from the pivot magnitude up that shake at a ``degree``.

    It has a row for each kind of ground, and a column for each of ``DISTANCES_KM``.
    """
    sizes, shares = _bins(PIVOT_MAGNITUDE, ceiling, beta)
    mean, scatter = intensity_and_scatter(sizes[:, None], DISTANCES_KM, source)
    return np.array([shares @ chance_of_reaching(degree, mean, scatter, site) for site in _SITES])


def _bins(least: float, ceiling: float, beta: float) -> tuple[Floats, Floats]:
    """Return the middle of each bin of magnitudes, and its share of the earthquakes."""
    edges = np.arange(least, ceiling + _BIN_MAG / 2, _BIN_MAG)
    return edges[:-1] + _BIN_MAG / 2, -np.diff([share_from(edge, beta) for edge in edges])


def typical_depth_km(events: Catalog, region: Region, among: Bools | bool = True) -> float:
    """Return the depth to give to sources: the median ``among`` some earthquakes' depths.

    Only those count that are on the same side of the crust's base as the largest.
    """
    known = np.isfinite(events.depth_km) & among
    depth_km = events.depth_km[known]
    if not len(depth_km):
        top_km, bottom_km = region.depth_km or (0, 0)
        return (top_km + min(bottom_km, 3 * top_km)) / 2 if is_deep(top_km) else USUAL_DEPTH_KM
    deep = depth_km >= DEEP_KM
    return max(float(np.median(depth_km[deep == deep[events.magnitude[known].argmax()]])), 1.0)


class Shaking(NamedTuple):
    """Two values for each cell of a grid, and what they rest on."""

    expected_intensity: Floats
    """If one earthquake from the given magnitude up does come, somewhere on the grid."""
    damaging_probability: Floats
    """Of MMI VI or more from any earthquake within the horizon."""
    depth_km: float
    expected_events: float
    """From the given magnitude up, on the whole grid."""

    def inside(self, margin_cells: int) -> "Shaking":
        """Cut a margin off the maps."""
        inner = (slice(margin_cells, -margin_cells),) * 2
        return Shaking(self.expected_intensity[inner], self.damaging_probability[inner], *self[2:])


def shaking_map(counts: CountMap, magnitude: float, source: Source) -> Shaking:
    """Integrate the intensity relation over where earthquakes may be, and how large.

    Parameters
    ----------
    counts
        The events to expect in each cell.
    magnitude
        The mean intensity is for one event from this magnitude up.
    source
        The depth and the kind of all sources.
    """
    from scipy.signal import fftconvolve  # slow to load, and the daemon's own process draws no map

    total = float(counts.expected.sum())
    if total < 1e-30:
        raise InputError("no earthquake is known anywhere near this map")
    km = counts.cell_km * np.arange(1 - len(counts.steady), len(counts.steady))
    # A source lies anywhere in its cell, on average 0.4 of a side from the centre.
    r_km = np.sqrt(km[:, None] ** 2 + km**2 + (0.4 * counts.cell_km) ** 2)

    def felt(sources: Floats, by_distance: Floats) -> Floats:
        kernel = np.interp(r_km, DISTANCES_KM, by_distance)
        return np.asarray(np.maximum(fftconvolve(sources, kernel, "valid"), 0))

    sizes, shares = _bins(magnitude, max(counts.ceiling, magnitude + 0.5), counts.beta)
    means = intensity_and_scatter(sizes[:, None], DISTANCES_KM, source)[0].mean(axis=0)
    mean = np.average(np.maximum(means, 1), 0, shares)
    none = np.zeros_like(counts.steady)
    by_site = shares_reaching(DAMAGING_INTENSITY, source, counts.beta, counts.ceiling)
    for weight, damaging in zip(SITE_WEIGHTS, by_site, strict=True):
        none_triggered = counts.scatter.none_probability(felt(counts.triggered, damaging))
        none += weight * none_triggered * np.exp(-felt(counts.steady, damaging))
    maps = felt(counts.expected / total, mean), np.clip(1 - none, 0, 1)
    return Shaking(*maps, source.depth_km, total * share_from(magnitude, counts.beta))


def shaking_cells(grid: Grid, maps: Shaking) -> list[Json]:
    """Return both maps as GeoJSON features."""
    return cell_features(
        grid, expected_intensity=maps.expected_intensity, probability_vi=maps.damaging_probability
    )


@lru_cache(maxsize=4096)  # each message about a sequence asks again
def km_to_a_town(event: Event) -> float | None:
    """Return the distance to the nearest town. None if none is known within reach."""
    if event.latitude is None or event.longitude is None:
        return None
    known = places.towns()
    rows, km = known.around(event.latitude, event.longitude, _DAMAGE_REACH_KM)
    km = km[known.population[rows] >= _LEAST_TOWN_PEOPLE]
    return float(km.min()) if len(km) else None


@lru_cache(maxsize=4096)
def has_probably_damaged(event: Event) -> bool:
    """Tell whether an earthquake's mean intensity at the nearest town is damaging."""
    size = event.magnitude or 0
    if size < _LEAST_DAMAGING_MAG or (km := km_to_a_town(event)) is None:
        return False
    depth_km = USUAL_DEPTH_KM if event.depth_km is None else max(event.depth_km, 1)
    source = Source(depth_km, bool(is_in_vrancea(event.latitude or 0, event.longitude or 0)))
    return bool(intensity_and_scatter(size, km, source)[0].mean() >= DAMAGING_INTENSITY)
