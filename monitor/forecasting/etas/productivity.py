"""The recent earthquakes as sources: how many offspring each has, and where."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.estimate import FADE_DAYS, MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import EventArrays
from monitor.forecasting.etas.outline import OUTLINE_RHO, Outline
from monitor.forecasting.etas.parameters import EPSILON, Kernel

_LEAST_POINT_SHARE = 1e-6  # numerical: of a rupture. Most points of a known line have less


class PointSources(NamedTuple):
    """Points that trigger by one kernel. A large rupture is many points."""

    kernel: Kernel
    age_days: Floats
    magnitude: Floats
    productivity: Floats
    points_km: Floats
    area_km2: Floats
    rho: Floats

    def counts(self, horizon_days: float) -> Floats:
        """Return each one's direct offspring within a horizon, over the whole plane."""
        omori_integral = self.kernel.omori_integral
        return self.productivity * (
            omori_integral(self.age_days + horizon_days) - omori_integral(self.age_days)
        )


class _Decay(NamedTuple):
    """The kernels' constants in time, with a row for each kernel."""

    c_days: Floats
    power: Floats
    """1 − p."""
    scale: Floats
    """c^(1 − p)/(1 − p)."""
    tau_days: Floats


@lru_cache(maxsize=32)
def _decay_of(kernels: tuple[Kernel, ...]) -> _Decay:
    rows = [(k.c_days, (1 - k.p) or EPSILON, math.exp(k.ln_tau)) for k in kernels]
    c_days, power, tau_days = np.array(rows).T[:, :, None]
    return _Decay(c_days, power, c_days**power / power, tau_days)


def remaining_share(kernels: tuple[Kernel, ...], days: Floats) -> Floats:
    """Return what the taper and the fading leave of each parent, with a row for each kernel."""
    fade = np.minimum((MEMORY_DAYS + days) / FADE_DAYS, 1)
    return np.asarray(fade * np.exp(days / _decay_of(kernels).tau_days))


class Parents:
    """The recent earthquakes as they trigger in one place, oldest first.

    ``productivity`` is only the share that falls in the place. It has a row for each kernel.
    """

    def __init__(self, kernels: tuple[Kernel, ...], age_days: Floats, productivity: Floats) -> None:
        self.age_days, self._decay = age_days, _decay_of(kernels)
        self._weights: Floats = productivity * self._decay.scale
        self._so_far = self._growth(age_days)

    def _growth(self, lag_days: Floats) -> Floats:
        """Return ``Kernel.omori_integral`` without its scale, for all kernels at once."""
        table: Floats = lag_days / self._decay.c_days  # in place from here: it can be large
        table += 1
        np.log(table, out=table)
        table *= self._decay.power
        return np.expm1(table, out=table)

    def counts(self, horizon_days: float) -> Floats:
        """Return each one's direct offspring within a horizon, with a row for each kernel."""
        return self._weights * (self._growth(self.age_days + horizon_days) - self._so_far)

    def triggered_between(self, edges_days: Floats) -> Floats:
        """Return the direct offspring of them all, between past moments. The last one is now."""
        lag_days = np.maximum(edges_days[:-1, None, None] + self.age_days, 0)
        weights, by_edge = self._weights.ravel(), np.empty(len(edges_days))
        by_edge[:-1] = self._growth(lag_days).reshape(len(lag_days), -1) @ weights
        by_edge[-1] = self._so_far.ravel() @ weights
        return by_edge[1:] - by_edge[:-1]


def sources_of(
    estimate: Estimate, recent: EventArrays, outlines: dict[int, Outline], now_days: float
) -> list[PointSources]:
    """Return each kernel's sources, for events whose days count from the forecast's moment.

    That moment is ``now_days`` for their ``outlines``.
    """
    found, kernels = [], estimate.theta.kernels
    parent_mag = recent.parent_mag
    productivities = estimate.productivity(recent.magnitude, recent.depth_loss_mag)
    productivities *= remaining_share(kernels, recent.days)
    for kernel, productivity in zip(kernels, productivities, strict=True):
        area_km2, rho = kernel.area_km2(parent_mag), np.full(recent.size, kernel.rho)
        parts = [(-recent.days, parent_mag, productivity, recent.points_km, area_km2, rho)]
        for parent, outline in outlines.items() if kernel is kernels[0] else ():
            shares = kernel.outline_share * outline.at(now_days)
            used = shares > _LEAST_POINT_SHARE
            moved, each = productivity[parent] * shares[used], np.ones(used.sum())
            productivity[parent] -= moved.sum()
            ages, sizes = -recent.days[parent] * each, parent_mag[parent] * each
            points = outline.points_km[:, used], outline.area_km2[used], OUTLINE_RHO * each
            parts.append((ages, sizes, moved, *points))
        columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        found.append(PointSources(kernel, *columns))
    return found
