"""Find a text table's header and delimiter, and split its lines into cells."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TextIO

from monitor.catalog.limits import MAX_LINE_CHARS
from monitor.catalog.reading import NotThisFormatError
from monitor.catalog.table.aligned import AlignedSplitter, header_words
from monitor.catalog.table.names import heading, looks_like_header
from monitor.errors import InputError
from monitor.text import excerpt

Row = tuple[int, list[str]]
"""A line number and that line's cells."""

HEAD_LINES = 500
"""How far down the header is looked for."""

_DELIMITERS = {"|": "bars", "\t": "tabs", ";": "semicolons", ",": "commas"}
_COMMENT_MARKS = ("#", "%", "//")
_MAX_LINES_IN_CELL = 10

_ZMAP = "longitude latitude year month day magnitude depth hour minute second"
_CSEP = "lon lat mag time depth catalog_id event_id"
_FDSN = "EventID Time Latitude Longitude Depth/km - - - - MagType Magnitude - Place EventType"
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Table:
    """A header and the rows below it, which can be read more than once."""

    kind: str
    header: list[str]
    rows: Callable[[], Iterator[Row]]
    delimiter: str = " "
    implied_header: bool = False


def find_table(stream: TextIO, chosen: Mapping[str, str]) -> Table:
    """Find the table in a seekable stream, below any titles and comments."""
    head = list(islice(_lines(stream), HEAD_LINES))

    def table(kind: str, header: list[str], delimiter: str, after: int, implied: bool) -> Table:
        def rows() -> Iterator[Row]:
            lines = islice(_lines(stream), after, None)
            if delimiter != " ":
                return _split_delimited(lines, delimiter, quoted=kind != "FDSN text")
            sample = [line for _, line in head[after:] if not is_comment(line)]
            split = _words if implied else AlignedSplitter(head[after - 1][1], sample)
            return ((number, split(line)) for number, line in lines)

        return Table(kind, header, rows, delimiter, implied)

    if found := _best_header(head, chosen):
        number, delimiter, header = found
        fdsn = delimiter == "|" and heading(header[0]).key == "eventid"
        if fdsn and '"' not in head[number - 1][1]:
            return table("FDSN text", header, delimiter, number, False)
        kind = f"a table with {_DELIMITERS.get(delimiter, 'spaces')}"
        return table(kind, header, delimiter, number, False)
    for number, line in head:
        for delimiter in () if is_comment(line) else (*_DELIMITERS, " "):
            if implied := implied_header(_cells(line, delimiter), chosen):
                return table(*implied, delimiter, number - 1, True)
    first = next((line for _, line in head if line.strip()), "")
    raise NotThisFormatError(
        f"not a catalogue in any known form; it begins {excerpt(first)!r}. If it is a table, "
        "name its columns, as in --column time=1 --column magnitude=Size"
    )


def is_comment(line: str) -> bool:
    """Tell whether a line, or a row's first cell, begins a comment."""
    return line.lstrip().startswith(_COMMENT_MARKS)


def implied_header(cells: Sequence[str], chosen: Mapping[str, str]) -> tuple[str, list[str]] | None:
    """For a table with no header, tell its format and columns from the shape of its first row."""
    count = len(cells)
    numbers = [name for name in chosen.values() if name.isdecimal()]
    if numbers and count >= max(map(int, numbers)):
        if all(re.search(r"\d", cells[int(n) - 1]) for r, n in chosen.items() if r == "time"):
            return "a table with no header", [str(n + 1) for n in range(count)]
    elif count >= 9 and _is_zmap(cells):
        return "ZMAP", (_ZMAP.split() + ["-"] * count)[:count]
    elif count == 7 and _ISO_DATE.match(cells[3]):
        return "CSEP", _CSEP.split()
    elif count in (13, 14) and _ISO_DATE.match(cells[1]) and cells[9][:1] in ("", "M", "m"):
        return "FDSN text", _FDSN.split()[:count]
    return None


def _is_zmap(cells: Sequence[str]) -> bool:
    try:
        lon, lat, year, month, day, _, _, hour, minute = (
            float(cell.replace(",", ".")) for cell in cells[:9]
        )
    except ValueError:
        return False
    calendar = month in range(1, 13) and day in range(1, 32)
    clock = hour in range(25) and minute in range(61)
    return calendar and clock and 1 <= year < 10_000 and not (abs(lon) > 360 or abs(lat) > 90)


def _lines(stream: TextIO) -> Iterator[tuple[int, str]]:
    stream.seek(0)
    for number, line in enumerate(iter(partial(stream.readline, MAX_LINE_CHARS + 2), ""), 1):
        line = line.rstrip("\n\x1a")
        if len(line) > MAX_LINE_CHARS:
            raise InputError(f"line {number}: longer than the limit, {MAX_LINE_CHARS:,} characters")
        yield number, line


def _words(line: str) -> list[str]:
    return line.split()


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _words(line)
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _best_header(
    head: list[tuple[int, str]], chosen: Mapping[str, str]
) -> tuple[int, str, list[str]] | None:
    """Take the line and delimiter that name the most fields. A title may name some, too."""
    best, best_score = None, (0, False)
    for number, line in head:
        if best and sum(map(str.isdigit, line[:200])) > 12 and not is_comment(line):
            break  # the data have begun
        for delimiter in (*_DELIMITERS, " "):
            if delimiter not in line:
                continue
            if delimiter == " ":
                cells = [word.text for word in header_words(line[:2000])]
            else:
                cells = _cells(line, delimiter)
            if not looks_like_header(cells, chosen):
                continue
            below = [_cells(text, delimiter) for _, text in head[number : number + 20]]
            roles = {heading(cell).role for cell in cells[:500]}
            # A title such as "Time and magnitude of events" has no figures lined up below it.
            if delimiter == " " and any(below) and max(map(len, below)) < len(cells) - 2:
                continue
            score = (len(roles - {None}) + 1, delimiter != " ")
            if score > best_score or (score == best_score and best and best[0] < number):
                best, best_score = (number, delimiter, cells), score
            if delimiter != " ":
                break
    return best


def _split_delimited(
    lines: Iterable[tuple[int, str]], delimiter: str, quoted: bool
) -> Iterator[Row]:
    """Split each line. A quoted cell may span lines, but a stray quote spoils only its own row."""
    source = iter(lines)
    ahead: deque[tuple[int, str]] = deque()
    while item := ahead.popleft() if ahead else next(source, None):
        number, line = item
        if not quoted or '"' not in line:
            yield number, line.split(delimiter)
            continue
        if line.count('"') % 2:
            ahead.extend(islice(source, _MAX_LINES_IN_CELL - len(ahead)))
            if (taken := _lines_to_close(line, ahead, delimiter)) is None:
                yield number, line.split(delimiter)
                continue
            line = " ".join([line, *(ahead.popleft()[1] for _ in range(taken))])
        try:
            yield number, _cells(line, delimiter)
        except csv.Error:
            yield number, [line]


def _lines_to_close(line: str, ahead: Iterable[tuple[int, str]], delimiter: str) -> int | None:
    if not re.search(rf'(^|{re.escape(delimiter)})\s*"([^"]|"")*$', line):
        return None
    for count, (_, text) in enumerate(ahead, 1):
        inside, quote, rest = text.replace('""', "").partition('"')
        if inside.count(delimiter) >= 4:
            return None  # a row of its own
        if quote:
            return count if rest[:1] in ("", delimiter) else None
    return None
