"""The one replay: the alerts and sequences that a catalogue would have given.

It calls the same rules as the engine, with events from memory in place of the store.
"""

import warnings
from collections import abc
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Self

from monitor.catalog import Catalog, Event
from monitor.config import Region
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.forecasting.results import OnShare
from monitor.law import lifecycle
from monitor.law.alert import Alert
from monitor.law.lifecycle import AlertFacts
from monitor.law.measures import Measures
from monitor.law.rule import Chain, Rule, rules_of
from monitor.law.track_record import Outcome, outcome_of
from monitor.law.tracker import find_chains
from monitor.messages.difference import Situation
from monitor.messages.news import News
from monitor.messages.sequence_news import announce
from monitor.messages.summary import worded
from monitor.science.periods import gap_warnings
from monitor.sequences.follow import follow
from monitor.sequences.identity import give_new_ids
from monitor.sequences.issued import Issued, issue
from monitor.sequences.lifecycle import SequenceFacts, alerts_inside, describe
from monitor.sequences.sequence import Sequence, Told
from monitor.sequences.track import Step, Track
from monitor.times import EARLIEST_US


def warn_of_failure(error: Exception) -> None:
    """Report a measure that could not be worked out."""
    warnings.warn(f"an alert could not be measured in full: {error!r}", stacklevel=1)


def _warn_of_generic(error: Exception) -> None:
    warnings.warn(f"a forecast failed, so generic values stand in: {error!r}", stacklevel=1)


@dataclass(frozen=True)
class Replay:
    """A replay of the region called ``name``. Each result is worked out when it is first needed."""

    name: str
    history: History
    """Its earthquakes, none of them later than ``until_us``."""
    until_us: int
    for_words: bool = False
    """Whether sequences get only what our own messages show."""
    on_progress: OnShare = lambda share: None
    """Is told how far the sequences have been followed, which takes longest."""

    def __reduce__(self) -> tuple[type[Self], tuple[str, History, int, bool]]:
        """Send a worker only the inputs. It works out for itself what it needs."""
        return type(self), (self.name, self.history, self.until_us, self.for_words)

    @cached_property
    def forecaster(self) -> Forecaster:
        """Forecasts with the model that could have been had at each moment."""
        return Forecaster.replayed(self.history)

    @cached_property
    def sequence_forecaster(self) -> Forecaster:
        """The same for sequences, which go on with generic values if the model fails."""
        return replace(self.forecaster, on_failure=_warn_of_generic, screens=True)

    @cached_property
    def _without_towns(self) -> Forecaster:
        return replace(self.sequence_forecaster, town_horizons_us=())

    @cached_property
    def measures(self) -> dict[str, Measures]:
        """By the name of the detector."""
        detectors = self.history.region.detectors
        return {d.name: Measures(d, self.forecaster, warn_of_failure) for d in detectors}

    @cached_property
    def alerts(self) -> list[Alert]:
        """The law's alerts as they stand at the end, detector by detector."""
        facts, found = AlertFacts(now_us=self.until_us, read_through_us=self.until_us), []
        for rule in self._rules.values():
            chains = find_chains(self.history.inside, rule.detector, self.until_us)
            found += self._reconciled(rule, [], chains, facts)
        return found

    @cached_property
    def outcomes(self) -> dict[str, dict[str, Outcome]]:
        """How the alerts ended, by the name of the detector and then by id."""
        found: dict[str, dict[str, Outcome]] = {name: {} for name in self._rules}
        for alert in self.alerts:
            if outcome := outcome_of(alert):
                found[alert.detector][alert.id] = outcome
        return found

    def alert_after(self, passes: int, final: Alert, earlier: Alert | None) -> Alert:
        """Return an alert as it stood after so many ``passes``. An ``earlier`` state saves work."""
        chain = Chain(list(final.progress.passes[:passes]))
        at_us, outcomes = chain.latest.time_us, self.outcomes[final.detector]
        facts = AlertFacts(
            now_us=at_us, read_through_us=at_us, outcomes=outcomes, events_changed_us=at_us
        )
        stored = [earlier] if earlier else []
        return self._reconciled(self._rules[final.detector], stored, [chain], facts)[0]

    @cached_property
    def tracks(self) -> list[Track]:
        """The course of each sequence, oldest first."""
        region, forecaster = self.history.region, self.sequence_forecaster
        tracks = follow(region, forecaster, self.until_us, on_progress=self.on_progress)
        give_new_ids(tracks, self.name)
        return tracks

    @cached_property
    def sequences(self) -> list[Sequence]:
        """The sequences as they stand at the end, oldest first."""
        inside = ((t, sorted(a.id for a in alerts_inside(t, self.alerts))) for t in self.tracks)
        return [self.sequence_at(track, alerts, self.until_us) for track, alerts in inside]

    def news(self, track: Track) -> Iterator[tuple[Situation, News]]:
        """Yield the news that a daemon would have sent, had it seen each step at once."""
        inside, so_far = alerts_inside(track, self.alerts), Track([], id=track.id)
        told: Told | None = None
        merged = [other for other in self.tracks if other.merged_into is track]
        ends_us = [*(step.time_us for step in track.steps[1:]), self.until_us + 1]
        for step, end_us in zip(track.steps, ends_us, strict=True):
            so_far.steps.append(step)
            then = track if len(so_far.steps) == len(track.steps) else so_far
            absorbed = [other for other in merged if other.latest.time_us == step.time_us]
            inherited = [event for other in absorbed for event in self._named(other)]
            if told and inherited:
                told = replace(
                    told, earthquakes=tuple(dict.fromkeys([*told.earthquakes, *inherited]))
                )
            now_us: int | None = step.time_us
            while now_us is not None:
                situation = Situation(
                    track=then,
                    now_us=now_us,
                    region=self.history.region,
                    events=self.forecaster.events,
                    alerts=sorted(alert.id for alert in inside if alert.opened_us <= now_us),
                    inherited=inherited,
                    absorbed=absorbed,
                    has_heir=then.status == "merged",
                )
                news, told = announce(situation, told)
                if news:
                    yield replace(situation, track=replace(then, steps=list(then.steps))), news
                now_us = told.due_us if told and (told.due_us or end_us) < end_us else None

    def _named(self, track: Track) -> list[Event]:
        return [event for _, news in self.news(track) for event in news.earthquakes]

    def sequence_at(self, track: Track, alerts: abc.Sequence[str], now_us: int) -> Sequence:
        """Return the whole sequence of a track, which goes up to a moment."""
        return describe(track, None, alerts, self._facts(now_us))

    def issued_at(self, sequence_id: str | None, step: Step) -> Issued:
        """Return the forecast that a daemon would have issued, but for its towns."""
        facts = SequenceFacts(name=self.name, now_us=step.time_us, forecaster=self._without_towns)
        sequence = describe(Track([step], id=sequence_id), None, (), facts)
        return issue(sequence, step.time_us, 0, None, self.history.region.timezone)

    def _facts(self, now_us: int) -> SequenceFacts:
        forecaster = self.sequence_forecaster
        return SequenceFacts(
            name=self.name,
            now_us=now_us,
            forecaster=forecaster,
            tracks=self.tracks,
            for_words=self.for_words,
        )

    def _reconciled(
        self, rule: Rule, stored: list[Alert], chains: list[Chain], facts: AlertFacts
    ) -> list[Alert]:
        events = {
            name: self.history.inside[self._rows[name]] for name in lifecycle.event_ids(chains)
        }
        facts = replace(facts, events=events, measure_old=True)
        draft = lifecycle.reconcile(rule, stored, chains, facts)
        measured = map(self.measures[rule.detector.name].measured, draft.to_measure)
        return lifecycle.finish(rule, draft, measured, facts)

    @cached_property
    def _rules(self) -> dict[str, Rule]:
        return {rule.detector.name: rule for rule in rules_of({self.name: self.history.region})}

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self.history.inside.id.tolist(), count()))


def all_alerts(replays: Iterable[Replay]) -> list[Alert]:
    """Return the alerts of some regions as they are shown, oldest first."""
    found = (worded(alert) for one in replays for alert in one.alerts)
    return sorted(found, key=lambda alert: (alert.opened_us, alert.id))


def replays_of(
    catalog: Catalog, regions: Mapping[str, Region], until_us: int | None = None
) -> list[Replay]:
    """Return a replay of each of some regions: by default, up to the last event."""
    end_us = int(catalog.time_us.max(initial=EARLIEST_US)) if until_us is None else until_us
    return [Replay(n, History.of(catalog, r).until(end_us), end_us) for n, r in regions.items()]


def with_earthquakes(replays: Iterable[Replay], warn: Callable[[str], None]) -> Iterator[Replay]:
    """Yield the replays that have earthquakes. Warn of the others, and of gaps."""
    for one in replays:
        if not len(one.history.with_neighbours):
            warn(f"none of the events is an earthquake in region {one.name}")
            continue
        for warning in gap_warnings(one.history.periods):
            warn(warning)
        yield one


def replay(
    catalog: Catalog, regions: Mapping[str, Region], until_us: int | None = None
) -> list[Alert]:
    """Return the alerts of those replays."""
    return all_alerts(replays_of(catalog, regions, until_us))
