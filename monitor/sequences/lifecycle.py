"""From the stored sequences and what is true now, to the new sequences and their messages."""

import hashlib
import math
from bisect import bisect_right
from collections import abc
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from monitor.alerts.alert import Alert
from monitor.catalog import Catalog, Event
from monitor.config import Region
from monitor.sequences.area import holds, overlap_much
from monitor.sequences.follow import events_in
from monitor.sequences.forecaster import Forecaster
from monitor.sequences.news import News, Told, announce, severity
from monitor.sequences.sequence import Progress, Sequence
from monitor.sequences.summary import summary, with_source_state
from monitor.sequences.track import Status, Track
from monitor.times import DAY_US, EARLIEST_US, LATEST_US


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What is true now in one region."""

    name: str
    region: Region
    now_us: int
    events: Catalog
    forecaster: Forecaster
    place_of: Callable[[Event], str | None]
    alerts: abc.Sequence[Alert] = ()
    """The law's alerts that can have changed, or all of them."""
    from_us: int = EARLIEST_US
    """The tracks were worked out again from this time."""
    unread_since_us: int | None = None
    """Set while the source is down."""
    is_taken: Callable[[str], bool] = lambda sequence_id: False
    keep_endings: bool = False
    """Set when it is the settings or the models that differ, and not the events."""


class Change(NamedTuple):
    """A sequence to store, and the news to send with it, if any."""

    sequence: Sequence
    news: News | None


def rewind(tracks: Iterable[Track], from_us: int) -> list[Track]:
    """Cut back, in place, the tracks that were active just before a time, and return those."""
    active = [t for t in tracks if t.opened_us < from_us <= (t.ended_us or LATEST_US)]
    for track in active:
        del track.steps[bisect_right(track.steps, from_us - 1, key=lambda step: step.time_us) :]
        track.status, track.merged_into = "active", None
    return active


def reconcile(stored: abc.Sequence[Sequence], tracks: list[Track], facts: Facts) -> list[Change]:
    """Work out what a region's sequences must become. Those that do not change are left out.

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
    changes = [_advance(track, by_id.get(track.id or ""), facts) for track in tracks]
    lost = (s for s in stored if s.id not in found and not s.progress.set_aside)
    changes += [_set_aside(sequence, tracks, facts) for sequence in lost]
    return [c for c in changes if not _same(c.sequence, by_id.get(c.sequence.id))]


def end_unwatched(sequence: Sequence, now_us: int) -> Change:
    """Retract a sequence whose region is no longer watched. Nobody can say that it has calmed."""
    told = sequence.progress.told
    after = replace(
        sequence,
        status="retracted",
        ended_us=now_us,
        summary=summary("retracted", sequence.largest, sequence.largest.place, sequence.outlook),
        source_unread_since_us=None,
        progress=Progress(
            sequence.progress.steps, told and replace(told, status="retracted"), True
        ),
    )
    return Change(after, News("ended", True) if told else None)


def give_ids(tracks: list[Track], stored: abc.Sequence[Sequence], facts: Facts) -> None:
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
        track.id = next(name for name in names if not facts.is_taken(name))


def _overlap(track: Track, sequence: Sequence) -> bool:
    last_us = sequence.progress.steps[-1].time_us
    in_time = track.opened_us <= last_us + DAY_US and sequence.opened_us <= (
        track.ended_us or LATEST_US
    )
    return in_time and overlap_much(track.latest.area, sequence.area)


def _same(a: Sequence, b: Sequence | None) -> bool:
    return b is not None and (a, a.progress) == (b, b.progress)


def alerts_inside(track: Track, alerts: Iterable[Alert]) -> list[Alert]:
    """Return the alerts that fired while a sequence was active, and lie in its area."""

    def inside(alert: Alert) -> bool:
        last = alert.sequence[-1]
        position = bisect_right(track.steps, last.time_us, key=lambda step: step.time_us)
        return holds(track.steps[max(position - 1, 0)].area, last)

    return [
        alert
        for alert in alerts
        if alert.status != "retracted" and not alert.earlier_settings
        if alert.opened_us <= (track.ended_us or LATEST_US)
        if track.opened_us <= (alert.ended_us or alert.expires_us) and inside(alert)
    ]


def relist_alerts(over: Iterable[Sequence], changed: abc.Sequence[Alert]) -> list[Change]:
    """Correct the lists of sequences that are over. An alert can outlast its sequence."""
    changes = []
    for sequence in over:
        names = set(sequence.alerts) - {alert.id for alert in changed}
        names |= {alert.id for alert in alerts_inside(sequence.track, changed)}
        if names != set(sequence.alerts) and not sequence.progress.set_aside:
            changes.append(Change(replace(sequence, alerts=tuple(sorted(names))), None))
    return changes


def _advance(track: Track, before: Sequence | None, facts: Facts) -> Change:
    told, alerts = before.progress.told if before else None, set[str]()
    if before and track.opened_us < facts.from_us:
        alerts = set(before.alerts) - {alert.id for alert in facts.alerts}
    alerts |= {alert.id for alert in alerts_inside(track, facts.alerts)}
    down, news = facts.unread_since_us is not None, None
    if told and facts.keep_endings and "active" not in (told.status, track.status):
        told = replace(told, status=track.status)
    elif told or facts.now_us - track.latest.time_us <= DAY_US:  # old history pages nobody
        said = announce(track, told, facts.region, facts.events, sorted(alerts), down)
        news, told = said or (None, told)
    unchanged = before if before and track.latest.time_us < facts.from_us else None
    return Change(describe(track, told, sorted(alerts), facts, unchanged), news)


def _set_aside(sequence: Sequence, tracks: list[Track], facts: Facts) -> Change:
    """End a stored sequence that is no longer found. Another may have taken in its events."""
    kept = replace(sequence, progress=replace(sequence.progress, set_aside=True))
    host = next((t for t in tracks if t.status != "merged" and _overlap(t, sequence)), None)
    if not sequence.active and (facts.keep_endings or host):
        return Change(kept, None)
    status: Status = "retracted" if host is None else "merged" if host.ended_us is None else "ended"
    largest = host.latest.largest if host else sequence.largest
    told, news = sequence.progress.told, None
    if told:
        told, news = replace(told, status=status), News("ended", True)
    after = replace(
        kept,
        status=status,
        ended_us=facts.now_us,
        largest=largest,
        merged_into=host.id if host and status == "merged" else None,
        summary=summary(status, largest, facts.place_of(largest), sequence.outlook),
        source_unread_since_us=None,
        progress=replace(kept.progress, told=told),
    )
    return Change(after, news)


def describe(
    track: Track, told: Told | None, alerts: list[str], facts: Facts, same: Sequence | None = None
) -> Sequence:
    """Build a track's sequence. The forecasts of ``same`` are kept if they are of its last step."""
    step, forecaster = track.latest, facts.forecaster
    if same and same.outlook.at_us == step.time_us:
        outlook, watch, table = same.outlook, same.watch, same.forecast
    else:
        outlook, table = forecaster.outlook(step, DAY_US), forecaster.table(step)
        watch = forecaster.outlook(step, facts.region.watch.horizon_us)
    since = events_in(facts.events, step.area, step.time_us, track.ended_us or facts.now_us)
    latitude, longitude, radius_km = step.area if math.isfinite(step.area.radius_km) else [None] * 3
    sequence = Sequence(
        id=track.id or "",
        region=facts.name,
        status=track.status,
        severity=severity(step, told, facts.region.target_magnitude),
        summary=summary(track.status, step.largest, facts.place_of(step.largest), outlook),
        opened_us=track.opened_us,
        ended_us=track.ended_us,
        latitude=latitude,
        longitude=longitude,
        radius_km=radius_km,
        events=step.events + len(since),
        largest=step.largest,
        outlook=outlook,
        watch=watch,
        forecast=table,
        alerts=tuple(alerts),
        merged_into=track.merged_into.id if track.merged_into else None,
        progress=Progress(tuple(track.steps), told),
    )
    return with_source_state(sequence, facts.unread_since_us)
