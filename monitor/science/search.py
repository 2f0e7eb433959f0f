"""Least squares for the law, over many sequences at once.

The *lead* is the time from a sequence's last event to the fitted mainshock. For a given lead the
best ln τ0 is a mean, which leaves a search in one variable, ln lead. It is scanned on a grid,
and every dip is then refined, since there can be more than one.

Arrays hold one sequence in each column. ``ages_s`` is the time before that sequence's last event.
"""

from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.science.law import HANKS_KANAMORI

MAX_LEAD_SPANS = 100  # the least lead is 1 s, so ln lead starts at 0
ERROR_FLOOR_MAG = 0.5  # keeps the relative error finite at magnitudes near and below zero

_GRID = np.linspace(0, 1, 32)[:, None]
_TOLERANCE = 1e-6  # Newton's method squares it with the step that follows
_BLOCK_VALUES = 4096  # the scan of a block this large stays in the processor's cache


class Fits(NamedTuple):
    """One value for each sequence."""

    lead_s: Floats
    ln_tau0_s: Floats
    error: Floats
    rms: Floats
    gives_time: Bools
    """False where the best lead is the longest allowed: the magnitudes do not fall."""


class _Batch(NamedTuple):
    ages_s: Floats
    ln_energy: Floats
    present: Bools | None

    def columns(self, which: Ints | Bools | slice) -> "_Batch":
        present = None if self.present is None else self.present[:, which]
        return _Batch(self.ages_s[:, which], self.ln_energy[:, which], present)


def _mean(values: Floats, present: Bools | None) -> Floats:
    if present is None:
        return np.asarray(values.sum(axis=0) / len(values))
    return np.asarray((values * present).sum(axis=0) / present.sum(axis=0))


def _centre(values: Floats, present: Bools | None) -> Floats:
    """Take each sequence's mean away, in place, and leave padding at zero."""
    values -= _mean(values, present)
    if present is not None:
        values *= present
    return values


def fit_many(ages_s: Floats, magnitudes: Floats, present: Bools | None = None) -> Fits:
    """Fit the law by unweighted least squares on magnitude.

    ``present`` marks the real entries where short sequences are padded, with an age of zero. That
    wastes work on a large batch, but spares a small one a call for each length.
    """
    top = max_ln_lead(ages_s)
    ln_lead = _best_ln_lead(_Batch(ages_s, HANKS_KANAMORI * magnitudes, present), top)
    lead_s = np.exp(ln_lead)
    offsets = np.log(lead_s + ages_s) - HANKS_KANAMORI * magnitudes
    ln_tau0_s = _mean(offsets, present)
    misfit = (offsets - ln_tau0_s) / HANKS_KANAMORI
    return Fits(
        lead_s=lead_s,
        ln_tau0_s=ln_tau0_s,
        error=np.sqrt(_mean((misfit / np.maximum(magnitudes, ERROR_FLOOR_MAG)) ** 2, present)),
        rms=np.sqrt(_mean(misfit**2, present)),
        gives_time=ln_lead < top - 1e-5,
    )


def least_errors(
    ages_s: Floats, magnitudes: Floats, present: Bools, relative: bool = True
) -> Floats:
    """Return a floor under the error of each column of magnitudes, all at the same ages.

    Shared ages make a scan a few matrix products. The floor is the least error over a grid of
    leads and every τ0, less the most that a lead between grid points could gain.
    Unless ``relative``, it is a floor under the rms.
    """
    ln_leads = np.linspace(0, float(max_ln_lead(ages_s)), 64)
    shapes = np.log(np.exp(ln_leads)[:, None] + ages_s) / HANKS_KANAMORI
    shapes -= shapes[:, :1]
    weights = present / (np.maximum(magnitudes, ERROR_FLOOR_MAG) ** 2 if relative else 1.0)
    total = weights.sum(axis=0)
    magnitudes = magnitudes - (weights * magnitudes).sum(axis=0) / total
    weighted = weights * magnitudes
    squares = np.hstack([shapes**2, -2 * shapes]) @ np.vstack([weights, weighted])
    squares -= np.square(shapes @ (weights / np.sqrt(total)))
    least = np.maximum(squares.min(axis=0) + (weighted * magnitudes).sum(axis=0), 0)
    slack_mag = ln_leads[1] / 4 / HANKS_KANAMORI + 1e-6
    return np.asarray((np.sqrt(least) - slack_mag * np.sqrt(total)) / np.sqrt(present.sum(axis=0)))


def max_ln_lead(ages_s: Floats) -> Floats:
    """Return the upper end of the search."""
    return np.asarray(np.log(np.maximum(MAX_LEAD_SPANS * ages_s.max(axis=0), 1)))


def squared_misfit(
    ln_lead: Floats, ages_s: Floats, ln_energy: Floats, present: Bools | None = None
) -> Floats:
    """Return the sum of squares at each row of trial leads. ``ln_energy`` is b·M."""
    offsets = np.exp(ln_lead) + ages_s[:, None, :]
    np.log(offsets, out=offsets)
    offsets -= ln_energy[:, None, :]
    _centre(offsets, None if present is None else present[:, None, :])
    return np.asarray(np.einsum("ijk,ijk->jk", offsets, offsets))


def _best_ln_lead(batch: _Batch, top: Floats) -> Floats:
    grid = _GRID * top
    cost = np.full((len(grid) + 2, len(top)), np.inf)
    width = max(1, _BLOCK_VALUES // len(batch.ages_s))
    for block in (slice(start, start + width) for start in range(0, len(top), width)):
        cost[1:-1, block] = squared_misfit(grid[:, block], *batch.columns(block))
    is_dip = (cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:])
    column, row = np.nonzero(is_dip.T)

    dips = batch.columns(column)
    low = grid[np.maximum(row - 1, 0), column]
    high = grid[np.minimum(row + 1, len(grid) - 1), column]
    ln_lead = _refine(grid[row, column], low, high, dips)
    if len(column) == len(top):
        return ln_lead
    order = np.lexsort((squared_misfit(ln_lead[None], *dips)[0], column))
    return ln_lead[order[np.diff(column, prepend=-1) > 0]]


def _refine(start: Floats, low: Floats, high: Floats, batch: _Batch) -> Floats:
    """Run Newton's method, and bisect wherever a step would leave its bracket."""
    result, todo, ln_lead = start.copy(), np.arange(len(start)), start
    for _ in range(60):
        slope, curvature = _derivatives(ln_lead, batch)
        low, high = np.where(slope <= 0, ln_lead, low), np.where(slope > 0, ln_lead, high)
        newton = ln_lead - slope / np.maximum(curvature, 1e-200)
        trusted = (newton >= low) & (newton <= high)
        result[todo] = moved = np.where(trusted, newton, (low + high) / 2)
        go_on = np.abs(moved - ln_lead) > _TOLERANCE
        if not go_on.any():
            break
        ln_lead = moved
        if not go_on.all():
            todo, ln_lead, low, high = todo[go_on], moved[go_on], low[go_on], high[go_on]
            batch = batch.columns(go_on)
    return result


def _derivatives(ln_lead: Floats, batch: _Batch) -> tuple[Floats, Floats]:
    """Return half the first and second derivatives of the sum of squares by ln lead."""
    lead_s = np.exp(ln_lead)
    before_s = lead_s + batch.ages_s
    share = lead_s / before_s
    pull = _centre(np.log(before_s) - batch.ln_energy, batch.present) * share
    bend = pull * (1 - share)
    spread = _centre(share, batch.present)
    return pull.sum(axis=0), (spread * spread + bend).sum(axis=0)
