"""Hold back updates, so that a swarm does not page twenty times. Pure."""

from collections.abc import Sequence

from monitor.config.model import Throttle
from monitor.store.outbox import Delivery


def is_held(delivery: Delivery, sent: Sequence[Delivery], throttle: Throttle, now_us: int) -> bool:
    """Tell whether a message must wait, given those of its alert that the channel has had.

    Openings and endings never wait, and nor does the news that an ended alert is firing again.
    """
    if delivery.type != "alert.updated" or not sent or sent[-1].type == "alert.ended":
        return False
    recent = sum(abs(now_us - (other.last_attempt_us or 0)) < throttle.per_us for other in sent)
    return recent >= throttle.messages
