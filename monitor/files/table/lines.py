"""Read a text table's lines, and split them at a delimiter."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO

from monitor.errors import InputError
from monitor.files.limits import MAX_LINE_CHARS

Line = tuple[int, str]
"""A line's number and its text."""
Row = tuple[int, list[str]]
"""A line's number and its cells."""

_COMMENT_MARKS = ("#", "%", "//")
_MAX_LINES_IN_CELL = 10
_BLOCK_CHARS = MAX_LINE_CHARS  # so only a block's last line can be too long


def is_comment(line: str) -> bool:
    """Tell whether a line, or a row's first cell, begins a comment."""
    return line.lstrip().startswith(_COMMENT_MARKS)


def numbered_lines(stream: TextIO) -> Iterator[Line]:
    """Yield a seekable stream's lines from its beginning."""
    return enumerate(chain.from_iterable(_blocks_of_lines(stream)), 1)


def _blocks_of_lines(stream: TextIO) -> Iterator[list[str]]:
    stream.seek(0)
    count = 0
    while text := stream.read(_BLOCK_CHARS) + stream.readline(MAX_LINE_CHARS + 2):
        lines = text.removesuffix("\n").split("\n")
        if "\x1a" in text:  # DOS ends a file so
            lines = [line.rstrip("\x1a") for line in lines]
        count += len(lines)
        if len(lines[-1]) > MAX_LINE_CHARS:
            yield lines[:-1]
            raise InputError(f"line {count}: longer than the limit, {MAX_LINE_CHARS:,} characters")
        yield lines


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line. A space as the delimiter stands for any run of blanks."""
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def split_delimited(lines: Iterable[Line], delimiter: str, quoted: bool) -> Iterator[Row]:
    """Split each line. A quoted cell may span lines, but a stray quote spoils only its own row."""
    source = iter(lines)
    ahead: deque[Line] = deque()
    while item := ahead.popleft() if ahead else next(source, None):
        number, line = item
        if not quoted or '"' not in line:
            yield number, line.split(delimiter)
            continue
        if line.count('"') % 2:
            ahead.extend(islice(source, _MAX_LINES_IN_CELL - len(ahead)))
            taken = _lines_to_close(line, ahead, delimiter)
            if taken is None:
                yield number, line.split(delimiter)
                continue
            line = " ".join([line, *(ahead.popleft()[1] for _ in range(taken))])
        yield number, split_line(line, delimiter)


def _lines_to_close(line: str, ahead: Iterable[Line], delimiter: str) -> int | None:
    if not re.search(rf'(^|{re.escape(delimiter)})\s*"([^"]|"")*$', line):
        return None
    for count, (_, text) in enumerate(ahead, 1):
        inside, quote, rest = text.replace('""', "").partition('"')
        if inside.count(delimiter) >= 4:
            return None  # a row of its own
        if quote:
            return count if rest[:1] in ("", delimiter) else None
    return None
