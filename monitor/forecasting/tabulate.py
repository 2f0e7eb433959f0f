"""Fill in the forecast's table from a model's formulas. The same input gives the same table."""

import math
from collections.abc import Sequence

from monitor.catalog import Catalog
from monitor.catalog.disc import Disc
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.table import MAGNITUDES, ROUNDING_MAG, ForecastTable, Larger, Row, Within


def tabulate(
    model: ForecastModel,
    past: Catalog,
    at_us: int,
    disc: Disc,
    target: float,
    largest: float | None,
    horizons_us: Sequence[int],
    with_rows: bool = True,
) -> ForecastTable:
    """Return the table for M 3 to 7 and the ``target``. ``Forecaster.table`` has the parameters."""
    rows, larger = [], []
    for horizon_us in horizons_us:
        for magnitude in sorted({*MAGNITUDES, target}) if with_rows else ():
            question = past, at_us, horizon_us, first_counted(model, magnitude), disc
            counts = *model.forecast(*question), *model.count_range(*question)
            rows.append(Row(horizon_us, magnitude, *counts))
        probability = None
        if largest is not None:
            probability = model.forecast(past, at_us, horizon_us, largest + model.bin_mag, disc)[0]
        larger.append(Larger(horizon_us, largest, probability))
    within = Within(*disc) if math.isfinite(disc.radius_km) else None
    return ForecastTable(at_us, model.name, within, tuple(rows), tuple(larger))


def first_counted(model: ForecastModel, magnitude: float) -> float:
    """Return the catalogue's lowest magnitude that rounds to ``magnitude``."""
    return magnitude - ROUNDING_MAG + model.bin_mag / 2
