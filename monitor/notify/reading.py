"""Bring a recipient's stored ledger up to the messages that wait, and ask it what to say."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.config import Channel
from monitor.messages.ledger import Ledger, Occasion
from monitor.messages.message import Message
from monitor.messages.news import News
from monitor.messages.own_news import first_to_go, own_news, with_note
from monitor.messages.routing import reader_of
from monitor.notify.backlog import Backlog, Task
from monitor.notify.sender import Sender
from monitor.store.acts import notes_of
from monitor.store.outbox import bodies_between, read_ledger, since_last_delivered


class Reading(NamedTuple):
    """A message about a sequence, as it is for one recipient."""

    task: Task
    news: News | None
    """None if they do not need the message."""
    occasion: Occasion
    reader: str
    ledger: Ledger
    body: str | None = None
    """Set if it takes the place of the stored message."""


def reading_of(
    connection: Connection,
    backlog: Backlog,
    choices: Sequence[Task],
    channel: Channel,
    sender: Sender,
) -> Reading:
    """Work out the first of ``choices``. For a person, another of the same moment may go first."""
    task = choices[0]
    first = backlog.occasion(connection, task)
    reader = reader_of(channel, task.recipient, first.region)
    ledger = read_ledger(connection, task.delivery.channel, reader)
    waiting = [
        (head, one)
        for head in backlog.news_for(task.recipient)
        if (one := backlog.occasion(connection, head)).number <= first.number
        or one.time_us == first.time_us
        or channel.traits.for_people
        if reader_of(channel, task.recipient, one.region) == reader
    ]
    missed = [one for head, _ in waiting for one in _missed(connection, ledger, head)]
    ledger.take_all([*missed, *(one for _, one in waiting)])
    is_for_a_person = channel.traits.for_people
    if is_for_a_person:
        together = {one.number: (head, one) for head, one in waiting if head in choices}
        same_moment = (one for _, one in together.values() if one.time_us == first.time_us)
        task, first = together[first_to_go(ledger, same_moment).number]
    # A failed attempt may have sent a piece, or have opened an incident that needs its ending.
    was_tried = task.part.steps or (sender.has_incidents and task.part.incident)
    news = own_news(ledger, first, is_for_a_person and not was_tried, sender.has_incidents)
    notes = notes_of(connection, list(ledger.threads))
    if news and is_for_a_person:
        news = with_note(ledger, first, news, notes)
    elif news:
        news = replace(news, note=notes.get(first.sequence_id))
    return Reading(task, news, first, reader, ledger)


def _missed(connection: Connection, ledger: Ledger, task: Task) -> list[Occasion]:
    """Return the messages about a task's sequence before it, which a ledger has not taken.

    If it has none of them, those that were delivered earlier are entered as told.
    """
    name = task.delivery.subject_id
    if name not in ledger.threads:
        last, _ = since_last_delivered(connection, task.delivery, task.recipient)
        if last:
            had = untaken(connection, ledger, name, last.message + 1)
            ledger.take_all(had)
            ledger.note_told(had[-1], only_its_own=True)
    return untaken(connection, ledger, name, task.delivery.message)


def untaken(
    connection: Connection, ledger: Ledger, sequence_id: str, before: int
) -> list[Occasion]:
    """Return the messages about a sequence that a ledger has yet to take, ``before`` a number."""
    taken = ledger.threads[sequence_id].number if sequence_id in ledger.threads else 0
    found = bodies_between(connection, sequence_id, taken, before)
    return [Message.parse(body).occasion(number) for number, body in found.items()]
