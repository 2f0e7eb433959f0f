"""The one rule for depth. Deep earthquakes have few aftershocks, and shake in another way."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats
from monitor.forecasting.world import WORLD, World

DEEP_KM = 50
"""From here down an earthquake is below the crust. Messages then give its depth."""
_KNOTS_KM = (30, DEEP_KM, 150, 500)


def is_deep(depth_km: float | None) -> bool:
    """Tell whether an earthquake is below the crust. An unknown depth counts as shallow."""
    return depth_km is not None and depth_km >= DEEP_KM


def depth_loss_mag(depth_km: ArrayLike, world: World = WORLD) -> Floats:
    """Return how much smaller an earthquake acts as a parent. An unknown depth counts as shallow.

    >>> (depth_loss_mag([10, 150, np.nan]) / WORLD.loss_150_km).tolist()
    [0.0, 1.0, 0.0]
    """
    losses = 0, world.loss_50_km, world.loss_150_km, world.loss_500_km
    return np.asarray(np.interp(np.fmax(depth_km, 0), _KNOTS_KM, losses))
