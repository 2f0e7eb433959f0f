"""Maps of the shaking that a forecast implies (apoma Laboratory, eq. 2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.config import Region
from monitor.config.model import Intensity
from monitor.errors import InputError
from monitor.forecasting.depth import is_deep
from monitor.forecasting.grid import CELL_KM, CountMap, share_from

DAMAGING_INTENSITY = 6.0
USUAL_DEPTH_KM = 10.0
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


def typical_depth_km(events: Catalog) -> float:
    """Return the depth to give to all sources: the median of some earthquakes' depths."""
    known = events.depth_km[np.isfinite(events.depth_km)]
    return max(float(np.median(known)), 1.0) if len(known) else USUAL_DEPTH_KM


def has_relation(region: Region, depth_km: float) -> bool:
    """Tell whether a region's intensity relation suits a depth. The default is for the crust."""
    return not is_deep(depth_km) or region.intensity is not None


class Shaking(NamedTuple):
    """Two values for each cell of a grid, and what they rest on."""

    expected_intensity: Floats
    """If one earthquake from the given magnitude up does come, somewhere on the grid."""
    damaging_probability: Floats
    """Of intensity VI or more from any earthquake within the horizon."""
    depth_km: float
    expected_events: float
    """From the given magnitude up, on the whole grid."""


def shaking_map(
    counts: CountMap, magnitude: float, depth_km: float, relation: Intensity
) -> Shaking:
    """Integrate the intensity relation over where earthquakes may be, and how large.

    Parameters
    ----------
    counts
        The events to expect in each cell.
    magnitude
        The mean intensity is for one event from this magnitude up.
    depth_km
        The depth of all sources.
    relation
        The coefficients of the intensity relation.
    """
    from scipy.signal import fftconvolve  # slow to load, and the daemon's own process draws no map

    if (total := float(counts.expected.sum())) < 1e-30:
        raise InputError("no earthquake is known anywhere near this map")
    km = CELL_KM * np.arange(1 - len(counts.steady), len(counts.steady))
    # A source lies anywhere in its cell, on average 0.4 of a side from the centre.
    r_km = np.sqrt(km[:, None] ** 2 + km**2 + depth_km**2 + (0.4 * CELL_KM) ** 2)
    scatter = intensity_scatter(r_km, relation)

    def bins(edges: Floats) -> list[tuple[float, Floats]]:
        shares = -np.diff([share_from(edge, counts.beta) for edge in edges])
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
    none = np.exp(-felt(counts.steady, damaging))
    none *= counts.scatter.none_probability(felt(counts.triggered, damaging))
    maps = felt(counts.expected / total, mean), np.clip(1 - none, 0, 1)
    return Shaking(*maps, depth_km, total * share_from(magnitude, counts.beta))
