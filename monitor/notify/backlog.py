"""A copy of one channel's pending deliveries, so that a drain does not read them for each message.

The store stays the only queue. Each task is checked against it before it is done.
"""

import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.messages.ledger import Occasion
from monitor.messages.message import Message
from monitor.store.outbox import (
    Delivery,
    Part,
    list_deliveries,
    message_body,
    must_wait,
    newest_message,
    read_again,
)

_MIN_LIFE_S = 1.0
_LIFE_IN_READS = 50
"""A copy is kept for this many times as long as it took to read, so reading stays a small share."""


class Task(NamedTuple):
    """One message for one recipient."""

    delivery: Delivery
    recipient: str
    part: Part

    @property
    def key(self) -> tuple[int, str]:
        """The message and the recipient."""
        return self.delivery.message, self.recipient

    @property
    def queue(self) -> tuple[str, str]:
        """The subject and the recipient. Tasks that share them go in order."""
        return self.delivery.subject_id, self.recipient


class Backlog:
    """What is pending for the ``recipients`` of one ``channel``."""

    def __init__(self, connection: Connection, channel: str, recipients: Iterable[str]) -> None:
        began_s, names = time.monotonic(), list(recipients)
        self.fresh = True
        """True until a task has been done."""
        self.finished: deque[Task] = deque()
        """Deliveries that waited only for a recipient who has left the URL."""
        self._newest = newest_message(connection)
        self._queues: dict[tuple[str, str], deque[Task]] = defaultdict(deque)
        self._sent: dict[tuple[str, str], list[tuple[str, int]]] = {}
        self._occasions: dict[int, Occasion] = {}
        self._last_urgent: dict[str, int] = {}
        for delivery in list_deliveries(connection, "pending", channel):
            tasks = [Task(delivery, name, delivery.part(name)) for name in names]
            waiting = [task for task in tasks if task.part.status == "pending"]
            if not waiting:
                self.finished.append(tasks[0])
            for task in waiting:
                self._queues[task.queue].append(task)
            if delivery.urgent:
                self._last_urgent[delivery.subject_id] = delivery.message
        now_s = time.monotonic()
        self._stale_at_s = now_s + max(_MIN_LIFE_S, _LIFE_IN_READS * (now_s - began_s))

    def is_stale(self, connection: Connection) -> bool:
        """Tell whether the copy is old, or a message has come since it was read."""
        return time.monotonic() > self._stale_at_s or newest_message(connection) != self._newest

    def queues(self) -> Iterator[deque[Task]]:
        """Yield what waits about each subject for each recipient, oldest first."""
        return filter(None, self._queues.values())

    def news_for(self, recipient: str) -> list[Task]:
        """Return the first task about each sequence that waits for a recipient."""
        heads = (queue[0] for queue in self.queues())
        return [head for head in heads if head.recipient == recipient and head.delivery.is_news]

    def occasion(self, connection: Connection, task: Task) -> Occasion:
        """Return a task's message, which must be about a sequence."""
        number = task.delivery.message
        if number not in self._occasions:
            message = Message.parse(message_body(connection, number))
            self._occasions[number] = message.occasion(number)
        return self._occasions[number]

    def is_urgent(self, task: Task) -> bool:
        """Tell whether a task is urgent, or an urgent one waits behind it."""
        return task.delivery.message <= self._last_urgent.get(task.delivery.subject_id, -1)

    def sent(self, connection: Connection, task: Task) -> list[tuple[str, int]]:
        """Return the type and time of what the task's recipient has had about its subject."""
        if task.queue not in self._sent:
            delivery = task.delivery
            sent = []
            for other in list_deliveries(connection, None, delivery.channel, delivery.subject_id):
                part = other.part(task.recipient)
                if other.is_for(task.recipient) and part.status == "delivered":
                    sent.append((other.type, part.last_attempt_us or 0))
            self._sent[task.queue] = sent
        return self._sent[task.queue]

    def confirm(self, connection: Connection, task: Task) -> bool:
        """Tell whether the store still agrees that a task is the first of its queue."""
        if self.fresh:
            return True
        now = read_again(connection, task.delivery)
        if self.finished or now is None:
            return now == task.delivery
        copied, stored = self._queues[task.queue][0], now.part(task.recipient)
        return (
            stored._replace(steps=list(stored.steps))
            == copied.part._replace(steps=list(copied.part.steps))
            and now.live == copied.delivery.live
            and not must_wait(connection, now, task.recipient)
        )

    def note(self, task: Task) -> None:
        """Take in the outcome of a task that was first in its queue."""
        self.fresh = False
        if self.finished:
            self.finished.popleft()
        elif task.part.status == "pending":
            self._queues[task.queue][0] = task
        else:
            self._queues[task.queue].popleft()
            if task.part.status == "delivered" and task.queue in self._sent:
                self._sent[task.queue].append((task.delivery.type, task.part.last_attempt_us or 0))
