"""Split the lines of a table that has only spaces between its columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from monitor.files.table.names import heading

_WORD = re.compile(r'"([^"]*)"(?=\s|$)|\S+')
CLOCK = re.compile(r"\d{1,2}:\d\d.*")
_SPACED_DATE = r"\d{4} [A-Za-z]{3,9} +\d\d?|\d\d? [A-Za-z]{3,9} \d{4}"
_SPACED_CLOCK = r"\d\d? +\d\d? +\d\d?(?:\.\d*)?"
DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+")
_SPACED_TWO_COLUMNS = re.compile(
    rf"(?<!\S)(?:({_SPACED_DATE})|\d{{4}}[-/.]\d\d[-/.]\d\d)(?: +({_SPACED_CLOCK}))?(?!\S)"
)
_SPACED_ONE_COLUMN = re.compile(
    rf"(?<!\S)((?:{_SPACED_DATE})(?: -)? +\d\d?:[\d:.]+(?: [AP]M)?)(?!\S)"
)
TRAILER = re.compile(r"[NSEW]|[AP]M|UTC|GMT|[Kk][Mm]\.?")


class Word(NamedTuple):
    """Some text and the character positions that it takes up."""

    text: str
    start: int
    stop: int


def words_in(line: str) -> list[Word]:
    """Split a line at its spaces. Text in quotes is one word."""
    return [Word(m[0] if m[1] is None else m[1], *m.span()) for m in _WORD.finditer(line)]


def texts(words: Sequence[Word]) -> list[str]:
    """Return the words without their positions."""
    return [word.text for word in words]


def _joined(a: Word, b: Word) -> Word:
    return Word(f"{a.text} {b.text}", a.start, b.stop)


def header_words(line: str, by_meaning: bool = True) -> list[Word]:
    """Split a header, keeping ``Depth (km)`` whole, and ``by_meaning`` also ``Origin Time``."""
    words: list[Word] = []
    for word in words_in(line.expandtabs()):
        last = words[-1].text if words and word.start - words[-1].stop == 1 else ""
        in_brackets = word.text[:1] in ("(", "[") or last.count("(") > last.count(")")
        if last and (in_brackets or (by_meaning and _one_name(last, word.text))):
            words[-1] = _joined(words[-1], word)
        elif word.text not in ("#", "%", "//"):
            words.append(word)
    return words


def _one_name(first: str, second: str) -> bool:
    a, b, both = heading(first), heading(second), heading(f"{first} {second}")
    if len(b.key) <= 2 and b.key not in ("id", "km"):  # SCEDC's "MAG M" is two columns
        return False
    if both.loose and (a.role or b.role) and "_" not in first + second:
        return False  # "event lat" is two columns as often as one
    return both.role is not None and both.key != "datetime" and not b.scale and bool(a.key)


def _with_groups_joined(match: re.Match[str], words: list[Word]) -> list[Word]:
    """Make one word of each group: a date like ``2020 MAR 14``, a clock like ``05 12 41.2``."""
    for group, text in enumerate(match.groups(), 1):
        if text:
            start, stop = match.span(group)
            before = [word for word in words if word.stop <= start]
            after = [word for word in words if word.start >= stop]
            words = [*before, Word(text, start, stop), *after]
    return words


def _clock_has_own_name(names: list[Word], line: str) -> bool:
    """Tell whether a row's clock is a column of its own, under a name that we may not know."""
    words = words_in(line.expandtabs())
    for day, clock, name in zip(words, words[1:], names[1:], strict=False):
        if DATE.fullmatch(day.text) and CLOCK.match(clock.text):
            below = clock.start < name.stop and name.start < clock.stop
            fits = len(words) == len(names) or (below and len(words) != len(names) + 1)
            return fits and heading(name.text).role in (None, "hour", "time")
    return False


class AlignedSplitter:
    """Splits by position where the cells stand under their names, and else by counting words."""

    def __init__(self, header: str, sample: Sequence[str]) -> None:
        self._names = header_words(header)
        roles = [heading(name.text).role for name in self._names]
        self._place = roles.index("place") if "place" in roles else None
        lines = [line for line in sample if re.search(r"\d", line)]
        own_name = 2 * sum(_clock_has_own_name(self._names, line) for line in lines) > len(lines)
        self._one_time_column = not (own_name or {"date", "time"} <= set(roles))
        spaced = _SPACED_ONE_COLUMN if self._one_time_column else _SPACED_TWO_COLUMNS
        found = any(any(match.groups()) for match in map(spaced.search, lines) if match)
        self._spaced = spaced if found and not {"year", "minute"} & set(roles) else None
        # Up to the first gap both ways give the same cells, if the table is aligned at all.
        checked = 1 + max(
            (i for i, r in enumerate(roles) if r in ("latitude", "longitude")), default=1
        )
        rows = [self._split_into_cells(line) for line in lines]
        agree = sum(self._by_position(row)[:checked] == texts(row)[:checked] for row in rows)
        self._aligned = agree >= 0.6 * len(lines) and any("  " in text for text in (header, *lines))
        # Where most rows have gaps, a row with a word for each name has that by chance.
        self._full = 5 * sum(len(row) == len(self._names) for row in rows) >= len(rows)

    def fits(self, sample: Sequence[str]) -> bool:
        """Tell whether the cells line up, or else are plainly one for each name."""
        rows = (self(line) for line in sample if re.search(r"\d", line))
        return self._aligned or all(
            len(row) == len(self._names) and not row[-1][:1].isalpha() for row in rows
        )

    def __call__(self, line: str) -> list[str]:
        words = self._split_into_cells(line)
        counted = self._full and len(words) == len(self._names) and self._place is None
        return self._by_position(words) if self._aligned and not counted else texts(words)

    def _split_into_cells(self, line: str) -> list[Word]:
        """Split into words, keeping a date with its time and a number with its letter."""
        found = words_in(line.expandtabs())
        if self._spaced and (match := self._spaced.search(line.expandtabs())):
            found = _with_groups_joined(match, found)
        spare = len(found) - len(self._names)
        words: list[Word] = []
        for word in found:
            before = words[-1].text if words else ""
            clock = self._one_time_column and CLOCK.match(word.text) and DATE.fullmatch(before)
            trailer = spare > 0 and TRAILER.fullmatch(word.text) and before[-1:].isdigit()
            if clock or (trailer and (self._place is None or len(words) < self._place)):
                words[-1], spare = _joined(words[-1], word), spare - 1
            else:
                words.append(word)
        return words

    def _by_position(self, words: list[Word]) -> list[str]:
        cells = [""] * len(self._names)
        column, stop = 0, -2
        for word in words:
            overlaps = [min(word.stop, n.stop) - max(word.start, n.start) for n in self._names]
            nearest = max(range(column, len(cells)), key=overlaps.__getitem__)
            in_name = column == self._place and word.start == stop + 1
            if not in_name or (word.text[-1:].isdigit() and overlaps[nearest] > 0):
                column = nearest
            cells[column], stop = f"{cells[column]} {word.text}".lstrip(), word.stop
        return cells
