"""From the stored alerts and what is true now, to the new alerts and their messages."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.alerts.alert import Alert, Progress, TrackRecord
from monitor.alerts.identity import match, new_id
from monitor.alerts.measures import Measures, plain_fit
from monitor.alerts.messages import Message, ending_of, messages_for
from monitor.alerts.summary import with_source_state
from monitor.alerts.track_record import Outcome, with_track_records
from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import unit_vectors, within_radius
from monitor.detection.chain import Chain
from monitor.detection.rule import Rule
from monitor.serial import Json
from monitor.times import EARLIEST_US, LATEST_US


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What is true now, and what has changed since the stored alerts were worked out."""

    now_us: int
    read_through_us: int
    """The source has been read up to this time. No alert expires later."""
    source_down: bool = False
    events: Callable[[Collection[str]], Mapping[str, Event]]
    """Looks up the region's earthquakes by id."""
    measures: Measures
    measure_old: bool = False
    """Whether to measure the alerts that nobody will be told of. Else they are left for later."""
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    """Of all the rule's stored alerts, by id."""
    backtest: Json | None = None
    is_taken: Callable[[str], bool] = lambda alert_id: False
    events_changed_us: int = LATEST_US
    """The time of the earliest event that is new or revised."""
    new_rule: bool = False
    """Whether the settings have changed that decide which alerts there are."""
    new_settings: bool = False
    """Whether any setting has changed that the measures depend on."""
    new_model: bool = False


class Change(NamedTuple):
    """An alert to store, and the messages to queue with it."""

    alert: Alert
    messages: list[Message]


def reconcile(
    rule: Rule, stored: Sequence[Alert], chains: Sequence[Chain], facts: Facts
) -> list[Change]:
    """Work out what one rule's alerts must become. Those that do not change are left out.

    Parameters
    ----------
    rule
        The detector and its region.
    stored
        The stored alerts that the change can affect.
    chains
        What the detector now finds in their place.
    facts
        All else that alerts depend on.
    """
    present = [alert for alert in stored if not _of_earlier_settings(alert, facts)]
    earlier = [_rejudged(alert, facts) for alert in stored if _of_earlier_settings(alert, facts)]
    matches = match(chains, present, rule.detector.radius_km)
    # Where the new settings find an old alert with the same ending, it is not stored twice.
    unmatched = [i for i in range(len(chains)) if i not in matches]
    others = [chains[i] for i in unmatched]
    for i, old in match(others, earlier, rule.detector.radius_km).items():
        if (old.status, old.ended_us) == (others[i].status, others[i].ended_us):
            matches[unmatched[i]] = old

    ids = {name for c in chains for name in (*c.latest.sequence, c.followed_by) if name}
    events = facts.events(ids)
    found = [_from_chain(rule, c, matches.get(i), events, facts) for i, c in enumerate(chains)]
    kept = {alert.id for alert in found}
    lost = [_retracted(alert, facts.now_us) for alert in present if alert.id not in kept]
    lost += [alert for alert in earlier if alert.id not in kept]
    outcomes = {name: facts.outcomes[name] for name in facts.outcomes.keys() - {a.id for a in lost}}
    backtests = {alert.id: facts.backtest for alert in found if _is_live(alert, facts)}
    found = with_track_records(found, outcomes, rule.region.target_magnitude, backtests)
    return _changes(stored, [*found, *lost], facts)


def is_settled(
    firing: Sequence[Alert], facts: Facts, counts_at: Callable[[int], tuple[int, int, int]]
) -> bool:
    """Tell whether :func:`reconcile` would leave a rule's ``firing`` alerts as they are.

    It holds only if no event, setting or model has changed. It needs no passes, of which an alert
    in a dense sequence has tens of thousands. ``counts_at`` gives the track record up to a time.
    """
    if any(
        alert.expires_us < facts.read_through_us
        or alert.earlier_settings
        or not alert.progress.measured
        for alert in firing
    ):
        return False
    fresh = [
        replace(a, track_record=TrackRecord(*counts_at(a.sequence[-1].time_us), facts.backtest))
        for a in firing
    ]
    return not _changes(firing, fresh, facts)


def reconcile_removed_detector(stored: Sequence[Alert], facts: Facts) -> list[Change]:
    """Bring the alerts of a detector that is no longer configured to their true end."""
    return _changes(stored, [_rejudged(alert, facts) for alert in stored], facts)


def retract_unwatched(alert: Alert, now_us: int) -> Change:
    """End an alert whose region is no longer watched. Nobody can say that nothing followed."""
    after = with_source_state(replace(_retracted(alert, now_us), earlier_settings=True), None)
    return Change(after, messages_for(alert, after, now_us))


def _changes(stored: Sequence[Alert], alerts: Sequence[Alert], facts: Facts) -> list[Change]:
    by_id, changes = {alert.id: alert for alert in stored}, []
    for alert in alerts:
        before = by_id.get(alert.id)
        alert = with_source_state(alert, facts.read_through_us if facts.source_down else None)
        if messages := messages_for(before, alert, facts.now_us):
            alert = replace(alert, progress=replace(alert.progress, announced=True))
        if not alert.same_as(before):
            changes.append(Change(alert, messages))
    return changes


def _is_live(alert: Alert, facts: Facts) -> bool:
    return alert.firing or facts.now_us <= alert.expires_us


def _of_earlier_settings(alert: Alert, facts: Facts) -> bool:
    """Tell whether an alert was over when its rule changed. The new rule does not retract it."""
    return alert.earlier_settings or (facts.new_rule and not _is_live(alert, facts))


def _retracted(alert: Alert, now_us: int) -> Alert:
    if alert.status == "retracted":
        return alert
    return replace(alert, status="retracted", ended_us=now_us, followed_by=None)


def _from_chain(
    rule: Rule, chain: Chain, before: Alert | None, events: Mapping[str, Event], facts: Facts
) -> Alert:
    """Build a chain's alert. Its stored measures are kept where they still hold."""
    sequence = tuple(events[name] for name in chain.latest.sequence)
    if before is None or before.sequence != sequence:
        alert = Alert(
            id=before.id if before else new_id(rule, chain, facts.is_taken),
            region=rule.region_name,
            detector=rule.detector.name,
            status="firing",
            summary="",
            opened_us=0,
            expires_us=0,
            sequence=sequence,
            fit=plain_fit(sequence),
            gates_passed_us=before.gates_passed_us if before else None,
            progress=before.progress if before else Progress(),
        )
    else:
        alert = before
    expires_us = chain.latest.time_us + rule.detector.horizon_us
    # A later event from a file does not show that the source has nothing before it.
    unread = chain.status == "expired" and expires_us >= facts.read_through_us
    alert = replace(
        alert,
        status="firing" if unread else chain.status,
        opened_us=chain.opened_us,
        expires_us=expires_us,
        ended_us=None if unread else chain.ended_us,
        followed_by=events[chain.followed_by] if chain.followed_by else None,
        earlier_settings=False,
        progress=replace(alert.progress, passes=tuple(chain.passes)),
    )
    valid_before_us = _measures_valid_before_us(before, alert, facts)
    if chain.latest.time_us < valid_before_us:
        return alert
    corrected = before and before.progress.announced and ending_of(before) != ending_of(alert)
    if facts.measure_old or corrected or _is_live(alert, facts):
        return facts.measures.measured(alert, valid_before_us)
    gated = rule.detector.max_chance is not None or rule.detector.min_probability is not None
    gate_us = alert.progress.first_gate_pass_us if gated else alert.opened_us
    progress = replace(alert.progress, measured=False, first_gate_pass_us=gate_us)
    return replace(alert, progress=progress)


def _measures_valid_before_us(before: Alert | None, alert: Alert, facts: Facts) -> int:
    """Return the time before which the stored measures of an alert's passes still hold."""
    if before is None or not before.progress.measured:
        return EARLIEST_US
    set_aside = before.earlier_settings or before.status == "retracted"
    if set_aside or facts.new_settings or (facts.new_model and alert.firing):
        return EARLIEST_US
    old, new = before.progress.passes, alert.progress.passes
    if old == new and before.sequence == alert.sequence:
        return facts.events_changed_us
    differing = (min(a.time_us, b.time_us) for a, b in zip(old, new, strict=False) if a != b)
    last_shared = min(old[-1].time_us, new[-1].time_us)
    return min(next(differing, last_shared), facts.events_changed_us)


def _rejudged(alert: Alert, facts: Facts) -> Alert:
    """Keep the passes of an alert of earlier settings, but let the events decide its ending."""
    alert = replace(alert, earlier_settings=True)
    revised = facts.events_changed_us <= alert.expires_us and alert.progress.announced
    if alert.status == "retracted" or not (alert.firing or revised):
        return alert
    if follower := _follower(alert, facts.measures.earthquakes(alert.sequence[-1].time_us)):
        return replace(alert, status="followed", ended_us=follower.time_us, followed_by=follower)
    if alert.expires_us < facts.read_through_us:
        return replace(alert, status="expired", ended_us=alert.expires_us, followed_by=None)
    return replace(alert, status="firing", ended_us=None, followed_by=None)


def _follower(alert: Alert, catalog: Catalog) -> Event | None:
    latest = alert.progress.passes[-1]
    radius_km = (alert.outlook and alert.outlook.radius_km) or math.inf
    in_time = (catalog.time_us > latest.time_us) & (catalog.time_us <= alert.expires_us)
    larger = catalog.take(in_time & (catalog.magnitude > latest.ceiling))
    positions = unit_vectors(larger.latitude, larger.longitude)
    near = np.flatnonzero(within_radius(positions, latest.position, radius_km))
    return larger[int(near[0])] if len(near) else None
