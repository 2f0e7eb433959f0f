"""Messages, and their delivery to each channel."""

import hashlib
import json
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, exists, func, insert, or_, select, update

from monitor.messages.ledger import Ledger
from monitor.messages.routing import Incident
from monitor.serial import Json
from monitor.store.tables import alerts, deliveries, holds, ledgers, messages, sequences, sources
from monitor.times import iso_or_none

DeliveryStatus = Literal["pending", "held", "delivered", "failed", "superseded", "unneeded"]
"""A recipient's part is ``unneeded`` if the message would tell them nothing new.
It is ``held`` while its news waits for a release."""
SOLE_RECIPIENT = ""
"""The recipient's key where a channel has just one, as a webhook does."""


class Part(NamedTuple):
    """The state of a delivery for one recipient."""

    status: DeliveryStatus = "pending"
    attempts: int = 0
    first_attempt_us: int | None = None
    last_attempt_us: int | None = None
    error: str | None = None
    steps: Sequence[str] = ()
    """The requests that have succeeded so far, where a message takes several."""
    title: str | None = None
    body: str | None = None
    """These are the words of the last attempt. A program gets none."""
    incident: Incident | None = None

    def to_json(self) -> Json:
        """Return it as the commands and the API show it, with the words that reached its reader."""
        title, body = (self.title, self.body) if self.status == "delivered" else (None, None)
        state = {"status": self.status, "attempts": self.attempts, "error": self.error}
        return state | {"title": title, "body": body}


class Delivery(NamedTuple):
    """One message on its way to one channel. Its state sums up those of its recipients."""

    message: int
    message_id: str
    subject_id: str
    """The id of the alert, sequence or outage that the message is about."""
    type: str
    urgent: bool | None
    channel: str
    status: DeliveryStatus
    attempts: int
    first_attempt_us: int | None
    last_attempt_us: int | None
    error: str | None
    parts: dict[str, Part]
    """By recipient. It is empty while the fields above hold for all of them."""
    live: bool
    """Whether that alert is firing, or that sequence active."""

    @property
    def is_news(self) -> bool:
        """Whether the message is about a sequence."""
        return self.type.startswith("sequence.")

    def part(self, recipient: str) -> Part:
        """Return one recipient's state. One who is new to the URL gets what is still pending."""
        if self.parts and self.status == "pending":
            return self.parts.get(recipient, Part())
        times_us = self.first_attempt_us, self.last_attempt_us
        return self.parts.get(recipient, Part(self.status, self.attempts, *times_us, self.error))

    def is_for(self, recipient: str) -> bool:
        """Tell whether a recipient was in the URL for this message, or has come in time for it."""
        return self.status == "pending" or not self.parts or recipient in self.parts

    def to_json(self) -> Json:
        """Return the delivery as the commands and the API show it."""
        is_delivered = self.status == "delivered"
        shown = ("message_id", "type", "channel", "status", "attempts", "error")
        return {name: getattr(self, name) for name in shown} | {
            "alert_id": self.subject_id if self.type.startswith("alert.") else None,
            "sequence_id": self.subject_id if self.is_news else None,
            "outage_id": self.subject_id if self.type.startswith("source.") else None,
            "delivered_at": iso_or_none(self.last_attempt_us if is_delivered else None),
            "last_attempt_at": iso_or_none(self.last_attempt_us),
            "recipients": [part.to_json() for part in self.parts.values()],
        }


def describe_errors(errors: Sequence[str | None]) -> str | None:
    """Join the errors of a channel's recipients. Each is named by its place in the URL.

    >>> describe_errors(["HTTP 403", None, "HTTP 403"])
    'recipients 1, 3 of 3: HTTP 403'
    """
    if len(errors) == 1:
        return errors[0]
    texts = []
    for error in dict.fromkeys(filter(None, errors)):
        places = [str(place) for place, other in enumerate(errors, 1) if other == error]
        noun = "recipients" if len(places) > 1 else "recipient"
        texts.append(f"{noun} {', '.join(places)} of {len(errors)}: {error}")
    return "; ".join(texts) or None


def enqueue(connection: Connection, message: Json, channels: Iterable[str], urgent: bool) -> int:
    """Store a message, queue it for each of ``channels``, and return its number."""
    kind, data = message["type"], message["data"]
    last = select(messages.c.id).where(messages.c.subject_id == data["id"])
    earlier = connection.scalar(last.order_by(messages.c.number.desc()).limit(1))
    # The id depends on the content, so restoring a backup cannot give one id to two messages.
    # It also depends on the id before it, which is never pruned, so the same words get a new id.
    digest = hashlib.sha256(json.dumps([earlier, kind, data]).encode()).hexdigest()
    row = {"id": f"msg_{digest[:24]}", "subject_id": data["id"], "type": kind, "urgent": urgent}
    statement = insert(messages).values(**row, body=json.dumps(message))
    number: int = connection.execute(statement.returning(messages.c.number)).scalar_one()
    for channel in channels:
        waiting = {"message": number, "channel": channel, "status": "pending", "attempts": 0}
        connection.execute(insert(deliveries).values(**waiting, subject_id=data["id"]))
    return number


def leave_out(
    connection: Connection, number: int, channel: str, everyone: Iterable[str], some: Container[str]
) -> None:
    """Mark a message that was just queued as not needed by ``some`` of a channel's recipients."""
    parts = {key: Part("unneeded" if key in some else "pending") for key in everyone}
    _write(connection, number, channel, "pending", parts)


def last_messages(connection: Connection, subject_id: str) -> dict[str, int]:
    """Return the number of the last message about a subject that was queued for each channel."""
    # One step in the index for each channel. GROUP BY would read the subject's whole history.
    channel, number = deliveries.c.channel, deliveries.c.message
    query = select(channel, number).where(deliveries.c.subject_id == subject_id)
    query = query.order_by(channel.desc(), number.desc()).limit(1)
    found, row = {}, connection.execute(query).first()
    while row:
        found[row.channel] = row.message
        row = connection.execute(query.where(channel < row.channel)).first()
    return found


def newest_message(connection: Connection) -> int | None:
    """Return the highest message number."""
    number: int | None = connection.scalar(select(func.max(messages.c.number)))
    return number


LIVE = or_(
    exists().where(alerts.c.id == messages.c.subject_id, alerts.c.status == "firing"),
    exists().where(sequences.c.id == messages.c.subject_id, sequences.c.status == "active"),
    exists().where(sources.c.outage_id == messages.c.subject_id),
    exists().where(holds.c.id == messages.c.subject_id, holds.c.status == "open"),
)
"""Whether the alert, sequence, outage or hold that a message is about goes on."""


@cache
def _query() -> Select[Any]:
    own = (deliveries.c[name] for name in Delivery._fields[5:-1])
    named = (messages.c[name] for name in ("number", "id", "subject_id", "type", "urgent"))
    query = select(*named, *own, LIVE).select_from(deliveries.join(messages))
    return query.order_by(messages.c.number, deliveries.c.channel)


def _part(incident: Sequence[Any] | None = None, **fields: Any) -> Part:
    return Part(**fields, incident=Incident(*incident) if incident else None)


def _read(connection: Connection, query: Select[Any]) -> list[Delivery]:
    found = []
    for *fields, text, live in map(list, connection.execute(query)):
        parts = {recipient: _part(**part) for recipient, part in json.loads(text or "{}").items()}
        found.append(Delivery._make([*fields, parts, live]))
    return found


def list_deliveries(
    connection: Connection,
    status: DeliveryStatus | None = None,
    channel: str | None = None,
    subject_id: str | None = None,
) -> list[Delivery]:
    """Return the deliveries that match each filter that is given, oldest message first."""
    wanted = {
        deliveries.c.status: status,
        deliveries.c.channel: channel,
        messages.c.subject_id: subject_id,
    }
    tests = (column == value for column, value in wanted.items() if value is not None)
    return _read(connection, _query().where(*tests))


def tried_again_since(connection: Connection, since_us: int, least_us: int) -> list[Delivery]:
    """Return the deliveries that are over, and whose attempts went on for a time."""
    first_us, last_us = deliveries.c.first_attempt_us, deliveries.c.last_attempt_us
    is_over = deliveries.c.status.not_in(["pending", "failed"])
    query = _query().where(is_over, last_us >= since_us, last_us - first_us >= least_us)
    return _read(connection, query.where(deliveries.c.attempts > 1))


def message_body(connection: Connection, number: int) -> str:
    """Return a message's exact text."""
    return str(connection.scalar(select(messages.c.body).where(messages.c.number == number)))


def bodies_between(
    connection: Connection, subject_id: str, after: int, before: int
) -> dict[int, str]:
    """Return the messages about a subject between two numbers, by number and oldest first."""
    number = messages.c.number
    wanted = messages.c.subject_id == subject_id, number > after, number < before
    query = select(number, messages.c.body).where(*wanted).order_by(number)
    return {row.number: row.body for row in connection.execute(query)}


def read_ledger(connection: Connection, channel: str, reader: str) -> Ledger:
    """Return what a recipient has been told."""
    body = connection.scalar(select(ledgers.c.body).filter_by(channel=channel, reader=reader))
    return Ledger.from_json(json.loads(body or "{}"))


def save_ledger(connection: Connection, channel: str, reader: str, ledger: Ledger) -> None:
    """Store it."""
    key, body = {"channel": channel, "reader": reader}, json.dumps(ledger.to_json())
    if not connection.execute(update(ledgers).filter_by(**key).values(body=body)).rowcount:
        connection.execute(insert(ledgers).values(**key, body=body))


def latest_delivery(
    connection: Connection, subject_id: str, channel: str, before: int | None = None
) -> Delivery | None:
    """Return a channel's last delivery about a subject, or its last ``before`` a message."""
    query = _query().where(deliveries.c.subject_id == subject_id, deliveries.c.channel == channel)
    query = query if before is None else query.where(deliveries.c.message < before)
    newest = query.order_by(None).order_by(deliveries.c.message.desc()).limit(1)
    return next(iter(_read(connection, newest)), None)


def since_last_delivered(
    connection: Connection, delivery: Delivery, recipient: str
) -> tuple[Delivery | None, list[Part]]:
    """Return the last delivery before one that reached a recipient, and their parts after it."""
    parts, number = [], delivery.message
    while last := latest_delivery(connection, delivery.subject_id, delivery.channel, number):
        if last.is_for(recipient):
            part = last.part(recipient)
            if part.status == "delivered":
                break
            parts.append(part)
        number = last.message
    return last, parts


def deliveries_of(connection: Connection, message_ids: Sequence[str]) -> list[Delivery]:
    """Return the deliveries of a page of :func:`history`, oldest message first."""
    return _read(connection, _query().where(messages.c.id.in_(message_ids)))


def history(
    connection: Connection, subject_id: str, page: tuple[int | None, int] = (None, 0)
) -> list[Json]:
    """Return the messages about an alert or a sequence, as they were stored, oldest first.

    A ``page`` is a limit and an offset. It counts back from the newest message.
    """
    query = select(messages.c.id, messages.c.body).where(messages.c.subject_id == subject_id)
    query = query.order_by(messages.c.number.desc()).limit(page[0]).offset(page[1])
    return [{"id": row.id, **json.loads(row.body)} for row in connection.execute(query)][::-1]


def _lock_from(connection: Connection, delivery: Delivery) -> list[Delivery]:
    """Read and lock a delivery, and the later ones for its subject and channel.

    The courier and ``deliveries --retry`` may both be changing them.
    """
    same = deliveries.c.channel == delivery.channel, deliveries.c.subject_id == delivery.subject_id
    query = _query().where(*same, deliveries.c.message >= delivery.message)
    return _read(connection, query.with_for_update(of=deliveries))


def read_again(connection: Connection, delivery: Delivery, lock: bool = False) -> Delivery | None:
    """Return a delivery as it now stands, or None if it is gone. With ``lock``, also lock it."""
    this = deliveries.c.message == delivery.message, deliveries.c.channel == delivery.channel
    query = _query().where(*this)
    return next(
        iter(_read(connection, query.with_for_update(of=deliveries) if lock else query)), None
    )


def must_wait(connection: Connection, delivery: Delivery, recipient: str) -> bool:
    """Tell whether a recipient still waits for an earlier message about the same subject.

    One step back is enough: messages go in order, and :func:`send_again` queues all later ones.
    """
    same = deliveries.c.channel == delivery.channel, deliveries.c.subject_id == delivery.subject_id
    query = select(deliveries.c.status, deliveries.c.parts)
    query = query.where(*same, deliveries.c.message < delivery.message)
    row = connection.execute(query.order_by(deliveries.c.message.desc()).limit(1)).first()
    if row is None or row.status != "pending":
        return False
    return _part(**json.loads(row.parts or "{}").get(recipient, {})).status == "pending"


def _write(
    connection: Connection,
    number: int,
    channel: str,
    status: DeliveryStatus,
    parts: dict[str, Part],
) -> None:
    """Store a delivery's parts, and their summary in its other columns."""
    states = list(parts.values())
    plain = list(parts) == [SOLE_RECIPIENT] and not (states[0].steps or states[0].title)
    row = {
        "status": status,
        "attempts": max(part.attempts for part in states),
        "first_attempt_us": min(filter(None, (p.first_attempt_us for p in states)), default=None),
        "last_attempt_us": max(filter(None, (p.last_attempt_us for p in states)), default=None),
        "error": describe_errors([part.error for part in states]),
        "parts": None if plain else json.dumps({key: p._asdict() for key, p in parts.items()}),
    }
    connection.execute(update(deliveries).filter_by(message=number, channel=channel).values(row))


def save_part(
    connection: Connection, delivery: Delivery, recipient: str, part: Part, everyone: Iterable[str]
) -> DeliveryStatus:
    """Store ``part`` as one recipient's state, and return the status of the whole delivery.

    ``everyone`` lists the channel's present recipients. Any others are forgotten.
    """
    current = read_again(connection, delivery, lock=True)
    if current is None:
        return part.status  # another leader has delivered it, and it has been pruned since
    if part.status != "pending" and must_wait(connection, current, recipient):
        part = current.part(recipient)  # an earlier one was queued again, and this must follow it
    parts = {key: current.part(key) for key in everyone} | {recipient: part}
    status = _status_of(parts)
    _write(connection, current.message, current.channel, status, parts)
    return status


def _status_of(parts: dict[str, Part]) -> DeliveryStatus:
    precedence = ("pending", "held", "failed", "delivered", "superseded", "unneeded")
    return min((one.status for one in parts.values()), key=precedence.index)


def end_held(connection: Connection, channel: str, subject_id: str, status: DeliveryStatus) -> None:
    """Give another status to a channel's messages about a subject that are held."""
    same = deliveries.c.channel == channel, deliveries.c.subject_id == subject_id
    query = _query().where(*same, deliveries.c.status.in_(["pending", "held"]))
    for delivery in _read(connection, query.with_for_update(of=deliveries)):
        parts = delivery.parts or {SOLE_RECIPIENT: delivery.part(SOLE_RECIPIENT)}
        held = {key: p._replace(status=status) for key, p in parts.items() if p.status == "held"}
        if held:
            _write(connection, delivery.message, channel, _status_of(parts | held), parts | held)


def send_again(connection: Connection, delivery: Delivery) -> None:
    """Queue a delivery again under the same id, with the later ones for its subject and channel.

    Without the later ones, an opening could arrive after its ending. If only some recipients
    lack the message, the others get nothing again.
    """
    served = {key for key, p in delivery.parts.items() if p.status in ("delivered", "superseded")}
    if delivery.status in ("delivered", "superseded"):
        served = set()
    for other in _lock_from(connection, delivery):
        parts = other.parts or {SOLE_RECIPIENT: other.part(SOLE_RECIPIENT)}
        for key, part in parts.items():
            if key not in served and part.status != "unneeded":
                error = None if part.status == "delivered" else part.error
                parts[key] = part._replace(
                    status="pending", first_attempt_us=None, last_attempt_us=None, error=error
                )
        _write(connection, other.message, other.channel, "pending", parts)


def latest_delivered(connection: Connection, channel: str, since_us: int) -> list[Delivery]:
    """Return each subject's latest delivery, if it is live or that was sent since ``since_us``."""
    live = LIVE | (deliveries.c.last_attempt_us >= since_us)
    wanted = deliveries.c.status == "delivered", deliveries.c.channel == channel, live
    return list({d.subject_id: d for d in _read(connection, _query().where(*wanted))}.values())


def delivery_counts(connection: Connection) -> Counter[tuple[str, str]]:
    """Count deliveries by channel and state: "pending", "failed", and "retrying".

    Those being retried are the pending ones that have had an error.
    """
    columns = deliveries.c.channel, deliveries.c.status, deliveries.c.error
    counts: Counter[tuple[str, str]] = Counter()
    for channel, status, error in connection.execute(
        select(*columns).where(columns[1].in_(["pending", "failed"]))
    ):
        counts[channel, status] += 1
        counts[channel, "retrying"] += status == "pending" and error is not None
    return counts


def channels_to_report(configured: Iterable[str], counts: Counter[tuple[str, str]]) -> list[str]:
    """Name the ``configured`` channels, and any removed one that still has ``counts``."""
    return sorted({*configured, *(channel for channel, _ in counts)})
