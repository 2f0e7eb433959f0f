"""The power-law kernel in space (Ogata 1998): ρ/(π·D)·(1 + r²/D)^(−1−ρ)."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.catalog.geometry import EARTH_RADIUS_KM

# Numerical: Gauss's rule around half of a circle, with more nodes on the side of the source.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_COSINES = np.cos(np.pi * ((_NODES + 1) / 2) ** 2)
_SHARES = _WEIGHTS * (_NODES + 1) / 2
_FAR_RADII = 2.5  # numerical: from this distance on, a disc is treated as a point
_BLOCK_SOURCES = 1024  # so that their sectors stay in the processor's cache
_MAX_LN_TAIL = 30  # numerical: the limit of ln(1 + r²/D) in a draw, against overflow


def _falloff(ratio: Floats, power: float | Floats) -> Floats:
    """Return ratio^(−power), quicker than NumPy's power does. The background's powers are whole."""
    if isinstance(power, float) and power in (2, 3):
        inverse = 1 / ratio
        return inverse * inverse if power == 2 else inverse * inverse * inverse
    return np.asarray(np.exp(-power * np.log(ratio)))


def density(apart_km2: Floats, area_km2: Floats, rho: float | Floats) -> Floats:
    """Return the density per km² at a squared distance from the source."""
    return np.asarray(rho / np.pi / area_km2 * _falloff(1 + apart_km2 / area_km2, 1 + rho))


def share_within(radius_km2: ArrayLike, area_km2: ArrayLike, rho: float | Floats) -> Floats:
    """Return the share that falls within a squared distance of the source."""
    return np.asarray(1 - _falloff(1 + np.divide(radius_km2, area_km2), rho))


def share_in_disc(
    apart_km2: Floats, area_km2: Floats, rho: float | Floats, radius_km: float
) -> Floats:
    """Return the share of each source that falls in a disc. A source with no position gives 0.

    >>> one = np.ones(3)
    >>> share_in_disc(np.array([0, 20.0, 200]) ** 2, one, one, 20).round(4).tolist()
    [0.9975, 0.4875, 0.0]
    """
    radius_km2 = radius_km**2
    # From far away a disc is nearly a point: its area times the density, a little nearer in.
    nearer_km2 = np.maximum(apart_km2 - (1 + rho) / 2 * radius_km2, 0)
    share = radius_km2 * rho / area_km2 * _falloff(1 + nearer_km2 / area_km2, 1 + rho)
    near = np.flatnonzero(apart_km2 < _FAR_RADII**2 * radius_km2)
    for start in range(0, len(near), _BLOCK_SOURCES):
        rows = near[start : start + _BLOCK_SOURCES]
        exponent = rho[rows, None] if isinstance(rho, np.ndarray) else rho
        share[rows] = _sectors_sum(apart_km2[rows, None], area_km2[rows, None], exponent, radius_km)
    return np.minimum(np.fmax(share, 0), 1)


def _sectors_sum(
    apart_km2: Floats, area_km2: Floats, rho: float | Floats, radius_km: float
) -> Floats:
    """Add up the sectors between each source, one to a row, and each piece of a disc's rim."""
    radius_km2 = radius_km**2
    along_km2 = (radius_km * np.sqrt(apart_km2)) * _COSINES
    rim_km2 = radius_km2 + apart_km2 - 2 * along_km2
    sectors = share_within(rim_km2, area_km2, rho) / rim_km2
    # Unlike a matrix product, this rounds each source alike, however many others there are.
    return np.asarray(np.einsum("ij,j->i", sectors * (radius_km2 - along_km2), _SHARES))


def draw_around(
    points_km: Floats, area_km2: Floats, rho: float | Floats, rng: np.random.Generator
) -> Floats:
    """Draw a point of the Earth's surface from the kernel around each of ``points_km``."""
    tail = np.minimum(rng.standard_exponential(len(area_km2)) / rho, _MAX_LN_TAIL)
    return _moved(points_km, area_km2 * np.expm1(tail), rng)


def evenly_in_disc(
    centre_km: Floats, radius_km: float, count: int, rng: np.random.Generator
) -> Floats:
    """Draw points evenly over a disc."""
    return _moved(centre_km[:, None].repeat(count, axis=1), radius_km**2 * rng.random(count), rng)


def _moved(points_km: Floats, apart_km2: Floats, rng: np.random.Generator) -> Floats:
    """Move each point in a random direction."""
    away = rng.standard_normal(points_km.shape)
    away -= points_km * ((away * points_km).sum(axis=0) / EARTH_RADIUS_KM**2)
    moved = points_km + away * np.sqrt(apart_km2 / (away * away).sum(axis=0))
    return np.asarray(moved * (EARTH_RADIUS_KM / np.sqrt((moved * moved).sum(axis=0))))
