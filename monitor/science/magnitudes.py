"""The Gutenberg-Richter slope, and the magnitude above which a catalogue is complete."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Bools, Floats, Ints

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


def lowest_bin(lowest: float, width: ArrayLike, origin: ArrayLike = 0.0) -> Floats:
    """Return the first bin centre at or above ``lowest``, for bins centred on ``origin``.

    >>> lowest_bin(2.95, [0.1, 0.1, 0], [0, 0.08, 0]).round(6).tolist()
    [3.0, 2.98, 2.95]
    """
    step = np.where(width, width, 1.0)
    steps = np.ceil(np.subtract(lowest, origin) / step - 1e-4)
    return np.where(width, steps * step + origin, lowest)


def classic_slope(magnitudes: Floats, lowest: float, width: float) -> Slope | None:
    """Estimate β by maximum likelihood (Tinti and Mulargia), with Shi and Bolt's error.

    β = ln(1 + δ/(mean − Mc))/δ, which for δ → 0 is Aki's 1/(mean − Mc). None without any spread.
    """
    return _slope(at_least(magnitudes, lowest) - lowest_bin(lowest, width), width)


def _slope(above_first_bin: Floats, width: float) -> Slope | None:
    count = len(above_first_bin)
    excess = float(above_first_bin.mean()) if count > 1 else 0
    if excess <= SLACK_MAG:
        return None
    beta = math.log1p(width / excess) / width if width else 1 / excess
    return Slope(beta, beta**2 * float(above_first_bin.std(ddof=1)) / math.sqrt(count), count)


def positive_slope(in_time_order: Floats, width: float) -> Slope | None:
    """Estimate β from rises between successive magnitudes (b-positive, van der Elst 2021).

    It needs no completeness magnitude, so it withstands the hours after a large shock.
    """
    rises = np.diff(in_time_order)
    rises = np.round(rises / width) * width if width else rises
    return classic_slope(rises, max(width, 0.1), width)


class Scale(NamedTuple):
    """A magnitude type: the step that it is reported in, and Mw = slope·M + intercept."""

    reported_width: float
    slope: float = 1.0
    intercept: float = 0.0

    @property
    def width(self) -> float:
        """The width of a bin after the conversion."""
        return self.reported_width * self.slope

    def convert(self, reported: float) -> float:
        """Return the moment magnitude."""
        return round(self.slope * reported + self.intercept, 6)


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """Magnitudes in order of time, each with the bin that it stands for.

    A conversion moves and stretches the bins, and each magnitude type has its own. An estimate
    of the b-value that assumes other bins is biased by up to a tenth.
    """

    values: Floats
    widths: Floats
    origins: Floats
    """For each event, the centre of one of the bins of its type."""
    main: Scale
    """The scale of most events."""
    on_main_scale: Floats
    """The values as the main scale reports them. Those of other scales are spread at random
    within their bins, or two grids would fill some bins twice and leave others empty."""

    @classmethod
    def rounded(cls, values: Floats, width: float) -> "Magnitudes":
        """Return ``values`` of one type, not converted, in bins of ``width``."""
        return cls(values, np.full(len(values), width), 0 * values, Scale(width), values)

    @classmethod
    def converted(
        cls, values: Floats, types: Ints, lines: Sequence[tuple[float, float]]
    ) -> "Magnitudes":
        """Find each type's bins from its magnitudes as they were before the conversion.

        Parameters
        ----------
        values
            The converted magnitudes.
        types
            Each event's magnitude type, as an index into ``lines``.
        lines
            The slope and the intercept that were applied to each type.
        """
        if not len(values):
            return cls.rounded(values, 0.0)
        slopes, origins = np.array(lines)[types].T
        reported = np.round((values - origins) / slopes, 5)
        scales = [Scale(bin_width(reported[types == i]), *line) for i, line in enumerate(lines)]
        counts = np.bincount(types)
        main = max(scales, key=lambda scale: counts @ [scale == other for other in scales])
        widths = np.array([scale.width for scale in scales])[types]
        spread = values + widths * np.random.default_rng(0).uniform(-0.5, 0.5, len(values))
        is_main = np.array([scale == main for scale in scales])[types]
        on_main = np.where(is_main, reported, (spread - main.intercept) / main.slope)
        return cls(values, widths, origins, main, on_main)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Magnitudes":
        columns = self.values[rows], self.widths[rows], self.origins[rows]
        return Magnitudes(*columns, self.main, self.on_main_scale[rows])

    def at_least(self, lowest: float) -> "Magnitudes":
        """Return those from ``lowest`` up."""
        return self[self.values >= lowest - SLACK_MAG]

    def first_bin(self, lowest: float) -> float:
        """Return the main scale's first bin centre at or above ``lowest``."""
        return round(float(lowest_bin(lowest, self.main.width, self.main.intercept)), 6)

    def first_bins(self, lowest: float) -> Floats:
        """Return, for each event, its own type's first bin centre at or above ``lowest``."""
        return lowest_bin(lowest, self.widths, self.origins)

    def completeness(self) -> float:
        """Estimate the completeness magnitude in the bins of the main scale."""
        return self.main.convert(completeness(self.on_main_scale))

    def classic_slope(self, lowest: float) -> Slope | None:
        """Estimate β from ``lowest`` up. Each event is measured from its own type's first bin."""
        used = self.at_least(lowest)
        width = float(used.widths.mean()) if len(used) else 0
        return _slope(used.values - used.first_bins(lowest), width)

    def positive_slope(self) -> Slope | None:
        """Estimate β by b-positive."""
        found, stretch = (
            positive_slope(self.on_main_scale, self.main.reported_width),
            self.main.slope,
        )
        return found and Slope(found.beta / stretch, found.beta_error / stretch, found.events)
