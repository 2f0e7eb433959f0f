"""The step that magnitudes are rounded to, found from the magnitudes themselves."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from monitor.catalog.columns import Floats

LARGEST_STEP_MAG = 1.0
_DECIMAL_STEPS = (0.1, 0.05, 0.01)
_LEAST_SHARE = 0.9
"""So many magnitudes must lie on a grid. A few are often from another agency."""
_LEAST_EVENTS = 30  # fewer could lie on a coarse grid by chance
_WRITTEN_MAG = 0.0075  # converted magnitudes are often written with two decimals
_UNEVEN_CHANCE = 1e-4


class Bins(NamedTuple):
    """Magnitudes are ``origin`` plus a whole number of steps. A ``width`` of 0 means unrounded."""

    width: float
    origin: float = 0.0

    def centres(self, magnitudes: Floats) -> Floats:
        """Move each magnitude to the centre of its bin."""
        if not self.width:
            return magnitudes
        steps = np.floor((magnitudes - self.origin) / self.width + 0.5 + 1e-6)
        return np.round(self.origin + self.width * steps, 6)

    def holds(self, magnitudes: Floats, within_mag: float = _WRITTEN_MAG) -> bool:
        """Tell whether nearly all magnitudes lie on the centres."""
        off = np.abs(magnitudes - self.centres(magnitudes))
        return bool(np.mean(off <= min(within_mag, self.width / 4)) >= _LEAST_SHARE)

    @property
    def is_decimal(self) -> bool:
        """Whether these are only the last decimal place, or no bins at all."""
        return not self.origin and self.width in (*_DECIMAL_STEPS, 0)


def find_bins(magnitudes: Floats) -> Bins:
    """Return the coarsest even steps that nearly all magnitudes are in.

    >>> tenths = np.repeat([2.0, 2.1, 2.2, 2.3, 2.5], [12, 9, 7, 5, 3])
    >>> find_bins(tenths), find_bins(2.5 * tenths - 2.9)
    (Bins(width=0.1, origin=0.0), Bins(width=0.25, origin=0.1))
    """
    decimal = next((b for b in map(Bins, _DECIMAL_STEPS) if b.holds(magnitudes, 1e-5)), Bins(0.0))
    coarse = _even_steps(magnitudes) if len(magnitudes) >= _LEAST_EVENTS else None
    if coarse and 1.5 * max(decimal.width, 0.01) < coarse.width <= LARGEST_STEP_MAG:
        return coarse if coarse.holds(magnitudes) else decimal
    return decimal


def stated_bins(magnitudes: Floats, width: float) -> Bins:
    """Return bins of a stated ``width``, with one centred on the commonest magnitude."""
    if not width or Bins(width).holds(magnitudes, 1e-5):
        return Bins(width)
    values, counts = np.unique(magnitudes, return_counts=True)
    return Bins(width, round(float(values[counts.argmax()]) % width, 6))


def _even_steps(magnitudes: Floats) -> Bins | None:
    """Number the common values by their gaps, and fit a line through them."""
    values, counts = np.unique(magnitudes, return_counts=True)
    common = values[counts >= max(2, 0.04 * counts.max())]
    if len(common) < 2:
        return None
    gaps = np.diff(common)
    usual = gaps[gaps < 1.5 * np.quantile(gaps, 0.3, method="lower")].mean()
    width, origin = np.polyfit(np.r_[0, np.round(gaps / usual).cumsum()], common, 1)
    # The rare large values fix the step more exactly.
    steps = np.round((values - origin) / width)
    near = np.abs(values - origin - width * steps) <= 2 * _WRITTEN_MAG
    near &= np.isin(values, common) | (values > common[-1])
    if len(set(steps[near])) > 1:
        width, origin = np.polyfit(steps[near], values[near], 1, w=np.sqrt(counts[near].clip(0, 9)))
    width = round(float(width), 6)
    return Bins(width, round(round(float(origin) / width, 4) % 1 * width, 6)) if width > 0 else None


def is_uneven(above_first_bin: Floats, width: float, beta: float) -> bool:
    """Tell whether neighbouring bins differ by more than chance, under a Gutenberg-Richter law.

    That happens where steps are mixed, or where magnitudes were converted and rounded again.
    Only differences between neighbours count, so a law that bends gently passes.
    """
    width = width or _DECIMAL_STEPS[-1]
    counts = np.bincount(np.floor(above_first_bin / width + 1e-4).astype(int).clip(0))
    expected = (
        counts.sum() * -np.expm1(-beta * width) * np.exp(-beta * width * np.arange(len(counts)))
    )
    jumps = np.diff(((counts - expected) / np.sqrt(expected))[expected >= 2])
    # Each jump has a variance of 2, and shares a bin with the next.
    return len(jumps) > 1 and chdtrc(len(jumps) / 1.5, jumps @ jumps / 3) < _UNEVEN_CHANCE
