"""The law of magnitudes: Gutenberg and Richter's, with two bends and a largest magnitude.

Small magnitudes are often on another scale than large ones. One slope from M 1.5 would then
misjudge the number of M 5 by a factor of two or more. From M 5 up the slope is the world's. A
region has few such earthquakes, and its magnitudes often saturate there, as mb and ML do.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.world import STRONG_FROM, WORLD
from monitor.science.magnitudes import LN10, SLACK_MAG

_BEND_MAG = 1.2  # by hand: how far above the floor the slope changes, at most
_BEND_EVENTS, _MIN_SLOPE_MAG = 500, 0.6  # by hand: the second slope needs so many, over this range
_GENERIC_EVENTS = 60  # by hand: the prior b = 1 counts as this many events, so it is 1 ± 0.13
_GENERIC_CEILING = 8.0  # by hand: the largest magnitude, until a region has had more than M 7
_BEYOND_MAG = 20  # numerical


class MagnitudeLaw(NamedTuple):
    """For unrounded magnitudes from ``floor`` to ``ceiling``. Each β is a b-value times ln 10."""

    floor: float
    beta_small: float = LN10
    beta_large: float = LN10
    beta_error: float = LN10 / math.sqrt(_GENERIC_EVENTS)
    """The standard error of ``beta_large``."""
    ceiling: float = _GENERIC_CEILING
    bend_mag: float = _BEND_MAG
    """How far above the floor ``beta_large`` begins. It ends at M 5."""
    beta_strong: float = WORLD.beta

    def _exponent(self, magnitude: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(magnitude), *_knots(self)))

    def share_from(self, magnitude: ArrayLike) -> Floats:
        """Return the events from a magnitude up, for each one from the floor up.

        >>> MagnitudeLaw(2.0, ceiling=9).share_from([2, 4, 9]).round(4).tolist()
        [1.0, 0.01, 0.0]
        """
        cut = _beyond_ceiling(self)
        return np.asarray(np.maximum(np.exp(-self._exponent(magnitude)) - cut, 0) / (1 - cut))

    def slope_above(self, magnitude: Floats, range_mag: float) -> Floats:
        """Return the mean β over a range of magnitudes."""
        return (self._exponent(magnitude + range_mag) - self._exponent(magnitude)) / range_mag

    def magnitude_at(self, share: ArrayLike) -> Floats:
        """Undo :meth:`share_from`. Uniform shares give magnitudes that follow the law."""
        cut = _beyond_ceiling(self)
        exponent = -np.log(cut + np.multiply(share, 1 - cut))
        magnitudes, exponents = _knots(self)
        return np.asarray(np.interp(exponent, exponents, magnitudes))


def _edges(floor: float, bend_mag: float) -> Floats:
    """Return the ends of the three slopes. The outer two lie beyond every magnitude."""
    return np.array([-_BEYOND_MAG, min(floor + bend_mag, STRONG_FROM), STRONG_FROM, _BEYOND_MAG])


@lru_cache(maxsize=32)
def _knots(law: MagnitudeLaw) -> tuple[Floats, Floats]:
    """Return those edges, and at each −ln of the share from there up, with no ceiling."""
    edges = _edges(law.floor, law.bend_mag)
    falls = np.diff(edges) * (law.beta_small, law.beta_large, law.beta_strong)
    exponents = np.r_[0, falls.cumsum()]
    return edges, exponents - np.interp(law.floor, edges, exponents)


@lru_cache(maxsize=32)
def _beyond_ceiling(law: MagnitudeLaw) -> float:
    """Return the share that the ceiling cuts off."""
    return float(np.exp(-law._exponent(law.ceiling)))


def fit_magnitudes(magnitude: Floats, complete_from: Floats, floor: float) -> MagnitudeLaw:
    """Fit the two slopes below M 5. Each event counts only from its own unrounded Mc up."""
    seen = magnitude >= complete_from
    top, bottom = magnitude[seen], complete_from[seen]
    bend_mag = _bend_mag(top, floor)
    edges = _edges(floor, bend_mag)

    def slope(low: float, high: float) -> tuple[float, float]:
        passed_mag = float((top.clip(low, high) - bottom.clip(low, high)).sum())
        events = int(np.sum((low <= top) & (top < high))) + _GENERIC_EVENTS
        beta = events / (passed_mag + _GENERIC_EVENTS / LN10)
        return beta, beta / math.sqrt(events)

    beta_large, error = slope(*edges[1:3])
    beta_small = slope(*edges[:2])[0] if bend_mag else beta_large
    return MagnitudeLaw(floor, beta_small, beta_large, error, bend_mag=bend_mag)


def _bend_mag(magnitude: Floats, floor: float) -> float:
    """Return how far above the floor the slope may change, and leave enough to fit the second."""
    enough_from = np.sort(magnitude)[-_BEND_EVENTS] if len(magnitude) >= _BEND_EVENTS else floor
    highest = min(enough_from, STRONG_FROM - _MIN_SLOPE_MAG, floor + _BEND_MAG)
    return max(math.floor(10 * (highest - floor) + SLACK_MAG) / 10, 0.0)  # it splits no bin of 0.1
