"""The model's parameters, its kernels in time and space, and the priors of the fit."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.forecasting.grid import MAX_MAGNITUDE
from monitor.forecasting.world import MAINSHOCK_MAG, STRONG_FROM, WEEK_DAYS, WORLD, World
from monitor.science.magnitudes import LN10
from monitor.science.omori import decay_integral

REFERENCE_MAGNITUDE = 4.5  # as in the USGS's generic ETAS values
LN_ZERO = -50.0  # numerical: a logarithm so low that it turns its term off
TINY, EPSILON = 1e-300, 1e-9  # numerical: added to a divisor, so that it is never 0

# Each prior is a mean and a standard deviation. The means of K and p come from the world's
# sequences. The other means, and all the deviations, were chosen by hand.
_Priors = dict[str, tuple[float, float]]
_LN_PRODUCTIVITY_DEVIATION, _P_DEVIATION = 0.5, 0.08
# The USGS's generic value for shallow active crust. The world's catalogue misses too many of the
# first aftershocks to show it.
_C_DAYS = 10**-2.762
_BACKGROUND_SHARE, _LN_BACKGROUND_DEVIATION = 0.3, 2.0  # μ, as a share of the rate of all events
_PLAIN_WIDENING = 20  # times the deviations, so that the prior of plain ETAS does not matter
_AFTERSHOCKS: _Priors = {
    "alpha": (LN10, 0.1),
    "ln_c": (math.log(_C_DAYS), 1.0),
    "ln_tau": (math.log(4000), 1.0),  # days; published fits for California have 3,700 to 5,300
    "ln_area": (math.log(2.0), 0.7),  # km²
    "gamma": (1.4, 0.25),
    "ln_rho": (math.log(0.7), 0.25),  # published fits for California have 0.56 to 0.64
}
_FULL_AFTERSHOCKS: _Priors = {
    # Fixed. A free α follows the few large earthquakes of a history, and misjudges the next one.
    "alpha": (LN10, 0),
    # Fixed. A free τ trades against p, and gives the likelihood a second maximum.
    "ln_tau": (_AFTERSHOCKS["ln_tau"][0], 0),
    "ln_blur": (math.log(0.5), 1.0),  # km²
    "outline_logit": (1.5, 0.7),  # 82% of the aftershocks
}
# This kernel hardly depends on the parent's size: any event shows that a place is active.
_SWARMS: _Priors = {
    "ln_productivity": (math.log(0.03), 1.0),
    "alpha": (0.2, 0.2),
    "ln_c": (math.log(0.002), 1.5),  # days
    "p": (0.85, 0.15),
    "ln_tau": (math.log(2000), 0),  # days
    "ln_area": (math.log(2.0), 1.5),  # km²
    "gamma": (0.2, 0.25),
    "ln_rho": (math.log(0.7), 0.4),
}


class Kernel(NamedTuple):
    """One way of triggering. A parent of magnitude m adds, at a lag t and a distance r, the rate

        K·e^(α·(m − 4.5)) · e^(−t/τ)·(t + c)^(−p) · ρ/(π·D)·(1 + r²/D)^(−1−ρ)

    in days and km. The last factor integrates to 1 over the plane. This is the form of Mizrahi,
    Nandan and Wiemer (2021), with p = 1 + ω.
    """

    ln_productivity: float
    """ln K, for offspring from the model's lowest magnitude up."""
    alpha: float
    ln_c: float
    p: float
    ln_tau: float
    ln_area: float
    """ln of the part of D that the rupture gives, at the reference magnitude."""
    gamma: float
    """How fast that part grows with magnitude, in ln."""
    ln_rho: float
    ln_blur: float = LN_ZERO
    """ln of the part of D that location errors give."""
    outline_logit: float = LN_ZERO
    """The log odds that a large rupture's aftershock falls on its outline."""

    @property
    def c_days(self) -> float:
        """Omori's c."""
        return math.exp(self.ln_c)

    @property
    def rho(self) -> float:
        """The exponent of the decay with distance."""
        return math.exp(self.ln_rho)

    @property
    def outline_share(self) -> float:
        """The share of a large rupture's aftershocks that fall on an outline of many points."""
        return 0.5 + 0.5 * math.tanh(self.outline_logit / 2)

    def productivity(self, magnitude: ArrayLike) -> Floats:
        """Return K·e^(α·(m − 4.5))."""
        excess = np.subtract(magnitude, REFERENCE_MAGNITUDE)
        return np.asarray(np.exp(self.ln_productivity + self.alpha * excess))

    def area_km2(self, magnitude: ArrayLike) -> Floats:
        """Return D."""
        excess = np.subtract(magnitude, REFERENCE_MAGNITUDE)
        return np.asarray(np.exp(self.ln_area + self.gamma * excess) + math.exp(self.ln_blur))

    def omori_integral(self, lag_days: ArrayLike) -> Floats:
        """Return the integral of (t + c)^(−p) from 0 to a lag."""
        power = (1 - self.p) or EPSILON
        growth = np.log1p(np.divide(lag_days, self.c_days))
        return np.asarray(self.c_days**power / power * np.expm1(power * growth))

    def lag_at(self, integral: Floats) -> Floats:
        """Undo :meth:`omori_integral`."""
        power = (1 - self.p) or EPSILON
        growth = np.log1p(integral * (power / self.c_days**power)) / power
        return np.asarray(self.c_days * np.expm1(growth))


class Parameters(NamedTuple):
    """The background's rate and the kernels, whose rates add up."""

    ln_background: float
    """ln μ: the whole region's untriggered events a day."""
    kernels: tuple[Kernel, ...]

    @property
    def vector(self) -> Floats:
        """All the numbers, in order."""
        return np.array([self.ln_background, *chain(*self.kernels)])

    @classmethod
    def of(cls, vector: Floats) -> "Parameters":
        """Undo :attr:`vector`."""
        rows = vector[1:].reshape(-1, len(Kernel._fields)).tolist()
        return cls(float(vector[0]), tuple(map(Kernel._make, rows)))


class Prior(NamedTuple):
    """Independent normal laws for the parameters' vector. A deviation of 0 fixes a parameter."""

    mean: Floats
    deviation: Floats

    def at(self, z: Floats) -> Parameters:
        """Return the parameters at some standard deviations from the mean."""
        return Parameters.of(self.mean + self.deviation * z)


def _prior(daily_events: float, *kernels: _Priors) -> Prior:
    background = math.log(_BACKGROUND_SHARE * daily_events), _LN_BACKGROUND_DEVIATION
    rows = [kernel.get(name, (LN_ZERO, 0)) for kernel in kernels for name in Kernel._fields]
    return Prior(*np.array([background, *rows]).T)


def _aftershocks(law: MagnitudeLaw, world: World) -> _Priors:
    """Give an M 6 the world's aftershocks, and extend that to smaller parents with α = ln 10."""
    in_week = float(decay_integral(0, WEEK_DAYS, _C_DAYS, world.p))
    strong = world.m5_families / in_week / 10 ** (MAINSHOCK_MAG - REFERENCE_MAGNITUDE)
    # The world's parents start at M 4.5, and ours at the floor. More parents share the same
    # aftershocks, so K falls in proportion to the range of magnitudes.
    ranges = (MAX_MAGNITUDE - REFERENCE_MAGNITUDE) / max(MAX_MAGNITUDE - law.floor, 1)
    ln_k = math.log(strong * ranges / law.share_from(STRONG_FROM))
    return _AFTERSHOCKS | {
        "ln_productivity": (ln_k, _LN_PRODUCTIVITY_DEVIATION),
        "p": (world.p, _P_DEVIATION),
    }


def generic_prior(law: MagnitudeLaw, daily_events: float, world: World = WORLD) -> Prior:
    """Return the prior of the full model. ``daily_events`` is a rough rate of all events."""
    return _prior(daily_events, _aftershocks(law, world) | _FULL_AFTERSHOCKS, _SWARMS)


def plain_prior(law: MagnitudeLaw, daily_events: float) -> Prior:
    """Return a prior too wide to matter, on the nine parameters of plain ETAS."""
    mean, deviation = _prior(daily_events, _aftershocks(law, WORLD))
    return Prior(mean, _PLAIN_WIDENING * deviation)
