"""Decide when people hear of a sequence: when something has changed that they would act on."""

from collections import abc
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal, NamedTuple

from monitor.catalog import Catalog, Event
from monitor.catalog.disc import events_in
from monitor.catalog.event_json import JsonEvent
from monitor.config import Region
from monitor.sequences.follow import next_morning_us
from monitor.sequences.lifecycle import CRITICAL_PROBABILITY, SequenceFacts, severity
from monitor.sequences.sequence import Sequence, Told, tenths
from monitor.sequences.track import Step, Track
from monitor.serial import Serial
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US

Reason = Literal[
    "opened",
    "larger",
    "revised",
    "strong",
    "active_again",
    "source_down",
    "source_back",
    "rise",
    "fall",
    "note",
    "ended",
]

REVISION_MAG = 0.3
STRONG_MAG = 1.5
"""A strong event is news if it is within this of the largest of its week."""
_SETTLING_US = 6 * HOUR_US
RISE_FACTOR, FALL_FACTOR = 2, 4
ROUTINE_LIMITS = ((15 * MINUTE_US, 1), (DAY_US, 7), (30 * DAY_US, 40))
"""Unless it is urgent, news waits while there have been this many messages within this time."""
_FRESH_US = 2 * DAY_US
_SAME_EVENT_US = 10 * SECOND_US


@dataclass(frozen=True)
class News(Serial):
    """Why a message is sent, and what has happened since the one before."""

    reason: Reason
    urgent: bool = False
    """Whether it goes at once, past any throttle."""
    event: JsonEvent | None = None
    """The earthquake that it is about, if it is about one."""
    previous_magnitude: float | None = None
    previous_probability: float | None = None
    events_since: int = 0
    largest_since: JsonEvent | None = None
    alerts_since: int = 0

    @property
    def message_type(self) -> str:
        """The type of the message that carries it."""
        return f"sequence.{self.reason if self.reason in ('opened', 'ended') else 'updated'}"


class SequenceChange(NamedTuple):
    """A sequence to store, and the news to send with it, if any."""

    sequence: Sequence
    news: News | None = None


def sequence_changes(
    stored: Iterable[Sequence], sequences: Iterable[Sequence], facts: SequenceFacts
) -> list[SequenceChange]:
    """Add their news to a region's ``sequences``. Leave out those that stay as they are stored."""
    before = {sequence.id: sequence for sequence in stored}
    changes = (
        set_aside_change(before[s.id], s) if s.progress.set_aside else _change(s, facts)
        for s in sequences
    )
    return [c for c in changes if not c.sequence.same_as(before.get(c.sequence.id))]


def set_aside_change(before: Sequence, after: Sequence) -> SequenceChange:
    """Tell of a sequence that is no longer found, if that has changed its status."""
    if (told := after.progress.told) is None or after.status == before.status:
        return SequenceChange(after)
    return SequenceChange(
        _with_told(after, replace(told, status=after.status)), News("ended", True)
    )


def _change(sequence: Sequence, facts: SequenceFacts) -> SequenceChange:
    track, told, forecaster = sequence.track, sequence.progress.told, facts.forecaster
    if told and facts.keep_endings and "active" not in (told.status, track.status):
        return SequenceChange(_with_told(sequence, replace(told, status=track.status)))
    if told and told.model_id != facts.model_id and sequence.active:
        # A change of fit is no news, so what was told is put in the new fit's terms.
        then, horizon_us = track.step_at(told.sent_us[-1]), sequence.watch.horizon_us
        comparable = forecaster.forecast(then.time_us, horizon_us, then.area).probability
        told = replace(told, model_id=facts.model_id, comparable=comparable)
        sequence = _with_told(sequence, told)
    if told or facts.now_us - track.latest.time_us <= DAY_US:  # old history pages nobody
        down = facts.unread_since_us is not None
        if said := announce(
            track, told, forecaster.region, forecaster.events, sequence.alerts, down
        ):
            news, told = said
            return SequenceChange(
                _with_told(sequence, replace(told, model_id=facts.model_id)), news
            )
    return SequenceChange(sequence)


def _with_told(sequence: Sequence, told: Told) -> Sequence:
    return replace(sequence, progress=replace(sequence.progress, told=told))


def announce(
    track: Track,
    told: Told | None,
    region: Region,
    events: Catalog,
    alerts: abc.Sequence[str],
    source_down: bool = False,
) -> tuple[News, Told] | None:
    """Return the news of a sequence as it now stands, if any, and what people will then know.

    Parameters
    ----------
    track
        The sequence, up to now.
    told
        What the last message said. None if there was none.
    region
        Its region's settings.
    events
        The region's recent earthquakes.
    alerts
        The ids of the law's alerts inside it.
    source_down
        Whether its source is not being read.
    """
    step = track.latest
    if told is None:
        fresh = step.time_us - step.largest.time_us <= DAY_US
        event = step.largest if fresh else _latest_event(track)
        news = News("opened", True, event) if track.status == "active" else None
    elif track.status != "active":
        news = News("ended", True) if track.status != told.status else None
    else:
        news = _urgent_news(track, told, region) or _routine_news(track, told, region, source_down)
    if news is None:
        return None
    news = replace(news, alerts_since=len(set(alerts) - set(told.alerts if told else ())))
    if told:
        since = events_in(events, step.area, told.sent_us[-1], step.time_us)
        news = replace(
            news,
            previous_magnitude=told.largest.magnitude,
            previous_probability=told.probability,
            events_since=len(since),
            largest_since=since[int(since.magnitude.argmax())] if len(since) else None,
        )
    recent_us = [t for t in told.sent_us if step.time_us - t < 30 * DAY_US] if told else []
    return news, Told(
        status=track.status,
        largest=step.largest,
        probability=step.probability,
        severity=severity(step, told, region.target_magnitude),
        source_down=source_down,
        strong=tuple(_strong_events(track, region.target_magnitude, _FRESH_US + DAY_US)),
        alerts=tuple(alerts),
        sent_us=(*recent_us, step.time_us),
    )


def _urgent_news(track: Track, told: Told, region: Region) -> News | None:
    largest = track.latest.largest
    change_mag = round(tenths(largest) - tenths(told.largest), 1)
    both_stand = told.largest != largest and told.largest in _recent_events(track, HOUR_US)
    if change_mag > 0 and (both_stand or not _same_event(largest, told.largest)):
        return News("larger", True, largest)
    if abs(change_mag) >= REVISION_MAG:
        return News("revised", True)
    if told.status != "active":
        return News("active_again", True)
    strong = _strong_events(track, region.target_magnitude, _FRESH_US + DAY_US)
    for event in _untold(track, told, region.target_magnitude):
        if tenths(event) > _largest_before(event, strong, DAY_US):
            return News("strong", True, event)
    return None


def _routine_news(track: Track, told: Told, region: Region, source_down: bool) -> News | None:
    step, target = track.latest, region.target_magnitude
    # While the source is down the steps stand still, so the shortest limit would never pass.
    limits = ROUTINE_LIMITS[source_down != told.source_down :]
    if any(sum(step.time_us - t < span for t in told.sent_us) >= most for span, most in limits):
        return None
    if untold := _untold(track, told, target):
        return News("strong", event=untold[0])
    if source_down != told.source_down:
        return News("source_down" if source_down else "source_back")
    lower, higher = sorted([told.probability, told.comparable or told.probability])
    if step.probability >= max(RISE_FACTOR * higher, region.watch.min_probability):
        return News("rise", event=_latest_event(track))
    # Good news wakes nobody, and it is not given just after an earthquake that people have felt.
    if next_morning_us(step.time_us - 1, region.timezone) != step.time_us:
        return None
    fallen = lower >= max(FALL_FACTOR * step.probability, region.watch.min_probability)
    if fallen and step.time_us - step.last_event_us >= _SETTLING_US:
        return News("fall")
    due_us = told.sent_us[-1] + note_interval_us(step, region.watch.min_probability) - DAY_US // 2
    return News("note") if step.time_us >= due_us and step.low_since_us is None else None


def note_interval_us(step: Step, min_probability: float) -> int:
    """Return the time between notes: a day while a sequence is busy, then three, then a week.

    There is none while the probability is low, since the end then comes within a horizon.
    """
    if step.probability >= CRITICAL_PROBABILITY:
        return DAY_US
    return (3 if step.probability >= min_probability else 7) * DAY_US


def _recent_events(track: Track, span_us: int) -> list[Event]:
    start_us = track.latest.time_us - span_us
    steps = takewhile(lambda step: step.time_us >= start_us, reversed(track.steps))
    return [step.event for step in steps if step.event]


def _latest_event(track: Track) -> Event | None:
    """Return the largest notable event of the last hour."""
    return max(_recent_events(track, HOUR_US), key=tenths, default=None)


def _strong_events(track: Track, target: float, span_us: int) -> list[Event]:
    """Return the events of the target magnitude or, in a smaller swarm, near its largest."""
    least = min(target, max(target - 1, tenths(track.latest.largest) - 0.5))
    return [event for event in _recent_events(track, span_us) if (event.magnitude or 0) >= least]


def _untold(track: Track, told: Told, target: float) -> list[Event]:
    """Return the fresh, strong events that no message has covered, largest first."""
    week = _strong_events(track, target, _FRESH_US + 7 * DAY_US)
    untold = (
        event
        for event in _strong_events(track, target, _FRESH_US)
        if not any(_was_told(event, other) for other in told.strong)
        if tenths(event) >= _largest_before(event, week, 7 * DAY_US) - STRONG_MAG
    )
    return sorted(untold, key=tenths, reverse=True)


def _was_told(event: Event, told: Event) -> bool:
    """A first magnitude is often too low, so an event that has grown much is news again."""
    return _same_event(event, told) and tenths(event) < tenths(told) + 2 * REVISION_MAG - 0.01


def _largest_before(event: Event, others: abc.Sequence[Event], span_us: int) -> float:
    earlier = (other for other in others if 0 < event.time_us - other.time_us <= span_us)
    return max(map(tenths, earlier), default=-10)


def _same_event(a: Event, b: Event) -> bool:
    """Providers change ids, so nearly the same origin time is enough."""
    return a.id == b.id or abs(a.time_us - b.time_us) <= _SAME_EVENT_US
