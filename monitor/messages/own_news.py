"""What a message about a sequence says to one recipient, and whether they need it at all.

It says the difference between their ledger and the truth. The courier and the replay both ask here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from monitor.catalog import Event
from monitor.catalog.geometry import holds
from monitor.messages.corrections import Correction, compare, largest_first
from monitor.messages.difference import REMEMBERED_US
from monitor.messages.ledger import Entry, Ledger, Occasion, Thread
from monitor.messages.news import News, Reason
from monitor.sequences.sequence import Note, tenths
from monitor.times import HOUR_US

_OF_AN_EARTHQUAKE = ("larger", "strong", "revised", "corrected", "released")
_OF_THE_SOURCE = ("source_down", "source_back")
_AS_FIRST_MESSAGE: dict[Reason, Reason] = {"rise": "note", "fall": "note", "released": "opened"}
_COVERED_US = {"note": 12 * HOUR_US, "fall": 12 * HOUR_US, "rise": HOUR_US, "ended": HOUR_US}
"""A message about the same earthquakes in another region stands for such news for this long."""


def first_to_go(ledger: Ledger, occasions: Iterable[Occasion]) -> Occasion:
    """Choose among a person's messages of one moment. The first often makes the others needless."""

    def rank(one: Occasion) -> tuple[object, ...]:
        largest = max(_sizes(*_difference(ledger, one)), default=0)
        is_followed = ledger.threads[one.sequence_id].followed
        nearness = not is_followed, one.is_outside, one.target_magnitude
        weight = not one.news.urgent, -largest, -tenths(one.largest) * (one.status == "active")
        return one.status != "active", *weight, *nearness, one.number

    return min(occasions, key=rank)


def own_news(
    ledger: Ledger, occasion: Occasion, may_leave_out: bool, has_incidents: bool = False
) -> News | None:
    """Return the news for a recipient whose ledger has taken a message, or None if they need none.

    A pager ``has_incidents``, so it needs each ending, to resolve one.
    """
    thread = ledger.threads[occasion.sequence_id]
    if occasion.number <= thread.heard_number:  # an operator has it sent again
        return occasion.news
    resolves = has_incidents and not thread.active and thread.heard_us is not None
    if may_leave_out and not resolves and not _is_needed(ledger, occasion):
        return None
    # One notice has told of the source, so the title goes to what else the message carries.
    is_spare = may_leave_out and occasion.news.reason in _OF_THE_SOURCE
    return _with_its_lead(_news_for(ledger, occasion), occasion, is_spare)


def with_note(ledger: Ledger, occasion: Occasion, news: News, notes: Mapping[str, Note]) -> News:
    """Add a sequence's note, or that of its twin in another region, unless they have had it."""
    thread = ledger.threads[occasion.sequence_id]
    alike = [thread, *_twins(ledger, thread)]
    own = (note for name, note in notes.items() if ledger.threads.get(name) in alike)
    note = max(own, key=lambda note: note.at_us, default=None)
    is_new = note is not None and all(one.note_us != note.at_us for one in alike)
    return replace(news, note=note) if is_new else news


def only_corrections(news: News) -> News | None:
    """Return the part of some news that corrects what its reader was told, if that matters."""
    large = tuple(filter(_is_large, news.corrections))
    if not large:
        return None
    return News("corrected", True, corrections=large, only_corrects=True).led_by(large[0])


def note_done(ledger: Ledger, occasion: Occasion, sent: News | None) -> None:
    """Note that a message has arrived with some news, or was left out."""
    if sent and sent.note:
        ledger.threads[occasion.sequence_id].note_us = sent.note.at_us
    if sent is None:
        _note_left_out(ledger, occasion)
    elif sent.only_corrects:
        for entry in ledger.entries_of(occasion.sequence_id):
            entry.told, entry.ruled = entry.told and entry.standing, None
    elif occasion.number > ledger.threads[occasion.sequence_id].heard_number:
        ledger.note_told(occasion)
    ledger.forget_old(occasion.time_us)


def _news_for(ledger: Ledger, occasion: Occasion) -> News:
    thread, made = ledger.threads[occasion.sequence_id], occasion.news
    counts = thread.untold or made
    earthquakes, corrections = _difference(ledger, occasion)
    left = [change for change in counts.corrections if change.has_only_left and thread.followed]
    merged = (entry.standing for event in thread.merged if (entry := ledger.find(event)))
    news = replace(
        made,
        earthquakes=tuple(sorted(earthquakes, key=tenths, reverse=True)),
        corrections=largest_first([*corrections, *left]),
        urgent=counts.urgent or made.urgent,
        activity=None if made.event else counts.activity,
        merged=tuple({e.id: e for e in merged if e and e.id != occasion.largest.id}.values()),
    )
    if thread.heard_us is None:  # "since the last message" would mean nothing
        reason = _AS_FIRST_MESSAGE.get(made.reason, made.reason)
        news = replace(news, reason=reason, events_since=0, largest_since=None, gap_from_us=None)
    else:
        largest = counts.largest_since
        if largest and largest != made.largest_since and (entry := ledger.find(largest)):
            largest = entry.standing
        news = replace(
            news,
            gap_from_us=counts.gap_from_us,
            previous_magnitude=counts.previous_magnitude,
            previous_probability=thread.heard_probability,
            events_since=counts.events_since if largest else 0,
            largest_since=largest,
            alerts_since=counts.alerts_since,
        )
    return news


def _is_needed(ledger: Ledger, occasion: Occasion) -> bool:
    thread, reason = ledger.threads[occasion.sequence_id], occasion.news.reason
    heir = ledger.threads.get(occasion.merged_into or "")
    if heir and heir.active:
        return False
    if _sizes(*_difference(ledger, occasion)):
        return True
    if reason in _OF_THE_SOURCE:  # one notice tells of it for all sequences
        return False
    twins = _twins(ledger, thread)
    if thread.active:
        twins = [t for t in twins if t.active and t.followed and t.region != thread.region]
    elif occasion.merged_into or not thread.followed or any(twin.active for twin in twins):
        return False
    if reason not in _COVERED_US:
        return not twins
    from_us = max(occasion.time_us - _COVERED_US[reason], (thread.heard_us or 0) + 1)
    return not any(twin.heard_us is not None and twin.heard_us >= from_us for twin in twins)


def _note_left_out(ledger: Ledger, occasion: Occasion) -> None:
    """Whoever followed a sequence that is over now follows the one that goes on."""
    thread = ledger.threads[occasion.sequence_id]
    if thread.followed and not thread.active:
        for twin in _twins(ledger, thread):
            twin.followed |= twin.active
        thread.followed = False
    thread.untold = None


def _difference(ledger: Ledger, occasion: Occasion) -> tuple[list[Event], list[Correction]]:
    """Return a sequence's earthquakes that the recipient lacks, and those that they have wrong."""
    entries, oldest_us = ledger.entries_of(occasion.sequence_id), occasion.time_us - REMEMBERED_US
    given = (occasion.largest, *occasion.news.earthquakes)
    unheard = [
        event
        for entry in entries
        if entry.told is None and (event := entry.standing)
        if event.time_us > oldest_us or event in given
        if not any(other.told for other in _from_elsewhere(ledger, entry))
    ]
    return unheard, [change for entry in entries if (change := ledger.correction_of(entry))]


def _from_elsewhere(ledger: Ledger, entry: Entry) -> list[Entry]:
    """Return the same earthquake as the sources of other regions give it."""

    def regions(one: Entry) -> set[str]:
        return {ledger.threads[name].region for name in one.sequences if name in ledger.threads}

    others = ledger.from_other_agencies(entry.present)
    return [other for other in others if regions(other).isdisjoint(regions(entry))]


def _twins(ledger: Ledger, thread: Thread) -> list[Thread]:
    """Return the other sequences that have named a sequence's largest, and still have it."""
    if (entry := ledger.find(thread.largest)) is None:
        return []
    names = {name for one in (entry, *_from_elsewhere(ledger, entry)) for name in one.sequences}
    return [
        other
        for name, other in ledger.threads.items()
        if name in names and other is not thread
        if entry.gone or not other.active or holds(other.area, entry.present)
    ]


def _sizes(earthquakes: Iterable[Event], corrections: Iterable[Correction]) -> list[float]:
    """Return the magnitude of each piece of news that is worth a message."""
    return [*map(tenths, earthquakes), *(c.magnitude for c in corrections if _is_large(c))]


def _is_large(change: Correction) -> bool:
    return bool(change.is_gone or change.reason or compare(change.before, change.after))


def _with_its_lead(news: News, occasion: Occasion, is_spare: bool) -> News:
    """Keep the message's subject if that is news to the recipient, and they lack nothing larger."""
    made, event = occasion.news, occasion.news.event
    same = (c for c in news.corrections if made.correction and c.after == made.correction.after)
    change = next(same, None)
    if event not in (*news.earthquakes, change and change.after):
        event = None
    news = replace(news, event=event).led_by(change) if made.correction or made.event else news
    own = _sizes(filter(None, [event]), filter(None, [change]))
    had_a_subject = bool(made.event or made.correction) or made.reason == "released"
    lost_its_subject = is_spare or (had_a_subject and not (event or change))
    missed = [c for c in news.corrections if lost_its_subject or c not in made.corrections]
    larger = [c for c in missed if _is_large(c) and c.magnitude > max(own, default=0)]
    if occasion.status != "active":
        return news.led_by(larger[0]) if larger else news
    if made.reason == "joined":
        return news
    unheard = [e for e in news.earthquakes if lost_its_subject or e not in made.earthquakes]
    if unheard and tenths(unheard[0]) > max([*own, *_sizes([], larger)], default=0):
        reason: Reason = "larger" if unheard[0].id == occasion.largest.id else "strong"
        return _for_reason(replace(news, event=unheard[0]).led_by(None), reason)
    if larger:
        return _for_reason(news.led_by(larger[0]), "corrected")
    if lost_its_subject and made.reason in _OF_AN_EARTHQUAKE:
        return replace(news, reason="note", urgent=False)
    return news


def _for_reason(news: News, reason: Reason) -> News:
    return news if news.reason in ("opened", "active_again") else replace(news, reason=reason)
