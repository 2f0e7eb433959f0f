"""Text from outside: decoding it as it was saved, and keeping it inert when shown."""

import codecs
import re
from collections.abc import Iterable
from difflib import get_close_matches

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_DIRECTIONS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")  # these can reverse text

LEGACY_FALLBACK = "foreshock-cp1252"
"""A codec error handler that reads what is not UTF-8 as Windows-1252."""


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(LEGACY_FALLBACK, _as_windows_1252)


def sniff_encoding(head: bytes) -> str:
    """Name the Unicode encoding that a file's first bytes show; UTF-8 if they show none.

    >>> sniff_encoding("time,mag".encode("utf-16-le"))
    'utf-16-le'
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 of mostly ASCII text has a zero in every other byte.
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return "utf-8"


def without_directions(text: str) -> str:
    """Remove the control characters that set the direction of text."""
    return _DIRECTIONS.sub("", text)


def one_line(text: str) -> str:
    r"""Blank out line breaks and control characters, which terminals and databases act on.

    >>> one_line(" a\x1b[2J\nb\x00")
    'a [2J b'
    """
    return (text if text.isprintable() else _CONTROLS.sub(" ", without_directions(text))).strip()


def excerpt(text: str, limit: int = 60) -> str:
    """Shorten outside text for an error message."""
    line = " ".join(one_line(text[: 4 * limit]).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def suggest(word: str, known: Iterable[str]) -> str:
    """Offer the nearest known name, or else all of them.

    >>> suggest("max_eror", ["max_error", "window"])
    "did you mean 'max_error'?"
    """
    names = {name.lower(): name for name in known}
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {names[nearest[0]]!r}?"
    return f"choose from {', '.join(names.values())}" if names else "there are none"
