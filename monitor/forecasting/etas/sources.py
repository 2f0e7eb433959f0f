"""The recent earthquakes as sources of the next."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.estimate import FADE_DAYS, MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import Events
from monitor.forecasting.etas.parameters import NONE, Kernel
from monitor.forecasting.etas.rupture import (
    LARGE_MAGNITUDE,
    OUTLINE_RHO,
    drawn_share,
    outline,
    outline_area_km2,
)


class Sources(NamedTuple):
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
        elapsed = self.kernel.elapsed
        return self.productivity * (elapsed(self.age_days + horizon_days) - elapsed(self.age_days))


def sources_of(estimate: Estimate, recent: Events) -> list[Sources]:
    """Return each kernel's sources, for events whose days count from the forecast's moment."""
    found = []
    fade = np.clip((MEMORY_DAYS + recent.days) / FADE_DAYS, 0, 1)
    parent_mag = recent.parent_mag
    productivities = estimate.productivity(parent_mag)
    for kernel, productivity in zip(estimate.theta.kernels, productivities, strict=True):
        productivity = productivity * fade * np.exp(recent.days * math.exp(-kernel.ln_tau))
        area_km2, rho = kernel.area_km2(parent_mag), np.full(recent.size, kernel.rho)
        parts = [(-recent.days, parent_mag, productivity, recent.points_km, area_km2, rho)]
        large = np.flatnonzero(parent_mag >= LARGE_MAGNITUDE).tolist()
        for parent in large if kernel.outline_logit > NONE else ():
            points_km = recent.points_km[:, outline(recent, parent)]
            each, size = np.ones(points_km.shape[1]), parent_mag[parent]
            moved = productivity[parent] * kernel.outline_share * drawn_share(len(each))
            productivity[parent] -= moved
            when, spread = -recent.days[parent] * each, outline_area_km2(size) * each
            parts.append(
                (when, size * each, moved * each / len(each), points_km, spread, OUTLINE_RHO * each)
            )
        columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        found.append(Sources(kernel, *columns))
    return found
