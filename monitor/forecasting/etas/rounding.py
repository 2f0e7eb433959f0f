"""Positions that a catalogue has rounded. They coincide, and would shrink a kernel to nothing.

A fit or a score therefore spreads each one evenly over the cell that it was rounded from.
"""

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.forecasting.etas.events import EventArrays, points_of, positions_of

_STEPS_DEGREES = (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 1 / 60, 0.01)
_DECIMAL_STEPS_DEGREES = (0.01, 0.1)
_SLACK_DEGREES = 6e-5  # a whole minute of arc is often written with four decimals
_NEARLY_ALL = 0.9
_FEW_PLACES, _USUAL_STEP_DEGREES = 6, 0.1  # so few places can lie on a coarser grid by chance
_PART = 0.05  # by chance, at most 1% of finer positions lie on a decimal grid


def position_steps(latitude: Floats, longitude: Floats) -> Floats:
    """Return the step in degrees that each position was rounded to, or 0 if it is under 0.01°.

    The whole catalogue may have any usual step. A part of it, such as its early years, may have
    fewer decimals than the rest.

    >>> position_steps(np.array([42.1, 42.3]), np.array([13.2, 13.2])).tolist()
    [0.1, 0.1]
    """
    positions = np.array([latitude, longitude])
    places = np.unique(positions, axis=1)
    coarsest = np.inf if places.shape[1] > _FEW_PLACES else _USUAL_STEP_DEGREES
    fitting = (s for s in _STEPS_DEGREES if s <= coarsest and _on(places, s).mean() >= _NEARLY_ALL)
    whole = next(fitting, 0.0)
    steps = np.where(_on(positions, whole), whole, 0.0) if whole else np.zeros(len(latitude))
    finer = whole
    for step in _DECIMAL_STEPS_DEGREES:
        on_grid, is_coarser = _on(positions, step), step >= 10 * finer - _SLACK_DEGREES
        if is_coarser and on_grid.mean() >= _PART and _on(places, step).sum() > _FEW_PLACES:
            steps[on_grid], finer = step, step
    return steps


def _on(positions: Floats, step: float) -> Bools:
    off_degrees = np.abs(positions - step * np.round(positions / step))
    return np.asarray((off_degrees < _SLACK_DEGREES).all(axis=0))


def unrounded(events: EventArrays) -> EventArrays:
    """Move each rounded position to a random point of its cell. All events must have positions.

    The draw depends on an event's place in the order alone, so later events do not change it.
    """
    positions = np.array(positions_of(events.points_km))
    if not events.size or not (steps := position_steps(*positions)).any():
        return events
    offsets = np.random.default_rng(0).random((events.size, 2)).T - 0.5
    return events._replace(points_km=points_of(*(positions + steps * offsets)))
