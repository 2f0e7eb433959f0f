"""Read what has changed for a region, and follow its sequences from there. Nothing is written."""

from collections import abc
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from monitor.catalog.places import region_towns
from monitor.catalog.rules import REVISION
from monitor.catalog.selection import least_reported
from monitor.config.digests import fit_digest, sequences_digest
from monitor.daemon.snapshot import Snapshot
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.forecasting.results import MEMORY_US, Causes, OnShare
from monitor.law.alert import Alert
from monitor.law.rule import rules_of
from monitor.logs import log
from monitor.messages.region_news import SequenceChange, sequence_changes
from monitor.sequences.follow import NOTABLE_MAG, follow, next_step_us
from monitor.sequences.identity import known_by
from monitor.sequences.issued import Issued, is_new, issue
from monitor.sequences.lifecycle import SequenceFacts, reconcile, relist_alerts, rewind
from monitor.sequences.sequence import Sequence, tenths
from monitor.sequences.track import Track
from monitor.store.alerts import ended_without_passes
from monitor.store.events import has_events, load_counted
from monitor.store.forecasts import latest_issued, model_id
from monitor.store.periods import load_coverage
from monitor.store.sequences import WatchState, sequence_ids, sequences_since
from monitor.times import DAY_US, EARLIEST_US, LATEST_US

_FAR_SMALLER_MAG = 2
LIVE_US = 30 * DAY_US
"""A poll follows sequences at most this far back. The upkeep does what is older."""


class Following(NamedTuple):
    """What one region's watch and sequences must become."""

    region: str
    before: WatchState
    after: WatchState
    changes: list[SequenceChange]
    sequences: list[Sequence]
    """The active ones among others, with the changes made."""
    issued: abc.Sequence[Issued] = ()
    model_json: str | None = None
    """The fit that those used."""


class Attempt(NamedTuple):
    """How far a try at the history had got."""

    tracks: list[Track]
    past: Forecaster
    head: int
    read_through_us: int


class SequenceUpdater:
    """Follows one region's sequences, on one snapshot of the store."""

    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self._snapshot, self._name, self._region = snapshot, name, snapshot.regions[name]
        self._connection, self._source = snapshot.connection, snapshot.source
        self._read, self._now_us, self.head = snapshot.read, snapshot.now_us, snapshot.head
        self._changed_us = partial(snapshot.changed_us, name)
        self.state = snapshot.watches.get(name, WatchState())
        self.settings = sequences_digest(self._source, self._region)
        self.live_from_us = max(self._read.through_us - LIVE_US, EARLIEST_US)

    def live(self, changed_alerts: abc.Sequence[Alert]) -> Following:
        """Follow the recent changes. ``changed_alerts`` are about to be stored."""
        state = self.state._replace(settings=self.settings, seen_revision=self.head)
        new_settings = self.settings != self.state.settings
        from_us = EARLIEST_US if new_settings else self._changed_us(self.state.seen_revision)
        if state.unsettled_us is not None and state.unsettled_us <= self._read.through_us:
            from_us = min(from_us, state.unsettled_us)
        if state.missing_since_us is not None and not self._read.trouble:
            from_us = min(from_us, state.missing_since_us)
            state = state._replace(missing_since_us=None)
        if from_us < self.live_from_us:
            if has_events(self._connection, self._source, EARLIEST_US, self.live_from_us):
                state = state._replace(backlog_us=min(from_us, state.backlog_us or LATEST_US))
            from_us = self.live_from_us
        nothing_changed = from_us == LATEST_US
        if nothing_changed and self._name not in self._snapshot.open_regions:
            stored = []
        else:
            stored = sequences_since(self._connection, self._name, from_us)
        if nothing_changed and not any(self._is_due(s, changed_alerts) for s in stored):
            result = Following(self._name, self.state, state, [], stored)
        else:
            result = self._from(from_us, stored, state, changed_alerts, new_settings)
        opened_us = min((alert.opened_us for alert in changed_alerts), default=LATEST_US)
        if opened_us < from_us:
            latest = {sequence.id: sequence for sequence in result.sequences}
            stored = sequences_since(self._connection, self._name, opened_us)
            earlier = (latest.get(sequence.id, sequence) for sequence in stored)
            over = (s for s in earlier if s.ended_us is not None and s.ended_us < from_us)
            result.changes.extend(map(SequenceChange, relist_alerts(over, changed_alerts)))
        return result

    def strong_event(self, since_revision: int) -> Following | None:
        """Follow only from the strongest new event, if people must hear of it at once.

        In a dense sequence, going through all revisions takes seconds. :meth:`live` does that next.
        """
        fresh = History.of(
            self._snapshot.revised_since(since_revision), self._region
        ).with_neighbours
        if not len(fresh) or self.settings != self.state.settings:
            return None
        event = fresh[int(fresh.magnitude.argmax())]
        stored = sequences_since(self._connection, self._name, event.time_us)
        least = min([self._region.strong_magnitude, *(s.largest.magnitude or 0 for s in stored)])
        if (event.magnitude or 0) < least or event.time_us < self.live_from_us:
            return None
        # It may be a revision, and the track must then lose the step at its earlier version.
        # Revisions of far smaller earthquakes can wait.
        notable = self._region.strong_magnitude - NOTABLE_MAG
        weakest = least_reported(max(notable, tenths(event) - _FAR_SMALLER_MAG), self._region)
        changed_us = self._changed_us(self.state.seen_revision, weakest)
        from_us = min(event.time_us - REVISION.time_us, changed_us)
        from_us = max(from_us, self.live_from_us)
        stored = sequences_since(self._connection, self._name, from_us)
        result = self._from(from_us, stored, self.state, (), keep_endings=False)
        return result._replace(after=self.state)

    def _from(
        self,
        from_us: int,
        stored: list[Sequence],
        state: WatchState,
        changed_alerts: abc.Sequence[Alert],
        keep_endings: bool,
    ) -> Following:
        active = rewind((s.track for s in stored if not s.progress.set_aside), from_us)
        # A message tells what has happened since the one before, which is at most days ago.
        start_us = min(from_us, self._read.through_us, *(t.latest.time_us for t in active))
        start_us -= max(MEMORY_US, self._region.watch.horizon_us)
        forecaster = _for_sequences(self._snapshot.forecaster(self._name, start_us))
        tracks = follow(self._region, forecaster, self._read.through_us, active, from_us)
        facts = self._facts(forecaster, from_us, changed_alerts, keep_endings)
        return self._result(stored, tracks, facts, state)

    def catch_up(self, earlier: Attempt | None, on_progress: OnShare) -> tuple[Following, Attempt]:
        """Follow the history that the polls left out, with the models of its own time.

        That takes long, and a poll may come between. The next try then goes on from ``earlier``.
        """
        backlog_us = min(
            self.state.backlog_us or EARLIEST_US, self._changed_us(self.state.seen_revision)
        )
        stored = sequences_since(self._connection, self._name, backlog_us)
        where = self._connection, self._source, self._region
        history = History.of(load_counted(*where), self._region, load_coverage(*where))
        history = self._snapshot.with_outage(history)
        resume_us = earlier and min(self._changed_us(earlier.head), earlier.read_through_us + 1)
        if earlier and resume_us and resume_us >= self.live_from_us:
            tracks, past, from_us = earlier.tracks, earlier.past, resume_us
        else:
            past, from_us = Forecaster.replayed(history), backlog_us
            if earlier and self._changed_us(earlier.head) >= self.live_from_us:
                past = earlier.past  # its fits still hold
            tracks = rewind((s.track for s in stored if not s.progress.set_aside), from_us)
        present = Forecaster.stored(history, self._snapshot.model_json(self._name))
        forecaster = _for_sequences(past.followed_by(present, self.live_from_us), screens=True)
        over = [track for track in tracks if (track.ended_us or LATEST_US) < from_us]
        active = rewind(tracks, from_us)
        through_us = self._read.through_us
        tracks = over + follow(self._region, forecaster, through_us, active, from_us, on_progress)
        for track in tracks:
            track.id = track.id if track.opened_us < backlog_us else None
        facts = self._facts(forecaster, backlog_us, (), keep_endings=True)
        state = self.state._replace(seen_revision=self.head, backlog_us=None)
        attempt = Attempt(tracks, past, self.head, through_us)
        return self._result(stored, tracks, facts, state), attempt

    def _is_due(self, sequence: Sequence, changed_alerts: abc.Sequence[Alert]) -> bool:
        told = sequence.progress.told
        if told and told.is_due(self._now_us):
            return True
        if not sequence.active:
            return False
        due_us = next_step_us(sequence.progress.steps[-1], self._region.timezone)
        source_changed = self._read.is_blind != (sequence.source_unread_since_us is not None)
        stepped = due_us <= self._read.through_us
        return stepped or source_changed or bool(changed_alerts) or self._is_outdated(sequence)

    def _is_outdated(self, sequence: Sequence) -> bool:
        """Tell whether a forecast should not wait for the next step to use the present fit.

        That is so after a region's first fit, and after a change of its model or of its towns.
        """
        if sequence.active and sequence.radius_km and self._region.towns:
            listed = {row.place for row in sequence.forecast.towns}
            if any(
                (t.name, t.latitude, t.longitude) not in listed for t in region_towns(self._region)
            ):
                return True
        fit, outlook = self._snapshot.fits().get(self._name), sequence.outlook
        if not (
            fit and sequence.active and fit.selection == fit_digest(self._source, self._region)
        ):
            return False
        better = outlook.model_name != self._region.model or (
            outlook.model == "generic" and not fit.generic
        )
        if not better:
            return False
        issued = latest_issued(self._connection, sequence.id)  # a fit that fails is tried only once
        return issued is None or issued.model_id != model_id(self._snapshot.model_json(self._name))

    def _facts(
        self,
        forecaster: Forecaster,
        from_us: int,
        changed_alerts: Iterable[Alert],
        keep_endings: bool,
    ) -> SequenceFacts:
        alerts = []
        for rule in rules_of({self._name: self._region}):
            alerts += ended_without_passes(self._connection, rule.key, from_us)
            alerts += self._snapshot.firing().get(rule.key, [])
        return SequenceFacts(
            name=self._name,
            now_us=self._now_us,
            forecaster=forecaster,
            alerts=list({alert.id: alert for alert in (*alerts, *changed_alerts)}.values()),
            from_us=from_us,
            unread_since_us=self._read.unread_since_us,
            model_id=model_id(self._snapshot.model_json(self._name)),
            keep_endings=keep_endings,
        )

    def _result(
        self, stored: list[Sequence], tracks: list[Track], facts: SequenceFacts, state: WatchState
    ) -> Following:
        # The clock makes no step in unread time, so events there must be gone through again.
        unread = facts.forecaster.events.time_us.max(initial=EARLIEST_US) > self._read.through_us
        state = state._replace(unsettled_us=self._read.through_us + 1 if unread else None)
        if self._read.trouble:  # these steps allow for events that the source may never have had
            since_us = min(self._read.missing_since_us, state.missing_since_us or LATEST_US)
            state = state._replace(missing_since_us=since_us)
        facts = replace(facts, renew=any(map(self._is_outdated, stored)))
        if any(track.id is None for track in tracks):
            facts = replace(facts, taken_ids=sequence_ids(self._connection))
        seen = {event for sequence in stored for event in known_by(sequence)}
        seen |= {event for s in stored if s.progress.told for event in s.progress.told.withdrawn}
        versions = self._snapshot.latest(self._name, seen, facts.forecaster.events)
        facts = replace(facts, latest=versions)
        changes = sequence_changes(stored, reconcile(stored, tracks, facts), facts)
        latest = {sequence.id: sequence for sequence in (*stored, *(c.sequence for c in changes))}
        before, known = (
            {s.id: s for s in stored},
            (self.head, facts.model_id, self._region.timezone),
        )
        issued = [
            issue(sequence, self._now_us, *known, _causes(sequence, facts.forecaster))
            for sequence, news in changes
            if (sequence.active or news) and not sequence.progress.set_aside
            if is_new(sequence, before.get(sequence.id)) or (facts.renew and sequence.active)
        ]
        used = issued, self._snapshot.model_json(self._name)
        return Following(self._name, self.state, state, changes, list(latest.values()), *used)


def _causes(sequence: Sequence, forecaster: Forecaster) -> Causes | None:
    if not sequence.active:
        return None
    return forecaster.causes(sequence.forecast.at_us, sequence.outlook.horizon_us, sequence.area)


def _for_sequences(forecaster: Forecaster, screens: bool = False) -> Forecaster:
    def failed(error: Exception) -> None:
        log.error("forecast_failed", error=repr(error))

    return replace(forecaster, on_failure=failed, screens=screens)
