"""The forecast that people are given: counts and probabilities by horizon and magnitude."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import Field

from monitor.catalog.geometry import Disc
from monitor.serial import Duration, Serial, Time
from monitor.times import DAY_US

HORIZONS_US = (DAY_US, 7 * DAY_US, 30 * DAY_US)
MAGNITUDES = (3.0, 4.0, 5.0, 6.0, 7.0)
INTENSITIES = (4, 6, 8)
ROUNDING_MAG = 0.05
"""As at the USGS, "M 3 or more" counts from 2.95."""
_GREATEST_MAGNITUDES = (8.0, 9.0)


def table_magnitudes(target: float, largest: float | None) -> list[float]:
    """Return the magnitudes of a table's rows. They go on to the first above the ``largest``.

    >>> table_magnitudes(4.5, 7.8)
    [3.0, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0]
    """
    more = (size for size in _GREATEST_MAGNITUDES if (largest or 0) >= size - 1 - ROUNDING_MAG)
    return sorted({*MAGNITUDES, *more, target})


@dataclass(frozen=True)
class Row(Serial):
    """Earthquakes of `magnitude` or more within `horizon_s`. M 3 counts from 2.95."""

    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    """The length of time that it is for, in seconds."""
    magnitude: float
    """The least magnitude that is counted."""
    probability: float
    """Of at least one."""
    background_probability: float
    """The same, from the place's long-term rate. 0 if that is not known."""
    expected_events: float
    """The mean count. Rare large earthquakes put it well above the median."""
    median: int
    """The median count."""
    low: int
    """The lower end of the range that holds 95% of the counts."""
    high: int
    """The upper end of that range."""


@dataclass(frozen=True)
class Larger(Serial):
    """The probability of an earthquake larger than `magnitude`, the largest so far."""

    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    """The length of time that it is for, in seconds."""
    magnitude: float | None
    """Null, like the probability, if there was no earthquake here in the last 90 days."""
    probability: float | None
    """From 0 to 1."""


@dataclass(frozen=True)
class TownRow(Serial):
    """Shaking of `intensity` or more at a place, within `horizon_s`. Local ground is left out."""

    name: str
    """The town's name."""
    latitude: float
    """Degrees north."""
    longitude: float
    """Degrees east."""
    intensity: int
    """In MMI: 4 is felt, 6 damaging and 8 heavily damaging. 6 counts from 5.5."""
    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    """The length of time that it is for, in seconds."""
    probability: float
    """From 0 to 1."""
    background_probability: float
    """The same, from the region's long-term rate."""

    @property
    def place(self) -> tuple[str, float, float]:
        """The town's name and position."""
        return self.name, self.latitude, self.longitude


def most_exposed_first(towns: Iterable[list[TownRow]]) -> list[list[TownRow]]:
    """Sort each town's rows by the probability of damaging shaking."""
    return sorted(towns, key=lambda rows: -rows[1].probability)


@dataclass(frozen=True)
class Within(Serial):
    """A disc."""

    latitude: float
    """Degrees north."""
    longitude: float
    """Degrees east."""
    radius_km: float
    """The radius, in km."""


@dataclass(frozen=True)
class ForecastTable(Serial):
    """A forecast from ordinary clustering."""

    at_us: Annotated[Time, Field(alias="at")]
    """The moment from which it counts."""
    model: str
    """`etas` or `california`."""
    within: Within | None
    """Null for the whole region."""
    forecast: tuple[Row, ...]
    """The probabilities and counts, by horizon and magnitude."""
    larger: tuple[Larger, ...]
    """The rows for an earthquake above the largest so far."""
    towns: tuple[TownRow, ...] = field(default=(), kw_only=True)
    """The region's own towns, then those most at risk."""

    def by_town(self, horizon_us: int) -> list[list[TownRow]]:
        """Return each town's rows for one horizon, from the lowest intensity up."""
        rows = [row for row in self.towns if row.horizon_us == horizon_us]
        return [rows[i : i + len(INTENSITIES)] for i in range(0, len(rows), len(INTENSITIES))]

    @property
    def area(self) -> Disc:
        """Where it holds."""
        return Disc(**vars(self.within)) if self.within else Disc()

    def row(self, horizon_us: int, magnitude: float) -> Row:
        """Return the row for one of the table's horizons and magnitudes."""
        return {(r.horizon_us, r.magnitude): r for r in self.forecast}[horizon_us, magnitude]


def raised_to(whole: ForecastTable, part: ForecastTable) -> ForecastTable:
    """Return a table in which no probability or count is below that for a ``part`` of its area."""
    raised = "probability", "expected_events", "median", "low", "high"
    rows = (
        replace(own, **{name: max(getattr(own, name), getattr(other, name)) for name in raised})
        for own, other in zip(whole.forecast, part.forecast, strict=True)
    )
    larger = (
        max(pair, key=lambda row: row.probability or 0)
        for pair in zip(whole.larger, part.larger, strict=True)
    )
    return replace(whole, forecast=tuple(rows), larger=tuple(larger))
