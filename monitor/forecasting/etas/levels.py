"""A background whose rate changes, as in a caldera or where fluid is injected.

The rate is constant between change points, which are found by binary segmentation. Most regions
have none. A forecast uses the rate since the last one.
"""

import math

import numpy as np

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.completeness import StepFunction
from monitor.forecasting.etas.estimate import MEMORY_DAYS

# By hand. A shorter change than the model's memory is left to the kernels.
_MIN_RATIO = 2  # between the rates on the two sides of a change
_MIN_GAIN = 10  # of ln L
_MIN_EVENTS = 30  # of any kind, on each side
_LEAST_COUNT = 1.0  # of background events in a step, so that no rate is 0


def background_levels(days: Floats, weights: Floats, seen: StepFunction) -> StepFunction:
    """Return the background's rate over time, as a multiple of its mean.

    The events have these ``weights``: their probabilities of being background events. ``seen`` is
    the share of events that was recorded.
    """
    # Each event ends a step. The first and the last point are the ends of the history.
    edges_days: Floats = np.r_[seen.edges_days[0], days, seen.edges_days[-1]]
    exposure_days = np.interp(edges_days, seen.edges_days, seen.cumulative())
    counts: Floats = np.cumsum(np.r_[0, weights, 0])

    def changes(first: int, last: int) -> list[int]:
        part = slice(first, last + 1)
        found = _change(edges_days[part], exposure_days[part], counts[part])
        if found is None:
            return []
        return [*changes(first, first + found), first + found, *changes(first + found, last)]

    points = [0, *changes(0, len(counts) - 1), len(counts) - 1]
    in_steps = np.maximum(np.diff(counts[points]), _LEAST_COUNT)
    rates = in_steps / np.diff(exposure_days[points])
    edges_days = np.r_[-np.inf, edges_days[points[1:-1]], np.inf]
    return StepFunction(edges_days, rates * exposure_days[-1] / in_steps.sum())


def _change(days: Floats, exposure_days: Floats, counts: Floats) -> int | None:
    """Return the point at which the background's cumulative count clearly changes its rate.

    The rate of all events must change with it. Otherwise a falling background could trade against
    slow triggering, which builds up from the start of every catalogue.
    """

    def sides(column: Floats) -> Floats:
        return np.array([column - column[0], column[-1] - column])

    events = sides(np.arange(len(days), dtype=float))
    enough = (sides(days) >= MEMORY_DAYS) & (events >= _MIN_EVENTS)
    points = np.flatnonzero((enough & (sides(exposure_days) > 0)).all(axis=0))
    if not len(points):
        return None
    count = np.maximum(sides(counts)[:, points], _LEAST_COUNT)
    exposure = sides(exposure_days)[:, points]
    ln_ratios = np.log(count / exposure * exposure.sum(axis=0) / count.sum(axis=0))
    gains = (count * ln_ratios).sum(axis=0)
    ln_all = np.log(events[:, points] / exposure)
    rises = np.array([ln_ratios[1] - ln_ratios[0], ln_all[1] - ln_all[0]])
    gains[(rises * np.sign(rises[0])).min(axis=0) < math.log(_MIN_RATIO)] = 0
    return int(points[gains.argmax()]) if gains.max() >= _MIN_GAIN else None
