"""The Gutenberg-Richter slope, and the magnitude above which a catalogue is complete."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.science.bins import Bins, find_bins, is_uneven, stated_bins

LN10 = math.log(10)
SLACK_MAG = 1e-6
"""Lets 2.9999999 count as 3.0."""
_TENTHS = Bins(0.1)

_HIGHER_CUTS = 5
_LEAST_EVENTS = 30
_MATTERS_B = 0.15  # two units further up, that changes a rate by a factor of two
_SIGMAS = 3.3  # with five cuts, about one sound catalogue in 200 is doubted


class Slope(NamedTuple):
    """An estimate of β = b_value × ln 10."""

    beta: float
    beta_error: float
    events: int

    @property
    def b_value(self) -> float:
        """The slope in log10."""
        return self.beta / LN10


def completeness(magnitudes: Floats, bins: Bins = _TENTHS) -> float:
    """Return the first bin that is 0.2 above the fullest: the method of maximum curvature."""
    centres, counts = np.unique(bins.centres(magnitudes), return_counts=True)
    return round(float(lowest_bin(centres[counts.argmax()] + 0.2, *bins)), 6)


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
    """A magnitude type: the bins that it is reported in, and Mw = slope·M + intercept."""

    bins: Bins
    slope: float = 1.0
    intercept: float = 0.0

    @property
    def width(self) -> float:
        """The width of a bin after the conversion."""
        return self.bins.width * self.slope

    @property
    def origin(self) -> float:
        """The centre of one bin after the conversion."""
        return self.slope * self.bins.origin + self.intercept

    @property
    def tenth(self) -> float:
        """The whole number of reported steps that is nearest to 0.1. Counts are made in these."""
        width = self.bins.width or _TENTHS.width
        return round(width * max(1, round(_TENTHS.width / width)), 9)

    def first_bin(self, lowest: float) -> float:
        """Return the first bin centre at or above ``lowest``, after the conversion."""
        return round(float(lowest_bin(lowest, self.width, self.origin)), 6)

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
    is_main: Bools
    written: Floats
    """The values before the conversion, and before they were moved to the centres of bins."""

    @classmethod
    def rounded(cls, values: Floats, width: float) -> "Magnitudes":
        """Return ``values`` of one type, not converted, in bins of ``width``."""
        widths, is_main = np.full(len(values), width), np.ones(len(values), dtype=bool)
        return cls(values, widths, 0 * values, Scale(Bins(width)), values, is_main, values)

    @classmethod
    def converted(
        cls,
        values: Floats,
        types: Ints,
        lines: Sequence[tuple[float, float]],
        step_mag: float | None = None,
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
        step_mag
            The step before the conversion, if the user has stated it.
        """
        if not len(values):
            return cls.rounded(values, 0.0)
        slopes, intercepts = np.array(lines)[types].T
        written = np.round((values - intercepts) / slopes, 5)
        scales, reported, values = [], written.copy(), values.copy()
        for number, (slope, intercept) in enumerate(lines):
            rows = types == number
            own = written[rows]
            bins = find_bins(own) if step_mag is None else stated_bins(own, step_mag)
            scales.append(Scale(bins, slope, intercept))
            if step_mag or not bins.is_decimal:
                reported[rows] = bins.centres(own)
                values[rows] = np.round(slope * reported[rows] + intercept, 6)
        counts = np.bincount(types)
        main = max(scales, key=lambda scale: counts @ [scale == other for other in scales])
        widths, origins = np.array([(scale.width, scale.origin) for scale in scales])[types].T
        spread = values + widths * np.random.default_rng(0).uniform(-0.5, 0.5, len(values))
        is_main = np.array([scale == main for scale in scales])[types]
        on_main = np.where(is_main, reported, (spread - main.intercept) / main.slope)
        return cls(values, widths, origins, main, on_main, is_main, written)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Magnitudes":
        columns = self.values[rows], self.widths[rows], self.origins[rows]
        others = self.on_main_scale[rows], self.is_main[rows], self.written[rows]
        return Magnitudes(*columns, self.main, *others)

    def at_least(self, lowest: float) -> "Magnitudes":
        """Return those from ``lowest`` up."""
        return self[self.values >= lowest - SLACK_MAG]

    def begin_above(self, lowest: float) -> bool:
        """Tell whether the smallest from ``lowest`` up is too far above it for that to be chance.

        With b = 1 and n events, a gap of x has the chance 10^(−nx). The limit is 1%.
        """
        used = self.at_least(lowest)
        gap_mag = (used.values - used.first_bins(lowest)).min(initial=np.inf)
        return len(used) > 0 and bool(len(used) * gap_mag > 2)

    def first_bins(self, lowest: float) -> Floats:
        """Return, for each event, its own type's first bin centre at or above ``lowest``."""
        return lowest_bin(lowest, self.widths, self.origins)

    def completeness(self) -> float:
        """Estimate the completeness magnitude in the bins of the main scale."""
        tenths = Bins(self.main.tenth, self.main.bins.origin)
        return self.main.convert(completeness(self.on_main_scale, tenths))

    def classic_slope(self, lowest: float) -> Slope | None:
        """Estimate β from ``lowest`` up. Each event is measured from its own type's first bin."""
        used = self.at_least(lowest)
        width = float(used.widths.mean()) if len(used) else 0
        return _slope(used.values - used.first_bins(lowest), width)

    def positive_slope(self) -> Slope | None:
        """Estimate β by b-positive."""
        found, stretch = (
            positive_slope(self.on_main_scale, self.main.bins.width),
            self.main.slope,
        )
        return found and Slope(found.beta / stretch, found.beta_error / stretch, found.events)


def step_doubts(magnitudes: Magnitudes, stated_mag: float) -> Iterator[str]:
    """Warn if the commonest type of magnitude does not fit a step that the user has stated."""
    written = magnitudes.written[magnitudes.is_main]
    if not len(written):
        return
    found, stated = find_bins(written), magnitudes.main.bins
    if found.width > 1.02 * stated.width + 1e-9 or not stated.holds(written, 0.011):
        how = f"in steps of {found.width:.3g}" if found.width else "not rounded"
        yield (
            f"The magnitudes do not fit the stated step of {stated_mag:g}: they seem to be {how}. "
            "The b-value may be wrong."
        )


def slope_doubts(magnitudes: Magnitudes, lowest: float) -> Iterator[str]:
    """Warn if the b-value from ``lowest`` up may be wrong by more than its error."""
    slope = magnitudes.classic_slope(lowest)
    if not slope:
        return
    main, own = magnitudes.main, magnitudes[magnitudes.is_main].at_least(lowest)
    if len(own) and is_uneven(own.values - own.first_bins(lowest), main.width, slope.beta):
        yield (
            "Some magnitudes are far commoner than their neighbours. Several steps may be mixed, "
            "or the magnitudes were converted and rounded again. The b-value may be off by more "
            "than its error. If you know the true step, give --magnitude-step."
        )
    worst = _SIGMAS, "", 0.0
    for cut in (
        main.first_bin(lowest) + k * main.tenth * main.slope for k in range(1, 1 + _HIGHER_CUTS)
    ):
        higher = magnitudes.classic_slope(cut)
        if higher and _LEAST_EVENTS <= higher.events < slope.events:
            # The higher sample is a part of the lower, so their variances are subtracted.
            spread = math.sqrt(1 / higher.events - 1 / slope.events)
            sigmas = abs(math.log(higher.beta / slope.beta)) / spread
            if abs(higher.b_value - slope.b_value) >= _MATTERS_B:
                worst = max(worst, (sigmas, f"{cut:.3g}", higher.b_value))
    if worst[1]:
        yield (
            f"The b-value is {slope.b_value:.2f} from M {lowest:.3g}, but {worst[2]:.2f} from "
            f"M {worst[1]}. That is more than its error allows. If small earthquakes are missing, "
            "give a higher --min-magnitude."
        )
