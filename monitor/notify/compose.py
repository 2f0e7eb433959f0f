"""Make a stored message into what one recipient gets, given what has reached them so far."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.messages.hold import SECRET_MASK
from monitor.messages.message import Message
from monitor.messages.news import News
from monitor.messages.routing import Incident, incident_for, plain_incident
from monitor.messages.wording import Words
from monitor.notify.sender import DeliveryError, Outgoing, Sender, as_refusal
from monitor.store.outbox import (
    SOLE_RECIPIENT,
    Delivery,
    Part,
    describe_errors,
    message_body,
    since_last_delivered,
)


class Heard(NamedTuple):
    """What one recipient has had about an alert or a sequence."""

    last_body: str | None = None
    """The last message that reached them."""
    last_incident: Incident | None = None
    tried_incidents: Sequence[Incident] = ()
    """An attempt that failed may have opened these all the same."""


def read_heard(connection: Connection, delivery: Delivery, recipient: str, sender: Sender) -> Heard:
    """Read what a recipient has had before a ``delivery``, as far as that matters to it."""
    if not sender.in_words:
        return Heard()
    last, tried = since_last_delivered(connection, delivery, recipient)
    return Heard(
        last_body=message_body(connection, last.message) if last else None,
        last_incident=last.part(recipient).incident if last else None,
        tried_incidents=[part.incident for part in tried if part.incident],
    )


def composed(
    outgoing: Outgoing, heard: Heard, sender: Sender, now_us: int, news: News | None = None
) -> Outgoing:
    """Put in the recipient's own ``news``. For a person, add the words and the incident."""
    if news:
        stored = json.loads(outgoing.body)
        if stored["context"]["news"] != (own := news.to_json()) or news.note:
            stored["context"]["news"] = own
            stored["data"]["note"] = news.note and news.note.to_json()
            outgoing = outgoing._replace(body=json.dumps(stored))
    if not sender.in_words:
        return outgoing
    message, open_one = Message.parse(outgoing.body).with_news(news), None
    as_heard = message if heard.last_body else message.as_first()
    words = outgoing.words or sender.words(as_heard, now_us)
    if heard.last_body:
        last = Message.parse(heard.last_body)
        # An ending that is corrected resolves the same incident again.
        if not last.is_ending or message.is_ending:
            open_one = heard.last_incident or plain_incident(last)
    incident = incident_for(message, outgoing.message_id, words.title, open_one)
    others = dict.fromkeys(one for one in (open_one, *heard.tried_incidents) if one)
    closes = [one for one in others if one != incident]
    return outgoing._replace(words=words, incident=incident, closes=closes)


def with_secret(outgoing: Outgoing, secret: str | None) -> Outgoing:
    """Complete the link of a message that asks for a release. The result must not be stored."""
    if not (secret and outgoing.words):
        return outgoing
    masked, whole = f"/release/{SECRET_MASK}", f"/release/{secret}"
    lines = [line.replace(masked, whole) for line in outgoing.words.lines]
    return outgoing._replace(words=outgoing.words._replace(lines=lines))


def shortened(outgoing: Outgoing, error: DeliveryError, sender: Sender, now_us: int) -> Outgoing:
    """Return the short form of a message whose content was refused. Raise any other ``error``."""
    if error.of_content and not outgoing.steps:
        words = sender.shorter_words(Message.parse(outgoing.body), now_us)
        if words and words != outgoing.words:
            return outgoing._replace(words=words)
    raise error


def words_of(part: Part) -> Words | None:
    """Return the words of a recipient's last attempt."""
    return Words(part.title, (part.body or "").splitlines()) if part.title else None


def repeat(sender: Sender, delivery: Delivery, body: str, now_us: int) -> None:
    """Send a delivered message once more, just as it went, to a receiver that forgets."""
    part = delivery.part(SOLE_RECIPIENT)
    with as_refusal():
        message = Message.parse(body)
        words = words_of(part) or sender.words(message, now_us)
        incident = part.incident or plain_incident(message)
        sender.send(Outgoing(delivery.message_id, body, SOLE_RECIPIENT, set(), words, incident))


def send_to_all(sender: Sender, message_id: str, body: str, now_us: int) -> str | None:
    """Send once to every recipient, outside the outbox. Then raise if any has not got the text.

    Return what went wrong with the figure, if anything did.
    """
    errors: list[str | None] = []
    flaws = []
    for recipient in sender.recipients:
        outgoing = Outgoing(message_id, body, recipient, set())
        try:
            with as_refusal():
                flaws.append(sender.send(composed(outgoing, Heard(), sender, now_us)))
            errors.append(None)
        except DeliveryError as error:
            errors.append(str(error))
    if description := describe_errors(errors):
        raise DeliveryError(description)
    return describe_errors(flaws)
