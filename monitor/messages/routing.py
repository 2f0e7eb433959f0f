"""Which channels get a message, how long an update waits, and when a pager rings.

An update that is held back is dropped if a later message comes, which then carries its news.
"""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from monitor.config import Channel, Config
from monitor.config.model import Throttle
from monitor.forecasting.results import Outlook
from monitor.law.alert import Alert
from monitor.messages.corrections import compare
from monitor.messages.message import Message
from monitor.messages.pace import FALL_FACTOR, RISE_FACTOR
from monitor.sequences.sequence import Severity

_ODDS = re.compile(r": [^:]*(\d\s?%|%\s?\d)[^:]*$")


def listeners(
    config: Config, region: str, detector: str | None = None, heard: Collection[str] = ()
) -> dict[str, Channel]:
    """Return the channels for a region's sequences, or for one detector's alerts.

    One that has ``heard`` the start hears the rest, even if its settings have changed.
    """
    names = {*config.channels_for(region, detector), *heard}
    return {name: channel for name, channel in config.channels.items() if name in names}


def reader_of(channel: Channel, recipient: str, region: str) -> str:
    """Name a ledger. A person has one for all regions. A program may pass each to other people."""
    return recipient if channel.traits.for_people else region


def wants(
    channel: Channel,
    kind: str,
    last: Alert | None,
    in_sequence: bool,
    source_down: bool,
    outlook: Callable[[], Outlook | None],
) -> bool:
    """Tell whether a channel that takes an alert gets one message about it.

    Parameters
    ----------
    channel, kind
        The channel's settings, and the type of the message.
    last
        The alert as the channel last heard of it. None if it has heard nothing.
    in_sequence, source_down
        Whether the alert now lies in an active sequence, and whether its source is down.
    outlook
        Gives its outlook. A replay works that out only if it matters.
    """
    # For a pager that hears of the sequence, an alert inside it is only a line in that message.
    folds = channel.traits.pages and "sequences" in channel.topics
    if kind == "alert.ended":  # whoever heard of it must hear how it ended
        return last is not None or not (folds or channel.traits.for_people)
    if last is not None and not last.firing:
        return True
    if in_sequence and folds:
        return False
    if last is None or not channel.traits.for_people:
        return True
    source_changed = source_down != (last.source_unread_since_us is not None)
    return source_changed or _is_big_change(last.outlook, outlook())


def knows_ending(channel: Channel, last: Alert | None, alert: Alert) -> bool:
    """Tell whether a person has heard how an alert ended, but for a small revision since."""
    if last is None or alert.firing or last.status != alert.status or not channel.traits.for_people:
        return False
    return not (
        last.followed_by and alert.followed_by and compare(last.followed_by, alert.followed_by)
    )


def _is_big_change(told: Outlook | None, outlook: Outlook | None) -> bool:
    """Tell whether a probability has doubled, has fallen by much, or is known at last."""
    if told is None or outlook is None:
        return outlook is not None
    before, now = told.probability, outlook.probability
    return now >= RISE_FACTOR * before or before >= FALL_FACTOR * now


def can_wait(kind: str, urgent: bool) -> bool:
    """Tell whether a message can be held back. Openings, endings and urgent news cannot."""
    return kind.endswith(".updated") and not urgent


def takes_only_the_latest(channel: Channel, kind: str) -> bool:
    """Tell whether a message that has had to wait gives way to the next about its subject.

    A person needs a sequence as it is now, and not each state that it went through.
    """
    return channel.traits.for_people and kind.startswith(("sequence.", "hold."))


def held_until_us(sent: Sequence[tuple[str, int]], throttle: Throttle, now_us: int) -> int | None:
    """Return until when a message that can wait is held back, or None if it may go now.

    ``sent`` has the type and time of each message that the recipient has had about the same
    subject, oldest first. A message that takes back an ending never waits.
    """
    recent_us = [t for _, t in sent[-throttle.messages :] if abs(now_us - t) < throttle.per_us]
    if len(recent_us) < throttle.messages or sent[-1][0].endswith(".ended"):
        return None
    return recent_us[0] + throttle.per_us


class Incident(NamedTuple):
    """How a pager knows an alert or a sequence. None of it changes while the incident is open."""

    key: str
    region: str
    severity: Severity
    headline: str | None = None
    """The title that opened it, without its probability, which soon goes out of date."""


def plain_incident(message: Message) -> Incident:
    """Return the incident that goes by the id of a message's subject, and has no headline."""
    subject = message.subject
    severity = "warning" if isinstance(subject, Alert) else subject.severity
    return Incident(subject.id, subject.region, severity)


def incident_for(
    message: Message, message_id: str, title: str, open_one: Incident | None
) -> Incident:
    """Return the incident that a message belongs to. The pager may have an ``open_one``."""
    new = plain_incident(message)._replace(headline=_ODDS.sub("", title))
    if open_one is None:
        return new
    worse = (open_one.severity, new.severity) == ("warning", "critical")
    if message.is_ending or not (message.urgent or worse):
        return open_one
    return new._replace(key=f"{new.key}-{message_id[-8:]}")
