"""Fit the world's usual rates, and write monitor/forecasting/usual.npz.

A cell counts once for each week in which it had an M 4.5 or more, so that one great sequence does
not look usual. The years before 2004 miss many of those, so they have less weight.
"""

import numpy as np
from scipy.spatial import KDTree

from benchmarks.world_cases import SPLIT_US, WEEK_US, worlds
from monitor.catalog import Catalog
from monitor.catalog.geometry import EARTH_RADIUS_KM, unit_vectors
from monitor.forecasting import usual
from monitor.forecasting.spatial_kernel import density
from monitor.forecasting.world import DEEP_KM
from monitor.times import DAY_US, YEAR_DAYS, parse_iso
from tests.helpers.support import ROOT

COMPLETE_FROM_US = parse_iso("2004-03-01")
CLUSTER_DEGREES = 0.5  # earthquakes of one week in such a square count as one


def first_of_each_cluster(events):
    squares = np.round(np.array([events.latitude, events.longitude]) / CLUSTER_DEGREES)
    keys = np.array([*squares, events.time_us // WEEK_US, events.depth_km >= DEEP_KM])
    return events.take(np.sort(np.unique(keys, axis=1, return_index=True)[1]))


def cells_of(events):
    """Return rows of north and east in cells, the mean depth, and the number of clusters."""
    depth_km = np.fmax(events.depth_km, 0)
    places = np.round(np.array([events.latitude, events.longitude]) / usual.CELL_DEGREES)
    keys, cell, counts = np.unique(
        [*places, depth_km >= DEEP_KM], axis=1, return_inverse=True, return_counts=True
    )
    return np.array([*keys[:2], np.bincount(cell, depth_km) / counts, counts]).round()


def complete_years(parts):
    """Return how many complete years would have as many clusters as these catalogues have."""
    years = sum(
        (part.time_us[-1] - max(part.time_us[0], COMPLETE_FROM_US)) / DAY_US / YEAR_DAYS
        for part in parts
    )
    late = sum(np.sum(part.time_us >= COMPLETE_FROM_US) for part in parts)
    return years * sum(map(len, parts)) / late


def show_kernels(events):
    """Score some kernels on the years from 2007, and count what came far from every cell."""
    early, late = (events.take((events.time_us < SPLIT_US) == wanted) for wanted in (True, False))
    trees = [
        KDTree(EARTH_RADIUS_KM * unit_vectors(e.latitude, e.longitude).T) for e in (late, early)
    ]
    pairs = trees[0].sparse_distance_matrix(trees[1], usual.REACH_KM, output_type="ndarray")
    earth_km2, years = 4 * np.pi * EARTH_RADIUS_KM**2, complete_years([late])
    far = len(late) - len(np.unique(pairs["i"]))
    print(f"  far from every cell: {far / years / (earth_km2 / 2):.1e} a year and km²")
    for width_km in (10, 20, 30):
        for rho in (0.7, 1.0, 1.5):
            near = np.bincount(pairs["i"], density(pairs["v"] ** 2, width_km**2, rho), len(late))
            score = np.log(near / len(early) + far / len(late) / earth_km2).mean()
            print(f"  {width_km} km, rho {rho}: {score:.3f}")


def main():
    parts = [first_of_each_cluster(events) for events in worlds()]
    show_kernels(parts[0])
    cells = cells_of(Catalog.concatenate(parts)).astype(np.int16)
    path = ROOT / "monitor/forecasting/usual.npz"
    np.savez_compressed(path, cells=cells, years=complete_years(parts))


if __name__ == "__main__":
    main()
