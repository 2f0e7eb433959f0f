"""What to announce when an alert changes."""

from dataclasses import replace
from typing import Literal, NamedTuple

from monitor.alerts.alert import Alert


class Message(NamedTuple):
    """One thing to tell the channels."""

    type: Literal["alert.opened", "alert.updated", "alert.ended"]
    alert: Alert


def messages_for(before: Alert | None, after: Alert, now_us: int) -> list[Message]:
    """Return the messages that a change calls for. An alert is opened only once."""
    if before is None or not before.progress.announced:
        held = after.gates_passed_us is None
        if held or after.status == "retracted" or now_us > after.expires_us:
            return []
        opened = replace(after, status="firing", ended_us=None, followed_by=None)
        ended = [] if after.firing else [Message("alert.ended", after)]
        return [Message("alert.opened", opened), *ended]
    if after.firing:
        return [] if _as_told(before) == _as_told(after) else [Message("alert.updated", after)]
    # However late it is: someone may be relying on the ending that they were told.
    return [] if ending_of(before) == ending_of(after) else [Message("alert.ended", after)]


def ending_of(alert: Alert) -> tuple[object, ...]:
    """Return what must be equal for two endings to be the same."""
    follower = alert.followed_by
    return alert.status, alert.ended_us, follower and (follower.id, follower.magnitude)


def _as_told(alert: Alert) -> tuple[object, ...]:
    """Return what a reader would notice. The summary has the probability, rounded."""
    evidence = alert.status, alert.opened_us, alert.expires_us, alert.sequence
    mainshock = alert.preceded_by and alert.preceded_by.magnitude
    return *evidence, alert.summary, alert.chance, alert.gates_passed_us, mainshock
