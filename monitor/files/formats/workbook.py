"""Spreadsheets. Every sheet that holds a catalogue is read."""

import json
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any, BinaryIO

from monitor.errors import InputError
from monitor.files.archives import Budget, workbook_kind
from monitor.files.collector import Collector, NotThisFormatError
from monitor.files.formats import loose_workbook
from monitor.files.limits import (
    MAX_EVENTS,
    MAX_LOOSE_WORKBOOK_BYTES,
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_PART_BYTES,
    MIB,
)
from monitor.files.table.layout import HEAD_LINES, Table, implied_header
from monitor.files.table.lines import Row
from monitor.files.table.names import looks_like_header
from monitor.files.table.rows import read_table
from monitor.text import excerpt

Sheet = Callable[[int], Iterable[Sequence[str]]]
"""Gives a sheet's rows from the top, with at least their first so many cells."""
Rows = dict[str, list[list[str]]]
"""All cells, by the name of their sheet."""

MAX_COLUMNS = 500
_LOOSE_WORKBOOK_TIMEOUT_S = 120


def read_workbook(stream: BinaryIO, budget: Budget, collector: Collector) -> None:
    """Read the values that the cells show. Formulas are not run."""
    loose_rows = cache(partial(_loose_rows, stream))
    sheets = None
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        if workbook_kind(stream) == "xlsx":
            _check_size(stream, budget)
            sheets = _streamed_sheets(stream, loose_rows)
        read_sheets(sheets or held_sheets(loose_rows()), collector)


def _streamed_sheets(stream: BinaryIO, loose_rows: Callable[[], Rows]) -> dict[str, Sheet] | None:
    """Read an xlsx file in little memory, with openpyxl.

    That raises at any style which breaks the standard. The ``loose_rows`` ignore styles, and take
    over from where it has stopped.
    """
    import openpyxl

    def rows(sheet: Any, width: int) -> Iterator[list[str]]:
        count = 0
        try:
            sheet.reset_dimensions()  # some programs write wrong ones
            for count, row in enumerate(sheet.iter_rows(max_col=width, values_only=True), 1):  # noqa: B007
                yield list(map(loose_workbook.cell_text, row))
        except Exception:  # openpyxl lets through whatever its parsers raise
            yield from loose_rows().get(sheet.title, [])[count:]

    try:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    except Exception:
        return None
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def held_sheets(sheets: Mapping[str, list[list[str]]]) -> dict[str, Sheet]:
    """Present rows that are already in memory as sheets."""
    return {title: partial(lambda rows, _: rows, rows) for title, rows in sheets.items()}


def read_sheets(sheets: Mapping[str, Sheet], collector: Collector) -> None:
    """Read each sheet that holds a table of events."""
    chosen = collector.options.columns
    tables = {title: _find_table(title, sheet, chosen) for title, sheet in sheets.items()}
    if not any(tables.values()):
        raise NotThisFormatError(
            "no sheet has a header with known names. Say which column is which, by name or by "
            "number, in this form: --column time=1 --column magnitude=5"
        )
    for title, table in tables.items():
        if table:
            read_table(table, collector)
        else:
            collector.note(f"sheet {excerpt(title)!r} holds no catalogue")


def _check_size(stream: BinaryIO, budget: Budget) -> None:
    with zipfile.ZipFile(stream) as archive:  # it never unpacks more than an entry declares
        parts = archive.infolist()
    total = sum(part.file_size for part in parts)
    held = sum(
        p.file_size for p in parts if not p.filename.startswith(("xl/worksheets", "xl/media"))
    )
    budget.spend(total)
    if total > MAX_WORKBOOK_BYTES or held > MAX_WORKBOOK_PART_BYTES:
        raise InputError(
            f"the workbook is larger than the limit, {MAX_WORKBOOK_BYTES // MIB} MiB unpacked or "
            f"{MAX_WORKBOOK_PART_BYTES // MIB} MiB of text and styles. Save it as CSV"
        )


def _loose_rows(stream: BinaryIO) -> Rows:
    stream.seek(0)
    content = stream.read(MAX_LOOSE_WORKBOOK_BYTES + 1)
    too_large = "the workbook is damaged or too large. Save it as CSV"
    if len(content) > MAX_LOOSE_WORKBOOK_BYTES:
        raise InputError(too_large)
    command = [sys.executable, "-P", loose_workbook.__file__]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_LOOSE_WORKBOOK_TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        raise InputError(too_large) from None
    if done.returncode == loose_workbook.UNREADABLE:
        cause = excerpt(done.stdout.decode(errors="replace"), 200)
        raise NotThisFormatError(f"a damaged workbook, or another kind of document: {cause}")
    if done.returncode:
        raise InputError(too_large)
    sheets: Rows = json.loads(done.stdout)
    return sheets


def _find_table(title: str, sheet: Sheet, chosen: Mapping[str, str]) -> Table | None:
    name = f"sheet {excerpt(title)!r}"
    head = list(islice(_rows(sheet, MAX_COLUMNS), HEAD_LINES))
    for number, cells in head:
        if looks_like_header(cells, chosen):
            return _table(name, sheet, cells, after=number)
    if implied := implied_header(head, chosen):
        return _table(f"{name}, {implied.kind}", sheet, implied.header, implied.lines_above)
    return None


def _table(kind: str, sheet: Sheet, header: list[str], after: int) -> Table:
    def rows() -> Iterator[Row]:
        for number, cells in islice(_rows(sheet, len(header)), after, None):
            yield number, cells + [""] * (len(header) - len(cells))

    return Table(kind, header, rows, delimiter="\t")


def _rows(sheet: Sheet, width: int) -> Iterator[Row]:
    for number, row in enumerate(islice(sheet(width), MAX_EVENTS), 1):
        cells = list(row[:width])
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells
