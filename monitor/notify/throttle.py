"""Hold back updates, so that a swarm does not page twenty times. Pure."""

from collections.abc import Sequence

from monitor.config.model import Throttle


def is_update(kind: str) -> bool:
    """Tell whether a type of message can be throttled. Openings and endings cannot."""
    return kind.endswith(".updated")


def is_throttled(
    kind: str, sent: Sequence[tuple[str, int]], throttle: Throttle, now_us: int
) -> bool:
    """Tell whether a message of type ``kind`` must wait.

    ``sent`` has the type and time of each message that the recipient has had about the same
    alert, oldest first. Only updates wait, and not one that says an ended alert is firing again.
    """
    if not is_update(kind) or not sent or sent[-1][0].endswith(".ended"):
        return False
    return sum(abs(now_us - time_us) < throttle.per_us for _, time_us in sent) >= throttle.messages
