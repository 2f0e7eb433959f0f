"""Decide when people hear of one sequence, and what the message is about.

They hear when what they were told differs from the truth by so much that they would act on it.
A small change waits, in case it is taken back.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from monitor.catalog import Event
from monitor.catalog.rules import REVISED_MAG
from monitor.messages import pace
from monitor.messages.corrections import Correction, compare, is_urgent
from monitor.messages.difference import Difference, Situation
from monitor.messages.news import News, Reason
from monitor.messages.strong_events import LEAST_BELOW_TARGET_MAG, goes_at_once, latest_event
from monitor.sequences.sequence import Told, tenths
from monitor.times import DAY_US, EARLIEST_US


class Verdict(NamedTuple):
    """The news to send now, if any, and what people will then have been told."""

    news: News | None
    told: Told | None


def announce(now: Situation, told: Told | None) -> Verdict:
    """Compare a sequence with what was ``told`` of it. That is None before its first message."""
    if told is None and now.track.status != "active":
        return Verdict(None, None)
    new = Difference(now, told)
    if told is None:
        return Verdict(*new.tell(_opening(new)))
    has_changed = told.status != now.track.status or _waiting_correction(new) is not None
    told = pace.with_waits(told, has_changed, now.unread_since_us is None, now.now_us)
    urgent = _urgent_news(new, told) if new.is_active else _urgent_ending(new, told)
    if urgent:
        return Verdict(*new.tell(urgent))
    goes_on = new.is_active and told.status == "active"
    waiting = list(_timed_news(new, told) if goes_on else _timed_status(new, told))
    if news := next((news for due_us, news in waiting if due_us <= now.now_us), None):
        return Verdict(*new.tell(news))
    return Verdict(None, replace(told, due_us=min((due for due, _ in waiting), default=None)))


def _opening(new: Difference) -> News:
    is_fresh = new.step.time_us - new.step.largest.time_us <= DAY_US
    event = new.step.largest if is_fresh else latest_event(new.now.track)
    return News("opened", True, new.if_unknown(event)).led_by(_urgent_correction(new))


def _urgent_news(new: Difference, told: Told) -> News | None:
    """Return the news of an active sequence that goes at once. The larger earthquake leads."""
    correction, event = _urgent_correction(new), _urgent_event(new, told)
    if correction and not (event and tenths(event) >= correction.magnitude):
        return _of_correction(correction, new, told, urgent=True)
    if event:
        reason: Reason = "strong" if told.status == "active" else "active_again"
        return News("larger" if new.is_larger(event) else reason, True, event)
    if new.growth_mag(told) >= REVISED_MAG and new.step.largest.time_us > new.now.now_us - DAY_US:
        return News("found", True)
    may_waver = told.status == "retracted" and not new.now.new_settings
    return None if told.status == "active" or may_waver else News("active_again", True)


def _urgent_ending(new: Difference, told: Told) -> News | None:
    correction = _urgent_correction(new)
    may_waver = new.now.track.status == "retracted" and not new.now.new_settings
    if correction or (told.status == "active" and not may_waver):
        return _ending(correction, new, told)
    return None


def _timed_news(new: Difference, told: Told) -> Iterator[tuple[int, News]]:
    """Yield the news that may have to wait, the most needed first, each with when it is due."""
    now = new.now
    if now.unread_since_us is not None and told.unread_since_us is None:
        yield EARLIEST_US, News("source_down")
    if routine := _routine_news(new, told):
        # An earthquake of a merged track would be out of sight at the next step.
        merged = (track.earthquakes() for track in now.absorbed)
        is_last_chance = any(event.id in own for own in merged for event in new.unnamed)
        yield EARLIEST_US if is_last_chance else pace.routine_from_us(told, now.now_us), routine
    correction = _waiting_correction(new)
    if correction and told.waiting_since_us is not None:
        news = _of_correction(correction, new, told, urgent=False)
        yield pace.correction_due_us(told.waiting_since_us, correction, now.region), news
    if told.back_since_us is not None:
        yield told.back_since_us + pace.back_wait_us(told.outages_us), News("source_back")
    if reason := pace.morning_reason(new.step, told, now.region):
        yield EARLIEST_US, News(reason)
    if pace.is_report_due(now.track, told, now.region):
        yield EARLIEST_US, News("note")


def _timed_status(new: Difference, told: Told) -> Iterator[tuple[int, News]]:
    """Yield the news of a sequence that is over, or that people think is, with when it is due."""
    since_us = told.waiting_since_us
    if since_us is None:
        return
    correction, due_us = _waiting_correction(new), since_us + pace.SETTLE_US
    if correction and not new.is_followed:
        due_us = pace.correction_due_us(since_us, correction, new.now.region)
    yield due_us, News("active_again", True) if new.is_active else _ending(correction, new, told)


def _routine_news(new: Difference, told: Told) -> News | None:
    if first := next(iter(new.unnamed), None):
        return News("found") if new.is_larger(first) else News("strong", event=first)
    if new.growth_mag(told) >= REVISED_MAG:  # people know its largest from another sequence
        return News("found")
    if pace.has_risen(new.step, told, new.now.region):
        return News("rise", event=new.if_unknown(latest_event(new.now.track)))
    return None


def _urgent_event(new: Difference, told: Told) -> Event | None:
    # What struck long before the last message is history, even if it is new to us.
    since_us = min(new.now.now_us - DAY_US, told.step_us)
    for event in (event for event in new.unnamed if event.time_us > since_us):
        if new.is_larger(event) or goes_at_once(event, new.strong, new.now.region):
            return event
    return None


def _urgent_correction(new: Difference) -> Correction | None:
    def leads(correction: Correction) -> bool:
        return new.is_followed and new.is_of_largest(correction)

    urgent = (c for c in new.corrections if is_urgent(c, leads(c), new.now.region))
    return max(urgent, key=lambda c: (c.magnitude, leads(c)), default=None)


def _waiting_correction(new: Difference) -> Correction | None:
    """Return the largest that is worth a message. Lesser ones go with the next message."""
    region = new.now.region
    least = min(region.target_magnitude - LEAST_BELOW_TARGET_MAG, region.strong_magnitude)
    return next((c for c in new.corrections if c.magnitude >= least), None)


def _of_correction(correction: Correction, new: Difference, told: Told, urgent: bool) -> News:
    news, after = News("corrected", urgent).led_by(correction), correction.after
    if correction.is_of_size and after.id == new.step.largest.id:
        if correction.before == told.largest:
            return replace(news, reason="revised")
        if new.is_larger(after):
            return replace(news, reason="larger", event=after)
    return news if told.status == "active" else replace(news, reason="active_again")


def _ending(correction: Correction | None, new: Difference, told: Told) -> News:
    """Return an ending. A retraction is given its cause, however small that is."""
    news = News("ended", True).led_by(correction)
    if correction or new.now.track.status != "retracted":
        return news
    lowered = compare(told.largest, new.present(told.largest), restated=True)
    if lowered and lowered.change_mag < 0 and told.largest in new.known.values():
        return news.led_by(lowered)
    return replace(news, cause="settings" if new.now.new_settings else None)
