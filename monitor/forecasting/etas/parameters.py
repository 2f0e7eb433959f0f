"""The model's parameters, its kernels in time and space, and the priors of the fit."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.magnitudes import MagnitudeLaw
from monitor.science.magnitudes import LN10

PIVOT_MAGNITUDE = 4.5
NONE = -50.0
"""A logarithm so low that it turns its term off."""


class Kernel(NamedTuple):
    """One way of triggering. A parent of magnitude m adds, at a lag t and a distance r, the rate

        K·e^(α·(m − 4.5)) · e^(−t/τ)·(t + c)^(−p) · ρ/(π·D)·(1 + r²/D)^(−1−ρ)

    in days and km. The last factor integrates to 1 over the plane.
    """

    ln_productivity: float
    """ln K, for offspring from the model's lowest magnitude up."""
    alpha: float
    ln_c: float
    p: float
    ln_tau: float
    ln_area: float
    """ln of the part of D that the rupture gives, at the pivot magnitude."""
    gamma: float
    """How fast that part grows with magnitude, in ln."""
    ln_rho: float
    ln_blur: float = NONE
    """ln of the part of D that location errors give."""
    outline_logit: float = NONE
    """The log odds that a large rupture's aftershock falls on its outline."""

    @property
    def c_days(self) -> float:
        """Omori's c."""
        return math.exp(self.ln_c)

    @property
    def rho(self) -> float:
        """The power of the tail in space."""
        return math.exp(self.ln_rho)

    @property
    def outline_share(self) -> float:
        """The share of a large rupture's aftershocks that fall on a well-drawn outline."""
        return 0.5 + 0.5 * math.tanh(self.outline_logit / 2)

    def productivity(self, magnitude: ArrayLike) -> Floats:
        """Return K·e^(α·(m − 4.5))."""
        excess = np.subtract(magnitude, PIVOT_MAGNITUDE)
        return np.asarray(np.exp(self.ln_productivity + self.alpha * excess))

    def area_km2(self, magnitude: ArrayLike) -> Floats:
        """Return D."""
        excess = np.subtract(magnitude, PIVOT_MAGNITUDE)
        return np.asarray(np.exp(self.ln_area + self.gamma * excess) + math.exp(self.ln_blur))

    def elapsed(self, lag_days: ArrayLike) -> Floats:
        """Return the integral of (t + c)^(−p) from 0 to a lag."""
        power = (1 - self.p) or 1e-9
        growth = np.log1p(np.divide(lag_days, self.c_days))
        return np.asarray(self.c_days**power / power * np.expm1(power * growth))

    def lag_at(self, elapsed: Floats) -> Floats:
        """Undo :meth:`elapsed`."""
        power = (1 - self.p) or 1e-9
        growth = np.log1p(elapsed * (power / self.c_days**power)) / power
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


def _prior(daily_events: float, *kernels: dict[str, Sequence[float]]) -> Prior:
    rows = [kernel.get(name, (NONE, 0)) for kernel in kernels for name in Kernel._fields]
    return Prior(*np.array([(math.log(0.3 * daily_events), 2.0), *rows]).T)


def _aftershocks(law: MagnitudeLaw) -> dict[str, Sequence[float]]:
    """Return means and deviations. Those in time are the USGS's for shallow active crust."""
    # Its a = −2.463 ± 0.302 is a median, for events counted from M 4.5. With more small parents
    # to share the work each does less, in proportion to the range of magnitudes.
    median = -2.463 * LN10 + math.log(5 / max(9.5 - law.floor, 1) / law.share_from(PIVOT_MAGNITUDE))
    return {
        "ln_productivity": (median, 0.5),
        "alpha": (LN10, 0.1),
        "ln_c": (-2.762 * LN10, 1.0),
        "p": (0.96, 0.08),
        "ln_tau": (math.log(4000), 1.0),
        "ln_area": (math.log(2.0), 0.7),
        "gamma": (1.4, 0.25),
        "ln_rho": (math.log(0.7), 0.25),
    }


def generic_prior(law: MagnitudeLaw, daily_events: float) -> Prior:
    """Return what is known of active crust before any of a region's events are seen.

    The first kernel gives aftershocks, whose number grows fast with the parent's size. The second
    hardly depends on the parent's size: any event shows that a place is active, as in a swarm.

    Parameters
    ----------
    law : MagnitudeLaw
        Turns the generic count from M 4.5 up into one from its floor up.
    daily_events : float
        A rough rate of all events. It only centres a wide prior on the background.
    """
    # A free α follows the few large earthquakes of a history, and misjudges the next. A free τ
    # trades against p, and gives the likelihood a second maximum.
    rupture: dict[str, Sequence[float]] = {
        "alpha": (LN10, 0),
        "ln_tau": (math.log(4000), 0),
        "ln_blur": (math.log(0.5), 1.0),
        "outline_logit": (1.5, 0.7),
    }
    swarm: dict[str, Sequence[float]] = {
        "ln_productivity": (math.log(0.03), 1.0),
        "alpha": (0.2, 0.2),
        "ln_c": (math.log(0.002), 1.5),
        "p": (0.85, 0.15),
        "ln_tau": (math.log(2000), 0),
        "ln_area": (math.log(2.0), 1.5),
        "gamma": (0.2, 0.25),
        "ln_rho": (math.log(0.7), 0.4),
    }
    return _prior(daily_events, _aftershocks(law) | rupture, swarm)


def plain_prior(law: MagnitudeLaw, daily_events: float) -> Prior:
    """Return a prior too wide to matter, on the nine parameters of plain ETAS."""
    mean, deviation = _prior(daily_events, _aftershocks(law))
    return Prior(mean, 20 * deviation)
