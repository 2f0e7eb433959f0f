"""Recognise a large reply that is the same as before, so that it need not be read again."""

import hashlib


class UnchangedError(Exception):
    """The reply is the one that the caller already has."""


def digest_of(body: bytes) -> bytes:
    """Hash a reply's events, without the head and tail where providers put the time of the query.

    >>> digest_of(b'{"generated":1,"features":[]}') == digest_of(b'{"generated":2,"features":[]}')
    True
    """
    start = 0
    if body[:100].lstrip().startswith(b"{"):
        start = max(body.find(b'"features"'), 0)
    elif 0 <= (first := body.find(b"<event ", 0, 4096)) < (last := body.rfind(b"</event>")):
        # With its last bytes, so that a reply that is cut off is not taken for a whole one.
        return hashlib.sha256(body[first:last] + body.rstrip()[-10:]).digest()
    return hashlib.sha256(memoryview(body)[start:]).digest()
