"""Deep earthquakes have few aftershocks. Every forecast model takes that rule from here."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog.columns import Floats

# By hand: between these depths a parent loses one magnitude unit, and so 90% of its aftershocks.
# For comparison, large earthquakes of the world have 12 times fewer at 70–150 km than at 0–40 km.
_DEEP_KM, _DEPTH_LOSS_MAG = (30, 70), (0, 1)


def depth_loss_mag(depth_km: ArrayLike) -> Floats:
    """Return how much smaller an earthquake acts as a parent. An unknown depth counts as shallow.

    >>> depth_loss_mag([10, 50, 150, np.nan]).tolist()
    [0.0, 0.5, 1.0, 0.0]
    """
    return np.asarray(np.interp(np.fmax(depth_km, 0), _DEEP_KM, _DEPTH_LOSS_MAG))
