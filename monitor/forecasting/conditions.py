"""A region's present state: its b-value, traffic light and outlook."""

import math
from typing import NamedTuple

from monitor.catalog import Catalog
from monitor.config import Region
from monitor.forecasting.history import magnitudes_of
from monitor.forecasting.model import Disc
from monitor.forecasting.outlook import Outlook
from monitor.forecasting.region_model import RegionModel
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


def conditions_of(region: Region, model: RegionModel, recent: Catalog, now_us: int) -> Conditions:
    """Compare a region's ``recent`` earthquakes with its fitted ``model``."""
    background, origin = model.background(region)
    latest = magnitudes_of(recent.take(slice(-WINDOW_EVENTS, None)), region)
    lowest = model.forecast_model.completeness_magnitude
    slope = (
        window_slopes(latest, -math.inf if lowest is None else lowest).classic
        if len(latest)
        else None
    )
    at_us = int(recent.time_us.max(initial=now_us))  # a provider's clock may be a little ahead
    outlook = model.outlook(region, recent, at_us, DAY_US, Disc())
    # Against a generic background a colour would say more about the region than about today.
    usual_beta = (origin == "fitted" and model.typical_beta) or background.beta
    colour = "unknown" if origin == "generic" else light(slope, usual_beta)
    return Conditions(background.beta, origin, slope and slope.beta, colour, outlook, recent)
