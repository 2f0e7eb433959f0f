"""Turn a table's rows into events."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, pairwise
from operator import itemgetter
from typing import Any, TypeVar

from monitor.files.collector import Collector
from monitor.files.dates import TimeReader, numeric_format
from monitor.files.fields import Cells, Faults
from monitor.files.table.assignment import assign
from monitor.files.table.cells import event_reader
from monitor.files.table.columns import Columns
from monitor.files.table.doubts import report_doubts
from monitor.files.table.inference import time_reader
from monitor.files.table.layout import FDSN_TEXT, Table
from monitor.files.table.lines import Row, is_comment
from monitor.files.table.magnitudes import picker_for, with_one_magnitude
from monitor.files.table.names import heading
from monitor.files.table.time_columns import seconds_reader, time_text, updated_text
from monitor.files.values import all_match, touching_advice
from monitor.text import excerpt
from monitor.times import MINUTE_US, SECOND_US

_T = TypeVar("_T")
_R = TypeVar("_R")

_SAMPLE_ROWS = _BLOCK_ROWS = 1000
_MAY_BE_CUT = {"place", "event_type", "magnitude_type", "updated", "status", "review"}
_DIGIT = re.compile(r"\d")
_DATE = re.compile(r"\d{4}[-/.]\d\d|\d\d[-/.]\d{4}")
_NUMERIC = re.compile(r"\s*[-+\d.]+\s*")


def read_table(table: Table, collector: Collector) -> None:
    """Read every row, saying what was inferred and which rows could not be read."""
    table = with_one_magnitude(table)
    head = [cells for _, cells in islice(_data_rows(table), _SAMPLE_ROWS)]
    table = _with_row_names(table, head)
    columns = assign(table.header, head, collector.options.columns)
    if "latitude" not in columns.at:
        collector.warn(
            "found no columns for the position. If there are some, name them with "
            "--column latitude=NAME --column longitude=NAME"
        )
    if table.is_doubtful and not columns.chosen.keys() >= {"depth", "magnitude"}:
        shown = ", ".join(f"{n}={excerpt(c, 20)!r}" for n, c in enumerate(head[0][:30], 1))
        collector.warn(
            "a name in the header may have several words, so the columns may be mixed up. The "
            f"first row is {shown}. Number them, as in --column depth=4 --column magnitude=5"
        )
    _take_units(table, columns)
    pad = _row_padder(table, columns)
    columns.sample = list(_readable(pad, head))
    read_times, read_time = _time_readers(table, columns, pad, collector)
    collector.reading.lacks_types |= "event_type" not in columns.at
    picker = None if table.kind == FDSN_TEXT else picker_for(columns)
    read_events = event_reader(table, columns, picker, collector)
    updated = updated_text(columns)

    first = collector.count
    for block in _data_blocks(table):
        faults, rows = Faults(), list(map(itemgetter(1), block))
        if set(map(len, rows)) != {len(table.header)}:
            rows = faults.each(pad, rows, instead=[""] * len(table.header))
        events = read_events(rows, read_times(rows, faults), faults)
        updated_us = [0] * len(rows)
        if updated:
            updated_us = _updated_us(list(map(updated, rows)), read_time)
        _collect(block, [*events, updated_us], faults, columns.at.get("id"), collector)
    for marker, count in picker.passed_over.items() if picker else ():
        warning = f'a magnitude of {marker:g} was taken to mean "not measured" in {count:,} rows'
        if columns.other_magnitudes:
            option = columns.option("magnitude", columns.at["magnitude"])
            warning += f". Another column was used where it had a value. To read one, give {option}"
        collector.warn(warning)
    if table.kind != FDSN_TEXT:  # its columns are fixed, so none can have been missed
        report_doubts(columns, collector.events_since(first), collector)


def _time_readers(
    table: Table, columns: Columns, pad: Callable[[list[str]], list[str]], collector: Collector
) -> tuple[Callable[[Sequence[Cells], Faults], list[int]], TimeReader]:
    """Return a function that reads rows' times, and a reader for others of that spelling."""
    text = time_text(columns)
    sample = list(_readable(text, columns.sample))
    every = _readable(lambda row: text(pad(row[1])), _data_rows(table))
    read = time_reader(columns, sample, every, collector)
    for role, unit_us in (("second", MINUTE_US), ("millisecond", SECOND_US)):
        if role in columns.at and any(t % unit_us for t in _readable(read.quietly(), sample)):
            del columns.at[role]  # the clock includes it
    collector.note(f"{table.kind}: {columns.describe()}")
    seconds = seconds_reader(columns)

    def read_rows(rows: Sequence[Cells], faults: Faults) -> list[int]:
        texts = faults.each(text, rows, instead="")
        if seconds is None:
            return read.each(texts, faults)
        added = faults.each(seconds, rows, instead=0.0)
        return faults.each(read.plus_seconds, texts, added, instead=0)

    return read_rows, read


def _data_rows(table: Table) -> Iterator[Row]:
    return chain.from_iterable(_data_blocks(table))


def _data_blocks(table: Table) -> Iterator[list[Row]]:
    """Leave out empty rows, comments, rules, a row of units, repeats of the header and a footer."""
    names = [name.strip(" #%") for name in table.header]
    begun, stopped = False, False

    def is_data(cells: list[str]) -> bool:
        nonlocal begun, stopped
        if not cells or [cell.strip(" #%\ufeff") for cell in cells] == names:
            return False
        if is_comment(cells[0]) and (len(cells) != len(names) or not cells[0][1:2].isalnum()):
            return False
        text = "".join(cells)
        if text.strip() == "STOP":  # the ISC ends its data so, and may add credits below
            begun, stopped = False, True
            return False
        if stopped and not _DATE.search(text):
            return False
        is_filled = bool(_DIGIT.search(text) or (begun and re.search(r"[^\W_]", text)))
        begun |= is_filled
        return is_filled

    rows = table.rows()
    while block := list(islice(rows, _BLOCK_ROWS)):
        if not (is_data(block[0][1]) and _all_begin_like_data(block, names)):
            block = [row for row in block if is_data(row[1])]
        if block:
            yield block


def _all_begin_like_data(block: list[Row], header: list[str]) -> bool:
    """Tell quickly whether a block is like nearly every one, with no row to leave out."""
    rows = list(map(itemgetter(1), block))
    if min(map(len, rows)) < len(header):
        return False
    firsts = list(map(itemgetter(0), rows))
    is_marked = {header[0], "STOP"}.intersection(map(str.strip, firsts))
    return all_match(r" *+-?[A-Za-z\d].*+", firsts) and not is_marked


def _collect(
    block: list[Row],
    columns: list[Sequence[Any]],
    faults: Faults,
    id_at: int | None,
    collector: Collector,
) -> None:
    """Keep or reject each row, in their order. The last of the ``columns`` is of update times."""
    for after, row in pairwise([-1, *sorted(faults), len(block)]):
        *events, updated_us = (column[after + 1 : row] for column in columns)
        if updated_us:
            collector.add_columns(events, updated_us)
        if row in faults:
            number, cells = block[row]
            name = cells[id_at] if id_at is not None and id_at < len(cells) > 1 else ""
            collector.reject(f"line {number}", faults[row], name)


def _take_units(table: Table, columns: Columns) -> None:
    """Use a row of units below the header, such as ``(GMT) (N) (W) (km)``."""
    for _, units in islice(table.rows(), 3):
        if _DIGIT.search("".join(units)):
            return
        for role in ("date", "time", "latitude", "longitude", "depth"):
            index = columns.at.get(role) if len(units) == len(table.header) else None
            if index is not None and not columns.headings[index].qualifier:
                unit = heading(f"({units[index].strip(' #()[]')})").qualifier
                columns.headings[index] = replace(columns.headings[index], qualifier=unit)


def _with_row_names(table: Table, head: list[list[str]]) -> Table:
    """R writes row names with no heading over them."""
    if (
        head
        and not table.implied_header
        and all(len(row) == len(table.header) + 1 and row[0].isdecimal() for row in head)
    ):
        last_is_place = heading(table.header[-1]).role == "place" and table.delimiter == " "
        if any(row[-1].strip() for row in head) and not last_is_place:
            return replace(table, header=["", *table.header])
    return table


def _readable(read: Callable[[_T], _R], items: Iterable[_T]) -> Iterator[_R]:
    for item in items:
        with suppress(ValueError):
            yield read(item)


def _row_padder(table: Table, columns: Columns) -> Callable[[list[str]], list[str]]:
    """Return a function that gives a row the header's width."""
    width, place = len(table.header), columns.at.get("place")
    needed = 1 + max(i for role, i in columns.at.items() if role not in _MAY_BE_CUT)

    def pad(cells: list[str]) -> list[str]:
        if len(cells) == width:
            return cells
        if needed <= len(cells) < width:
            return cells + [""] * (width - len(cells))
        extra = len(cells) - width
        if extra > 0 and not "".join(cells[width:]).strip() and place in (None, width - 1):
            return cells[:width]
        if extra > 0 and place is not None:
            name = cells[place : place + extra + 1]
            # Numbers there would mean that decimal commas have shifted the row.
            if table.delimiter != "," or not any(map(_NUMERIC.fullmatch, name)):
                joined = table.delimiter.join(name).strip(table.delimiter)
                return [*cells[:place], joined, *cells[place + extra + 1 :]]
        words_at_end = table.implied_header and table.delimiter == " " and extra > 0
        if words_at_end and any(cell.isalpha() for cell in cells[needed:]):
            return cells[:width]
        cause = f"it has {len(cells)} cells, but the table has {width} columns"
        raise ValueError(cause + touching_advice(cells))

    return pad


def _updated_us(texts: Cells, read_time: TimeReader) -> list[int]:
    """Read the times of update, which may be spelled unlike the origins. Give 0 if unknown."""
    faults = Faults()
    found = read_time.each(texts, faults)
    for row in faults:
        for read in (TimeReader(), TimeReader(numeric_format(texts[row]) or None)):
            with suppress(ValueError):
                found[row] = found[row] or read(texts[row])
    return found
