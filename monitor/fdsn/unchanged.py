"""Recognise a large reply that is the same as before, so that it need not be read again."""

import hashlib
import math

from monitor.fdsn.caps import is_near

BUSY_EVENTS = 1000
"""A reply with fewer costs too little to be worth remembering."""


class UnchangedError(Exception):
    """The reply is the one that the caller already has."""


def digest_of(body: bytes) -> bytes:
    """Hash a reply's events, without the head and tail where providers put the time of the query.

    >>> digest_of(b'{"generated":1,"features":[]}') == digest_of(b'{"generated":2,"features":[]}')
    True
    """
    start, end = 0, len(body)
    if body[:100].lstrip().startswith(b"{"):
        start = max(body.find(b'"features"'), 0)
    elif 0 <= (first := body.find(b"<event ", 0, 4096)) < (last := body.rfind(b"</event>")):
        # With its last bytes, so that a reply that is cut off is not taken for a whole one.
        return hashlib.sha256(body[first:last] + body.rstrip()[-10:]).digest()
    return hashlib.sha256(memoryview(body)[start:end]).digest()


def is_worth_remembering(count: int) -> bool:
    """Tell whether a whole reply of so many events may be skipped when it comes again.

    One near a round number may have reached a cap, behind which new events would hide.

    >>> [is_worth_remembering(count) for count in (500, 1000, 4000, 19_990)]
    [False, False, True, False]
    """
    if count < BUSY_EVENTS:
        return False
    scale = 10 ** math.floor(math.log10(count))
    caps = (int(factor * scale) for factor in (1, 2, 2.5, 5, 10))
    return not any(count <= cap and is_near(count, cap) for cap in caps)
