"""Read catalogue files as they are: any known format, packed or not, one or several."""

import io
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np

from monitor.catalog.event_types import is_earthquake, nature_of
from monitor.errors import InputError
from monitor.files.archives import TOO_LARGE, Budget, spool, unpack, workbook_kind
from monitor.files.collector import Collector, NotThisFormatError, Reading
from monitor.files.content import as_text, read_structured, refuse_binary, table_in
from monitor.files.formats.isf import is_isf, read_isf
from monitor.files.formats.markup_tables import (
    is_xml_workbook,
    parse_page,
    preformatted_text,
    web_page_sheets,
    xml_workbook_sheets,
)
from monitor.files.formats.workbook import read_sheets, read_workbook
from monitor.files.formats.xml_stream import WebPageError
from monitor.files.interop import read_with_obspy
from monitor.files.limits import MAX_FILE_BYTES, count_records, count_rows
from monitor.files.options import ReadOptions
from monitor.files.table.magnitudes import means_missing
from monitor.files.table.rows import read_table
from monitor.files.values import is_moment_magnitude
from monitor.text import excerpt, one_line

STANDARD_INPUT = "-"


def read_files(
    paths: Iterable[str | PathLike[str]],
    options: ReadOptions | None = None,
    on_rows: Callable[[int], None] | None = None,
) -> Reading:
    """Read files into one catalogue. ``on_rows`` is called with the count so far."""
    collector = Collector(options, on_rows)
    for path in paths:
        collector.origin = "standard input" if str(path) == STANDARD_INPUT else one_line(str(path))
        try:
            with _open(path) as stream:
                _read_file(stream, collector)
        except OSError as error:
            raise InputError(f"{collector.origin}: {error.strerror or error}") from None
        except InputError as error:
            raise InputError(f"{collector.origin}: {error}") from None
        collector.end_file()
    collector.origin = ""
    return conclude(collector)


def conclude(collector: Collector) -> Reading:
    """Finish a reading, and add notes and warnings on what may affect detection."""
    reading = collector.finish()
    catalog = reading.catalog
    types = Counter(catalog.event_type.tolist())
    if others := Counter({name: n for name, n in types.items() if not is_earthquake(name)}):
        collector.note(f"events of other types than earthquake: {_tally(others)}")
    if unknown := Counter({name: n for name, n in types.items() if nature_of(name) == "unknown"}):
        collector.note(f"events of unknown types, which count as earthquakes: {_tally(unknown)}")
    if unsized := int(np.isnan(catalog.magnitude).sum()):
        collector.note(f"events without a magnitude: {unsized:,}")
    zeros = int(np.sum(catalog.magnitude == 0))
    if zeros and means_missing(0, catalog.magnitude):
        collector.warn(
            f"events with a magnitude of exactly 0: {zeros:,}. Few others are near 0, so it may "
            'mean "not measured". If it does, give --missing-magnitude 0'
        )
    scales = Counter(catalog.magnitude_type.tolist())
    del scales[None]
    if len({"mw" if is_moment_magnitude(name) else name.lower() for name in scales}) > 1:
        collector.warn(
            f"magnitude types are mixed ({_tally(scales)}), but the law is stated for moment "
            "magnitude. A region's magnitude_conversions can put them on one scale"
        )
    return reading


def _tally(counts: Counter[str]) -> str:
    shown = ", ".join(f"{count:,} {excerpt(name)}" for name, count in counts.most_common(6))
    return shown + (", …" if len(counts) > 6 else "")


def _open(path: str | PathLike[str]) -> BinaryIO:
    budget = Budget(MAX_FILE_BYTES, TOO_LARGE)
    if str(path) == STANDARD_INPUT:
        return spool(sys.stdin.buffer, budget)
    if Path(path).is_file():
        budget.spend(Path(path).stat().st_size)
        return Path(path).open("rb")
    with Path(path).open("rb") as pipe:
        return spool(pipe, budget)


def _read_file(stream: BinaryIO, collector: Collector) -> None:
    outer, budget = collector.origin, Budget.for_archive(stream.seek(0, 2))
    found, skipped, cause = False, [], ""
    for member, content in unpack(stream, budget):
        collector.origin = f"{outer}:{one_line(member)}" if member else outer
        try:
            _read_content(content, budget, collector)
            found = True
        except NotThisFormatError as error:
            if not member or collector.options.strict:
                raise
            skipped.append(one_line(member))  # a README beside the data, most often
            cause = cause or f". {skipped[0]}: {error}"
            collector.warn(f"skipped: {error}")
        collector.origin = outer
    if not found:
        raise InputError(
            f"the archive holds no catalogue, only: {', '.join(skipped[:5]) or 'nothing'}{cause}"
        )


def _read_content(stream: BinaryIO, budget: Budget, collector: Collector) -> None:
    reading = collector.reading
    good, bad, listed = collector.count, reading.rejected, len(reading.rejects)
    if workbook_kind(stream):
        read_workbook(stream, budget, collector)
    else:
        refuse_binary(stream)
        try:
            _read_text(stream, collector)
        except NotThisFormatError:
            if not read_with_obspy(stream, collector):
                raise
    new_rejects = reading.rejects[listed:]
    if collector.count == good and reading.rejected > bad and new_rejects:
        first = new_rejects[0]
        where = first.where.removeprefix(f"{collector.origin}: ")
        raise InputError(f"no row could be read; {where}: {first.cause}")


def _read_text(stream: BinaryIO, collector: Collector) -> None:
    with as_text(stream, collector) as text:
        if is_xml_workbook(text):
            read_sheets(xml_workbook_sheets(text), collector)
            return
        collector.expect(count_records(text))
        try:
            if not read_structured(text, collector):
                _read_lines(text, collector, lambda: read_with_obspy(stream, collector))
        except WebPageError as refusal:
            _read_web_page(text, collector, refusal)


def _read_lines(text: TextIO, collector: Collector, try_obspy: Callable[[], bool]) -> None:
    if is_isf(text):
        read_isf(text, collector)
        return
    table = table_in(text, collector.options.columns)
    # Bulletins such as GSE2 hold lines that would pass for the header of an aligned table.
    bulletin = table.delimiter == " " and not table.implied_header
    if bulletin and not collector.options.columns and try_obspy():
        return
    if table.lines_above is not None:
        collector.expect(count_rows(text, table.lines_above))
    read_table(table, collector)


def _read_web_page(text: TextIO, collector: Collector, refusal: WebPageError) -> None:
    """Read a saved page that shows a catalogue, as plain text or as a table."""
    page = parse_page(text)
    with suppress(NotThisFormatError):
        return _read_lines(io.StringIO(preformatted_text(page), None), collector, lambda: False)
    with suppress(NotThisFormatError):
        return read_sheets(web_page_sheets(page), collector)
    raise refusal
