"""The terms of ln L = Σ ln λ(event) − ∫λ (Ogata 1988, 1998), and their gradients."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.completeness import StepFunction
from monitor.forecasting.etas.events import EventArrays
from monitor.forecasting.etas.pairs import Pairs, PairTable
from monitor.forecasting.etas.parameters import LN_ZERO, REFERENCE_MAGNITUDE, Kernel, Parameters
from monitor.forecasting.spatial_kernel import density

_COLUMN = {name: number for number, name in enumerate(Kernel._fields)}
# Numerical: the grid of the exposure.
_MAGNITUDE_DECIMALS = 2
_FIRST_LAG_DAYS, _LAGS_PER_DECADE = 1e-6, 10
_GAUSS_NODES = 0.5 + np.array([-1, 1]) / 12**0.5  # the rule of two points, within each bin of lags


def time_rates(pairs: Pairs, kernel: Kernel) -> PairTable:
    """Return the events a day that each parent adds over the whole plane."""
    exponent = kernel.alpha * pairs.excess_mag + kernel.ln_productivity
    exponent -= kernel.p * np.log(pairs.lag_days + kernel.c_days)
    exponent -= pairs.lag_days * math.exp(-kernel.ln_tau)
    return np.asarray(pairs.weight * np.exp(exponent))


def space_densities(pairs: Pairs, kernel: Kernel) -> PairTable:
    """Return the density per km² of each parent's offspring, at its target."""
    area_km2 = kernel.area_km2(pairs.excess_mag + REFERENCE_MAGNITUDE)
    around = density(pairs.apart_km2, area_km2, kernel.rho)
    share = kernel.outline_share * pairs.outline_weight
    return np.asarray(around + share * (pairs.outline_density - around))


def rate_gradients(pairs: Pairs, kernel: Kernel, located: bool = True) -> Floats:
    """Return the gradient of the rate that one kernel adds at each target.

    There is a row for each target and a column for each parameter. The first column is by ln K,
    so it is also the rate itself: per day and km² if ``located``, and otherwise per day.
    """
    gradient = np.zeros((len(pairs.weight), len(kernel)))

    def put(name: str, rates: PairTable, factor: PairTable, scale: float = 1.0) -> None:
        gradient[:, _COLUMN[name]] = scale * np.einsum("ij,ij->i", rates, factor)

    rates = time_rates(pairs, kernel)
    if located:
        rho = kernel.rho
        rupture_km2 = np.exp(kernel.ln_area + kernel.gamma * pairs.excess_mag)
        area_km2 = rupture_km2 + math.exp(kernel.ln_blur)
        ratio = 1 + pairs.apart_km2 / area_km2
        ln_ratio = np.log(ratio)
        around = rates * np.exp(math.log(rho / math.pi) - (1 + rho) * ln_ratio) / area_km2
        if kernel.outline_logit > LN_ZERO:
            along, share = (
                rates * pairs.outline_density,
                kernel.outline_share * pairs.outline_weight,
            )
            put("outline_logit", along - around, share, 1 - kernel.outline_share)
            around *= 1 - share
            rates = around + share * along
        else:
            rates = around
        by_area = around * (rho - (1 + rho) / ratio) / area_km2
        put("ln_area", by_area, rupture_km2)
        put("gamma", by_area, rupture_km2 * pairs.excess_mag)
        put("ln_rho", around, 1 - rho * ln_ratio)
        gradient[:, _COLUMN["ln_blur"]] = math.exp(kernel.ln_blur) * by_area.sum(axis=1)
    shifted_days = pairs.lag_days + kernel.c_days
    put("alpha", rates, pairs.excess_mag)
    put("ln_c", rates, 1 / shifted_days, -kernel.p * kernel.c_days)
    put("p", rates, np.log(shifted_days), -1)
    put("ln_tau", rates, pairs.lag_days, math.exp(-kernel.ln_tau))
    gradient[:, 0] = rates.sum(axis=1)
    return gradient


class Exposure(NamedTuple):
    """The observed time, summed over parents, by their magnitude and by the lag.

    Gaps and missed events are in the table, so the expected count is a small sum.
    """

    total_days: float
    magnitudes: Floats
    lags_days: Floats
    days: Floats
    """A row for each magnitude and a column for each lag."""

    @classmethod
    def of(
        cls, events: EventArrays, seen: StepFunction, per_decade: int = _LAGS_PER_DECADE
    ) -> "Exposure":
        """Tabulate for parents ``events``, where a share ``seen`` of all events was recorded."""
        magnitudes, rows = np.unique(
            events.parent_mag.round(_MAGNITUDE_DECIMALS), return_inverse=True
        )
        cumulative = seen.cumulative()
        longest_days = max(seen.edges_days[-1] - events.days[0], 1.0)
        count = math.ceil(per_decade * (math.log10(longest_days) - math.log10(_FIRST_LAG_DAYS)))
        edges = np.r_[0, np.geomspace(_FIRST_LAG_DAYS, longest_days, count)]
        observed = [
            np.bincount(rows, np.interp(events.days + lag, seen.edges_days, cumulative))
            for lag in edges
        ]
        days = np.maximum(np.diff(observed, axis=0).T, 0)
        lags = edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS_NODES
        return cls(float(cumulative[-1]), magnitudes, lags.ravel(), days.repeat(2, axis=1) / 2)

    def offspring(self, kernel: Kernel) -> Floats:
        """Return the events that one kernel is expected to trigger, by magnitude and lag."""
        decay = (self.lags_days + kernel.c_days) ** -kernel.p
        decay *= np.exp(-self.lags_days * math.exp(-kernel.ln_tau))
        return np.asarray(kernel.productivity(self.magnitudes)[:, None] * self.days * decay)

    def expected(self, theta: Parameters) -> tuple[float, Floats]:
        """Return the number of events expected in the catalogue, and its gradient."""
        total = math.exp(theta.ln_background) * self.total_days
        gradient = [total]
        for kernel in theta.kernels:
            counts, shifted_days = self.offspring(kernel), self.lags_days + kernel.c_days
            by_lag = counts.sum(axis=0)
            slopes = {
                "ln_productivity": by_lag.sum(),
                "alpha": counts.sum(axis=1) @ (self.magnitudes - REFERENCE_MAGNITUDE),
                "ln_c": -kernel.p * kernel.c_days * by_lag @ (1 / shifted_days),
                "p": -by_lag @ np.log(shifted_days),
                "ln_tau": by_lag @ self.lags_days * math.exp(-kernel.ln_tau),
            }
            gradient += [slopes.get(name, 0.0) for name in Kernel._fields]
            total += float(by_lag.sum())
        return total, np.array(gradient)
