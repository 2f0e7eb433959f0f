"""The map of background earthquakes, by stochastic declustering (Zhuang et al. 2002).

A sample of past epicentres, the anchors, stands for all. Each is smoothed with an adaptive kernel.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.etas.events import EventArrays, squared_km2
from monitor.forecasting.etas.parameters import EPSILON, TINY
from monitor.forecasting.spatial_kernel import density, share_in_disc

MAP_RHO = 2.0  # by hand: ρ of the kernel around each anchor
_NEIGHBOURS = (2, 8, 32)  # by hand: each layer smooths an anchor as far as its nth neighbour
_MIN_SMOOTHING_KM = 1.0  # by hand
_FOLDS = 10  # by hand: the periods of the cross-validation
# Numerical:
_MAX_ANCHORS = 2000  # bounds the size of the map
_EM_STEPS = 50  # of expectation-maximisation, for the shares of the layers
_BLOCK_POINTS = 64  # evaluated at a time
_REACH_AREAS = 64  # beyond r² = 64·D, a kernel has less than a thousandth of its mass
_KM_DECIMALS, _KM2_DECIMALS, _SHARE_DECIMALS = 2, 1, 9  # rounding halves a stored model's size


@dataclass(frozen=True, eq=False)
class BackgroundMap:
    """A density over the plane: a layer for each smoothing length, and a uniform part."""

    region_km2: float
    points_km: Floats
    anchor_shares: Floats
    layer_shares: Floats
    areas_km2: Floats
    """D, with a row for each layer and a column for each anchor."""

    @classmethod
    def uniform(cls, region_km2: float) -> "BackgroundMap":
        """Return the map that is the same everywhere."""
        return cls(region_km2, np.empty((3, 0)), np.empty(0), np.empty(0), np.empty((0, 0)))

    @cached_property
    def shares(self) -> Floats:
        """The share of each anchor in each layer."""
        return np.outer(self.layer_shares, self.anchor_shares)

    @cached_property
    def even_share(self) -> float:
        """The share that is spread evenly."""
        return 1 - float(self.layer_shares.sum())

    def density(self, points_km: Floats) -> Floats:
        """Return the density at some points of the region, per km²."""
        near = []
        for block in np.array_split(points_km, points_km.shape[1] // _BLOCK_POINTS + 1, axis=1):
            apart_km2 = squared_km2(block[:, :, None, None], self.points_km)
            near.append((density(apart_km2, self.areas_km2, MAP_RHO) * self.shares).sum((1, 2)))
        return np.asarray(np.concatenate(near) + self.even_share / self.region_km2)

    def even_share_in(self, radius_km: float) -> float:
        """Return the part of the even share that lies in a disc within the region."""
        return self.even_share * min(math.pi * radius_km**2 / self.region_km2, 1)

    def anchored_share_in(self, centre_km: Floats, radius_km: float) -> float:
        """Return the part of the layers that lies in a disc."""
        apart_km2 = np.broadcast_to(squared_km2(self.points_km, centre_km), self.shares.shape)
        near = apart_km2 < 2 * radius_km**2 + _REACH_AREAS * self.areas_km2
        inside = share_in_disc(apart_km2[near], self.areas_km2[near], MAP_RHO, radius_km)
        return float(inside @ self.shares[near])


def fit_map(
    events: EventArrays, weights: Floats, region_km2: float
) -> tuple[BackgroundMap, Floats]:
    """Map events, weighted by their probabilities of being background events.

    The layers are mixed by cross-validation: each period of the history is forecast from the
    others. Also return the density at each event, from the other periods only.
    """
    from scipy.spatial import KDTree

    anchors = events.points_km[:, _systematic_sample(weights)]
    tree, count, total = KDTree(anchors.T), anchors.shape[1], float(weights.sum())
    off_km, nearest = tree.query(events.points_km.T)
    fold = np.minimum(np.cumsum(weights) / total * _FOLDS, _FOLDS - 1).astype(int)
    cell = nearest * _FOLDS + fold
    own = np.bincount(cell, weights, count * _FOLDS).reshape(count, _FOLDS)
    mass = own.sum(axis=1)
    others = mass[:, None] - own
    others = (others / (others.sum(axis=0) + TINY)).astype(np.float32)

    centred = (anchors - anchors.mean(axis=1, keepdims=True)).astype(np.float32)
    # Two events that share an anchor are still some way apart.
    within_km2 = 2 * np.bincount(nearest, weights * off_km**2, count) / (mass + EPSILON)
    neighbours_km = tree.query(anchors.T, [rank + 1 for rank in _NEIGHBOURS])[0]
    areas_km2 = np.maximum(np.minimum(np.square(neighbours_km).T, region_km2), _MIN_SMOOTHING_KM**2)
    layers = _at_anchors(centred, within_km2, areas_km2.astype(np.float32), others)
    held_out = np.array([np.full(own.size, 1 / region_km2), *map(np.ravel, layers)])
    mix = np.full(len(held_out), 1 / len(held_out))
    for _ in range(_EM_STEPS):  # the prior is one event in each layer
        mix = (mix * (held_out @ (own.ravel() / (mix @ held_out))) + 1) / (total + len(mix))
    points_km, shares = anchors.round(_KM_DECIMALS), (mass / total).round(_SHARE_DECIMALS)
    found = BackgroundMap(region_km2, points_km, shares, mix[1:], areas_km2.round(_KM2_DECIMALS))
    return found, (mix @ held_out)[cell]


def _at_anchors(anchors: Floats, within_km2: Floats, areas_km2: Floats, shares: Floats) -> Floats:
    """Return each layer's density at each anchor, for each column of the anchors' ``shares``."""
    parts = []
    for start in range(0, len(shares), _BLOCK_POINTS):  # a block stays in the processor's cache
        rows = slice(start, start + _BLOCK_POINTS)
        apart_km2 = squared_km2(anchors[:, rows, None], anchors[:, None])
        np.fill_diagonal(apart_km2[:, rows], within_km2[rows])
        parts.append([density(apart_km2, layer, MAP_RHO) @ shares for layer in areas_km2])
    return np.concatenate(parts, axis=1)


def _systematic_sample(weights: Floats) -> Ints:
    """Pick events at even steps of their summed weights."""
    summed = np.cumsum(weights)
    count = min(_MAX_ANCHORS, int(summed[-1]) + 1)
    return np.unique(summed.searchsorted((np.arange(count) + 0.5) / count * summed[-1]))
