"""The evidence in the store: the forecasts as they were issued, and the events as they are now."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.catalog.selection import converted
from monitor.config import Config, Region
from monitor.evaluation.verify.evidence import Evidence, Span, law_record
from monitor.evaluation.verify.results import Scorecard
from monitor.evaluation.verify.scorecard import scorecard
from monitor.forecasting.history import History
from monitor.forecasting.results import MEMORY_US
from monitor.law.rule import rules_of
from monitor.science.periods import Periods
from monitor.sequences.issued import Issued
from monitor.store.alerts import outcomes
from monitor.store.events import load_counted
from monitor.store.forecasts import issued_in, regions_with_forecasts
from monitor.store.periods import load_coverage
from monitor.store.regions import load_backtest
from monitor.store.revisions import latest_versions, versions_at
from monitor.store.sequences import list_sequences
from monitor.store.sources import seen_now
from monitor.times import DAY_US, EARLIEST_US, MINUTE_US

_MOST_SHIFT_US = MINUTE_US  # by which a revision moves an origin time


def stored_scorecard(
    connection: Connection, config: Config, region: str | None, span: Span, now_us: int
) -> Scorecard:
    """Score the issued forecasts of one ``region``, or else of all that have ever had any."""
    names = (
        [region]
        if region
        else dict.fromkeys([*config.regions, *regions_with_forecasts(connection)])
    )
    return scorecard([_evidence(connection, config, name, span, now_us) for name in names], "store")


def _evidence(
    connection: Connection, config: Config, name: str, span: Span, now_us: int
) -> Evidence:
    # A provider's clock may be ahead, and a forecast is then issued before its moment.
    recent = issued_in(connection, name, span.since_us - DAY_US)
    issued = [one for one in recent if span.holds(one.at_us)]
    region = config.regions.get(name)
    if region is None:
        return Evidence(name, issued)
    source = config.source_of(region)
    start_us = max(min((one.at_us for one in issued), default=now_us) - MEMORY_US, EARLIEST_US)
    coverage = load_coverage(connection, source, region)
    history = History.of(load_counted(connection, source, region, start_us), region, coverage)
    merged = list_sequences(connection, name, "merged")
    return Evidence(
        name=name,
        issued=issued,
        history=history,
        # A history begins at its first event, but the source may have deleted that one.
        observed=Periods.union(history.periods.spans_us + coverage.fetched.spans_us),
        read_through_us=seen_now(connection, config, source, now_us).through_us,
        merged_into={one.id: one.merged_into for one in merged if one.merged_into},
        already_seen=already_seen(connection, source, region, history.with_neighbours, issued),
        law=[
            law_record(
                rule,
                outcomes(connection, rule.key).values(),
                span,
                load_backtest(connection, source, rule),
            )
            for rule in rules_of({name: region})
        ],
    )


def already_seen(
    connection: Connection, source: str, region: Region, events: Catalog, issued: Sequence[Issued]
) -> dict[int, set[str]]:
    """Follow the earthquakes at which forecasts were made, to their present ids.

    A revision may put one a second after its own forecast, which must not then come true by it.
    """
    moments_us = np.unique([one.at_us for one in issued]).astype(np.int64)
    first, last = events.time_us.searchsorted([moments_us, moments_us + _MOST_SHIFT_US], "right")
    versions = versions_at(connection, source, moments_us[first < last].tolist())
    seen = {(event.time_us, event) for event in converted(Catalog.from_events(versions), region)}
    seen |= {(one.at_us, one.largest) for one in issued}
    earthquakes = {event for _, event in seen}
    latest = latest_versions(connection, source, region, earthquakes, events)
    found = defaultdict(set)
    for at_us, event in seen:
        if latest[event].event.time_us > at_us:
            found[at_us].add(latest[event].event.id)
    return dict(found)
