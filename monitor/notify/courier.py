"""Work through one channel's outbox: at least once, and in order for each alert.

A message is marked delivered only after the receiver has accepted it, so a crash in between
repeats it, under the same id.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable

from monitor.clock import Clock, system_clock
from monitor.config import Channel
from monitor.logs import log
from monitor.notify.sender import DeliveryError, Sender
from monitor.store import Database
from monitor.store.outbox import Delivery, list_deliveries, message_body, save_delivery

MAX_WAIT_FIRING_S = 55  # the outbox is looked at every second, so retries stay within a minute
MAX_WAIT_S = 900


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
        self._closed = False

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
            accepted &= self._attempt(*due)
        return accepted

    def _next_due(self, skipped: set[int]) -> tuple[Delivery, str] | None:
        with self._database.read() as connection:
            heads: dict[str, Delivery] = {}
            for delivery in list_deliveries(connection, "pending", self.name):
                heads.setdefault(delivery.alert_id, delivery)
            due = [d for d in heads.values() if d.message not in skipped and self._is_due(d)]
            if not due:
                return None
            # Against a receiver that hangs, firing alerts go first and take turns.
            first = min(
                due, key=lambda d: (not d.alert_firing, self._failures.get(d.message, (0,))[0])
            )
            return first, message_body(connection, first.message)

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
            self.sender.send(delivery.message_id, body)
        except DeliveryError as error:
            overdue = (
                now_us - first_us > self._channel.give_up_after_us and not delivery.alert_firing
            )
            delivery = delivery._replace(error=str(error))
            if error.permanent or overdue:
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
