"""Keep a channel's news back until it is released. A correction is never kept back."""

import json
from dataclasses import replace

from sqlalchemy import Connection

from monitor.catalog import Event
from monitor.clock import Clock
from monitor.config import Config
from monitor.law.alert import Alert
from monitor.messages.difference import REMEMBERED_US
from monitor.messages.hold import Hold, verdict
from monitor.messages.message import Message, sequence_message
from monitor.messages.news import News
from monitor.messages.own_news import only_corrections
from monitor.notify.backlog import Task
from monitor.notify.reading import Reading
from monitor.notify.release import (
    Decision,
    decide,
    new_hold,
    offer_of,
    tell_of_hold,
    unheard_in_alert,
)
from monitor.sequences.sequence import Sequence
from monitor.store import Database
from monitor.store.holds import decided_holds, load_hold, open_holds, save_hold
from monitor.store.outbox import DeliveryStatus, end_held, message_body, since_last_delivered
from monitor.store.sequences import load_sequence


class Gate:
    """Stands before one channel. It keeps nothing in memory, so a kill loses nothing."""

    def __init__(self, config: Config, name: str, database: Database, clock: Clock) -> None:
        self._config, self._name, self._database, self._clock = config, name, database, clock
        self._release = config.channels[name].release
        self._may_have_holds = True  # even with no ``release``, if it has just been taken away

    def check(self, task: Task, reading: Reading | None) -> tuple[Task, Reading | None]:
        """Return a task as it may go, or with the status that keeps it back."""
        if self._release is None or task.part.status != "pending" or task.part.steps:
            return task, reading
        if reading and reading.news:
            return self._check_news(reading, reading.news)
        if task.delivery.type.startswith("alert."):
            return _with_status(task, self._check_alert(task)), None
        return task, reading

    def tend(self, has_news: bool) -> bool:
        """Remind, ask again, and end the holds whose time is up. Tell whether any has changed."""
        if not self._may_have_holds:
            return False
        with self._database.read() as connection:
            waiting = [hold for hold in open_holds(connection, self._name) if not hold.exercise]
        due = [h for h in waiting if has_news or not self._release or h.due_us <= self._clock()]
        changed = [self._tend(hold) for hold in due]
        self._may_have_holds = self._release is not None
        return any(changed)

    def _check_news(self, reading: Reading, news: News) -> tuple[Task, Reading]:
        task, occasion = reading.task, reading.occasion
        thread = reading.ledger.threads[occasion.sequence_id]
        if occasion.status != "active" and thread.heard_us is None:
            return _with_status(task, "unneeded"), reading
        if occasion.number <= thread.heard_number or not news.earthquakes:
            return task, reading
        if occasion.status != "active":  # whoever heard of it must hear that it is over
            return task, reading._replace(news=replace(news, earthquakes=(), only_corrects=True))
        entries = filter(None, map(reading.ledger.find, news.earthquakes))
        holders = set.intersection(*(set(entry.sequences) for entry in entries))
        status = self._wait(task, news.earthquakes, holders)
        corrections = only_corrections(news) if thread.heard_number else None
        if status == "pending" or corrections is None:
            return _with_status(task, status), reading
        with self._database.read() as connection:
            told = Message.parse(message_body(connection, thread.heard_number))
        body = _correcting(told, corrections, self._config, occasion.time_us)
        return task, reading._replace(news=corrections, body=body)

    def _check_alert(self, task: Task) -> DeliveryStatus:
        with self._database.read() as connection:
            alert = Message.parse(message_body(connection, task.delivery.message)).subject
            last, _ = since_last_delivered(connection, task.delivery, task.recipient)
        assert isinstance(alert, Alert)
        if unheard := unheard_in_alert(alert, was_told=last is not None):
            return self._wait(task, unheard, set())
        return "pending" if last else "unneeded"

    def _wait(self, task: Task, unheard: tuple[Event, ...], holders: set[str]) -> DeliveryStatus:
        """Ask for a release, unless that is done. ``holders`` have named all the ``unheard``."""
        now_us, subject_id = self._clock(), task.delivery.subject_id
        with self._database.write() as connection:
            waiting = {hold.subject_id for hold in open_holds(connection, self._name)}
            decided = decided_holds(connection, self._name, now_us - REMEMBERED_US)
            if task.delivery.is_news:
                decided = [hold for hold in decided if not hold.is_alert]
            word = verdict(unheard, decided)
            if word == "go":
                return "pending"
            if subject_id in waiting:
                return "held"
            if word == "stop" or waiting & holders:
                return "unneeded"
            message = Message.parse(message_body(connection, task.delivery.message))
            hold = new_hold(self._config, self._name, task.recipient, message, unheard, now_us)
            tell_of_hold(connection, self._config, hold, now_us)
        return "held"

    def _tend(self, hold: Hold) -> bool:
        now_us, config = self._clock(), self._config
        with self._database.write() as connection:
            current = load_hold(connection, hold.id, lock=True)
            if current is None or current.status != "open":
                return False
            hold = self._after_mergers(connection, current, now_us)
            offer = offer_of(connection, config, hold, now_us)
            if offer and self._release and offer.magnitude > hold.magnitude:
                # Nobody has had time to check this earthquake, so the wait begins again.
                until_us = self._release.after_us and now_us + self._release.after_us
                hold = replace(hold, since_us=now_us, until_us=until_us)
            elif offer and self._release and now_us < hold.due_us:
                return False
            is_up = self._release is None or (hold.until_us or now_us + 1) <= now_us
            if offer and not is_up:
                asked = replace(hold, earthquakes=offer.earthquakes, asked_us=now_us)
                tell_of_hold(connection, config, asked, now_us)
                return True
        decision = (
            Decision("overdue", seen_magnitude=offer.magnitude) if offer else Decision("lapsed")
        )
        decide(self._database, config, hold, decision, now_us)
        return True

    def _after_mergers(self, connection: Connection, hold: Hold, now_us: int) -> Hold:
        """Move a hold to the sequence that goes on, unless that has a hold of its own."""
        waiting = {other.subject_id for other in open_holds(connection, self._name)}
        while sequence := load_sequence(connection, hold.subject_id):
            if sequence.merged_into is None or sequence.merged_into in waiting:
                break
            end_held(connection, self._name, hold.subject_id, "superseded")
            waiting.add(sequence.merged_into)
            hold = save_hold(connection, replace(hold, subject_id=sequence.merged_into), now_us)
        return hold


def _with_status(task: Task, status: DeliveryStatus) -> Task:
    return task._replace(part=task.part._replace(status=status))


def _correcting(told: Message, news: News, config: Config, now_us: int) -> str:
    """Make a message of corrections. Its sequence is as it was ``told``, so it shows no more."""
    sequence = told.subject
    assert isinstance(sequence, Sequence)
    for change in news.corrections:
        if change.standing and change.before == sequence.largest:
            sequence = replace(sequence, largest=change.standing)
    return json.dumps(sequence_message(sequence, news, config, now_us).to_json())
