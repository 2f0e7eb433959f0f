"""Spreadsheets in xlsx form. Every sheet that holds a catalogue is read."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any, BinaryIO

from monitor.catalog.archives import Budget
from monitor.catalog.limits import MAX_EVENTS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_PART_BYTES, MIB
from monitor.catalog.reading import Collector, NotThisFormatError
from monitor.catalog.table.layout import HEAD_LINES, Row, Table, implied_header
from monitor.catalog.table.names import looks_like_header
from monitor.catalog.table.rows import read_table
from monitor.errors import InputError
from monitor.text import excerpt

_MAX_COLUMNS = 500


def read_workbook(stream: BinaryIO, budget: Budget, collector: Collector) -> None:
    """Read the values that the cells show. Formulas are not run."""
    import openpyxl

    _check_size(stream, budget)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            tables = {sheet.title: _find_table(sheet, collector) for sheet in book.worksheets}
            for table in filter(None, tables.values()):
                read_table(table, collector)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"the workbook is damaged: {excerpt(str(error), 200)}") from None
    if not any(tables.values()):
        raise NotThisFormatError("no sheet has a header with a time and a magnitude; see --column")
    for title in (title for title, table in tables.items() if table is None):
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
            f"{MAX_WORKBOOK_PART_BYTES // MIB} MiB of text and styles; save it as CSV"
        )


def _find_table(sheet: Any, collector: Collector) -> Table | None:
    sheet.reset_dimensions()  # some programs write wrong ones
    chosen, name = collector.options.columns, f"sheet {excerpt(sheet.title)!r}"
    head = list(islice(_rows(sheet, 0, _MAX_COLUMNS), HEAD_LINES))
    for number, cells in head:
        if looks_like_header(cells, chosen):
            return _table(name, sheet, cells, after=number)
    for number, cells in head:
        if implied := implied_header(cells, chosen):
            return _table(f"{name}, {implied[0]}", sheet, implied[1], after=number - 1)
    return None


def _table(kind: str, sheet: Any, header: list[str], after: int) -> Table:
    def rows() -> Iterator[Row]:
        for number, cells in _rows(sheet, after, len(header)):
            yield number, cells + [""] * (len(header) - len(cells))

    return Table(kind, header, rows, delimiter="\t")


def _rows(sheet: Any, after: int, width: int) -> Iterator[Row]:
    found = sheet.iter_rows(min_row=after + 1, max_col=width, values_only=True)
    for number, row in enumerate(islice(found, MAX_EVENTS), after + 1):
        cells = [_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):  # how 24:00:00 is kept
        return f"{value // timedelta(hours=1)}:{str(value % timedelta(hours=1))[2:]}"
    return "" if value is None else str(value)
