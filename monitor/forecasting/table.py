"""The forecast that people are given: counts and probabilities by horizon and magnitude."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from monitor.catalog import Catalog
from monitor.forecasting.model import QUANTILES, Disc, ForecastModel, Simulated
from monitor.serial import Duration, Serial, Time
from monitor.times import DAY_US

HORIZONS_US = (DAY_US, 7 * DAY_US, 30 * DAY_US)
MAGNITUDES = (3.0, 4.0, 5.0, 6.0, 7.0)
ROUNDING_MAG = 0.05
"""As at the USGS, "M 3 or more" counts from 2.95."""
_TRUSTED_RUNS = 500
"""With this many runs expected to hold an event, a simulated probability is good to about 4%."""


@dataclass(frozen=True)
class Row(Serial):
    """Earthquakes of `magnitude` or more within `horizon_s`. M 3 counts from 2.95."""

    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    magnitude: float
    probability: float
    """Of at least one."""
    background_probability: float
    """The same, from the place's long-term rate."""
    expected_events: float
    """The mean count. Rare large earthquakes put it well above the median."""
    median: int
    low: int
    high: int
    """`low` and `high` bound 95% of the counts."""


@dataclass(frozen=True)
class Larger(Serial):
    """The probability of an earthquake larger than `magnitude`, the largest so far."""

    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    magnitude: float | None
    """Null, like the probability, if there was no earthquake here in the last 90 days."""
    probability: float | None


@dataclass(frozen=True)
class Within(Serial):
    """A disc."""

    latitude: float
    longitude: float
    radius_km: float


@dataclass(frozen=True)
class ForecastTable(Serial):
    """A forecast from ordinary clustering."""

    at_us: Annotated[Time, Field(alias="at")]
    model: str
    """`etas` or `california`."""
    within: Within | None
    """Null for the whole region."""
    forecast: tuple[Row, ...]
    larger: tuple[Larger, ...]

    def row(self, horizon_us: int, magnitude: float) -> Row:
        """Return the row for one of the table's horizons and magnitudes."""
        return {(r.horizon_us, r.magnitude): r for r in self.forecast}[horizon_us, magnitude]


def quick_table(
    model: ForecastModel,
    past: Catalog,
    at_us: int,
    disc: Disc,
    target: float,
    largest: float | None,
    horizons_us: Sequence[int] = HORIZONS_US,
) -> ForecastTable:
    """Return the forecast without simulating. The same input always gives the same table.

    Parameters
    ----------
    model
        The region's model.
    past
        Its earthquakes in order. None later than ``at_us`` is used.
    at_us, disc
        From when, and where.
    target
        A magnitude to give rows for, besides 3 to 7.
    largest
        The magnitude of the largest earthquake so far, if there is one.
    horizons_us
        How far ahead, shortest first.
    """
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
    return ForecastTable(at_us, model.name, within, tuple(rows), tuple(larger))


def simulated_table(
    model: ForecastModel,
    past: Catalog,
    at_us: int,
    disc: Disc,
    target: float,
    largest: float | None,
    horizons_us: Sequence[int] = HORIZONS_US,
    seed: int = 0,
) -> ForecastTable:
    """Return the forecast by simulation. The parameters are those of :func:`quick_table`.

    A probability that too few runs measure gives way to the quick one, so it stays smooth. So do
    all mean counts, which a handful of runs would decide. A model that does not simulate is exact
    without it.
    """
    table = quick_table(model, past, at_us, disc, target, largest, horizons_us)
    lowest = min(target, *MAGNITUDES)
    runs = model.simulate(past, at_us, horizons_us[-1], first_counted(model, lowest), disc, seed)
    if runs is None:
        return table

    def from_runs(row: Row) -> Row:
        counts = runs.counts(row.horizon_us / DAY_US, row.magnitude - ROUNDING_MAG)
        median, low, high = map(int, np.quantile(counts, QUANTILES, method="inverted_cdf"))
        probability = _blended(row.probability, runs, row.horizon_us, row.magnitude - ROUNDING_MAG)
        return replace(row, probability=probability, median=median, low=low, high=high)

    def larger_from_runs(row: Larger) -> Larger:
        if row.magnitude is None or row.probability is None or row.magnitude < lowest:
            return row
        level = row.magnitude + model.bin_mag / 2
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
