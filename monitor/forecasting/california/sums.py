"""A backtest's inner loop: add up what many sources give to the discs around many events."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import EARTH_RADIUS_KM, unit_vectors
from monitor.forecasting.california.spread import (
    CLASS_MAGNITUDES,
    MAX_REACH_KM,
    STEP_KM,
    disc_table,
)
from monitor.forecasting.compiled import compiled
from monitor.science.decluster import reach_km

_LN_AGE_STEP = 0.01
AGES_US = np.expm1(np.arange(0, 31, _LN_AGE_STEP))
"""The decay is interpolated between these ages, which reach past 90 days."""


class Points(NamedTuple):
    """Unit vectors, one to a row, and their times."""

    position: Floats
    time_us: Ints

    @classmethod
    def at(cls, latitude: Floats, longitude: Floats, time_us: Ints) -> "Points":
        """Convert epicentres."""
        return cls(unit_vectors(latitude, longitude).T.copy(), time_us)


def sums_in_discs(
    centres: Points,
    radius_km: float,
    sources: Points,
    weights: Floats,
    classes: Ints,
    spans: Ints,
    decay: Floats,
) -> tuple[Floats, Floats]:
    """Return, for each disc, the sum of weight × decay × share, and its largest term.

    Parameters
    ----------
    centres, radius_km
        The discs, each with its moment.
    sources, weights, classes
        What adds to them. A source's magnitude class sets how far it spreads.
    spans
        For each disc, its first source and the one after its last.
    decay
        A factor for each of ``AGES_US``.
    """
    table = np.ones((0, 0)) if math.isinf(radius_km) else disc_table(radius_km)
    angles = np.minimum((radius_km + reach_km(CLASS_MAGNITUDES) + 1) / EARTH_RADIUS_KM, math.pi)
    nearest_km = max(radius_km - MAX_REACH_KM, 0.0)
    return _sums(
        centres, sources, weights, classes, spans, decay, table, np.cos(angles), nearest_km
    )


@compiled
def _sums(
    centres: Points,
    sources: Points,
    weights: Floats,
    classes: Ints,
    spans: Ints,
    decay: Floats,
    table: Floats,
    least_cosines: Floats,
    nearest_km: float,
) -> tuple[Floats, Floats]:
    count, there = len(spans), sources.position
    total, largest = np.zeros(count), np.zeros(count)
    for i in range(count):
        x, y, z = centres.position[i]
        for j in range(spans[i, 0], spans[i, 1]):
            term = weights[j]
            if table.size:
                cosine = x * there[j, 0] + y * there[j, 1] + z * there[j, 2]
                if not cosine >= least_cosines[classes[j]]:  # too far, or with no position
                    continue
                apart_km = EARTH_RADIUS_KM * math.acos(min(cosine, 1.0))
                column = max(int((apart_km - nearest_km) / STEP_KM + 0.5), 0)
                term *= table[classes[j], min(column, table.shape[1] - 1)]
            place = math.log(1.0 + max(centres.time_us[i] - sources.time_us[j], 0)) / _LN_AGE_STEP
            step = int(place)
            term *= decay[step] + (place - step) * (decay[step + 1] - decay[step])
            total[i] += term
            largest[i] = max(largest[i], term)
    return total, largest
