"""When a pager rings. It rings only for a new incident, so urgent news opens one."""

import re
from typing import NamedTuple

from monitor.alerts.alert import Alert
from monitor.messages.message import Message
from monitor.sequences.sequence import Severity

_ODDS = re.compile(r": [^:]*(\d\s?%|%\s?\d)[^:]*$")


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
