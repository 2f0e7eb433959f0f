"""Find a text table's header and delimiter or, if it has no header, its layout."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TextIO

from monitor.files.collector import NotThisFormatError
from monitor.files.table.aligned import AlignedSplitter, header_words
from monitor.files.table.headerless import LAYOUTS, RCMT, Layout
from monitor.files.table.lines import (
    Line,
    Row,
    is_comment,
    numbered_lines,
    split_delimited,
    split_line,
)
from monitor.files.table.names import heading, looks_like_header
from monitor.files.table.records import RECORDS, Record
from monitor.files.table.unaligned import group_header
from monitor.files.values import is_missing, touching_advice
from monitor.text import excerpt

HEAD_LINES = 500
"""How far down the header is looked for."""
FDSN_TEXT = "FDSN text"

_DELIMITERS = {"|": "bars", "\t": "tabs", ";": "semicolons", ",": "commas", " ": "spaces"}
_NUMBER = re.compile(r"\s*(?:[-+.]?|[A-Za-z]{3,9} )\d")
"""The beginning of a number or a date."""
_LEAD_IN = re.compile(
    r"\s*(?:[#%!*]+|//)[^,;|\t:=(]*[:=](?=\s)|\W*(?:columns?|fields|format|header)\s*[:=]", re.I
)
"""The words before a header that is written as a sentence: ``# The columns are:``."""


@dataclass(frozen=True)
class Table:
    """A header and the rows below it, which can be read more than once."""

    kind: str
    header: list[str]
    rows: Callable[[], Iterator[Row]]
    delimiter: str = " "
    implied_header: bool = False
    lines_above: int | None = None
    """The number of lines above the first row, if each later line is one row."""
    is_doubtful: bool = False
    """Whether the header's words could also be grouped into other columns."""


class Implied(NamedTuple):
    """The header of a table that has none written."""

    kind: str
    header: list[str]
    lines_above: int


def find_table(stream: TextIO, chosen: Mapping[str, str]) -> Table:
    """Find the table in a seekable stream, below any titles and comments."""
    head = list(islice(numbered_lines(stream), HEAD_LINES))

    def table(kind: str, header: list[str], after: int, delimiter: str, line: str = "") -> Table:
        split: Callable[[str], list[str]] = str.split
        is_doubtful = False
        if delimiter == " " and line:
            sample = [text for _, text in head[after:] if not is_comment(text)]
            split = aligned = AlignedSplitter(line, sample)
            if not aligned.fits(sample):
                grouping, is_doubtful = group_header(header_words(line, False), sample)
                if grouping:
                    header, split = list(grouping.names), grouping.split

        def rows() -> Iterator[Row]:
            lines = islice(numbered_lines(stream), after, None)
            if delimiter != " ":
                return split_delimited(lines, delimiter, quoted=kind != FDSN_TEXT)
            return ((number, split(text)) for number, text in lines)

        return Table(kind, header, rows, delimiter, not line, after, is_doubtful)

    found = _best_header(head, chosen)
    records = [record for record in RECORDS if record.has_header or not found]
    fixed = None if _numbers_the_time(chosen) else _fixed_table(stream, head, records)
    if fixed:
        return fixed
    if found:
        number, delimiter, header, line = found
        if delimiter == "|" and heading(header[0]).key == "eventid" and '"' not in line:
            return table(FDSN_TEXT, header, number, delimiter, line)
        # RCMT's header has several columns for each field, so its layout is the better guide,
        # unless someone has moved the columns.
        keys = [heading(name).key for name in header]
        moved = "mw" in keys and keys.index("mw") != RCMT.columns.split().index("Mw")
        if not chosen and not moved:
            rcmt = _in_layout(_split(head[number:][:20], delimiter), RCMT)
            if rcmt:
                return table(*rcmt, delimiter)
        return table(f"a table with {_DELIMITERS[delimiter]}", header, number, delimiter, line)
    for delimiter in _DELIMITERS:
        if implied := implied_header(_split(head, delimiter), chosen):
            return table(*implied, delimiter)
    raise NotThisFormatError(_refusal(head))


def _split(head: Sequence[Line], delimiter: str) -> list[Row]:
    return [(n, split_line(line, delimiter)) for n, line in head if not is_comment(line)]


def _is_data(cells: Sequence[str]) -> bool:
    """Tell a row of events from a title or a header: it has at least two numbers or dates."""
    return sum(bool(_NUMBER.match(cell)) for cell in cells[:500]) >= 2


def _numbers_the_time(chosen: Mapping[str, str]) -> bool:
    return any(chosen.get(role, "").isdecimal() for role in ("time", "date", "year"))


def implied_header(head: Sequence[Row], chosen: Mapping[str, str]) -> Implied | None:
    """Name the columns of rows with no header: by ``--column`` numbers, or by a known layout."""
    if not _numbers_the_time(chosen):
        return next(filter(None, (_in_layout(head, layout) for layout in LAYOUTS)), None)
    positions = [int(name) - 1 for name in chosen.values() if name.isdecimal()]

    def is_row(cells: list[str]) -> bool:
        if len(cells) <= max(positions) or not any(map(_NUMBER.match, cells)):
            return False
        filled = sum(bool(_NUMBER.match(cells[i])) or is_missing(cells[i]) for i in positions)
        return 2 * filled > len(positions)

    rows = [(number, cells) for number, cells in head if is_row(cells)]
    if not rows:
        return None
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    return Implied("a table with no header", [str(n + 1) for n in range(width)], rows[0][0] - 1)


def _in_layout(head: Sequence[Row], layout: Layout) -> Implied | None:
    fitting = [(number, cells) for number, cells in head if layout.fits(cells)]
    if not fitting:
        return None
    width = len(fitting[0][1])
    same_width = [(number, cells) for number, cells in head if len(cells) == width]
    rows = [number for number, cells in same_width if _is_data(cells)]
    # A header that we do not know may put the same numbers in another order. Its names may have
    # several words, which makes it wider than the rows.
    above = [cells for number, cells in head if number < same_width[0][0] and cells][-1:]
    headers = (same_width[0][1], *(cells for cells in above if len(cells) > width))
    unknown_header = not all(map(_is_data, headers)) and not layout.any_header
    if not rows or 2 * len(fitting) < len(rows) or unknown_header:
        return None
    return Implied(layout.name, layout.header(width), rows[0] - 1)


def _fixed_table(stream: TextIO, head: Sequence[Line], records: list[Record]) -> Table | None:
    lines = [(number, line) for number, line in head if not is_comment(line)]
    for record in records:
        proof = re.compile(record.proof or record.start)
        first = next((number for number, line in lines if proof.match(line)), None)
        if first is not None:
            break
    else:
        return None
    # A damaged first line must be reported, not taken for a title.
    above = next(n for n, line in lines if n == first or sum(map(str.isdigit, line)) > 20) - 1

    def rows() -> Iterator[Row]:
        for number, line in islice(numbered_lines(stream), above, None):
            yield number, record.split(line)

    return Table(record.name, list(record.fields), rows, "\t", implied_header=True)


def _best_header(
    head: list[Line], chosen: Mapping[str, str]
) -> tuple[int, str, list[str], str] | None:
    """Take the line and delimiter that name the most fields. A title may name some, too."""
    best, best_score = None, (0, False)
    for number, written in head:
        if best and sum(map(str.isdigit, written[:200])) > 12 and not is_comment(written):
            break  # the data have begun
        lead_in = _LEAD_IN.match(written[:200])
        line = written[lead_in.end() :].rjust(len(written)) if lead_in else written
        for delimiter in _DELIMITERS:
            if delimiter not in line:
                continue
            if delimiter == " ":
                cells = [word.text for word in header_words(line[:2000])]
            else:
                cells = split_line(line, delimiter)
            if not looks_like_header(cells, chosen):
                continue
            below = head[number : number + 20]
            found = (number, delimiter, cells, line)
            if is_comment(written) or lead_in:
                found = _with_delimiter_of_rows(found, below)
            widths = [len(split_line(text, found[1])) for _, text in below]
            # A title such as "Time and magnitude of events" has no figures lined up below it.
            if delimiter == " " and any(widths) and max(widths) < min(len(cells) - 2, 8):
                continue
            roles = {heading(cell[:200]).role for cell in cells[:500]}
            score = (len(roles - {None}) + 1, delimiter != " ")
            if score > best_score or (score == best_score and best and best[0] < number):
                best, best_score = found, score
            if delimiter != " ":
                break
    return best


def _with_delimiter_of_rows(
    found: tuple[int, str, list[str], str], below: Sequence[Line]
) -> tuple[int, str, list[str], str]:
    """Allow for a comment that lists the names with commas above rows that use spaces, say."""
    number, delimiter, cells, _ = found
    row = next((text for _, text in below if re.search(r"\d", text) and not is_comment(text)), "")
    if not row or len(split_line(row, delimiter)) > len(cells) / 2:
        return found
    for other in _DELIMITERS:
        if len(split_line(row, other)) >= len(cells):
            names = (re.sub(r"\s+", "_", cell.strip(" #%")) or "-" for cell in cells)
            return number, other, cells, " ".join(names)
    return found


def _refusal(head: Sequence[Line]) -> str:
    """Say why no table was found. If there are rows, show how to number their columns."""
    for number, line in head:
        splits = (split_line(line, delimiter) for delimiter in _DELIMITERS)
        cells = next(filter(_is_data, splits), None)
        if cells and not is_comment(line):
            if advice := touching_advice(word for _, text in head for word in text.split()):
                return f"found no header with known names, and no known layout{advice}"
            shown = ", ".join(f"{n}={excerpt(c, 26)!r}" for n, c in enumerate(cells[:30], 1))
            return (
                "found no header with known names, and no known layout. "
                f"The columns of line {number} are {shown}. Say which is which, by number or by "
                "name, in this form: --column time=1 --column latitude=2 --column longitude=3 "
                "--column depth=4 --column magnitude=5. For a time in parts, use date and time, "
                "or year, month, day, hour, minute and second"
            )
    first = next((line for _, line in head if line.strip()), "")
    return f"not a catalogue in any known format. It begins with {excerpt(first)!r}"
