"""A region's present state: its b-value, traffic light and outlook."""

import math
from typing import NamedTuple

from monitor.catalog import Catalog
from monitor.catalog.disc import Disc
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import magnitudes_of
from monitor.forecasting.results import Outlook
from monitor.science.traffic import WINDOW_EVENTS, Light, light, window_slopes
from monitor.times import DAY_US


class Conditions(NamedTuple):
    """One region, now."""

    background_beta: float
    background_origin: str
    recent_beta: float | None
    light: Light
    outlook: Outlook
    """For the whole region over the next day."""
    recent: Catalog
    """Its earthquakes of the last 90 days."""


def conditions_of(forecaster: Forecaster, now_us: int) -> Conditions:
    """Compare a region's recent earthquakes, which the ``forecaster`` holds, with its model."""
    recent, model = forecaster.events, forecaster.info()
    latest = magnitudes_of(recent.take(slice(-WINDOW_EVENTS, None)), forecaster.region)
    lowest = -math.inf if model.completeness_magnitude is None else model.completeness_magnitude
    slope = window_slopes(latest, lowest).classic if len(latest) else None
    at_us = int(recent.time_us.max(initial=now_us))  # a provider's clock may be a little ahead
    outlook = forecaster.outlook(at_us, DAY_US, Disc())
    beta, origin = model.background.beta, model.background_origin
    # Against a generic background a colour would say more about the region than about today.
    usual_beta = (origin == "fitted" and model.typical_beta) or beta
    colour = "unknown" if origin == "generic" else light(slope, usual_beta)
    return Conditions(beta, origin, slope and slope.beta, colour, outlook, recent)
