"""What to say when an alert changes. Pure."""

from dataclasses import replace

from monitor.detection.chain import Chain, Status
from monitor.store.alerts import Json, Record
from monitor.store.outbox import MessageType
from monitor.times import iso, parse_iso

Message = tuple[MessageType, Json]

_STATE = ("status", "opened_at", "expires_at", "ended_at", "sequence", "followed_by")


def same_state(a: Json, b: Json) -> bool:
    """Tell whether two versions of an alert have the same evidence and the same end."""
    return all(a[key] == b[key] for key in _STATE)


def ended(record: Record, status: Status, time_us: int) -> Record:
    """End an alert without a detector's say. It keeps its events as they were."""
    body = record.body | {"status": status, "ended_at": iso(time_us), "followed_by": None}
    return replace(record, body=body, chain=Chain(record.chain.passes, status, time_us))


def messages_for(before: Record | None, after: Json, now_us: int) -> list[Message]:
    """Return the messages that a change calls for. An alert is opened only once."""
    firing = after["status"] == "firing"
    current = now_us <= parse_iso(after["expires_at"])
    if before is None or not before.announced:
        if not current or after["status"] == "retracted" or not after["gates_passed_at"]:
            return []
        opened = after | {"status": "firing", "ended_at": None, "followed_by": None}
        opening: Message = ("alert.opened", opened)
        return [opening] if firing else [opening, ("alert.ended", after)]
    if same_state(before.body, after):
        return []
    if firing:
        return [("alert.updated", after)]
    was = before.body["status"]
    # A different ending is news for as long as the alert itself would have been.
    return (
        [("alert.ended", after)] if was == "firing" or (was != after["status"] and current) else []
    )
