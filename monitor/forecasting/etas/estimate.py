"""What is known of a region's earthquakes: a fit, or the generic values."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.background import BackgroundMap
from monitor.forecasting.etas.completeness import GENERIC_OFFSET_MAG
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.forecasting.etas.parameters import (
    LN_ZERO,
    MAX_MAGNITUDE,
    REFERENCE_MAGNITUDE,
    Kernel,
    Parameters,
    generic_prior,
)
from monitor.forecasting.results import MEMORY_US
from monitor.science.magnitudes import LN10
from monitor.times import DAY_US

MEMORY_DAYS = MEMORY_US // DAY_US
"""Older parents are not summed. Their mean rate is a part of the steady one."""
# By hand:
FADE_DAYS = 30  # parents fade out over the last of those days, so that no forecast jumps
_GENERIC_FLOOR, _GENERIC_BIN_MAG = 1.95, 0.1  # M 2.0 before rounding, and the usual rounding
_SHRINKAGE_MAGNITUDES = (4.0, 5.5)  # the shrinkage grows from nothing to its full value
_HEADROOM_MAG, _MIN_HEADROOM_MAG = 1, 0.2  # the ceiling lies so far above the largest earthquake

_STORED_KEYS = {"ln_shrinkage": "ln_leaning"}  # where a stored key differs from the field's name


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
    ln_shrinkage: float = 0.0
    """Moves ln K of large parents towards the generic value, where the fit saw few of them."""
    events: int = 0
    days: float = 0.0
    generic_share: float = 1.0
    """The share of the prior's variance that is left, averaged over the parameters."""
    triggered_share: float = 0.0
    """The share of the history's events that recent earthquakes triggered."""

    def productivity(self, magnitude: ArrayLike) -> Floats:
        """Return each kernel's productivity, a row for each."""
        rows = np.array([kernel.productivity(magnitude) for kernel in self.theta.kernels])
        ln_factor = np.interp(np.asarray(magnitude), _SHRINKAGE_MAGNITUDES, (0, self.ln_shrinkage))
        rows[0] *= np.exp(ln_factor)
        return rows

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
        return {_STORED_KEYS.get(name, name): value for name, value in vars(self).items()} | {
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
        names = {key: name for name, key in _STORED_KEYS.items()}
        return cls(**{names.get(key, key): value for key, value in data.items()} | parts)


@lru_cache(maxsize=8)
def _with_ceiling(estimate: Estimate, ceiling: float) -> Estimate:
    return replace(estimate, law=estimate.law._replace(ceiling=ceiling))


def _generic() -> Estimate:
    law = MagnitudeLaw(_GENERIC_FLOOR)
    mean, deviation = generic_prior(law, 1.0)
    return Estimate(Parameters.of(mean), np.diag(deviation**2), BackgroundMap.uniform(1.0), law)


GENERIC = _generic()
"""The priors, for a region with no history."""
