"""The news of all of a region's sequences. What people know of an earthquake goes where it goes."""

from collections import abc, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from monitor.catalog import Event
from monitor.catalog.solution import Latest
from monitor.messages.difference import Situation
from monitor.messages.news import News, is_same
from monitor.messages.sequence_news import announce
from monitor.sequences.lifecycle import SequenceFacts, retract_unwatched
from monitor.sequences.sequence import Sequence, Told
from monitor.times import DAY_US


class SequenceChange(NamedTuple):
    """A sequence to store, and the news to send with it, if any."""

    sequence: Sequence
    news: News | None = None


def sequence_changes(
    stored: Iterable[Sequence], sequences: Iterable[Sequence], facts: SequenceFacts
) -> list[SequenceChange]:
    """Add their news to a region's ``sequences``. Leave out those that stay as they are stored."""
    before = {sequence.id: sequence for sequence in stored}
    present = before | {sequence.id: sequence for sequence in sequences}
    latest = _as_followed(present.values(), facts.latest)
    # One that ends says what has become of its earthquakes. Only then do others take them over.
    endings = {
        s.id: _ending(s, told, present, latest, facts)
        for s in present.values()
        if (told := s.progress.told) and told.status == "active" and not s.active
    }
    present |= {name: change.sequence for name, change in endings.items()}
    named, changes = _named_in_each(present, latest), []
    for name, sequence in present.items():
        if name in endings and (told := sequence.progress.told):
            left = _with(sequence, replace(told, earthquakes=tuple(named[name])))
            changes.append(endings[name]._replace(sequence=left))
        else:
            changes.append(_change(sequence, named[name], present, latest, facts))
    changes.sort(key=lambda change: change.sequence.id not in endings)
    return [c for c in changes if not c.sequence.same_as(before.get(c.sequence.id))]


def unwatched_change(sequence: Sequence, now_us: int) -> SequenceChange:
    """End a sequence whose region is no longer watched, and tell those who think it active."""
    if sequence.active:
        sequence = retract_unwatched(sequence, now_us)
    if (told := sequence.progress.told) is None:
        return SequenceChange(sequence)
    news = News("ended", True, cause="settings") if told.status == "active" else None
    return SequenceChange(_with(sequence, replace(told, status=sequence.status, due_us=None)), news)


def _ending(
    sequence: Sequence,
    told: Told,
    others: Mapping[str, Sequence],
    latest: Mapping[Event, Latest],
    facts: SequenceFacts,
) -> SequenceChange:
    """Tell how a sequence ends. An earthquake that another has named too is left to that one."""
    theirs = (s.progress.told.earthquakes for s in others.values() if s.active and s.progress.told)
    taken = {_present_id(event, latest) for named in theirs for event in named}
    twice = tuple(event for event in told.earthquakes if _present_id(event, latest) in taken)
    own = [event for event in told.earthquakes if event not in twice]
    ended, news = _change(sequence, own, others, latest, facts)
    told = ended.progress.told or told
    return SequenceChange(_with(ended, replace(told, earthquakes=told.earthquakes + twice)), news)


def _as_followed(
    sequences: Iterable[Sequence], latest: Mapping[Event, Latest]
) -> dict[Event, Latest]:
    """Take each earthquake as its sequence has it, so that a message agrees with itself.

    The two differ while an old revision waits for the upkeep.
    """
    followed: dict[str, Event] = {}
    for sequence in sequences:
        followed |= {} if sequence.progress.set_aside else sequence.track.earthquakes()
    return {
        seen: now._replace(event=own, gone=None)
        if (own := followed.get(now.event.id) or followed.get(seen.id))
        else now
        for seen, now in latest.items()
    }


def _named_in_each(
    sequences: Mapping[str, Sequence], latest: Mapping[Event, Latest]
) -> dict[str, list[Event]]:
    """Return the named earthquakes that each sequence now answers for, by the sequence's id."""
    standing = (s for s in sequences.values() if not s.progress.set_aside)
    owners = {
        name: heir
        for sequence in sorted(standing, key=lambda s: s.active)
        if (heir := _heir(sequence, sequences))
        for name in sequence.track.earthquakes()
    }
    named: dict[str, list[Event]] = defaultdict(list)
    handed_over = []
    for sequence in sequences.values():
        told, heir = sequence.progress.told, _heir(sequence, sequences)
        for event in told.earthquakes if told else ():
            owner = owners.get(_present_id(event, latest)) or heir or sequence.id
            if owner != sequence.id:
                handed_over.append((owner, event))
            # A sequence that goes on must itself say that it has lost its largest.
            if owner == sequence.id or (sequence.active and told and event == told.largest):
                named[sequence.id].append(event)
    for owner, event in handed_over:
        if not any(is_same(event, other) for other in named[owner]):
            named[owner].append(event)
    return named


def _heir(sequence: Sequence, sequences: Mapping[str, Sequence]) -> str | None:
    """Return the id of the active sequence that one is, or has become part of."""
    for _ in sequences:  # a chain of mergers is no longer than this
        if sequence.active:
            return sequence.id
        sequence = sequences.get(sequence.merged_into or "", sequence)
    return None


def _present_id(named: Event, latest: Mapping[Event, Latest]) -> str:
    return latest.get(named, Latest(named)).event.id


def _change(
    sequence: Sequence,
    named: abc.Sequence[Event],
    others: Mapping[str, Sequence],
    latest: Mapping[Event, Latest],
    facts: SequenceFacts,
) -> SequenceChange:
    track, told = sequence.track, sequence.progress.told
    if told is None:
        if not sequence.active or facts.now_us - track.latest.time_us > DAY_US:
            return SequenceChange(sequence)  # old history pages nobody
    else:
        told = _in_terms_of_the_fit(replace(told, earthquakes=tuple(named)), sequence, facts)
        if facts.keep_endings and "active" not in (told.status, track.status):
            told = replace(told, status=track.status)
    situation = Situation(
        track=track,
        now_us=facts.now_us,
        region=facts.forecaster.region,
        events=facts.forecaster.events,
        alerts=sequence.alerts,
        unread_since_us=facts.unread_since_us,
        latest=latest,
        inherited=named,
        absorbed=[
            other.track
            for other in others.values()
            if other.status == "merged" and not other.progress.set_aside
            if _heir(other, others) == sequence.id
        ],
        is_lost=sequence.progress.set_aside,
        has_heir=not sequence.active and _heir(sequence, others) is not None,
        new_settings=facts.keep_endings,
    )
    news, told = announce(situation, told)
    if news and told:
        told = replace(told, model_id=facts.model_id)
    return SequenceChange(_with(sequence, told), news)


def _in_terms_of_the_fit(told: Told, sequence: Sequence, facts: SequenceFacts) -> Told:
    """Work out the probability that was told with the present fit. A change of fit is no news."""
    if told.model_id == facts.model_id or not sequence.active:
        return told
    then, horizon_us = sequence.track.step_at(told.step_us), sequence.watch.horizon_us
    comparable = facts.forecaster.forecast(then.time_us, horizon_us, then.area).probability
    return replace(told, model_id=facts.model_id, comparable=comparable)


def _with(sequence: Sequence, told: Told | None) -> Sequence:
    return replace(sequence, progress=replace(sequence.progress, told=told))
