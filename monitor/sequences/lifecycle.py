"""From the stored sequences and what is true now, to the new sequences."""

import hashlib
import math
from bisect import bisect_right
from collections import abc
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

from monitor.alerts.alert import Alert
from monitor.catalog.disc import events_in, holds
from monitor.forecasting.forecaster import Forecaster
from monitor.sequences.area import overlap_much
from monitor.sequences.sequence import Sequence, SequenceProgress, Severity, Told, tenths
from monitor.sequences.track import Status, Step, Track
from monitor.times import DAY_US, EARLIEST_US, LATEST_US

CRITICAL_PROBABILITY = 0.25
CRITICAL_ABOVE_TARGET_MAG = 1.5


@dataclass(frozen=True, kw_only=True)
class SequenceFacts:
    """What is true now in one region."""

    name: str
    now_us: int
    forecaster: Forecaster
    """Holds the region's earthquakes."""
    alerts: abc.Sequence[Alert] = ()
    """The law's alerts that can have changed, or all of them."""
    from_us: int = EARLIEST_US
    """The tracks were worked out again from this time."""
    unread_since_us: int | None = None
    """Set while the source is down."""
    taken_ids: abc.Container[str] = ()
    model_id: str | None = None
    """Names the region's present fit."""
    renew: bool = False
    """Whether to work out the forecasts again, even where no step is new."""
    keep_endings: bool = False
    """Set when it is the settings or the models that differ, and not the events."""


def rewind(tracks: Iterable[Track], from_us: int) -> list[Track]:
    """Cut back, in place, the tracks that were active just before a time, and return those."""
    active = [t for t in tracks if t.opened_us < from_us <= (t.ended_us or LATEST_US)]
    for track in active:
        del track.steps[bisect_right(track.steps, from_us - 1, key=lambda step: step.time_us) :]
        track.status, track.merged_into = "active", None
    return active


def reconcile(
    stored: abc.Sequence[Sequence], tracks: list[Track], facts: SequenceFacts
) -> list[Sequence]:
    """Work out what a region's sequences must become. What people were told stays as it is.

    Parameters
    ----------
    stored
        The stored sequences that the change can affect.
    tracks
        What ``follow`` now finds in their place. Each is given its id.
    facts
        All else that sequences depend on.
    """
    give_ids(tracks, stored, facts)
    by_id, found = {s.id: s for s in stored}, {track.id for track in tracks}
    lost = (s for s in stored if s.id not in found and not s.progress.set_aside)
    advanced = [_advance(track, by_id.get(track.id or ""), facts) for track in tracks]
    return advanced + [_set_aside(sequence, tracks, facts) for sequence in lost]


def retract_unwatched(sequence: Sequence, now_us: int) -> Sequence:
    """End a sequence whose region is no longer watched. Nobody can say that it has calmed."""
    progress = replace(sequence.progress, set_aside=True)
    return replace(sequence, status="retracted", ended_us=now_us, progress=progress).unread_since(
        None
    )


def severity(step: Step, told: Told | None, target_magnitude: float) -> Severity:
    """Return how serious a sequence is. It never falls, so that one incident stays one."""
    large = tenths(step.largest) >= target_magnitude + CRITICAL_ABOVE_TARGET_MAG
    was_critical = told is not None and told.severity == "critical"
    critical = was_critical or large or step.probability >= CRITICAL_PROBABILITY
    return "critical" if critical else "warning"


def give_ids(tracks: list[Track], stored: abc.Sequence[Sequence], facts: SequenceFacts) -> None:
    """Give each new track the id of the stored sequence that it replaces, or else a new id."""
    free = {s.id: s for s in stored if s.id not in {track.id for track in tracks}}
    pairs = [(t, s) for t in tracks if t.id is None for s in free.values() if _overlap(t, s)]

    def likeness(pair: tuple[Track, Sequence]) -> tuple[bool, bool, bool, int]:
        track, sequence = pair
        known, standing = sequence.progress.told is not None, not sequence.progress.set_aside
        gap_us = abs(track.opened_us - sequence.opened_us)
        return known, track.status == sequence.status, standing, -gap_us

    for track, sequence in sorted(pairs, key=likeness, reverse=True):
        if track.id is None and sequence.id in free:
            track.id = free.pop(sequence.id).id
    for track in (track for track in tracks if track.id is None):
        # It comes from the opening, so that the daemon and a replay agree on it.
        opening = facts.name, track.opened_us, track.steps[0].event and track.steps[0].event.id
        names = (hashlib.sha256(repr((opening, n)).encode()).hexdigest()[:16] for n in count())
        track.id = next(name for name in names if name not in facts.taken_ids)


def _overlap(track: Track, sequence: Sequence) -> bool:
    last_us = sequence.progress.steps[-1].time_us
    in_time = track.opened_us <= last_us + DAY_US and sequence.opened_us <= (
        track.ended_us or LATEST_US
    )
    return in_time and overlap_much(track.latest.area, sequence.area)


def alerts_inside(track: Track, alerts: Iterable[Alert]) -> list[Alert]:
    """Return the alerts that fired while a sequence was active, and lie in its area."""
    return [
        alert
        for alert in alerts
        if alert.status != "retracted" and not alert.earlier_settings
        if alert.opened_us <= (track.ended_us or LATEST_US)
        if track.opened_us <= (alert.ended_us or alert.expires_us)
        if holds(track.step_at(alert.sequence[-1].time_us).area, alert.sequence[-1])
    ]


def relist_alerts(over: Iterable[Sequence], changed: abc.Sequence[Alert]) -> list[Sequence]:
    """Correct the lists of sequences that are over. An alert can outlast its sequence."""
    changes = []
    for sequence in over:
        names = set(sequence.alerts) - {alert.id for alert in changed}
        names |= {alert.id for alert in alerts_inside(sequence.track, changed)}
        if names != set(sequence.alerts) and not sequence.progress.set_aside:
            changes.append(replace(sequence, alerts=tuple(sorted(names))))
    return changes


def _advance(track: Track, before: Sequence | None, facts: SequenceFacts) -> Sequence:
    told, alerts = before.progress.told if before else None, set[str]()
    if before and track.opened_us < facts.from_us:
        alerts = set(before.alerts) - {alert.id for alert in facts.alerts}
    alerts |= {alert.id for alert in alerts_inside(track, facts.alerts)}
    unchanged = before if track.latest.time_us < facts.from_us and not facts.renew else None
    return describe(track, told, sorted(alerts), facts, unchanged)


def _set_aside(sequence: Sequence, tracks: list[Track], facts: SequenceFacts) -> Sequence:
    """End a stored sequence that is no longer found. Another may have taken in its events."""
    kept = replace(sequence, progress=replace(sequence.progress, set_aside=True))
    host = next((t for t in tracks if t.status != "merged" and _overlap(t, sequence)), None)
    if not sequence.active and (facts.keep_endings or host):
        return kept
    status: Status = "retracted" if host is None else "merged" if host.ended_us is None else "ended"
    return replace(
        kept,
        status=status,
        ended_us=facts.now_us,
        largest=host.latest.largest if host else sequence.largest,
        merged_into=host.id if host and status == "merged" else None,
        source_unread_since_us=None,
    )


def describe(
    track: Track,
    told: Told | None,
    alerts: list[str],
    facts: SequenceFacts,
    same: Sequence | None = None,
) -> Sequence:
    """Build a track's sequence. The forecasts of ``same`` are kept if they are of its last step."""
    step, forecaster = track.latest, facts.forecaster
    if same and same.outlook.at_us == step.time_us:
        outlook, watch, table = same.outlook, same.watch, same.forecast
    else:
        outlook = forecaster.outlook(step.time_us, DAY_US, step.area)
        table = forecaster.table(step.time_us, step.area, step.largest.magnitude or 0)
        watch = forecaster.outlook(step.time_us, forecaster.region.watch.horizon_us, step.area)
    since = events_in(forecaster.events, step.area, step.time_us, track.ended_us or facts.now_us)
    latitude, longitude, radius_km = step.area if math.isfinite(step.area.radius_km) else [None] * 3
    return Sequence(
        id=track.id or "",
        region=facts.name,
        status=track.status,
        severity=severity(step, told, forecaster.region.target_magnitude),
        opened_us=track.opened_us,
        ended_us=track.ended_us,
        latitude=latitude,
        longitude=longitude,
        radius_km=radius_km,
        events=step.events + len(since),
        largest=step.largest,
        largest_is_outside=step.largest.id in forecaster.history.neighbours.id,
        outlook=outlook,
        watch=watch,
        forecast=table,
        alerts=tuple(alerts),
        merged_into=track.merged_into.id if track.merged_into else None,
        progress=SequenceProgress(tuple(track.steps), told),
    ).unread_since(facts.unread_since_us)
