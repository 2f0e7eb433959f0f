"""The USGS's aftershock forecast, as a baseline: Reasenberg and Jones's model with a Bayesian a."""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from monitor.science.omori import decay_integral

A_VALUES = np.linspace(-4.5, -0.5, 401)


class Regime(NamedTuple):
    """The generic values, and the completeness Mc(t) = max(least, f·M − g − h·log t). b is 1."""

    a: float
    sigma_0: float
    sigma_1: float
    p: float
    c_days: float
    f: float = 1.0
    g: float = 4.5
    h: float = 0.75
    least: float = 3.0


SOUTHERN_CALIFORNIA = Regime(-2.30, 0.50, 0, 0.83, 0.0033)
SHALLOW_CRUST = Regime(-2.42, 0.49, 570, 0.98, 0.018)
"""With California's completeness. The worldwide one would hide every aftershock below M 4.6."""


def count_range(regime, mainshock, ages_days, magnitudes, now_days, horizon_days, magnitude):
    """Return the ends of the 95% range. Days count from the mainshock, as do the aftershocks'."""

    def completeness(days):
        return np.maximum(regime.least, regime.f * mainshock - regime.g - regime.h * np.log10(days))

    edges = np.r_[0, np.geomspace(1e-7, now_days, 400)]
    decay = decay_integral(edges[:-1], np.diff(edges), regime.c_days, regime.p)
    exposure = 10 ** (mainshock - completeness((edges[1:] + edges[:-1]) / 2)) @ decay
    seen = np.sum(magnitudes >= completeness(ages_days))
    variance = regime.sigma_0**2 + regime.sigma_1**2 / 10 ** max(mainshock, 6)
    ln_weights = seen * A_VALUES * np.log(10) - 10**A_VALUES * exposure
    ln_weights -= (A_VALUES - regime.a) ** 2 / (2 * variance)
    weights = np.exp(ln_weights - ln_weights.max())
    ahead = decay_integral(now_days, horizon_days, regime.c_days, regime.p)
    means = 10 ** (A_VALUES + mainshock - magnitude) * ahead
    counts = np.unique(np.r_[0:300, np.geomspace(300, 1e6, 900).astype(int)])
    cumulative = pdtr(counts[:, None], means) @ weights / weights.sum()
    return counts[cumulative.searchsorted([0.025, 0.975])]
