"""Hold back updates, so that a swarm does not page twenty times.

An update that is held back is dropped if a later message comes, which then carries its news.
"""

from collections.abc import Sequence

from monitor.config.model import Throttle


def can_wait(kind: str, urgent: bool) -> bool:
    """Tell whether a message can be held back. Openings, endings and urgent news cannot."""
    return kind.endswith(".updated") and not urgent


def held_until_us(sent: Sequence[tuple[str, int]], throttle: Throttle, now_us: int) -> int | None:
    """Return until when a message that can wait is held back, or None if it may go now.

    ``sent`` has the type and time of each message that the recipient has had about the same
    subject, oldest first. A message that takes back an ending never waits.
    """
    recent_us = [t for _, t in sent[-throttle.messages :] if abs(now_us - t) < throttle.per_us]
    if len(recent_us) < throttle.messages or sent[-1][0].endswith(".ended"):
        return None
    return recent_us[0] + throttle.per_us
