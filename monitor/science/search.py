"""Least squares for the law, over many sequences at once.

The *lead* is the time from a sequence's last event to the fitted mainshock. For a given lead the
best ln τ0 is a mean, which leaves a search in one variable, ln lead. It is scanned on a grid,
and every dip is then refined, since there can be more than one.

Arrays hold one sequence in each column. ``ages_s`` is the time before that sequence's last event.
"""

from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.science.law import HANKS_KANAMORI

MAX_LEAD_SPANS = 100  # the least lead is 1 s, so ln lead starts at 0
ERROR_FLOOR_MAG = 0.5  # keeps the relative error finite at magnitudes near and below zero

_GRID = np.linspace(0, 1, 32)[:, None]
_TOLERANCE = 1e-9
_BLOCK_VALUES = 4096  # the scan of a block this large stays in the processor's cache


class Fits(NamedTuple):
    """One value for each sequence."""

    lead_s: Floats
    ln_tau0_s: Floats
    error: Floats
    rms: Floats
    gives_time: Bools
    """False where the best lead is the longest allowed: the magnitudes do not fall."""


def fit_many(ages_s: Floats, magnitudes: Floats) -> Fits:
    """Fit the law to sequences of one length, by unweighted least squares on magnitude."""
    top = max_ln_lead(ages_s)
    ln_lead = _best_ln_lead(ages_s, HANKS_KANAMORI * magnitudes, top)
    lead_s = np.exp(ln_lead)
    offsets = np.log(lead_s + ages_s) - HANKS_KANAMORI * magnitudes
    ln_tau0_s = offsets.mean(axis=0)
    misfit = (offsets - ln_tau0_s) / HANKS_KANAMORI
    return Fits(
        lead_s=lead_s,
        ln_tau0_s=ln_tau0_s,
        error=np.sqrt(np.mean((misfit / np.maximum(magnitudes, ERROR_FLOOR_MAG)) ** 2, axis=0)),
        rms=np.sqrt(np.mean(misfit**2, axis=0)),
        gives_time=ln_lead < top - 1e-6,
    )


def max_ln_lead(ages_s: Floats) -> Floats:
    """Return the upper end of the search."""
    return np.asarray(np.log(np.maximum(MAX_LEAD_SPANS * ages_s.max(axis=0), 1)))


def squared_misfit(ln_lead: Floats, ages_s: Floats, ln_energy: Floats) -> Floats:
    """Return the sum of squares at each row of trial leads. ``ln_energy`` is b·M."""
    offsets = np.exp(ln_lead) + ages_s[:, None, :]
    np.log(offsets, out=offsets)
    offsets -= ln_energy[:, None, :]
    offsets -= offsets.mean(axis=0)
    return np.asarray(np.einsum("ijk,ijk->jk", offsets, offsets))


def _best_ln_lead(ages_s: Floats, ln_energy: Floats, top: Floats) -> Floats:
    grid = _GRID * top
    cost = np.full((len(grid) + 2, len(top)), np.inf)
    width = max(1, _BLOCK_VALUES // len(ages_s))
    for start in range(0, len(top), width):
        block = np.s_[:, start : start + width]
        cost[1:-1][block] = squared_misfit(grid[block], ages_s[block], ln_energy[block])
    is_dip = (cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:])
    column, row = np.nonzero(is_dip.T)

    ages_s, ln_energy = ages_s[:, column], ln_energy[:, column]
    low = grid[np.maximum(row - 1, 0), column]
    high = grid[np.minimum(row + 1, len(grid) - 1), column]
    ln_lead = _refine(grid[row, column], low, high, ages_s, ln_energy)

    order = np.lexsort((squared_misfit(ln_lead[None], ages_s, ln_energy)[0], column))
    return ln_lead[order[np.diff(column, prepend=-1) > 0]]


def _refine(start: Floats, low: Floats, high: Floats, ages_s: Floats, ln_energy: Floats) -> Floats:
    """Run Newton's method, and bisect wherever a step would leave its bracket."""
    result, todo, ln_lead = start.copy(), np.arange(len(start)), start
    for _ in range(60):
        slope, curvature = _derivatives(ln_lead, ages_s, ln_energy)
        low, high = np.where(slope <= 0, ln_lead, low), np.where(slope > 0, ln_lead, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            newton = ln_lead - slope / curvature
        trusted = (curvature > 0) & (newton >= low) & (newton <= high)
        result[todo] = moved = np.where(trusted, newton, (low + high) / 2)
        go_on = np.abs(moved - ln_lead) > _TOLERANCE
        if not go_on.any():
            break
        todo, ln_lead, low, high = todo[go_on], moved[go_on], low[go_on], high[go_on]
        ages_s, ln_energy = ages_s[:, go_on], ln_energy[:, go_on]
    return result


def _derivatives(ln_lead: Floats, ages_s: Floats, ln_energy: Floats) -> tuple[Floats, Floats]:
    """Return half the first and second derivatives of the sum of squares by ln lead."""
    lead_s = np.exp(ln_lead)
    before_s = lead_s + ages_s
    residual = np.log(before_s) - ln_energy
    residual -= residual.mean(axis=0)
    share = lead_s / before_s
    spread = share - share.mean(axis=0)
    pull = residual * share
    return pull.sum(axis=0), (spread * spread + pull * (1 - share)).sum(axis=0)
