"""Deliver one channel's outbox: at least once, and in order for each subject and recipient.

A message is marked delivered only after the receiver has accepted it, so a crash in between
repeats it, under the same id.
"""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from itertools import islice
from typing import Literal

from sqlalchemy import Connection

from monitor.clock import Clock, Timer, system_clock
from monitor.config import Channel
from monitor.logs import log
from monitor.messages.own_news import note_done
from monitor.messages.routing import can_wait, held_until_us, takes_only_the_latest
from monitor.notify.backlog import Backlog, Task
from monitor.notify.compose import (
    composed,
    read_heard,
    repeat,
    shortened,
    with_secret,
    words_of,
)
from monitor.notify.gate import Gate
from monitor.notify.reading import Reading, reading_of
from monitor.notify.sender import DeliveryError, Outgoing, Sender, as_refusal
from monitor.store import Database
from monitor.store.holds import secret_of
from monitor.store.outbox import Part, latest_delivered, message_body, save_ledger, save_part
from monitor.times import MINUTE_US, SECOND_US

MAX_WAIT_FIRING_S = 55  # the outbox is read every second, so retries stay within a minute
MAX_WAIT_S = 900
RESEND_ENDINGS_US = 5 * MINUTE_US


def retry_wait_s(attempts: int, firing: bool, retry_after_s: float | None) -> float:
    """Return the time from the start of a failed attempt to the next.

    It doubles with the ``attempts`` made, and is at least the receiver's ``retry_after_s``.
    While the alert is ``firing`` it stays under a minute.

    >>> [retry_wait_s(n, True, None) for n in (1, 2, 3, 20)]
    [1, 2, 4, 55]
    """
    wait_s: float = max(min(2 ** min(attempts - 1, 20), MAX_WAIT_S), retry_after_s or 0)
    return min(wait_s, MAX_WAIT_FIRING_S) if firing else wait_s


def _with_words(part: Part, outgoing: Outgoing) -> Part:
    if (words := outgoing.words) is None:
        return part
    return part._replace(title=words.title, body="\n".join(words.lines), incident=outgoing.incident)


class Courier:
    """Delivers for one channel. Each has its own thread, so a dead channel delays no other."""

    def __init__(
        self,
        name: str,
        channel: Channel,
        sender: Sender,
        database: Database,
        clock: Clock = system_clock,
        events_clock: Clock = system_clock,
        timer: Timer = time.monotonic,
        gate: Gate | None = None,
    ) -> None:
        """``clock`` dates the attempts, and ``timer`` times the waits between them.

        ``events_clock`` gives ages, and runs fast in a demo.
        """
        self.name = name
        self.attempts: Counter[str] = Counter(delivered=0, error=0)
        self.wake = threading.Event()
        self._channel, self.sender, self._database, self._clock = channel, sender, database, clock
        self._events_clock, self._timer, self._gate = events_clock, timer, gate
        # When each failed attempt began, and its Retry-After. These are in memory and on the
        # timer, so a restart retries at once and a jump of the clock stalls nothing.
        self._failures: dict[tuple[int, str], tuple[float, float | None]] = {}
        self._failing_recipients: set[str] = set()
        self._refused: set[tuple[int, str]] = set()  # for their content
        self._turned_away: set[tuple[int, str]] = set()  # surely, at every attempt
        self._unsaved: tuple[Task, Reading | None] | None = None
        self._closed, self._resend_at_s = False, 0.0

    def close(self) -> None:
        """Stop delivering. For another thread to call."""
        self._closed = True
        self.sender.close()
        self.wake.set()

    def deliver_due(self, allowed: Callable[[], bool] = lambda: True, once: bool = False) -> bool:
        """Attempt every message that is due, and tell whether all were accepted.

        It stops as soon as ``allowed()`` is false. With ``once``, nothing is attempted twice.
        """
        accepted, tried = True, set[tuple[int, str]]()
        backlog, has_news = None, False
        while not self._closed and allowed():
            self._save()
            with self._database.read() as connection:
                if backlog is None or self.wake.is_set() or backlog.is_stale(connection):
                    self.wake.clear()
                    backlog = Backlog(connection, self.name, self.sender.recipients)
                task, reading = self._next_task(connection, backlog, tried if once else set())
                is_confirmed = task is not None and backlog.confirm(connection, task)
            if task is None and backlog.fresh:
                if not (self._gate and self._gate.tend(has_news)):
                    break
                has_news = False
            if task is None or not is_confirmed:
                backlog = None  # look once more: something may have been queued meanwhile
                continue
            if self._gate:
                has_news, (task, reading) = True, self._gate.check(task, reading)
            if is_to_send := task.part.status == "pending":
                tried.add(task.key)
                task = task._replace(part=self._attempt(task, reading))
                accepted &= task.part.status == "delivered"
            if task.part.status != "pending":
                self._failures.pop(task.key, None)
                self._refused.discard(task.key)
                self._turned_away.discard(task.key)
            if reading and task.part.status in ("delivered", "unneeded"):
                note_done(reading.ledger, reading.occasion, reading.news if is_to_send else None)
            self._unsaved = task, reading
            self._save()
            backlog.note(task)
        if self._channel.traits.resends and not self._closed and allowed():
            self._resend()
        return accepted

    def _next_task(
        self, connection: Connection, backlog: Backlog, skipped: set[tuple[int, str]]
    ) -> tuple[Task | None, Reading | None]:
        """Choose what to do next. A task that is no longer pending needs only to be saved."""
        if backlog.finished:
            return backlog.finished[0], None
        due = []
        for queue in backlog.queues():
            head = queue[0]
            if status := self._gives_way(connection, backlog, queue):
                error = head.part.error if status == "failed" else None
                return head._replace(part=head.part._replace(status=status, error=error)), None
            is_held = head.key in skipped or self._is_throttled(connection, backlog, head)
            due += [head] * (not is_held and self._is_due(head))
        task = min(due, key=lambda task: self._rank(task, backlog), default=None)
        if task is None or not task.delivery.is_news:
            return task, None
        untried = (other for other in due if other.key not in self._failures)
        reading = reading_of(connection, backlog, [task, *untried], self._channel, self.sender)
        task = reading.task
        if reading.news is None:
            task = task._replace(part=task.part._replace(status="unneeded", error=None))
        return task, reading

    def _gives_way(
        self, connection: Connection, backlog: Backlog, queue: deque[Task]
    ) -> Literal["failed", "superseded"] | None:
        """Return the status of a queue's first message, if a later one is to carry its news."""
        head, later = queue[0], islice(queue, 1, None)
        if len(queue) == 1:
            return None
        if head.key in self._refused:
            return "failed"
        if self._is_throttled(connection, backlog, head):
            return "superseded"
        # What may have arrived is sent to the end, so that the next message can correct it.
        is_unsent = not (head.part.attempts or head.part.steps) or head.key in self._turned_away
        if is_unsent and takes_only_the_latest(self._channel, head.delivery.type):
            can_go = any(not self._is_throttled(connection, backlog, task) for task in later)
            return "superseded" if can_go else None
        return None

    def _rank(self, task: Task, backlog: Backlog) -> tuple[bool, bool, bool, float, int]:
        """Put working recipients first, then what is urgent, live, and longest without an attempt.

        The order matters when a receiver hangs, because each attempt then takes a whole timeout.
        """
        attempted_s, _ = self._failures.get(task.key, (0, None))
        failing, urgent = task.recipient in self._failing_recipients, backlog.is_urgent(task)
        return failing, not urgent, not task.delivery.live, attempted_s, task.delivery.message

    def _is_throttled(self, connection: Connection, backlog: Backlog, task: Task) -> bool:
        throttle = self._channel.effective_throttle
        if throttle is None or not can_wait(task.delivery.type, bool(task.delivery.urgent)):
            return False
        return held_until_us(backlog.sent(connection, task), throttle, self._clock()) is not None

    def _is_due(self, task: Task) -> bool:
        if task.key not in self._failures or task.part.last_attempt_us is None:
            return True
        began_s, retry_after_s = self._failures[task.key]
        wait_s = retry_wait_s(task.part.attempts, task.delivery.live, retry_after_s)
        return self._timer() >= began_s + wait_s

    def _attempt(self, task: Task, reading: Reading | None) -> Part:
        """Send once, and return the recipient's new state."""
        (delivery, recipient, part), news = task, reading and reading.news
        with self._database.read() as connection:
            body = (reading and reading.body) or message_body(connection, delivery.message)
            heard = read_heard(connection, delivery, recipient, self.sender)
            asks = delivery.type == "hold.asked"
            secret = secret_of(connection, delivery.subject_id) if asks else None
        now_us, began_s = self._clock(), self._timer()
        first_us, steps = part.first_attempt_us or now_us, set(part.steps)
        # Once a piece has gone, the rest must be in the same words.
        words = words_of(part) if steps else None
        outgoing = Outgoing(delivery.message_id, body, recipient, steps, words)
        part = Part("pending", part.attempts + 1, first_us, now_us)
        noun = delivery.type.partition(".")[0]
        context = {"channel": self.name, noun: delivery.subject_id, "message": delivery.message_id}
        try:
            with as_refusal():
                outgoing = composed(outgoing, heard, self.sender, self._events_clock(), news)
                part = _with_words(part, outgoing)
                try:
                    flaw = self.sender.send(with_secret(outgoing, secret))
                except DeliveryError as error:
                    outgoing = shortened(outgoing, error, self.sender, self._events_clock())
                    part = _with_words(part, outgoing)
                    flaw = self.sender.send(with_secret(outgoing, secret))
        except DeliveryError as error:
            self.attempts["error"] += 1
            if error.may_have_arrived or steps:
                self._turned_away.discard(task.key)
            elif task.key not in self._failures:
                self._turned_away.add(task.key)
            self._failures[task.key] = began_s, error.retry_after_s
            self._failing_recipients.add(recipient)
            if error.of_content:
                self._refused.add(task.key)
            part = part._replace(error=str(error), steps=sorted(steps))
            overdue = now_us - first_us > self._channel.give_up_after_us
            if error.permanent or (overdue and not delivery.live):
                log.error("delivery_failed", **context, error=str(error))
                return part._replace(status="failed")
            log.warning("delivery_postponed", **context, error=str(error))
            return part
        self._failing_recipients.discard(recipient)
        log.info("delivered", **context, type=delivery.type)
        if flaw:
            self.attempts["figure_failed"] += 1
            log.warning("figure_failed", **context, error=flaw)
        return part._replace(status="delivered", error=flaw)

    def _save(self) -> None:
        """Store the last outcome. Nothing more is sent until that works, so nothing floods."""
        if self._unsaved:
            task, reading = self._unsaved
            with self._database.write() as connection:
                status = save_part(connection, *task, self.sender.recipients)
                if reading and task.part.status != "pending":
                    save_ledger(connection, self.name, reading.reader, reading.ledger)
            self._unsaved = None
            self.attempts["delivered"] += status == "delivered"

    def _resend(self) -> None:
        """Repeat the latest message of each subject, in case the receiver has restarted."""
        if self._timer() < self._resend_at_s:
            return
        self._resend_at_s = self._timer() + self._channel.resend_us / SECOND_US
        with self._database.read() as connection:
            latest = latest_delivered(connection, self.name, self._clock() - RESEND_ENDINGS_US)
            bodies = [(d, message_body(connection, d.message)) for d in latest]
        try:
            for delivery, body in bodies:
                repeat(self.sender, delivery, body, self._events_clock())
        except DeliveryError as error:
            self.attempts["error"] += 1
            log.warning("resend_failed", channel=self.name, error=str(error))
