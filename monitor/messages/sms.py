"""Fit a message into two SMS segments."""

import unicodedata

from monitor.messages.wording import Words

# The GSM 03.38 alphabet. One letter outside it makes a segment hold 67 characters in place of 153.
_GSM = set(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_GSM_DOUBLE = set("^{}\\[~]|€")  # each takes the room of two
_PLAIN = str.maketrans({"ı": "i", "ł": "l", "Ł": "L", "đ": "d", "Đ": "D", "–": "-", "’": "'"})  # noqa: RUF001
_BREAK = "\r\n"  # what Apprise puts after the title, and the most that a line's end can take


def short_form(words: Words) -> Words:
    """Keep the title, and as many of the lines as there is room for, the first ones first."""
    title, *lines = map(_without_accents, (words.title, *words.lines))
    while not fits(title + _BREAK):
        title = title[:-1]
    kept: list[str] = []
    for line in lines:
        kept += [line] if fits(_BREAK.join([title, *kept, line])) else []
    return Words(title, kept)


def fits(text: str) -> bool:
    """Tell whether a text takes two segments at most.

    >>> fits("a" * 306), fits("a" * 307), fits("ș" + "a" * 133), fits("ș" + "a" * 134)
    (True, False, True, False)
    """
    if set(text) <= _GSM | _GSM_DOUBLE:
        return len(text) + sum(map(_GSM_DOUBLE.__contains__, text)) <= 2 * 153
    return len(text.encode("utf-16-le")) // 2 <= 2 * 67


def _without_accents(text: str) -> str:
    """Drop the accents that GSM lacks. Other scripts stay as they are.

    >>> _without_accents("Năruja, Forlì, Αθήνα")
    'Naruja, Forlì, Αθήνα'
    """

    def plain(letter: str) -> str:
        parts = unicodedata.normalize("NFKD", letter)
        bare = "".join(part for part in parts if not unicodedata.combining(part))
        return bare if letter not in _GSM and bare.isascii() else letter

    return "".join(map(plain, text.translate(_PLAIN)))
