"""A sequence's issued forecasts, set against what then happened. The scorecard's code counts."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.config import Config
from monitor.evaluation.verify.stored import already_seen
from monitor.evaluation.verify.windows import count_earthquakes
from monitor.forecasting.table import MAGNITUDES, ROUNDING_MAG, Row
from monitor.sequences.issued import Issued
from monitor.sequences.sequence import Sequence
from monitor.store.forecasts import first_issued, latest_issued
from monitor.times import DAY_US
from monitor.web.facts import events_from


class CheckedForecast(NamedTuple):
    """A forecast for one day, and what then happened in its area."""

    issued: Issued
    strong_events: int
    """Of its target magnitude or more."""
    small: Row
    """The forecast count of smaller earthquakes."""
    small_events: int
    complete: bool
    """Whether the whole day has been read."""


def after_largest(connection: Connection, sequence: Sequence) -> Issued | None:
    """Return the first forecast that was issued after a sequence's largest earthquake, if soon."""
    time_us = sequence.largest.time_us
    issued = first_issued(connection, sequence.id, time_us)
    return issued if issued and time_us <= issued.at_us < time_us + DAY_US else None


def in_force_at(
    connection: Connection, sequence: Sequence, times_us: Iterable[int]
) -> list[Issued]:
    """Return the forecasts that were in force at some moments, such as those of messages."""
    return list(filter(None, (latest_issued(connection, sequence.id, t) for t in times_us)))


def checked(
    connection: Connection, config: Config, name: str, issued: Iterable[Issued], read_us: int
) -> list[CheckedForecast]:
    """Count what followed some forecasts of a region, newest first. It is read to ``read_us``."""
    made = sorted({one.id: one for one in issued}.values(), key=lambda one: -one.issued_us)
    region = config.regions.get(name)
    if region is None or not made:
        return []
    # Smaller earthquakes than the region keeps cannot be counted.
    small_mag = next((m for m in MAGNITUDES if m >= (region.min_magnitude or 0)), MAGNITUDES[-1])
    least_mag = min(small_mag, *(one.outlook.magnitude for one in made)) - ROUNDING_MAG
    span_us = min(one.at_us for one in made), max(one.at_us for one in made) + DAY_US
    events, found = events_from(connection, config, name, span_us, least_mag), []
    seen = already_seen(connection, config.source_of(region), region, events, made)
    for one in made:
        rows = one.row(DAY_US, one.outlook.magnitude), one.row(DAY_US, small_mag)
        strong, many = count_earthquakes(one, rows, events, region, seen.get(one.at_us, ()))
        found.append(CheckedForecast(one, strong, rows[1], many, one.at_us + DAY_US <= read_us))
    return found
