"""Read what has changed for each detector, and run it again from there. Nothing is written."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from monitor.alerts.lifecycle import (
    Change,
    Facts,
    is_settled,
    reconcile,
    reconcile_removed_detector,
)
from monitor.alerts.measures import Measures
from monitor.catalog import Catalog, Event
from monitor.daemon.failures import measure_failed
from monitor.daemon.snapshot import Snapshot
from monitor.detection.rule import Rule, RuleKey, rules_of
from monitor.detection.selection import converted, earthquakes
from monitor.detection.tracker import Tracker
from monitor.fdsn.feed import FUTURE_TOLERANCE_US
from monitor.store.alerts import alerts_since, load_alert, outcome_counts, outcomes
from monitor.store.detectors import (
    DetectorState,
    detector_states,
    load_backtest,
    rule_hash,
    settings_hash,
)
from monitor.store.events import catalog_blocks, events_by_id
from monitor.store.models import fit_states, load_model
from monitor.store.recent import load_recent
from monitor.times import EARLIEST_US, LATEST_US


class Rerun(NamedTuple):
    """What one detector's state and alerts must become."""

    key: RuleKey
    before: DetectorState
    after: DetectorState
    changes: list[Change]


class Rerunner:
    """Runs one source's detectors again, on one snapshot of the store."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._connection = snapshot, snapshot.connection
        self._source, self._regions = snapshot.source, snapshot.regions
        self._now_us, self._read, self._head = snapshot.now_us, snapshot.read, snapshot.head
        self._firing = snapshot.firing()
        self._states = detector_states(self._connection)
        self._models_us = {name: s.fitted_us for name, s in fit_states(self._connection).items()}

    def reruns(self) -> Iterator[Rerun]:
        """Yield the result for each detector that has something to store."""
        rules = {rule.key: rule for rule in rules_of(self._regions)}
        removed = [key for key in self._states if key[0] in self._regions and key not in rules]
        for rerun in (*map(self._rerun, rules.values()), *map(self._finish_removed, removed)):
            if rerun.changes or rerun.after != rerun.before:
                yield rerun

    def _rerun(self, rule: Rule) -> Rerun:
        before = self._states.get(rule.key, DetectorState())
        state = before._replace(
            rule=rule_hash(self._source, rule),
            settings=settings_hash(self._source, rule),
            model_us=self._models_us.get(rule.region_name),
            seen_revision=self._head,
        )
        changed_us = self._changed_us(rule.key)
        new_settings = (state.rule, state.settings) != (before.rule, before.settings)
        from_us = EARLIEST_US if new_settings else changed_us
        if before.run_us > self._now_us + FUTURE_TOLERANCE_US:
            # The clock has been set back: alerts may have been expired, or taken for old, too soon.
            from_us = min(from_us, self._now_us - rule.detector.horizon_us)
            state = state._replace(run_us=self._now_us)
        if from_us == LATEST_US and rule.key not in self._firing:
            return Rerun(rule.key, before, state, [])
        facts = self._facts(
            rule,
            backtest=load_backtest(self._connection, self._source, rule),
            new_rule=state.rule != before.rule,
            new_settings=new_settings,
            new_model=state.model_us != before.model_us,
        )
        if from_us == LATEST_US and not facts.new_model:
            counts = partial(
                outcome_counts, self._connection, rule.key, rule.region.target_magnitude
            )
            if is_settled(self._firing[rule.key], facts, counts):
                return Rerun(rule.key, before, state, [])

        facts = replace(facts, outcomes=outcomes(self._connection, rule.key))
        stored = alerts_since(
            self._connection, rule.key, from_us - rule.detector.window_us, from_us
        )
        resumed = (a.chain.firing_before(from_us) for a in stored if not a.earlier_settings)
        tracker = Tracker(rule.detector, filter(None, resumed))
        self._feed(tracker, rule, from_us)
        tracker.expire(self._read.through_us)
        if tracker.latest_fit or (state.fit_time_us or EARLIEST_US) >= from_us:
            fit_time_us, fit_error = tracker.latest_fit or (None, None)
            state = state._replace(fit_time_us=fit_time_us, fit_error=fit_error)
        return Rerun(rule.key, before, state, reconcile(rule, stored, tracker.chains, facts))

    def _finish_removed(self, key: RuleKey) -> Rerun:
        before, region = self._states[key], self._regions[key[0]]
        stored = alerts_since(self._connection, key, self._changed_us(key))
        # Any of the region's rules will do here: only its earthquakes are read.
        facts = self._facts(Rule(key[0], region, region.detectors[0]), key)
        state = before._replace(rule="", seen_revision=self._head)
        return Rerun(key, before, state, reconcile_removed_detector(stored, facts))

    def _changed_us(self, key: RuleKey) -> int:
        state = self._states.get(key)
        return self._snapshot.changed_us(key[0], state.seen_revision) if state else LATEST_US

    def _facts(self, rule: Rule, key: RuleKey | None = None, **more: Any) -> Facts:
        connection, source, region = self._connection, self._source, rule.region

        def events(ids: Collection[str]) -> dict[str, Event]:
            found = Catalog.from_events(events_by_id(connection, source, ids))
            return {event.id: event for event in converted(found, region)}

        def load(start_us: int) -> Catalog:
            return earthquakes(load_recent(connection, source, start_us), region)

        model = cache(lambda: load_model(connection, source, rule.region_name, region))
        return Facts(
            now_us=self._now_us,
            read_through_us=self._read.through_us,
            source_down=self._read.down,
            events=events,
            measures=Measures(rule, load, lambda _: model(), measure_failed),
            is_taken=lambda alert_id: load_alert(connection, alert_id) is not None,
            events_changed_us=self._changed_us(key or rule.key),
            **more,
        )

    def _feed(self, tracker: Tracker, rule: Rule, from_us: int) -> None:
        """Feed the stored events from a time on, in blocks, each with the window before it."""
        if from_us == LATEST_US:
            return
        window_us, context = rule.detector.window_us, Catalog.from_events([])
        blocks = catalog_blocks(self._connection, self._source, rule.region, from_us - window_us)
        for block in blocks:
            catalog = Catalog.concatenate([context, earthquakes(block, rule.region)])
            if len(catalog):
                tracker.feed(catalog, max(len(context), int(catalog.time_us.searchsorted(from_us))))
                context = catalog.take(catalog.time_us >= catalog.time_us[-1] - window_us)
