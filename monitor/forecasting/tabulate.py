"""Fill in the forecast's table from a model: by its formulas, and then by simulation."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.disc import Disc
from monitor.forecasting.model import QUANTILES, ForecastModel
from monitor.forecasting.results import Simulated
from monitor.forecasting.table import MAGNITUDES, ROUNDING_MAG, ForecastTable, Larger, Row, Within
from monitor.times import DAY_US

_TRUSTED_RUNS = 500
"""With this many runs expected to hold an event, a simulated probability is good to about 4%."""


def tabulate(
    model: ForecastModel,
    past: Catalog,
    at_us: int,
    disc: Disc,
    target: float,
    largest: float | None,
    horizons_us: Sequence[int],
    seed: int | None,
) -> ForecastTable:
    """Return the table for M 3 to 7 and the ``target``. ``Forecaster.table`` has the parameters."""
    rows, larger = [], []
    for horizon_us in horizons_us:
        for magnitude in sorted({*MAGNITUDES, target}):
            question = past, at_us, horizon_us, first_counted(model, magnitude), disc
            counts = *model.forecast(*question), *model.count_range(*question)
            rows.append(Row(horizon_us, magnitude, *counts))
        probability = None
        if largest is not None:
            probability = model.forecast(past, at_us, horizon_us, largest + model.bin_mag, disc)[0]
        larger.append(Larger(horizon_us, largest, probability))
    within = Within(*disc) if math.isfinite(disc.radius_km) else None
    table = ForecastTable(at_us, model.name, within, tuple(rows), tuple(larger))
    if seed is None:
        return table
    lowest = min(target, *MAGNITUDES)
    runs = model.simulate(past, at_us, horizons_us[-1], first_counted(model, lowest), disc, seed)
    return table if runs is None else _with_runs(table, runs, lowest, model.bin_mag)


def _with_runs(
    table: ForecastTable, runs: Simulated, lowest: float, bin_mag: float
) -> ForecastTable:
    """Take ranges and probabilities from ``runs`` that hold the events from ``lowest`` up.

    A probability that too few runs measure gives way to the formula's, so it stays smooth. So do
    all mean counts, which a handful of runs would decide.
    """

    def from_runs(row: Row) -> Row:
        counts = runs.counts(row.horizon_us / DAY_US, row.magnitude - ROUNDING_MAG)
        median, low, high = map(int, np.quantile(counts, QUANTILES, method="inverted_cdf"))
        probability = _blended(row.probability, runs, row.horizon_us, row.magnitude - ROUNDING_MAG)
        return replace(row, probability=probability, median=median, low=low, high=high)

    def larger_from_runs(row: Larger) -> Larger:
        if row.magnitude is None or row.probability is None or row.magnitude < lowest:
            return row
        level = row.magnitude + bin_mag / 2
        return replace(row, probability=_blended(row.probability, runs, row.horizon_us, level))

    rows, larger = map(from_runs, table.forecast), map(larger_from_runs, table.larger)
    return replace(table, forecast=tuple(rows), larger=tuple(larger))


def first_counted(model: ForecastModel, magnitude: float) -> float:
    """Return the catalogue's lowest magnitude that rounds to ``magnitude``."""
    return magnitude - ROUNDING_MAG + model.bin_mag / 2


def _blended(quick: float, runs: Simulated, horizon_us: int, level: float) -> float:
    """Weigh the runs by how many are expected on the rarer side, with an event or without."""
    simulated = np.count_nonzero(runs.counts(horizon_us / DAY_US, level)) / runs.runs
    rarer = min(quick, 1 - quick) * runs.runs
    return quick + (simulated - quick) * rarer**2 / (rarer**2 + _TRUSTED_RUNS**2)
