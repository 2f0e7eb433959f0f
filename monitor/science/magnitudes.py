"""The Gutenberg-Richter slope, and the magnitude above which a catalogue is complete."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats

LN10 = math.log(10)
SLACK_MAG = 1e-6
"""Lets 2.9999999 count as 3.0."""


class Slope(NamedTuple):
    """An estimate of β = b_value × ln 10."""

    beta: float
    beta_error: float
    events: int

    @property
    def b_value(self) -> float:
        """The slope in log10."""
        return self.beta / LN10


def bin_width(magnitudes: Floats) -> float:
    """Return the step that nearly all magnitudes are rounded to; 0 if they are not rounded.

    >>> bin_width(np.array([2.1, 3.0])), bin_width(np.array([2.14, 3.0]))
    (0.1, 0.01)
    """
    for step in (0.1, 0.05, 0.01):
        if np.mean(np.abs(magnitudes / step - np.round(magnitudes / step)) < 1e-4) >= 0.9:
            return step
    return 0.0


def completeness(magnitudes: Floats) -> float:
    """Return the centre of the fullest 0.1 bin plus 0.2: the method of maximum curvature."""
    tenths, counts = np.unique(np.floor(magnitudes * 10 + 0.5 + SLACK_MAG), return_counts=True)
    return float(tenths[counts.argmax()] + 2) / 10


def at_least(magnitudes: Floats, lowest: float) -> Floats:
    """Return the magnitudes from ``lowest`` up."""
    return magnitudes[magnitudes >= lowest - SLACK_MAG]


def lowest_bin(lowest: float, width: float) -> float:
    """Return the first rounded magnitude at or above a limit.

    >>> round(lowest_bin(2.95, 0.1), 6)
    3.0
    """
    return math.ceil(lowest / width - 1e-4) * width if width else lowest


def classic_slope(magnitudes: Floats, lowest: float, width: float) -> Slope | None:
    """Estimate β by maximum likelihood (Tinti and Mulargia), with Shi and Bolt's error.

    β = ln(1 + δ/(mean − Mc))/δ, which for δ → 0 is Aki's 1/(mean − Mc). None without any spread.
    """
    used = at_least(magnitudes, lowest)
    excess = float(used.mean()) - lowest_bin(lowest, width) if len(used) > 1 else 0
    if excess <= SLACK_MAG:
        return None
    beta = math.log1p(width / excess) / width if width else 1 / excess
    return Slope(beta, beta**2 * float(used.std(ddof=1)) / math.sqrt(len(used)), len(used))


def positive_slope(in_time_order: Floats, width: float) -> Slope | None:
    """Estimate β from rises between successive magnitudes (b-positive, van der Elst 2021).

    It needs no completeness magnitude, so it withstands the hours after a large shock.
    """
    rises = np.diff(in_time_order)
    rises = np.round(rises / width) * width if width else rises
    return classic_slope(rises, max(width, 0.1), width)
