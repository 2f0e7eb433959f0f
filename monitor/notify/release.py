"""Show what a hold would send now, and decide it. Any process may: the store settles a race."""

import uuid
from dataclasses import replace
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from monitor.catalog import Event
from monitor.config import Config
from monitor.law.alert import Alert
from monitor.messages.hold import Hold, HoldStatus
from monitor.messages.message import Message, hold_message, sequence_message
from monitor.messages.news import News
from monitor.messages.own_news import own_news, with_note
from monitor.messages.routing import reader_of
from monitor.messages.wording import Words
from monitor.notify.channels import own_words
from monitor.notify.reading import untaken
from monitor.sequences.sequence import tenths
from monitor.store import Database
from monitor.store.acts import Act, add_act, notes_of
from monitor.store.holds import load_hold, save_hold
from monitor.store.outbox import (
    end_held,
    enqueue,
    latest_delivery,
    message_body,
    newest_message,
    read_ledger,
    since_last_delivered,
)
from monitor.store.sequences import load_sequence
from monitor.store.sources import lock_source
from monitor.times import EARLIEST_US

Outcome = HoldStatus | Literal["larger", "decided"]
"""``larger``: a larger earthquake has come since the person looked. ``decided``: by another."""
OUTCOMES: dict[str, str] = {
    "open": "It waits for your decision.",
    "released": "It is released. The daemon sends it now.",
    "stopped": "It is stopped. You are asked again if there is another earthquake, or a revision.",
    "lapsed": "Nothing is sent: it has been withdrawn, or has ended.",
    "larger": "Nothing is decided: a larger earthquake has come. Read the new words first.",
    "decided": "Someone else has just decided this.",
}


class Offer(NamedTuple):
    """What would go if a hold were released now."""

    words: Words
    earthquakes: tuple[Event, ...]
    """Those that the channel has not heard of, largest first."""
    message: Message | None
    """None in a drill."""

    @property
    def magnitude(self) -> float:
        """That of the largest of them."""
        return tenths(self.earthquakes[0])


def new_hold(
    config: Config,
    channel: str,
    recipient: str,
    message: Message,
    unheard: tuple[Event, ...],
    now_us: int,
) -> Hold:
    """Make the hold for a channel that has a ``release``."""
    release = config.channels[channel].release
    assert release is not None
    return Hold(
        id=f"hold{uuid.uuid4().hex[:12]}",
        channel=channel,
        by=release.by,
        recipient=recipient,
        subject_id=message.subject.id,
        is_alert=isinstance(message.subject, Alert),
        region=message.subject.region,
        earthquakes=unheard,
        shown_magnitude=tenths(unheard[0]),
        since_us=now_us,
        until_us=release.after_us and now_us + release.after_us,
        asked_us=now_us,
        link_until_us=EARLIEST_US,
    )


def tell_of_hold(connection: Connection, config: Config, hold: Hold, now_us: int) -> None:
    """Store a hold, and queue its present state for the people who decide."""
    hold = save_hold(connection, hold, now_us)
    if not hold.exercise and hold.by in config.channels:
        message = hold_message(hold, config, now_us)
        enqueue(connection, message.to_json(), [hold.by], message.urgent)


def unheard_in_alert(alert: Alert, was_told: bool) -> tuple[Event, ...]:
    """Return the earthquake for which a message about an alert must wait, if there is one."""
    if not was_told:
        return alert.sequence[:1] if alert.firing else ()
    return (alert.followed_by,) if alert.followed_by else ()


def offer_of(connection: Connection, config: Config, hold: Hold, now_us: int) -> Offer | None:
    """Work out the truth for a held channel. Return None if nothing is left to say."""
    if hold.exercise:
        return Offer(Words(hold.exercise[0], list(hold.exercise[1:])), hold.earthquakes, None)
    if hold.channel not in config.channels:
        return None
    make = _alert_now if hold.is_alert else _sequence_now
    return make(connection, config, hold, now_us)


def _alert_now(connection: Connection, config: Config, hold: Hold, now_us: int) -> Offer | None:
    if (last := latest_delivery(connection, hold.subject_id, hold.channel)) is None:
        return None
    message = Message.parse(message_body(connection, last.message))
    assert isinstance(message.subject, Alert)
    was_told = since_last_delivered(connection, last, hold.recipient)[0] is not None
    if not (unheard := unheard_in_alert(message.subject, was_told)):
        return None
    message = message if was_told else replace(message, type="alert.opened")
    return Offer(own_words(message, config.channels[hold.channel], now_us), unheard, message)


def _sequence_now(connection: Connection, config: Config, hold: Hold, now_us: int) -> Offer | None:
    sequence, channel = load_sequence(connection, hold.subject_id), config.channels[hold.channel]
    if sequence is None or not sequence.active:
        return None
    reader = reader_of(channel, hold.recipient, sequence.region)
    ledger, number = (
        read_ledger(connection, hold.channel, reader),
        (newest_message(connection) or 0) + 1,
    )
    message = sequence_message(sequence, News("released", True), config, now_us)
    occasion = message.occasion(number)
    ledger.take_all([*untaken(connection, ledger, sequence.id, number), occasion])
    news = own_news(ledger, occasion, may_leave_out=False)
    if news is None or not news.earthquakes:
        return None
    if ledger.threads[sequence.id].heard_us is None:
        message = replace(message, type="sequence.opened")
    news = with_note(ledger, occasion, news, notes_of(connection, list(ledger.threads)))
    return Offer(own_words(message.with_news(news), channel, now_us), news.earthquakes, message)


class Decision(NamedTuple):
    """What a person, or the clock, wants for a hold."""

    status: HoldStatus
    name: str | None = None
    reason: str = ""
    seen_magnitude: float = float("inf")
    """The largest earthquake in the words that they saw."""


def decide(
    database: Database, config: Config, hold: Hold, decision: Decision, now_us: int
) -> Outcome:
    """Send or stop what waits. Of two who decide at once, one finds it ``decided``."""
    with database.write() as connection:
        if region := config.regions.get(hold.region):  # so that no cycle comes between
            lock_source(connection, config.source_of(region))
        current = load_hold(connection, hold.id, lock=True)
        if current is None or current.status != "open":
            return "decided"
        offer = offer_of(connection, config, current, now_us)
        if offer and offer.magnitude > decision.seen_magnitude:
            save_hold(connection, replace(current, shown_magnitude=offer.magnitude), now_us)
            return "larger"
        if offer and decision.status == "lapsed" and not hold.exercise:
            return "open"  # news has come since the caller looked
        _close(connection, config, current, offer, decision, now_us)
    return decision.status if offer else "lapsed"


def _close(
    connection: Connection,
    config: Config,
    hold: Hold,
    offer: Offer | None,
    decision: Decision,
    now_us: int,
) -> None:
    if offer is None or decision.status == "lapsed":
        end_held(connection, hold.channel, hold.subject_id, "unneeded")
        tell_of_hold(connection, config, replace(hold, status="lapsed"), now_us)
        return
    goes = decision.status != "stopped"
    end_held(connection, hold.channel, hold.subject_id, "superseded" if goes else "unneeded")
    if goes and offer.message:
        enqueue(connection, offer.message.to_json(), [hold.channel], urgent=True)
    closed = replace(hold, status=decision.status, decided_by=decision.name)
    tell_of_hold(connection, config, replace(closed, earthquakes=offer.earthquakes), now_us)
    what = f"for {hold.channel}: {offer.words.title}"
    act = Act(now_us, "release" if goes else "stop", hold.subject_id, decision.name, what)
    add_act(connection, act._replace(text=decision.reason))
