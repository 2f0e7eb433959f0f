"""Read catalogue files as they are: any known format, packed or not, one or several."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np

from monitor.catalog.archives import TOO_LARGE, Budget, is_workbook, spool, unpack
from monitor.catalog.content import as_text, read_structured, table_in
from monitor.catalog.event import is_tectonic
from monitor.catalog.formats.workbook import read_workbook
from monitor.catalog.interop import read_with_obspy
from monitor.catalog.limits import MAX_FILE_BYTES
from monitor.catalog.options import ReadOptions
from monitor.catalog.reading import Collector, NotThisFormatError, Reading
from monitor.catalog.table.rows import read_table
from monitor.catalog.values import is_moment_magnitude
from monitor.errors import InputError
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
    collector.origin = ""
    return conclude(collector)


def conclude(collector: Collector) -> Reading:
    """Finish a reading, and add notes and warnings on what may affect detection."""
    reading = collector.finish()
    catalog = reading.catalog
    types = Counter(catalog.event_type.tolist())
    if others := Counter({name: n for name, n in types.items() if not is_tectonic(name)}):
        collector.note(f"not earthquakes, so not fitted: {_tally(others)}")
    if unsized := int(np.isnan(catalog.magnitude).sum()):
        collector.note(f"without a magnitude, or marked as having none: {unsized:,}")
    scales = Counter(catalog.magnitude_type.tolist())
    del scales[None]
    if len({"mw" if is_moment_magnitude(name) else name.lower() for name in scales}) > 1:
        collector.warn(
            f"magnitude types are mixed ({_tally(scales)}), but the law is stated for moment "
            "magnitude; a region's magnitude_conversions can put them on one scale"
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
    found, skipped = False, []
    for member, content in unpack(stream, budget):
        collector.origin = f"{outer}:{one_line(member)}" if member else outer
        try:
            _read_content(content, budget, collector)
            found = True
        except NotThisFormatError as error:
            if not member or collector.options.strict:
                raise
            skipped.append(one_line(member))  # a README beside the data, most often
            collector.warn(f"skipped: {error}")
        collector.origin = outer
    if not found:
        raise InputError(
            f"the archive holds no catalogue, only: {', '.join(skipped[:5]) or 'nothing'}"
        )


def _read_content(stream: BinaryIO, budget: Budget, collector: Collector) -> None:
    reading = collector.reading
    good, bad, listed = collector.count, reading.rejected, len(reading.rejects)
    if is_workbook(stream):
        read_workbook(stream, budget, collector)
    else:
        try:
            _read_text(stream, collector)
        except NotThisFormatError:
            if not read_with_obspy(stream, collector):
                raise
    if collector.count == good and reading.rejected > bad and (first := reading.rejects[listed:]):
        where = first[0].where.removeprefix(f"{collector.origin}: ")
        raise InputError(f"no row could be read; {where}: {first[0].cause}")


def _read_text(stream: BinaryIO, collector: Collector) -> None:
    with as_text(stream, collector) as text:
        if read_structured(text, collector):
            return
        table = table_in(text, collector.options.columns)
        # Bulletins such as ISF hold lines that would pass for the header of an aligned table.
        bulletin = table.delimiter == " " and not table.implied_header
        if not (bulletin and not collector.options.columns and read_with_obspy(stream, collector)):
            read_table(table, collector)
