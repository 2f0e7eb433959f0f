"""What reading gives: the events, and all that was inferred, doubted or left out."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Catalog, CatalogBuilder, Ints
from monitor.catalog.event import Event
from monitor.catalog.event_types import NOT_EXISTING
from monitor.catalog.matching import REACH_US, pair_file_events
from monitor.catalog.rules import SAME_ID_IN_A_FILE_US
from monitor.errors import InputError
from monitor.files import limits
from monitor.files.options import ReadOptions
from monitor.text import excerpt, one_line
from monitor.times import iso

_BLOCK_ROWS = 20_000
_MAX_REMARKS = 10_000


class NotThisFormatError(InputError):
    """The content is not a catalogue in any form that the reader knows."""


class Reject(NamedTuple):
    """A row that could not be read."""

    where: str
    cause: str
    id: str | None

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}"


@dataclass
class Reading:
    """The result of reading one or more files, or a service's reply."""

    catalog: Catalog = field(default_factory=lambda: Catalog.from_events([]))
    """In order, each id once, withdrawn events left out."""
    withdrawn: list[str] = field(default_factory=list)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """Other ids of an event, where the format gives them."""
    rejects: list[Reject] = field(default_factory=list)
    """The first ten thousand; ``rejected`` counts them all."""
    rejected: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lacks_types: bool = False
    """Whether a table had no column for the event type."""


class Collector:
    """Takes what readers find, row by row, and packs it into columns as it goes."""

    def __init__(
        self, options: ReadOptions | None = None, on_rows: Callable[[int], None] | None = None
    ) -> None:
        self.options = options or ReadOptions()
        self.reading = Reading()
        self.origin = ""
        """The name of the file being read, which heads every remark."""
        self.count = 0
        self._on_rows = on_rows
        self._rows: list[Event] = []
        self._builder = CatalogBuilder()
        self._updated_us = array("q")
        self._bad_in_a_row = 0
        self._file_ends: list[int] = []

    def end_file(self) -> None:
        """Note that the events from here on are another file's."""
        self._file_ends.append(self.count)

    def add(self, event: Event, updated_us: int = 0) -> None:
        """Keep an event. ``updated_us`` decides between rows that share an id."""
        self._rows.append(event)
        self._updated_us.append(updated_us)
        self._bad_in_a_row = 0
        self.count += 1
        if len(self._rows) == _BLOCK_ROWS:
            self._pack()

    def add_columns(self, columns: Sequence[Sequence[Any]], updated_us: Iterable[int]) -> None:
        """Keep some events, which are given as the columns of a catalogue."""
        self._builder.extend(self._rows)
        self._rows.clear()
        self._builder.extend_columns(columns)
        self._updated_us.extend(updated_us)
        self._bad_in_a_row = 0
        self.count += len(columns[0])
        self._pack()

    def reject(self, where: str, error: ValueError, name: str = "") -> None:
        """Report a row that cannot be read, or raise if that is to be fatal."""
        name = one_line(name)
        if name:
            where = f"{where} ({excerpt(name, 120)})"
        if self.options.strict or isinstance(error, InputError):
            raise InputError(f"{where}: {error}")
        self.reading.rejected += 1
        self._bad_in_a_row += 1
        if self._bad_in_a_row >= limits.MAX_BAD_ROWS_IN_A_ROW:
            raise InputError(f"{where}: {error}; giving up after {self._bad_in_a_row} bad rows")
        if len(self.reading.rejects) < _MAX_REMARKS:
            self.reading.rejects.append(
                Reject(self._with_file_name(where), str(error), name or None)
            )

    def note(self, message: str) -> None:
        """Say what was inferred."""
        self.reading.notes.append(self._with_file_name(message))

    def warn(self, message: str) -> None:
        """Say what may make the result wrong."""
        if len(self.reading.warnings) < _MAX_REMARKS:
            self.reading.warnings.append(self._with_file_name(message))

    def warn_of_table_options(self, form: str, but: str = "") -> None:
        """Say that the options for tables have no effect on another format."""
        given = {
            "--column": self.options.columns,
            "--date-format": self.options.date_format,
            "--timezone": self.options.timezone,
            "--depth-unit": self.options.depth_unit,
        }
        for option in (name for name, value in given.items() if value and name != but):
            self.warn(f"{option} was not applied: it is for tables, and this file is {form}")

    def expect(self, count: int) -> None:
        """Raise if so many more events would be too many."""
        if self.count + count > limits.MAX_EVENTS:
            raise InputError(
                f"more than {limits.MAX_EVENTS:,} events, the limit for one reading. "
                "Read them in parts"
            )

    def events_since(self, count: int) -> Catalog:
        """Return the events that were added after the first ``count``, in the order read."""
        self._pack()
        return self._builder.build().take(slice(count, None))

    def finish(self) -> Reading:
        """Merge rows with the same id, leave out withdrawn events, and sort."""
        self._pack()
        catalog = self._without_repeats(self._builder.build())
        gone = catalog.event_type == NOT_EXISTING
        if gone.any():
            self.reading.withdrawn += catalog.id[gone].tolist()
            catalog = catalog.take(~gone)
        if withdrawn := self.reading.withdrawn:
            self.warn(f"left out as withdrawn: {_first_few(withdrawn)}")
        if self.options.missing_magnitude is not None:
            marked = catalog.magnitude == self.options.missing_magnitude
            catalog.magnitude[marked], catalog.magnitude_type[marked] = np.nan, None
        catalog.sort_in_place()
        self.reading.catalog = catalog
        return self.reading

    def _with_file_name(self, message: str) -> str:
        return f"{self.origin}: {message}" if self.origin else message

    def _pack(self) -> None:
        self.expect(0)
        self._builder.extend(self._rows)
        self._rows.clear()
        if self._on_rows:
            self._on_rows(self.count)

    def _without_repeats(self, catalog: Catalog) -> Catalog:
        keep = ~self._in_an_earlier_file(catalog)
        merged, guessed, renamed = list[str](), list[str](), []
        for name, repeats in _repeated_ids(catalog).items():
            rows = sorted(filter(keep.__getitem__, repeats), key=catalog.time_us.__getitem__)
            if len(rows) < 2:
                continue
            apart = np.flatnonzero(np.diff(catalog.time_us[rows]) > SAME_ID_IN_A_FILE_US) + 1
            for start, stop in pairwise([0, *apart, len(rows)]):
                versions = rows[start:stop]
                newest = max(versions, key=lambda row: (self._updated_us[row], row))
                keep[versions], keep[newest] = False, True
                if len(versions) > 1:
                    (guessed if self._has_rival(catalog, versions, newest) else merged).append(name)
                if start:
                    catalog.id[newest] = distinct_id(name, int(catalog.time_us[newest]))
                    renamed.append(name)
        if merged:
            self.warn(
                f"these events appear more than once, and the latest was kept: {_first_few(merged)}"
            )
        if guessed:
            self.warn(
                "these events appear more than once with different values, and we cannot tell "
                f"which row is newer. The last one was kept: {_first_few(guessed)}. If a column "
                "holds the time of the update, name it with --column updated=NAME"
            )
        if renamed:
            self.warn(
                f"different events share these ids, so the time was added: {_first_few(renamed)}"
            )
        return catalog if keep.all() else catalog.take(keep)

    def _in_an_earlier_file(self, catalog: Catalog) -> Bools:
        """Tell which events an earlier file has under another id, as two agencies' files do."""
        copies = np.zeros(len(catalog), dtype=bool)
        if len(self._file_ends) < 2:
            return copies
        stands = catalog.event_type != NOT_EXISTING
        for start, stop in pairwise(self._file_ends):
            old = np.flatnonzero(stands[:start] & ~copies[:start])
            new = start + np.flatnonzero(stands[start:stop])
            old = old[_within_reach(catalog.time_us[old], catalog.time_us[new])]
            new = new[_within_reach(catalog.time_us[new], catalog.time_us[old])]
            pairs = pair_file_events(list(catalog.take(new)), list(catalog.take(old)))
            for i, j in pairs.items():
                copies[new[i]] = catalog.id[new[i]] != catalog.id[old[j]]
        if copies.any():
            self.warn(
                "these earthquakes are also in an earlier file, under other ids. Each counts once, "
                f"with the earlier file's values: {_first_few(catalog.id[copies].tolist())}"
            )
        return copies

    def _has_rival(self, catalog: Catalog, versions: list[int], kept: int) -> bool:
        """Tell whether a row differs from the kept one, and is not known to be older."""
        updated_us = self._updated_us
        rivals = [row for row in versions if updated_us[row] in (0, updated_us[kept])]
        columns = (getattr(catalog, name) for name in Event._fields[1:6])
        return any(
            len(set(map(str, column[rivals].tolist())) | {str(column[kept])}) > 1
            for column in columns
        )


def distinct_id(name: str, time_us: int) -> str:
    """Make an id for an event whose own is taken by another."""
    return f"{name}@{iso(time_us)}"


def _within_reach(times_us: Ints, others_us: Ints) -> Bools:
    """Tell which times lie in the span of some others, or just beside it."""
    if not len(others_us):
        return np.zeros(len(times_us), dtype=bool)
    first_us, last_us = int(others_us.min()) - REACH_US, int(others_us.max()) + REACH_US
    return (times_us >= first_us) & (times_us <= last_us)


def _repeated_ids(catalog: Catalog) -> dict[str, list[int]]:
    # Sorting hashes takes a fraction of the memory that a set of millions of ids would.
    hashes: Ints = np.fromiter(map(hash, catalog.id), np.int64, len(catalog))
    ordered = np.sort(hashes)
    rows: dict[str, list[int]] = {}
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    for row in np.flatnonzero(np.isin(hashes, repeated)).tolist():
        rows.setdefault(catalog.id[row], []).append(row)
    return rows


def _first_few(names: list[str]) -> str:
    shown = ", ".join(excerpt(name, 120) for name in names[:5])
    return shown if len(names) <= 5 else f"{shown} and {len(names) - 5:,} more"
