"""The map of untriggered earthquakes: past epicentres, each smoothed as far as its neighbours lie.

At most 2,000 epicentres, the anchors, stand for all the others. So the map's size is bounded.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.etas.events import Events, squared_km2
from monitor.forecasting.etas.geometry import density, share_in_disc

MAP_RHO = 2.0
"""ρ of the kernel around each anchor."""
_ANCHORS = 2000
_NEIGHBOURS = (2, 8, 32)
"""Each layer of the map smooths an anchor as far as this one of its neighbours."""
_LEAST_KM = 1.0
_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Map:
    """A density over the plane. What the layers leave is spread evenly over the region."""

    region_km2: float
    points_km: Floats
    anchor_shares: Floats
    layer_shares: Floats
    areas_km2: Floats
    """D, with a row for each layer and a column for each anchor."""

    @classmethod
    def uniform(cls, region_km2: float) -> "Map":
        """Return the map that is the same everywhere."""
        return cls(region_km2, np.empty((3, 0)), np.empty(0), np.empty(0), np.empty((0, 0)))

    @cached_property
    def shares(self) -> Floats:
        """The share of each anchor in each layer."""
        return np.outer(self.layer_shares, self.anchor_shares)

    @property
    def even_share(self) -> float:
        """The share that is spread evenly."""
        return 1 - float(self.layer_shares.sum())

    def density(self, points_km: Floats) -> Floats:
        """Return the density at some points of the region, per km²."""
        near = []
        for block in np.array_split(points_km, points_km.shape[1] // 64 + 1, axis=1):
            apart_km2 = squared_km2(block[:, :, None, None], self.points_km)
            near.append((density(apart_km2, self.areas_km2, MAP_RHO) * self.shares).sum((1, 2)))
        return np.asarray(np.concatenate(near) + self.even_share / self.region_km2)

    def even_share_in(self, radius_km: float) -> float:
        """Return the part of the even share that lies in a disc within the region."""
        return self.even_share * min(math.pi * radius_km**2 / self.region_km2, 1)

    def anchored_share_in(self, centre_km: Floats, radius_km: float) -> float:
        """Return the part of the layers that lies in a disc."""
        apart_km2 = np.broadcast_to(squared_km2(self.points_km, centre_km), self.shares.shape)
        # Beyond this, a kernel has less than a part in a thousand left.
        near = apart_km2 < 2 * radius_km**2 + 64 * self.areas_km2
        rho = np.full(np.count_nonzero(near), MAP_RHO)
        inside = share_in_disc(apart_km2[near], self.areas_km2[near], rho, radius_km)
        return float(inside @ self.shares[near])


def fit_map(events: Events, weights: Floats, region_km2: float) -> tuple[Map, Floats]:
    """Map events by their probabilities of being untriggered.

    The history is cut into ten periods, and each is forecast from the other nine. The shares of
    the layers are those that do this best.

    Returns
    -------
    map, density
        The density at each event is from the other periods, so no event vouches for itself.
    """
    from scipy.spatial import KDTree

    anchors = events.points_km[:, _evenly_by(weights)]
    tree, count, total = KDTree(anchors.T), anchors.shape[1], float(weights.sum())
    off_km, nearest = tree.query(events.points_km.T)
    fold = np.minimum(np.cumsum(weights) / total * _FOLDS, _FOLDS - 1).astype(int)
    cell = nearest * _FOLDS + fold
    own = np.bincount(cell, weights, count * _FOLDS).reshape(count, _FOLDS)
    mass = own.sum(axis=1)
    others = mass[:, None] - own
    others = (others / (others.sum(axis=0) + 1e-300)).astype(np.float32)

    centred = (anchors - anchors.mean(axis=1, keepdims=True)).astype(np.float32)
    apart_km2 = squared_km2(centred[:, :, None], centred[:, None])
    # Two events that share an anchor are still some way apart.
    np.fill_diagonal(
        apart_km2, 2 * np.bincount(nearest, weights * off_km**2, count) / (mass + 1e-9)
    )
    neighbours_km = tree.query(anchors.T, [rank + 1 for rank in _NEIGHBOURS])[0]
    areas_km2 = np.maximum(np.minimum(np.square(neighbours_km).T, region_km2), _LEAST_KM**2)
    layers = [density(apart_km2, row, MAP_RHO) @ others for row in areas_km2.astype(np.float32)]
    held_out = np.array([np.full(own.size, 1 / region_km2), *map(np.ravel, layers)])
    mix = np.full(len(held_out), 1 / len(held_out))
    for _ in range(50):  # expectation and maximisation, with a prior of one event in each layer
        mix = (mix * (held_out @ (own.ravel() / (mix @ held_out))) + 1) / (total + len(mix))
    # Rounding halves the size of a stored model.
    found = Map(region_km2, anchors.round(2), (mass / total).round(9), mix[1:], areas_km2.round(1))
    return found, (mix @ held_out)[cell]


def _evenly_by(weights: Floats) -> Ints:
    """Pick events at even steps of their summed weights."""
    summed = np.cumsum(weights)
    count = min(_ANCHORS, int(summed[-1]) + 1)
    return np.unique(summed.searchsorted((np.arange(count) + 0.5) / count * summed[-1]))
