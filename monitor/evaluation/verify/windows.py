"""Each probability of a forecast has a window: a magnitude, a disc and a time. What came in it?"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import Disc, disc_around, events_in
from monitor.catalog.neighbours import share_recorded
from monitor.catalog.rules import SMALL, is_listed_twice
from monitor.catalog.selection import in_area
from monitor.config import Region
from monitor.evaluation.reference import SHALLOW_CRUST, generic_probability
from monitor.evaluation.verify.evidence import Evidence
from monitor.evaluation.verify.results import Reason
from monitor.forecasting.history import History
from monitor.forecasting.table import ROUNDING_MAG, Larger, Row
from monitor.forecasting.world import depth_loss_mag, is_deep, world_radius_km
from monitor.science.magnitudes import SLACK_MAG
from monitor.sequences.area import members
from monitor.sequences.issued import Issued
from monitor.times import DAY_US, HOUR_US

LATE_SHARE = HOUR_US / DAY_US
"""Of the horizon. A daemon that is behind issues an old forecast only if nothing notable has
happened since, and that is hindsight."""
LEAST_RECORDED_SHARE = 0.5
"""Of a disc's earthquakes, for a disc that reaches outside its region. The forecast is scaled down
to the share that is recorded."""
_NEARLY_ALL = 0.9
_SHOW_THE_LOWEST_EVENTS = 100


class Window(NamedTuple):
    """One probability, and what followed it."""

    forecast: Issued
    row: Row | Larger
    probability: float
    reference: float
    """The reference's probability for the same window."""
    earthquakes: int


def windows(evidence: Evidence) -> Iterator[Window | Reason]:
    """Yield the window of each probability, or else the reason why it cannot be scored."""
    observer = _Observer(evidence, evidence.history) if evidence.history else None
    for forecast, is_repeat in zip(evidence.issued, repeats(evidence.issued), strict=True):
        rows = _rows(forecast)
        if observer is None or is_repeat:
            reason: Reason = "repeated" if observer else "no_region"
            yield from [reason] * len(rows)
        elif rows:
            yield from observer.windows(forecast, rows)


def repeats(issued: Sequence[Issued]) -> Iterator[bool]:
    """Tell which forecasts are for a moment that already had one. The first knew the least."""
    firsts: dict[int, list[Issued]] = defaultdict(list)
    for one in issued:
        slot = one.at_us // SMALL.time_us
        near = (other for step in (-1, 0, 1) for other in firsts.get(slot + step, ()))
        is_repeat = any(_same_moment(one, other) for other in near)
        if not is_repeat:
            firsts[slot].append(one)
        yield is_repeat


def _same_moment(a: Issued, b: Issued) -> bool:
    """A revised origin time moves a moment by seconds, and a merger gives it to two sequences."""
    if (a.sequence_id, a.at_us) == (b.sequence_id, b.at_us):
        return True
    same_largest = a.largest.id == b.largest.id or is_listed_twice(a.largest, b.largest)
    return same_largest and abs(a.at_us - b.at_us) <= SMALL.time_us


def lowest_recorded(history: History) -> float:
    """Return the lower edge of the smallest magnitudes that a region keeps and its source gives."""
    sizes, kept = history.events.magnitude, history.region.min_magnitude
    lowest = -math.inf if kept is None else kept
    if len(sizes) >= _SHOW_THE_LOWEST_EVENTS:  # a stray small event must not hide a cut
        steps = math.floor(np.quantile(sizes, 0.01, method="lower") / ROUNDING_MAG + SLACK_MAG)
        lowest = max(lowest, steps * ROUNDING_MAG)
    return lowest - (history.magnitudes.main.width / 2 if len(sizes) else ROUNDING_MAG)


def reference_probabilities(forecast: Issued, rows: Sequence[Row | Larger]) -> Floats:
    """Return the USGS's generic forecast from the largest earthquake, with the usual rate added."""
    largest, lowest = forecast.largest, np.array([_lower_edge(row) for row in rows])
    age_days = max(forecast.at_us - largest.time_us, 0) / DAY_US
    days = np.array([row.horizon_us for row in rows]) / DAY_US
    triggered = generic_probability(SHALLOW_CRUST, largest.magnitude or 0, age_days, days, lowest)
    usual = np.array([_usual_probability(forecast, row) for row in rows])
    return np.asarray(triggered + usual - triggered * usual)


def _source(forecast: Issued) -> Disc:
    """Return where a forecast's earthquakes lie. Those of a deep one keep close to it."""
    largest = forecast.largest
    if not (forecast.within and is_deep(largest.depth_km)):
        return forecast.area
    acts_as = (largest.magnitude or 0) - depth_loss_mag(largest.depth_km or 0)
    return disc_around(largest, min(float(world_radius_km(acts_as)), forecast.area.radius_km))


def _rows(forecast: Issued) -> list[Row | Larger]:
    return [*forecast.forecast, *(row for row in forecast.larger if row.probability is not None)]


def _usual_probability(forecast: Issued, row: Row | Larger) -> float:
    if isinstance(row, Row):
        return row.background_probability
    # A larger earthquake has none of its own, so the nearest row's rate is scaled with b = 1.
    alike = (other for other in forecast.forecast if other.horizon_us == row.horizon_us)
    near = min(alike, key=lambda other: abs(_lower_edge(other) - _lower_edge(row)), default=None)
    if near is None:
        return 0.0
    scale = math.pow(10, _lower_edge(near) - _lower_edge(row))
    return 1 - math.pow(1 - near.background_probability, scale)


def _lower_edge(row: Row | Larger) -> float:
    """Return the magnitude from which earthquakes count: 4.95 for M 5, or just over the largest."""
    if isinstance(row, Row):
        return row.magnitude - ROUNDING_MAG - SLACK_MAG
    return (row.magnitude or 0) + SLACK_MAG


class _Observer:
    """Counts the earthquakes in one region's windows."""

    def __init__(self, evidence: Evidence, history: History) -> None:
        self._evidence, self._region = evidence, history.region
        self._lowest_recorded = lowest_recorded(history) - 2 * SLACK_MAG
        self._share_recorded = cache(partial(share_recorded, region=history.region))
        rows = (row for one in evidence.issued for row in _rows(one))
        events = history.with_neighbours
        self._events = events.take(events.magnitude >= min(map(_lower_edge, rows), default=0))

    def windows(self, forecast: Issued, rows: Sequence[Row | Larger]) -> Iterator[Window | Reason]:
        ends_us = forecast.at_us + np.array([row.horizon_us for row in rows])
        observed = self._evidence.observed.cover(np.full(len(rows), forecast.at_us), ends_us)
        seen = self._evidence.already_seen.get(forecast.at_us, ())
        counts = count_earthquakes(forecast, rows, self._events, self._region, seen)
        references, source = reference_probabilities(forecast, rows).tolist(), _source(forecast)
        for row, was_read, reference, count in zip(rows, observed, references, counts, strict=True):
            share = self._share_recorded(source, row.magnitude or 0, forecast.largest.depth_km)
            odds = (_thinned(p, share) for p in (row.probability or 0, reference))
            if isinstance(row, Row) and share < _NEARLY_ALL:
                row = replace(row, low=math.floor(share * row.low))
            window = Window(forecast, row, next(odds), next(odds), count)
            yield self._fault(forecast, row, share) or (window if was_read else "unobserved")

    def _fault(self, forecast: Issued, row: Row | Larger, share: float) -> Reason | None:
        if forecast.issued_us - forecast.at_us > LATE_SHARE * row.horizon_us:
            return "late"
        if _lower_edge(row) < self._lowest_recorded:
            return "too_small"
        if share < LEAST_RECORDED_SHARE:
            return "outside"
        if forecast.at_us + row.horizon_us > self._evidence.read_through_us:
            return "unfinished"
        return None


def _thinned(probability: float, share: float) -> float:
    """Return the probability of at least one earthquake, if only a share of them is recorded."""
    return probability if share >= _NEARLY_ALL else 1 - math.pow(1 - probability, share)


def count_earthquakes(
    forecast: Issued,
    rows: Sequence[Row | Larger],
    events: Catalog,
    region: Region,
    seen: Collection[str],
) -> list[int]:
    """Count the ``events`` in each row's window, but for the ids that the forecast had ``seen``."""
    ends_us = forecast.at_us + np.array([row.horizon_us for row in rows])
    span_us = forecast.at_us, int(ends_us.max())
    if forecast.within:
        events = members(events, forecast.area, *span_us)
    else:
        events = events_in(events, forecast.area, *span_us)
        events = events.take(in_area(events, region))
    events = events.take(~np.isin(events.id, list(seen))) if seen else events
    lowest = np.array([_lower_edge(row) for row in rows])
    counted = (events.time_us <= ends_us[:, None]) & (events.magnitude >= lowest[:, None])
    return list(counted.sum(axis=1).tolist())
