"""From the stored sequences and what is true now, to the new sequences."""

import math
from bisect import bisect_right
from collections import abc
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import Disc, holds
from monitor.catalog.selection import in_area
from monitor.catalog.solution import Latest
from monitor.config import Region
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.results import MEMORY_US
from monitor.law.alert import Alert
from monitor.sequences.area import members
from monitor.sequences.identity import TrackMatcher, give_new_ids
from monitor.sequences.sequence import (
    CRITICAL_PROBABILITY,
    Sequence,
    SequenceProgress,
    Severity,
    Told,
    is_busy,
    tenths,
)
from monitor.sequences.track import Status, Track
from monitor.times import DAY_US, EARLIEST_US, LATEST_US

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
    latest: Mapping[Event, Latest] = field(default_factory=dict)
    """What has become of the earthquakes that the stored sequences are known by."""
    tracks: abc.Sequence[Track] = ()
    """All that can be active beside the one that is described. They shake the same towns."""
    taken_ids: abc.Container[str] = ()
    model_id: str | None = None
    """Names the region's present fit."""
    renew: bool = False
    """Whether to work out the forecasts again, even where no step is new."""
    keep_endings: bool = False
    """Set when it is the settings or the models that differ, and not the events."""
    for_words: bool = False
    """Whether only our own messages will be made. Those of a calm sequence need no table."""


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
    # One that ended before the change, and only has news waiting, was not looked for.
    stored = [
        s for s in stored if s.progress.set_aside or (s.ended_us or LATEST_US) >= facts.from_us
    ]
    matcher = TrackMatcher(tracks, facts.latest)
    matcher.pass_on_ids(stored)
    give_new_ids(tracks, facts.name, facts.taken_ids)
    facts = replace(facts, tracks=tracks)
    by_id, found = {s.id: s for s in stored}, {track.id for track in tracks}
    lost = (s for s in stored if s.id not in found and not s.progress.set_aside)
    advanced = [_advance(track, by_id.get(track.id or ""), facts) for track in tracks]
    return advanced + [
        _set_aside(sequence, matcher.merged_into(sequence), facts) for sequence in lost
    ]


def retract_unwatched(sequence: Sequence, now_us: int) -> Sequence:
    """End a sequence whose region is no longer watched. Nobody can say that it has calmed."""
    progress = replace(sequence.progress, set_aside=True)
    return replace(sequence, status="retracted", ended_us=now_us, progress=progress).unread_since(
        None
    )


def severity(track: Track, target_magnitude: float) -> Severity:
    """Return how serious a sequence is. It falls only if revised events take away the cause."""
    large = tenths(track.latest.largest) >= target_magnitude + CRITICAL_ABOVE_TARGET_MAG
    critical = large or any(step.probability >= CRITICAL_PROBABILITY for step in track.steps)
    return "critical" if critical else "warning"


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


def _set_aside(sequence: Sequence, successor: Track | None, facts: SequenceFacts) -> Sequence:
    """End a stored sequence that is no longer found. A ``successor`` may hold its events."""
    kept = replace(sequence, progress=replace(sequence.progress, set_aside=True))
    if not sequence.active and (facts.keep_endings or successor):
        return kept
    status: Status = "retracted"
    if successor:
        status = "merged" if successor.ended_us is None else "ended"
    return replace(
        kept,
        status=status,
        ended_us=facts.now_us,
        largest=successor.latest.largest if successor else sequence.largest,
        merged_into=successor.id if successor and status == "merged" else None,
        source_unread_since_us=None,
    )


def describe(
    track: Track,
    told: Told | None,
    alerts: abc.Sequence[str],
    facts: SequenceFacts,
    same: Sequence | None = None,
) -> Sequence:
    """Build a track's sequence. The forecasts of ``same`` are kept if they are of its last step."""
    step, forecaster = track.latest, facts.forecaster
    if facts.for_words:
        gives_rows = is_busy(step.day_probability, step.probability)
        forecaster = forecaster.for_words if gives_rows else forecaster.without_rows
    if same and same.outlook.at_us == step.time_us:
        outlook, watch, table = same.outlook, same.watch, same.forecast
    else:
        outlook = forecaster.outlook(step.time_us, DAY_US, step.area)
        table = forecaster.table(step.time_us, step.area, step.largest.magnitude or 0)
        # Towns take most of the time, and nobody reads those of a sequence in old history.
        if facts.now_us - (track.ended_us or facts.now_us) < MEMORY_US:
            others = _areas_at(step.time_us, facts.tracks)
            table = replace(table, towns=forecaster.towns(step.time_us, step.area, others=others))
        watch = forecaster.outlook(step.time_us, forecaster.region.watch.horizon_us, step.area)
    since = members(forecaster.events, step.area, step.time_us, track.ended_us or facts.now_us)
    latitude, longitude, radius_km = step.area if math.isfinite(step.area.radius_km) else [None] * 3
    return Sequence(
        id=track.id or "",
        region=facts.name,
        status=track.status,
        severity=severity(track, forecaster.region.target_magnitude),
        opened_us=track.opened_us,
        ended_us=track.ended_us,
        latitude=latitude,
        longitude=longitude,
        radius_km=radius_km,
        events=step.events + len(since),
        largest=step.largest,
        largest_is_outside=is_outside(step.largest, forecaster.region),
        rupture=step.rupture,
        region_depth_km=_depth_bounds(forecaster.region),
        outlook=outlook,
        watch=watch,
        forecast=table,
        alerts=tuple(alerts),
        merged_into=track.merged_into.id if track.merged_into else None,
        progress=SequenceProgress(tuple(track.steps), told),
    ).unread_since(facts.unread_since_us)


def _areas_at(at_us: int, tracks: Iterable[Track]) -> list[Disc]:
    """Return the areas of the tracks that were active at a moment."""
    active = (t for t in tracks if t.opened_us <= at_us < (t.ended_us or LATEST_US))
    return [track.step_at(at_us).area for track in active]


def is_outside(event: Event, region: Region) -> bool:
    """Tell whether an earthquake struck beside a region."""
    return not in_area(Catalog.from_events([event]), region)[0]


def _depth_bounds(region: Region) -> tuple[float | None, float | None] | None:
    """Return a region's depths with None for an open end, because JSON has no infinity."""
    if region.depth_km is None:
        return None
    top_km, bottom_km = (km if math.isfinite(km) else None for km in region.depth_km)
    return top_km, bottom_km
