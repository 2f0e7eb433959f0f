"""What is known of a region's earthquakes: a fit, or the generic values."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.background import BackgroundMap
from monitor.forecasting.etas.completeness import GENERIC_OFFSET_MAG
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.forecasting.etas.parameters import (
    LN_ZERO,
    REFERENCE_MAGNITUDE,
    Kernel,
    Parameters,
    generic_prior,
)
from monitor.forecasting.grid import MAX_MAGNITUDE
from monitor.forecasting.results import MEMORY_US
from monitor.forecasting.spatial_kernel import share_within
from monitor.forecasting.world import (
    MAINSHOCK_MAG,
    STRONG_FROM,
    WEEK_DAYS,
    WORLD,
    World,
    world_radius_km,
)
from monitor.science.magnitudes import LN10
from monitor.times import DAY_US

MEMORY_DAYS = MEMORY_US // DAY_US
"""Older parents are not summed. Their mean rate is a part of the steady one."""
# By hand:
FADE_DAYS = 30  # parents fade out over the last of those days, so that no forecast jumps
_GENERIC_FLOOR, _GENERIC_BIN_MAG = 1.95, 0.1  # M 2.0 before rounding, and the usual rounding
_WORLD_MAGNITUDES = (4.0, 5.5)  # a parent goes over from the region's productivity to the world's
_WORLD_WEIGHT = 0.7  # in ln productivity, against the weight of a fit
_FIT_SHORTFALL = 1.7
"""A region's fit, extended to a large parent, gives so many times fewer aftershocks than the
world's values. This is the median over the world's regions, each fitted before 2000."""
GROWTH_SHARE = 0.35  # of a horizon: the time in which each coming event has offspring
_MAX_SMALL_BRANCHING = 0.8  # of the events below M 5, within a week
_HEADROOM_MAG, _MIN_HEADROOM_MAG = 1, 0.2  # the ceiling lies so far above the largest earthquake

_SMALL_CLASSES = 12  # numerical


@dataclass(frozen=True, eq=False)
class Estimate:
    """All that a forecast needs besides the recent earthquakes."""

    theta: Parameters
    covariance: Floats
    background: BackgroundMap
    law: MagnitudeLaw
    bin_mag: float = _GENERIC_BIN_MAG
    offset_mag: float = GENERIC_OFFSET_MAG
    """G of the completeness after large earthquakes; infinite if none are taken to be missed."""
    steady_daily: float = 0.0
    """The region's events a day, from the floor up, that no recent earthquake explains."""
    usual_daily: float = 0.0
    """Its long-term rate, aftershocks included."""
    largest: float = REFERENCE_MAGNITUDE
    """The largest magnitude in the history, if it is above the reference magnitude."""
    depth_loss_mag: float = 0.0
    """How much smaller a coming earthquake acts as a parent, because of the region's depths."""
    events: int = 0
    days: float = 0.0
    generic_share: float = 1.0
    """The share of the prior's variance that is left, averaged over the parameters."""
    triggered_share: float = 0.0
    """The share of the history's events that recent earthquakes triggered."""
    world: World = WORLD

    def productivity(self, magnitude: ArrayLike, loss_mag: ArrayLike) -> Floats:
        """Return each kernel's productivity, a row for each. ``loss_mag`` is that of depth.

        Small parents have the region's. Large ones mostly have the world's, because a region has
        seen too few of them. The world's includes what the swarm kernel would add.
        """
        magnitude = np.asarray(magnitude)
        size = magnitude - loss_mag
        rows = np.array([kernel.productivity(size) for kernel in self.theta.kernels])
        large = magnitude > _WORLD_MAGNITUDES[0]
        if large.any():
            weight = np.interp(magnitude[large], _WORLD_MAGNITUDES, (0, 1))
            ratio = self._world_productivity(magnitude[large], size[large]) / rows[0, large]
            if self.events:
                ratio = ratio**_WORLD_WEIGHT * _FIT_SHORTFALL ** (1 - _WORLD_WEIGHT)
            rows[0, large] *= ratio**weight
            rows[1:, large] *= 1 - weight
        return rows

    def coming_productivity(self, magnitude: ArrayLike) -> Floats:
        """Return the productivity of earthquakes whose depth is not yet known."""
        return self.productivity(magnitude, self.depth_loss_mag)

    def _world_productivity(self, magnitude: Floats, size: Floats) -> Floats:
        """Return what gives the world's number of families with an M 5, in a week and a disc."""
        kernel, world = self.theta.kernels[0], self.world
        families = world.m5_families * np.exp(world.alpha * (size - MAINSHOCK_MAG))
        inside = share_within(world_radius_km(magnitude) ** 2, kernel.area_km2(size), kernel.rho)
        return np.asarray(families / inside / self._families_in_week)

    @cached_property
    def _families_in_week(self) -> float:
        """The families with an M 5 from a productivity of 1. Smaller offspring start some too."""
        law, kernels = self.law, self.theta.kernels
        edges = np.linspace(law.floor, max(law.floor, STRONG_FROM), _SMALL_CLASSES + 1)
        sizes, shares = (edges[1:] + edges[:-1]) / 2, -np.diff(law.share_from(edges))
        branching = sum(
            k.productivity(sizes - self.depth_loss_mag)
            @ shares
            * k.omori_integral(GROWTH_SHARE * WEEK_DAYS)
            for k in kernels
        )
        direct = kernels[0].omori_integral(WEEK_DAYS) * law.share_from(STRONG_FROM)
        return float(direct / (1 - min(branching, _MAX_SMALL_BRANCHING)))

    def with_ceiling_above(self, magnitude: float) -> "Estimate":
        """Return the estimate with room for an earthquake well above one that has struck."""
        ceiling = max(magnitude + _MIN_HEADROOM_MAG, min(magnitude + _HEADROOM_MAG, MAX_MAGNITUDE))
        return self if ceiling <= self.law.ceiling else _with_ceiling(self, ceiling)

    def named_values(self) -> dict[str, float]:
        """Return the parameters by name, each followed by its standard error if it was free."""
        kinds = "aftershock", "swarm"
        names = ["ln_background", *(f"{kind}_{name}" for kind in kinds for name in Kernel._fields)]
        errors = np.sqrt(np.diag(self.covariance))
        named: dict[str, float] = {}
        for name, value, error in zip(names, self.theta.vector, errors, strict=False):
            if value > LN_ZERO:
                named |= {name: float(value)} | ({f"{name}_error": float(error)} if error else {})
        return named | {
            "b_value_small": self.law.beta_small / LN10,
            "b_value": self.law.beta_large / LN10,
            "b_value_error": self.law.beta_error / LN10,
            "shadow_offset": self.offset_mag,  # G of Mc(t)
        }

    def to_json(self) -> dict[str, Any] | None:
        """Return the estimate for the store. The priors need no storing."""
        if not self.events:
            return None
        background = {
            name: np.asarray(getattr(self.background, name)).tolist()
            for name in BackgroundMap.__dataclass_fields__
        }
        return {name: getattr(self, name) for name in _STORED} | {
            "theta": self.theta.vector.tolist(),
            "covariance": self.covariance.tolist(),
            "background": background,
            "law": self.law._asdict(),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any] | None) -> "Estimate":
        """Undo :meth:`to_json`."""
        if data is None:
            return GENERIC
        arrays = {name: np.array(value) for name, value in data["background"].items()}
        region_km2 = float(arrays.pop("region_km2"))
        mapped, uniform = arrays["anchor_shares"].size, BackgroundMap.uniform(region_km2)
        parts: dict[str, Any] = {
            "theta": Parameters.of(np.array(data["theta"])),
            "covariance": np.array(data["covariance"]),
            "background": BackgroundMap(region_km2, **arrays) if mapped else uniform,
            "law": MagnitudeLaw(**data["law"]),
        }
        return cls(**{name: data[name] for name in _STORED} | parts)


_STORED = [name for name in Estimate.__dataclass_fields__ if name != "world"]


@lru_cache(maxsize=8)
def _with_ceiling(estimate: Estimate, ceiling: float) -> Estimate:
    return replace(estimate, law=estimate.law._replace(ceiling=ceiling))


def generic_estimate(world: World) -> Estimate:
    """Return the priors alone."""
    law = MagnitudeLaw(_GENERIC_FLOOR, beta_strong=world.beta)
    mean, deviation = generic_prior(law, 1.0, world)
    uniform = BackgroundMap.uniform(1.0)
    return Estimate(Parameters.of(mean), np.diag(deviation**2), uniform, law, world=world)


GENERIC = generic_estimate(WORLD)
"""For a region with no history."""
