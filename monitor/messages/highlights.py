"""Which few figures of a sequence's forecast a message gives."""

from typing import NamedTuple

from monitor.catalog import Event
from monitor.catalog.sea import is_at_sea
from monitor.forecasting.shaking import DAMAGING_INTENSITY
from monitor.forecasting.table import Row, TownRow
from monitor.sequences.sequence import Sequence, is_busy, tenths
from monitor.times import DAY_US

NEARLY_CERTAIN, _MAY_WELL_COME = 0.9, 0.1
TSUNAMI_MAG, TSUNAMI_DEPTH_KM = 7.0, 100
_WEEK_US = 7 * DAY_US
_MOST_TOWNS, _LEAST_TOWN_PROBABILITY = 3, 0.01
_LEAST_MEDIAN = 3  # a smaller count says little more than its probability does


class Lead(NamedTuple):
    """The figure of a title: the probability of a magnitude or more within a day."""

    magnitude: float
    probability: float


class Highlights(NamedTuple):
    """A calm sequence has only a ``lead``."""

    lead: Lead
    """For the target magnitude. If that is nearly certain, for the least size that is not."""
    towns: list[TownRow]
    """The chance of damage within a week, in the most exposed towns."""
    number: Row | None
    """A count for a week."""
    in_doubt: Row | None = None
    """If the target is nearly certain within a week: the largest size that may well come."""


def highlights_of(sequence: Sequence) -> Highlights:
    """Choose the figures."""
    day, table = sequence.outlook, sequence.forecast
    lead = Lead(day.magnitude, day.probability)
    if not is_busy(day.probability, sequence.watch.probability):
        return Highlights(lead, [], None)
    for row in table.forecast:
        if row.horizon_us == DAY_US and row.magnitude > lead.magnitude:
            is_certain = lead.probability > NEARLY_CERTAIN
            lead = Lead(row.magnitude, row.probability) if is_certain else lead
    towns = [
        row
        for row in table.towns
        if (row.horizon_us, row.intensity) == (_WEEK_US, DAMAGING_INTENSITY)
        if row.probability >= _LEAST_TOWN_PROBABILITY
    ]
    towns.sort(key=lambda row: -row.probability)
    week = [row for row in table.forecast if row.horizon_us == _WEEK_US]
    several = [row for row in week if row.median >= _LEAST_MEDIAN]
    number = next(iter(several[::-1] or week), None)
    doubtful = (row for row in week[::-1] if _MAY_WELL_COME <= row.probability <= NEARLY_CERTAIN)
    in_doubt = next(doubtful, None) if sequence.watch.probability > NEARLY_CERTAIN else None
    return Highlights(lead, towns[:_MOST_TOWNS], number, in_doubt)


def may_raise_a_tsunami(event: Event) -> bool:
    """Tell whether people will ask about a tsunami after an earthquake."""
    if event.latitude is None or event.longitude is None or tenths(event) < TSUNAMI_MAG:
        return False
    return (event.depth_km or 0) < TSUNAMI_DEPTH_KM and is_at_sea(event.latitude, event.longitude)
