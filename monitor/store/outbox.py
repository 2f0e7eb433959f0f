"""Messages about alerts, and their delivery to each channel."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, func, insert, select, update

from monitor.store.alerts import Json
from monitor.store.tables import alerts, deliveries, messages
from monitor.times import iso, iso_or_none

MessageType = Literal["alert.opened", "alert.updated", "alert.ended"]
DeliveryStatus = Literal["pending", "delivered", "failed", "superseded"]


class Delivery(NamedTuple):
    """One message on its way to one channel."""

    message: int
    message_id: str
    alert_id: str
    type: MessageType
    channel: str
    status: DeliveryStatus
    attempts: int
    first_attempt_us: int | None
    last_attempt_us: int | None
    error: str | None
    alert_firing: bool

    def to_json(self) -> Json:
        """Return the delivery as commands write it."""
        shown = ("message_id", "alert_id", "type", "channel", "status", "attempts", "error")
        last_attempt = {"last_attempt_at": iso_or_none(self.last_attempt_us)}
        return {name: getattr(self, name) for name in shown} | last_attempt


def enqueue(
    connection: Connection, kind: MessageType, alert: Json, channels: Iterable[str], now_us: int
) -> None:
    """Fix a message's id and bytes, and queue it for each channel."""
    earlier = connection.scalar(select(func.count()).where(messages.c.alert_id == alert["id"]))
    body = json.dumps({"type": kind, "timestamp": iso(now_us), "data": alert})
    # With the content in it, no id is used for two things even after a backup is restored.
    digest = hashlib.sha256(json.dumps([earlier, kind, alert]).encode()).hexdigest()
    message = {"id": f"msg_{digest[:24]}", "alert_id": alert["id"], "type": kind, "body": body}
    number = connection.scalar(insert(messages).values(message).returning(messages.c.number))
    for channel in channels:
        row = {"message": number, "channel": channel, "status": "pending", "attempts": 0}
        connection.execute(insert(deliveries).values(row))


def _deliveries() -> Select[Any]:
    own = (deliveries.c[name] for name in Delivery._fields[4:-1])
    named = messages.c.number, messages.c.id, messages.c.alert_id, messages.c.type
    query = select(*named, *own, alerts.c.status == "firing")
    joined = query.select_from(deliveries.join(messages).join(alerts))
    return joined.order_by(messages.c.number, deliveries.c.channel)


def list_deliveries(
    connection: Connection,
    status: DeliveryStatus | None = None,
    channel: str | None = None,
    alert_id: str | None = None,
) -> list[Delivery]:
    """Return deliveries in the order that their messages were made."""
    wanted = {deliveries.c.status: status, deliveries.c.channel: channel, alerts.c.id: alert_id}
    tests = (column == value for column, value in wanted.items() if value is not None)
    return [Delivery._make(row) for row in connection.execute(_deliveries().where(*tests))]


def message_body(connection: Connection, number: int) -> str:
    """Return a message's exact text."""
    return str(connection.scalar(select(messages.c.body).where(messages.c.number == number)))


def history(connection: Connection, alert_id: str) -> list[Json]:
    """Return all that was said of an alert, each with the events as they were then."""
    query = select(messages.c.id, messages.c.body).where(messages.c.alert_id == alert_id)
    rows = connection.execute(query.order_by(messages.c.number))
    return [{"id": row.id, **json.loads(row.body)} for row in rows]


def save_delivery(connection: Connection, delivery: Delivery) -> None:
    """Write a delivery's state."""
    this = deliveries.c.message == delivery.message, deliveries.c.channel == delivery.channel
    state = {name: getattr(delivery, name) for name in Delivery._fields[5:-1]}
    connection.execute(update(deliveries).where(*this).values(state))


def send_again(connection: Connection, delivery: Delivery) -> None:
    """Queue a delivery afresh, under the same id, with those after it for its alert and channel.

    Otherwise a late "opened" would be the receiver's last word on an alert that has ended.
    """
    for other in list_deliveries(connection, channel=delivery.channel, alert_id=delivery.alert_id):
        if other.message >= delivery.message:
            fresh = other._replace(status="pending", first_attempt_us=None, last_attempt_us=None)
            save_delivery(connection, fresh)


def latest_delivered(connection: Connection, channel: str, ended_since_us: int) -> list[Delivery]:
    """Return what a channel last had of each alert that is firing, or whose end it had lately."""
    live = (alerts.c.status == "firing") | (deliveries.c.last_attempt_us >= ended_since_us)
    query = _deliveries().where(
        deliveries.c.status == "delivered", deliveries.c.channel == channel, live
    )
    return list({d.alert_id: d for d in map(Delivery._make, connection.execute(query))}.values())


def delivery_counts(connection: Connection) -> Counter[tuple[str, str]]:
    """Count what is pending, being retried or failed, by channel and by that word."""
    columns = deliveries.c.channel, deliveries.c.status, deliveries.c.attempts
    counts: Counter[tuple[str, str]] = Counter()
    for channel, status, attempts in connection.execute(
        select(*columns).where(columns[1].in_(["pending", "failed"]))
    ):
        counts[channel, status] += 1
        counts[channel, "retrying"] += status == "pending" and attempts > 0
    return counts


def channels_to_report(configured: Iterable[str], counts: Counter[tuple[str, str]]) -> list[str]:
    """Name the channels to report on. One that was removed stays while it has messages."""
    return sorted({*configured, *(channel for channel, _ in counts)})
