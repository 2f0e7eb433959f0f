"""Maps of coming earthquakes and of their shaking, on a 5 km grid (apoma Laboratory, eq. 2)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve
from scipy.special import ndtr

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import KM_PER_DEGREE
from monitor.config.model import Intensity
from monitor.science.clustering import CELL_CLASS, Clustering, Disc, Triggering
from monitor.science.spread import CLASS_MAGNITUDES, magnitude_class, rings
from monitor.times import DAY_US

CELL_KM = 5.0
DAMAGING_INTENSITY = 6.0
_MAGNITUDES = np.arange(3.0, 8.01, 0.1)


def intensity(magnitude: ArrayLike, hypocentral_km: ArrayLike, relation: Intensity) -> Floats:
    """Return the mean Mercalli intensity, in the form of Allen, Wald and Worden (2012).

    >>> print(f"{intensity(6, 10, Intensity()):.2f}")
    7.25
    """
    size, r_km, k = np.asarray(magnitude), np.asarray(hypocentral_km), relation
    saturation_km = k.m1 + k.m2 * np.exp(size - 5)
    near = k.c0 + k.c1 * size + k.c2 * np.log(np.hypot(r_km, saturation_km))
    return np.asarray(near + k.c4 * np.log(np.maximum(r_km, 50) / 50))


def intensity_scatter(hypocentral_km: ArrayLike, relation: Intensity) -> Floats:
    """Return the standard deviation about that mean."""
    return np.asarray(relation.s1 + relation.s2 / (1 + np.divide(hypocentral_km, relation.s3) ** 2))


class Grid(NamedTuple):
    """A square of cells on the plane that touches the Earth at its centre. Rows run northward."""

    latitude: float
    longitude: float
    reach: int
    """The number of cells on each side of the central one."""

    def _km_per_degree_east(self) -> float:
        return KM_PER_DEGREE * max(math.cos(math.radians(self.latitude)), 0.05)

    def edges(self) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes between cells; the longitudes may pass 180."""
        km = CELL_KM * (np.arange(-self.reach, self.reach + 2) - 0.5)
        return self.latitude + km / KM_PER_DEGREE, self.longitude + km / self._km_per_degree_east()

    def gather(self, latitude: Floats, longitude: Floats, weights: Floats) -> Floats:
        """Add up weights by cell. What lies outside is dropped."""
        unwrapped = self.longitude + (longitude - self.longitude + 180) % 360 - 180
        return np.asarray(np.histogram2d(latitude, unwrapped, self.edges(), weights=weights)[0])


class Counts(NamedTuple):
    """Events from the pivot magnitude up, in each cell."""

    steady: Floats
    triggered: Floats
    """The median; the mean is larger by the scatter."""
    triggering: Triggering


def count_map(model: Clustering, past: Catalog, at_us: int, horizon_us: int, grid: Grid) -> Counts:
    """Spread the whole region's outlook over a grid."""
    parents = model.parents(past, at_us)
    offspring = model.offspring(parents, at_us, horizon_us, Disc())
    triggering = model.led_by(parents, offspring)
    classes = magnitude_class(parents.magnitude)
    triggered = np.zeros((2 * grid.reach + 1,) * 2)
    for number in np.unique(classes):
        rows = classes == number
        sources = grid.gather(parents.latitude[rows], parents.longitude[rows], offspring[rows])
        triggered += _spread(sources, float(CLASS_MAGNITUDES[number]))
    # The generic model has no map of past activity, so it spreads its steady rate as the rest.
    total = model.daily_rates(Disc())[1] * horizon_us / DAY_US
    if not model.cells.size:
        return Counts(total * triggered / max(offspring.sum(), 1e-300), triggered, triggering)
    steady = grid.gather(
        model.cells[0], model.cells[1], total * model.cells[3] / model.cells[3].sum()
    )
    return Counts(_spread(steady, float(CLASS_MAGNITUDES[CELL_CLASS])), triggered, triggering)


def _spread(sources: Floats, magnitude: float) -> Floats:
    ring_km, share = rings(magnitude)
    angles = (np.arange(96) + 0.5) * 2 * np.pi / 96
    north, east = (np.outer(ring_km, part(angles)).ravel() for part in (np.sin, np.cos))
    reach = math.ceil(ring_km[-1] / CELL_KM)
    edges = CELL_KM * (np.arange(-reach, reach + 2) - 0.5)
    kernel = np.histogram2d(north, east, (edges, edges), weights=np.repeat(share / 96, 96))[0]
    return np.maximum(fftconvolve(sources, kernel, "same"), 0)


class Shaking(NamedTuple):
    """For each cell."""

    expected_intensity: Floats
    """If one earthquake from the given magnitude up does come, somewhere on the grid."""
    damaging_probability: Floats
    """Of intensity VI or more from any earthquake within the horizon."""


def shaking_map(
    model: Clustering, counts: Counts, magnitude: float, depth_km: float, relation: Intensity
) -> Shaking:
    """Integrate the intensity relation over where earthquakes may be, and how large."""
    km = CELL_KM * np.arange(1 - len(counts.steady), len(counts.steady))
    # A source lies anywhere in its cell, on average 0.4 of a side from the centre.
    r_km = np.sqrt(km[:, None] ** 2 + km**2 + depth_km**2 + (0.4 * CELL_KM) ** 2)
    scatter = intensity_scatter(r_km, relation)

    def bins(edges: Floats) -> list[tuple[float, Floats]]:
        shares = -np.diff([model.thinning(edge) for edge in edges])
        return [
            (share, intensity(m + 0.05, r_km, relation))
            for share, m in zip(shares, edges, strict=False)
        ]

    def felt(sources: Floats, kernel: Floats) -> Floats:
        return np.maximum(fftconvolve(sources, kernel, "valid"), 0)

    large = bins(np.arange(magnitude, max(_MAGNITUDES[-1], magnitude + 0.5), 0.1))
    mean = np.average([np.maximum(mmi, 1) for _, mmi in large], 0, [share for share, _ in large])
    damaging = np.sum(
        [w * ndtr((mmi - DAMAGING_INTENSITY) / scatter) for w, mmi in bins(_MAGNITUDES)], 0
    )
    expected = counts.steady + counts.triggered * counts.triggering.mean_over_median
    none = np.exp(-felt(counts.steady, damaging))
    none *= counts.triggering.none_probability(felt(counts.triggered, damaging))
    return Shaking(felt(expected / expected.sum(), mean), np.clip(1 - none, 0, 1))
