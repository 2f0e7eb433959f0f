"""Turn a table's rows into events."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from monitor.catalog.dates import TimeReader
from monitor.catalog.reading import Collector
from monitor.catalog.table import inference
from monitor.catalog.table.assignment import Columns, assign
from monitor.catalog.table.cells import event_reader
from monitor.catalog.table.layout import Row, Table, is_comment
from monitor.catalog.table.names import heading

_T = TypeVar("_T")
_R = TypeVar("_R")

_SAMPLE_ROWS = 1000
_MAY_BE_CUT = {"place", "event_type", "magnitude_type", "updated"}
_DIGIT = re.compile(r"\d")
_NUMERIC = re.compile(r"\s*[-+\d.]+\s*")


def read_table(table: Table, collector: Collector) -> None:
    """Read every row, saying what was inferred and which rows could not be read."""
    head = [cells for _, cells in islice(_data_rows(table), _SAMPLE_ROWS)]
    table = _with_row_names(table, head)
    columns = assign(table.header, head, collector.options.columns)
    collector.note(f"{table.kind}: {columns.describe()}")
    collector.reading.lacks_types |= "event_type" not in columns.at
    if "latitude" not in columns.at:
        collector.warn("no columns for the position; --column latitude=NAME would name one")

    pad = _row_padder(table, columns)
    sample = list(_readable(pad, head))
    time_text = inference.time_text(columns, sample)
    every = _readable(lambda row: time_text(pad(row[1])), _data_rows(table))
    read_time = inference.time_reader(columns, list(_readable(time_text, sample)), every, collector)
    read_event = event_reader(table, columns, sample, collector)
    id_at, updated_at = columns.at.get("id"), columns.at.get("updated")

    for number, cells in _data_rows(table):
        try:
            row = pad(cells)
            event = read_event(row, read_time(time_text(row)))
        except ValueError as error:
            name = cells[id_at] if id_at is not None and id_at < len(cells) > 1 else ""
            collector.reject(f"line {number}", error, name)
        else:
            collector.add(
                event, 0 if updated_at is None else _updated_us(row[updated_at], read_time)
            )


def _data_rows(table: Table) -> Iterator[Row]:
    """Leave out empty rows, comments, rules, a row of units and repeats of the header."""
    names = [name.strip(" #%") for name in table.header]
    width, begun = len(names), False
    for number, cells in table.rows():
        if len(cells) >= width and cells[0][:1].isalnum() and cells[0] != table.header[0] and begun:
            yield number, cells  # nearly every row, so it is told quickly
            continue
        if not cells or [cell.strip(" #%\ufeff") for cell in cells] == names:
            continue
        text = "".join(cells)
        if is_comment(cells[0]) and (len(cells) != width or not cells[0][1:2].isalnum()):
            continue
        if _DIGIT.search(text) or (begun and re.search(r"[^\W_]", text)):
            begun = True
            yield number, cells


def _with_row_names(table: Table, head: list[list[str]]) -> Table:
    """R writes row names with no heading over them."""
    if head and all(len(row) == len(table.header) + 1 and row[0].isdecimal() for row in head):
        last_is_place = heading(table.header[-1]).role == "place" and table.delimiter == " "
        if any(row[-1].strip() for row in head) and not last_is_place:
            return replace(table, header=["", *table.header])
    return table


def _readable(read: Callable[[_T], _R], items: Iterable[_T]) -> Iterator[_R]:
    for item in items:
        with suppress(ValueError):
            yield read(item)


def _row_padder(table: Table, columns: Columns) -> Callable[[list[str]], list[str]]:
    """Return a function that gives a row the header's width, plus one empty cell at the end."""
    width, place = len(table.header), columns.at.get("place")
    needed = 1 + max(i for role, i in columns.at.items() if role not in _MAY_BE_CUT)

    def pad(cells: list[str]) -> list[str]:
        if len(cells) == width:
            return [*cells, ""]
        if needed <= len(cells) < width:
            return cells + [""] * (width + 1 - len(cells))
        extra = len(cells) - width
        if extra > 0 and not "".join(cells[width:]).strip() and place in (None, width - 1):
            return [*cells[:width], ""]
        if extra > 0 and place is not None:
            name = cells[place : place + extra + 1]
            # Numbers there would mean that decimal commas have shifted the row.
            if table.delimiter != "," or not any(map(_NUMERIC.fullmatch, name)):
                joined = table.delimiter.join(name).strip(table.delimiter)
                return [*cells[:place], joined, *cells[place + extra + 1 :], ""]
        raise ValueError(f"it has {len(cells)} cells where the header has {width}")

    return pad


def _updated_us(text: str, read_time: TimeReader) -> int:
    for read in (read_time, TimeReader()):
        with suppress(ValueError):
            return read(text)
    return 0
