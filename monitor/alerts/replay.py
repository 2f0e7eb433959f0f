"""The alerts that a catalogue would have raised."""

import warnings
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from monitor.alerts.alert import Alert
from monitor.alerts.lifecycle import Facts, reconcile
from monitor.alerts.measures import Measures
from monitor.alerts.track_record import outcome_of
from monitor.catalog import Catalog, Event
from monitor.config import Region
from monitor.detection.chain import Chain
from monitor.detection.rule import Rule, rules_of
from monitor.detection.selection import earthquakes
from monitor.detection.tracker import find_chains
from monitor.forecasting.history import History
from monitor.forecasting.region_model import ModelHistory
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
            alerts += replay_rule(rule, selected, history, until_us)
    return sorted(alerts, key=lambda alert: (alert.opened_us, alert.id))


def warn_of_failure(error: Exception) -> None:
    """Report a measure that could not be worked out."""
    warnings.warn(f"an alert could not be measured in full: {error!r}", stacklevel=1)


def replay_rule(rule: Rule, selected: Catalog, models: ModelHistory, until_us: int) -> list[Alert]:
    """Return one rule's alerts on a region's ordered earthquakes, as they stand at ``until_us``."""

    def events(ids: Collection[str]) -> dict[str, Event]:
        rows = np.fromiter(map(ids.__contains__, selected.id), bool, len(selected))
        return {event.id: event for event in selected.take(rows)}

    facts = Facts(
        now_us=until_us,
        read_through_us=until_us,
        events=events,
        measures=Measures(rule, lambda _: selected, models, warn_of_failure, in_bulk=True),
        measure_old=True,
    )
    chains = find_chains(selected, rule.detector, until_us)
    return [change.alert for change in reconcile(rule, [], chains, facts)]


class AlertHistory:
    """Gives the ``alerts`` of a replay as they stood at each of their passes."""

    def __init__(
        self, rule: Rule, selected: Catalog, models: ModelHistory, alerts: Iterable[Alert]
    ) -> None:
        self.measures = Measures(rule, lambda _: selected, models, warn_of_failure)
        self._rule, self._selected = rule, selected
        self._rows = {name: row for row, name in enumerate(selected.id)}
        self._outcomes = {a.id: outcome for a in alerts if (outcome := outcome_of(a))}

    def at(self, final: Alert, passes: int, earlier: Alert | None) -> Alert:
        """Return an alert after so many ``passes``. An ``earlier`` state of it saves work."""
        chain = Chain(list(final.progress.passes[:passes]))
        facts = Facts(
            now_us=chain.latest.time_us,
            read_through_us=chain.latest.time_us,
            events=lambda ids: {name: self._selected[self._rows[name]] for name in ids},
            measures=self.measures,
            outcomes=self._outcomes,
            events_changed_us=chain.latest.time_us,
        )
        (change,) = reconcile(self._rule, [earlier] if earlier else [], [chain], facts)
        return change.alert
