"""Where triggered events fall: a density ∝ 1/(r_c + r)² around their parent (apoma, eq. 9).

Over a plane that does not add up to a finite number, so it is cut at the Gardner-Knopoff radius.
"""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.grid import ShareWithin
from monitor.science.decluster import reach_km

CLASS_MAGNITUDES = np.arange(0, 10.1, 0.5)
"""The spread changes slowly with magnitude, so it is tabulated at these."""
CELL_CLASS = 10
"""The steady rate of a cell is spread as an M 5's offspring are."""
MAX_REACH_KM = float(reach_km(CLASS_MAGNITUDES[-1]))
STEP_KM = 0.5


def magnitude_class(magnitude: ArrayLike) -> Ints:
    """Return the nearest of ``CLASS_MAGNITUDES``, as an index."""
    return np.asarray(np.clip(np.round(2 * np.asarray(magnitude)), 0, 20), dtype=np.int64)


def core_km(magnitude: ArrayLike) -> Floats:
    """Return r_c: about a quarter of the rupture's length, but no less than a location's error."""
    return np.asarray(np.maximum(10 ** (0.5 * np.asarray(magnitude) - 2.5), 0.5))


def share_within(distance_km: ArrayLike, magnitude: ArrayLike) -> Floats:
    """Return the share of a parent's offspring that falls within a distance of it."""

    def mass(r_km: Floats) -> Floats:
        x = r_km / core_km(magnitude)
        return np.asarray(np.log1p(x) - x / (1 + x))

    reach = reach_km(magnitude)
    return np.asarray(mass(np.minimum(distance_km, reach)) / mass(reach))


def rings(magnitude: float, count: int = 64) -> tuple[Floats, Floats]:
    """Return radii, and the share of offspring on each."""
    edges = np.r_[0, np.geomspace(0.1, float(reach_km(magnitude)), count)]
    return (edges[1:] + edges[:-1]) / 2, np.diff(share_within(edges, magnitude))


def share_in_disc(apart_km: Floats, classes: Ints | int, radius_km: float) -> Floats:
    """Return the share of each parent's offspring in a disc whose centre is some way from it."""
    if math.isinf(radius_km):
        return np.ones(len(apart_km))
    table = disc_table(radius_km)
    steps = (apart_km - max(radius_km - MAX_REACH_KM, 0)) / STEP_KM + 0.5
    # fmin takes an unknown distance for the farthest.
    column = np.maximum(np.fmin(steps, table.shape[1] - 1), 0).astype(np.int64)
    return np.asarray(table[classes, column])


def kernel_of(size_class: int) -> ShareWithin:
    """Return how the offspring of one magnitude class fall."""
    return partial(share_within, magnitude=CLASS_MAGNITUDES[size_class])


@lru_cache(maxsize=16)
def disc_table(radius_km: float) -> Floats:
    """Tabulate ``share_in_disc`` by magnitude class, and by distance in steps of ``STEP_KM``."""
    nearest_km = max(radius_km - MAX_REACH_KM, 0)
    apart_km = np.arange(nearest_km, radius_km + MAX_REACH_KM + 1, STEP_KM)[:, None] + 1e-9
    rows = []
    for magnitude in CLASS_MAGNITUDES:
        ring_km, share = rings(magnitude)
        cosine = (apart_km**2 + ring_km**2 - radius_km**2) / (2 * apart_km * ring_km)
        rows.append(np.arccos(np.clip(cosine, -1, 1)) @ share / np.pi)
    return np.array(rows)
