"""How often people hear of a sequence: the limits, the waits, and the daily notes."""

from dataclasses import replace
from typing import Literal

from monitor.config import Region
from monitor.messages.corrections import Correction
from monitor.messages.highlights import NEARLY_CERTAIN
from monitor.sequences.follow import next_morning_us
from monitor.sequences.lifecycle import severity
from monitor.sequences.sequence import CRITICAL_PROBABILITY, Told
from monitor.sequences.track import Step, Track
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, MINUTE_US

RISE_FACTOR, FALL_FACTOR = 2, 4
ROUTINE_LIMITS = ((15 * MINUTE_US, 1), (DAY_US, 7), (30 * DAY_US, 40))
"""Routine news waits while there have been this many messages within this time."""
SETTLE_US = HOUR_US
"""A small change is told when it has lasted this long, unless another message takes it along."""
REPORT_US, REPORTED_EVENTS = 5 * HOUR_US, 10
"""On a critical sequence's first day, a report follows such a silence with so many earthquakes."""
_QUIET_US = 6 * HOUR_US


def routine_from_us(told: Told, now_us: int) -> int:
    """Return the time from which the limits let routine news go."""
    sent_us = [time_us for time_us in told.sent_us if time_us <= now_us]  # a clock can go back
    ends_us = (sent_us[-most] + span_us for span_us, most in ROUTINE_LIMITS if len(sent_us) >= most)
    return max(ends_us, default=EARLIEST_US)


def counted(
    told: Told | None, reason: str, step: Step, unread_since_us: int | None, now_us: int
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return ``sent_us`` and ``outages_us`` after a message.

    Neither an outage nor a first day's report may hold back the news of an earthquake.
    """
    sent_us = [t for t in (told.sent_us if told else ()) if 0 <= now_us - t < 30 * DAY_US]
    outages_us = [t for t in (told.outages_us if told else ()) if 0 <= now_us - t < DAY_US]
    is_report = reason == "note" and _is_first_day(step)
    if reason not in ("source_down", "source_back") and not is_report:
        sent_us.append(now_us)
    if unread_since_us is not None and not (told and told.unread_since_us is not None):
        outages_us.append(now_us)
    return tuple(sent_us), tuple(outages_us)


def with_waits(told: Told, has_small_change: bool, source_is_up: bool, now_us: int) -> Told:
    """Start the wait of what has changed, and end that of what has changed back."""

    def since_us(waits: bool, began_us: int | None) -> int | None:
        return min(began_us or now_us, now_us) if waits else None

    is_back = source_is_up and told.unread_since_us is not None
    waits = since_us(has_small_change, told.waiting_since_us), since_us(is_back, told.back_since_us)
    if waits == (told.waiting_since_us, told.back_since_us):
        return told
    return replace(told, waiting_since_us=waits[0], back_since_us=waits[1])


def correction_due_us(waiting_since_us: int, correction: Correction, region: Region) -> int:
    """Return when a correction that is not urgent goes, if no other message has taken it along.

    That of a lesser earthquake wakes nobody. A busy sequence's daily note comes first.
    """
    if correction.magnitude >= region.always_tell_magnitude:
        return waiting_since_us + SETTLE_US
    return next_morning_us(waiting_since_us + DAY_US, region.timezone)


def back_wait_us(outages_us: tuple[int, ...]) -> int:
    """Return how long a source must answer before that is told: 0, 1, 3, 7 or more hours.

    The wait grows with each outage of the day, so a source that comes and goes brings no flood.
    """
    return SETTLE_US * ((1 << max(len(outages_us) - 1, 0)) - 1)


def has_risen(step: Step, told: Told, region: Region) -> bool:
    """Tell whether the probability has doubled, by the old fit and by the new one."""
    higher = max(told.probability, told.comparable or told.probability)
    return step.probability >= max(RISE_FACTOR * higher, region.watch.min_probability)


def is_report_due(track: Track, told: Told, region: Region) -> bool:
    """Tell whether a critical sequence's first day has gone on for hours without a word."""
    step = track.latest
    if not _is_first_day(step) or step.time_us - told.step_us < REPORT_US:
        return False
    has_gone_on = step.events - track.step_at(told.step_us).events >= REPORTED_EVENTS
    return has_gone_on and severity(track, region.target_magnitude) == "critical"


def _is_first_day(step: Step) -> bool:
    return step.time_us - step.largest.time_us <= DAY_US


def morning_reason(step: Step, told: Told, region: Region) -> Literal["fall", "note"] | None:
    """Return the news that only a morning's step brings, if any. Good news wakes nobody."""
    is_morning = next_morning_us(step.time_us - 1, region.timezone) == step.time_us
    if not is_morning or step.time_us <= told.step_us:
        return None
    if routine_from_us(told, step.time_us) > step.time_us:
        return None
    least = region.watch.min_probability
    lower = min(told.probability, told.comparable or told.probability)
    # It is not given just after an earthquake that people have felt.
    is_quiet = step.time_us - step.last_event_us >= _QUIET_US
    if is_quiet and lower >= max(FALL_FACTOR * step.probability, least):
        return "fall"
    due_us = told.step_us + note_interval_us(step, least) - DAY_US // 2
    return "note" if step.time_us >= due_us and step.low_since_us is None else None


def note_interval_us(step: Step, min_probability: float) -> int:
    """Return the time between notes: a day while a sequence is busy, then three, then a week.

    There is none while the probability is low, since the end then comes within a horizon.
    """
    is_first_week = step.time_us - step.largest.time_us <= 7 * DAY_US
    if step.probability >= (CRITICAL_PROBABILITY if is_first_week else NEARLY_CERTAIN):
        return DAY_US
    return (3 if step.probability >= min_probability else 7) * DAY_US
