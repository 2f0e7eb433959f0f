"""Work through one channel's outbox: at least once, and in order for each alert.

A message is marked delivered only after the receiver has accepted it, so a crash in between
repeats it, under the same id.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable

from sqlalchemy import Connection

from monitor.clock import Clock, system_clock
from monitor.config import Channel
from monitor.logs import log
from monitor.notify.sender import DeliveryError, Sender, send_guarded
from monitor.notify.throttle import is_held
from monitor.store import Database
from monitor.store.outbox import (
    Delivery,
    latest_delivered,
    list_deliveries,
    message_body,
    save_delivery,
)
from monitor.times import MINUTE_US, SECOND_US

MAX_WAIT_FIRING_S = 55  # the outbox is looked at every second, so retries stay within a minute
MAX_WAIT_S = 900
REPEAT_ENDINGS_US = 5 * MINUTE_US


def retry_wait_s(attempts: int, firing: bool, retry_after_s: float | None) -> float:
    """Return the time from the start of a failed attempt to the next.

    >>> [retry_wait_s(n, True, None) for n in (1, 2, 3, 20)]
    [1, 2, 4, 55]
    """
    wait_s: float = max(min(2 ** min(attempts - 1, 20), MAX_WAIT_S), retry_after_s or 0)
    return min(wait_s, MAX_WAIT_FIRING_S) if firing else wait_s


class Courier:
    """Delivers for one channel. Each has its own thread, so a dead one delays no other."""

    def __init__(
        self,
        name: str,
        channel: Channel,
        sender: Sender,
        database: Database,
        clock: Clock = system_clock,
    ) -> None:
        self.name = name
        self.attempts: Counter[str] = Counter(delivered=0, error=0)
        self.wake = threading.Event()
        self._channel, self.sender, self._database, self._clock = channel, sender, database, clock
        # Kept in memory, on the monotonic clock: a restart retries all, and a jump stalls none.
        self._failures: dict[int, tuple[float, float | None]] = {}
        self._unsaved: dict[int, Delivery] = {}
        self._closed, self._repeat_at_s = False, 0.0

    def close(self) -> None:
        """Break off, from another thread."""
        self._closed = True
        self.sender.close()
        self.wake.set()

    def deliver_due(self, allowed: Callable[[], bool] = lambda: True, once: bool = False) -> bool:
        """Attempt what is due, and tell whether all was accepted. ``once`` retries nothing."""
        accepted, tried = True, set[int]()
        while not self._closed and allowed():
            self._save()
            if (due := self._next_due(tried if once else set())) is None:
                break
            tried.add(due[0].message)
            accepted &= self._attempt(*due) if due[0].status == "pending" else self._skip(due[0])
        if self._channel.type == "alertmanager" and not self._closed and allowed():
            self._repeat()
        return accepted

    def _next_due(self, skipped: set[int]) -> tuple[Delivery, str] | None:
        with self._database.read() as connection:
            queues: dict[str, list[Delivery]] = {}
            for delivery in list_deliveries(connection, "pending", self.name):
                queues.setdefault(delivery.alert_id, []).append(delivery)
            due = []
            for head, *later in queues.values():
                if self._is_throttled(connection, head):
                    if later:  # which says all that this would have
                        return head._replace(status="superseded"), ""
                elif head.message not in skipped and self._is_due(head):
                    due.append(head)
            if not due:
                return None
            # Against a receiver that hangs, firing alerts go first and take turns.
            first = min(
                due, key=lambda d: (not d.alert_firing, self._failures.get(d.message, (0,))[0])
            )
            return first, message_body(connection, first.message)

    def _is_throttled(self, connection: Connection, delivery: Delivery) -> bool:
        if self._channel.pace is None or delivery.type != "alert.updated":
            return False
        sent = list_deliveries(connection, "delivered", self.name, delivery.alert_id)
        return is_held(delivery, sent, self._channel.pace, self._clock())

    def _skip(self, delivery: Delivery) -> bool:
        self._failures.pop(delivery.message, None)
        self._unsaved[delivery.message] = delivery
        self._save()
        return True

    def _repeat(self) -> None:
        """Tell Alertmanager again what it has had, in case it has restarted."""
        if time.monotonic() < self._repeat_at_s:
            return
        self._repeat_at_s = time.monotonic() + self._channel.resend_us / SECOND_US
        with self._database.read() as connection:
            latest = latest_delivered(connection, self.name, self._clock() - REPEAT_ENDINGS_US)
            bodies = [(d.message_id, message_body(connection, d.message)) for d in latest]
        try:
            for message in bodies:
                send_guarded(self.sender, *message)
        except DeliveryError as error:
            self.attempts["error"] += 1
            log.warning("resend_failed", channel=self.name, error=str(error))

    def _is_due(self, delivery: Delivery) -> bool:
        if delivery.message not in self._failures or delivery.last_attempt_us is None:
            return True
        began_s, retry_after_s = self._failures[delivery.message]
        wait_s = retry_wait_s(delivery.attempts, delivery.alert_firing, retry_after_s)
        return time.monotonic() >= began_s + wait_s

    def _attempt(self, delivery: Delivery, body: str) -> bool:
        now_us, began_s = self._clock(), time.monotonic()
        first_us = delivery.first_attempt_us or now_us
        delivery = delivery._replace(
            attempts=delivery.attempts + 1, first_attempt_us=first_us, last_attempt_us=now_us
        )
        context = {"channel": self.name, "alert": delivery.alert_id, "message": delivery.message_id}
        self._failures.pop(delivery.message, None)
        try:
            send_guarded(self.sender, delivery.message_id, body)
        except DeliveryError as error:
            overdue = now_us - first_us > self._channel.give_up_after_us
            delivery = delivery._replace(error=str(error))
            if error.permanent or (overdue and not delivery.alert_firing):
                delivery = delivery._replace(status="failed")
                log.error("delivery_failed", **context, error=str(error))
            else:
                self._failures[delivery.message] = began_s, error.retry_after_s
                log.warning("delivery_postponed", **context, error=str(error))
        else:
            delivery = delivery._replace(status="delivered", error=None)
            log.info("delivered", **context, type=delivery.type)
        accepted = delivery.status == "delivered"
        self.attempts["delivered" if accepted else "error"] += 1
        self._unsaved[delivery.message] = delivery
        self._save()
        return accepted

    def _save(self) -> None:
        """Record outcomes. Until the database takes them nothing is sent, so nothing floods."""
        if self._unsaved:
            with self._database.write() as connection:
                for delivery in self._unsaved.values():
                    save_delivery(connection, delivery)
            self._unsaved.clear()
