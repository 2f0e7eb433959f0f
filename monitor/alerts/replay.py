"""The alerts that a catalogue would have raised."""

import warnings
from collections.abc import Collection, Mapping

import numpy as np

from monitor.alerts.alert import Alert
from monitor.alerts.lifecycle import Facts, reconcile
from monitor.alerts.measures import Measures
from monitor.catalog import Catalog, Event
from monitor.config import Region
from monitor.detection.rule import Rule, rules_of
from monitor.detection.selection import earthquakes
from monitor.detection.tracker import find_chains
from monitor.forecast.history import History
from monitor.forecast.region_model import ModelHistory
from monitor.science.periods import Coverage


def replay(
    catalog: Catalog,
    regions: Mapping[str, Region],
    until_us: int | None = None,
    coverage: Coverage | None = None,
) -> list[Alert]:
    """Run every detector up to ``until_us``, by default the last event. Oldest alert first.

    ``coverage`` has the times that the store has covered, if the events come from one.
    """
    if not len(catalog):
        return []
    if until_us is None:
        until_us = int(catalog.time_us.max())
    elif until_us < catalog.time_us.max():
        catalog = catalog.take(catalog.time_us <= until_us)
    alerts = []
    for name, region in regions.items():
        selected = earthquakes(catalog, region)
        history = ModelHistory(History(selected, region, coverage))
        for rule in rules_of({name: region}):
            alerts += _replay_rule(rule, selected, history, until_us)
    return sorted(alerts, key=lambda alert: (alert.opened_us, alert.id))


def warn_of_failure(error: Exception) -> None:
    """Report a measure that could not be worked out."""
    warnings.warn(f"an alert could not be measured in full: {error!r}", stacklevel=1)


def _replay_rule(
    rule: Rule, selected: Catalog, history: ModelHistory, until_us: int
) -> list[Alert]:
    def events(ids: Collection[str]) -> dict[str, Event]:
        rows = np.fromiter(map(ids.__contains__, selected.id), bool, len(selected))
        return {event.id: event for event in selected.take(rows)}

    facts = Facts(
        now_us=until_us,
        read_through_us=until_us,
        events=events,
        measures=Measures(rule, lambda _: selected, history, warn_of_failure),
        measure_old=True,
    )
    chains = find_chains(selected, rule.detector, until_us)
    return [change.alert for change in reconcile(rule, [], chains, facts)]
