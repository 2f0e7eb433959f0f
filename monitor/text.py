"""Text from outside: decoding it as it was saved, and keeping it inert when shown."""

import re
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

# Few enough that a short text can tell them apart.
_ENCODINGS = (
    *("utf_16", "utf_16_le", "utf_16_be", "utf_32"),
    *("cp1252", "cp1251", "koi8_r", "cp866", "cp1253"),
    *("gb18030", "cp950", "cp932", "euc_jp", "cp949"),
)
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_DIRECTIONS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")  # these can reverse text


def encoding_of(data: bytes) -> str:
    """Name the encoding in which some text was most likely saved.

    >>> [encoding_of("Città di Forlì".encode(name)) for name in ("utf-8", "utf-16", "cp1252")]
    ['utf_8_sig', 'utf_16', 'cp1252']
    """
    # The library must not judge UTF-8: it takes about one short file in a hundred for a code page.
    if not has_wide_characters(data):
        with suppress(UnicodeDecodeError):
            data.decode()
            return "utf_8_sig"

    from charset_normalizer import from_bytes
    from charset_normalizer.utils import any_specified_encoding

    declared = filter(None, [any_specified_encoding(data)])
    # A table looks less like prose than the library expects, so no reading is too odd.
    best = from_bytes(data, cp_isolation=[*_ENCODINGS, *declared], threshold=1.0).best()
    return best.encoding if best else "utf_8_sig"


def has_wide_characters(data: bytes) -> bool:
    """Tell whether a text begins as one in UTF-16 or UTF-32 mostly does."""
    return b"\0" in data[:4]


def decode(data: bytes) -> str:
    """Return the text of a small file, in whichever encoding it was saved."""
    return data.decode(encoding_of(data), "replace")


def without_directions(text: str) -> str:
    """Remove the control characters that set the direction of text."""
    return _DIRECTIONS.sub("", text)


MOST_NAME_CHARACTERS, MOST_REASON_CHARACTERS, MOST_NOTE_CHARACTERS = 60, 200, 400
"""Of what a person writes into messages. A pager takes 1,024 in all."""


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
