"""Choose a row's magnitude where a table gives several."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from monitor.catalog.columns import Floats
from monitor.files import values
from monitor.files.preference import Magnitude, preferred_magnitude
from monitor.files.table.columns import Columns
from monitor.files.table.layout import Table
from monitor.files.table.lines import Row
from monitor.files.table.names import heading

_LARGEST = "xm"
"""KOERI's column for the largest of an event's magnitudes."""
_NEAR_ZERO_MAG, _MARKERS = 0.5, (0, -1)


def with_one_magnitude(table: Table) -> Table:
    """Keep one magnitude in the ISC's rows, which repeat author, type and magnitude."""
    keys = [heading(name).key for name in table.header]
    keys = keys[:-1] if keys[-1:] == [""] else keys  # after a last comma
    if keys[-3:] != ["author", "type", "mag"] or "author" not in keys[:-3]:
        return table
    start, author_at = len(keys) - 3, keys.index("author")

    def rows() -> Iterator[Row]:
        for number, cells in table.rows():
            if len(cells) >= start:
                rest = [cell.strip() for cell in cells[start:]]
                groups = zip(rest[::3], rest[1::3], rest[2::3], strict=False)
                found = (Magnitude("", size, scale, author) for author, scale, size in groups)
                best = preferred_magnitude(found, "", cells[author_at].strip())
                yield number, [*cells[:start], best.origin_id, best.type, best.value]
            else:
                yield number, cells

    return replace(
        table, header=[*table.header[:start], "MAG AUTHOR", "MAG TYPE", "MAG"], rows=rows
    )


def assign_scales(columns: Columns) -> None:
    """Prefer Mw, for which the law is stated. Between other scales the user must choose."""
    if "magnitude" in columns.chosen:
        return
    found = [i for i in columns.unused() if columns.headings[i].scale and _is_sized(columns, i)]
    moment = [i for i in found if values.is_moment_magnitude(columns.headings[i].scale)]
    largest = [i for i in found if columns.headings[i].key == _LARGEST]
    ordered = list(dict.fromkeys(moment + largest + found))
    if "magnitude" in columns.at:
        columns.other_magnitudes = ordered
    elif ordered:
        rivals = moment or largest or found
        if any(sum(bool(size_in(row, i)) for i in rivals) > 1 for row in columns.sample):
            raise columns.ambiguity("magnitude", rivals)
        columns.at["magnitude"], *columns.other_magnitudes = ordered


def _is_sized(columns: Columns, index: int) -> bool:
    """Tell whether a column's values could be magnitudes. ``ms`` may hold milliseconds."""
    large = [n for n in columns.numbers(index) if n > 10 and not values.is_nines(n)]
    return 2 * len(large) <= len(columns.cells(index))


def size_in(row: Sequence[str], index: int) -> float | None:
    """Return the magnitude in a row's cell, or None if it holds none."""
    with suppress(ValueError, IndexError):
        return values.magnitude(row[index])[0]
    return None


def means_missing(marker: float, magnitudes: Sequence[float] | Floats) -> bool:
    """Tell whether 0 or −1 means "not measured": other small magnitudes are absent, or far rarer.

    >>> means_missing(0, [0, 3.1, -1, 2.7]), means_missing(-1, [-1, 0.2, -0.1, 1.4])
    (True, False)
    """
    sizes = np.asarray(magnitudes, dtype=float)
    small = sizes[~np.isin(sizes, _MARKERS) & (sizes <= _NEAR_ZERO_MAG)]
    if not len(small):
        return True
    commonest = np.unique(small, return_counts=True)[1].max()
    return bool(np.sum(sizes == marker) > 3 * commonest + 5)


def picker_for(columns: Columns) -> "MagnitudePicker | None":
    """Return a picker if there are several columns, or the only one marks some rows."""
    if columns.other_magnitudes:
        return MagnitudePicker(columns, _MARKERS)
    sizes = _sizes_in(columns, columns.at["magnitude"]) if "magnitude" in columns.at else []
    markers = [m for m in _MARKERS if 1 < sizes.count(m) < len(sizes) and means_missing(m, sizes)]
    if 0 in markers and any(size <= _NEAR_ZERO_MAG for size in set(sizes) - set(_MARKERS)):
        markers.remove(0)  # some of the zeros are real, and no other column can stand in
    return MagnitudePicker(columns, markers) if markers else None


def _sizes_in(columns: Columns, index: int) -> list[float]:
    return [size for row in columns.sample if (size := size_in(row, index)) is not None]


class MagnitudePicker:
    """Gives each row the first magnitude that was measured, from the columns in their order."""

    def __init__(self, columns: Columns, markers: Sequence[float]) -> None:
        self.passed_over: Counter[float] = Counter()
        """The number of rows in which each marker was taken to mean "not measured"."""
        self._choices = []
        for index in (columns.at["magnitude"], *columns.other_magnitudes):
            sizes = _sizes_in(columns, index)
            missing = {marker for marker in markers if means_missing(marker, sizes)}
            self._choices.append((index, columns.headings[index].scale, missing))

    def __call__(self, row: Sequence[str], own_type: str) -> tuple[str, str]:
        """Return a magnitude and its type. ``own_type`` is from the row's column of types."""
        marker, found = None, ("", "")
        for index, scale, missing in self._choices:
            size = values.magnitude(row[index])[0]
            if size in missing:
                marker = size
            elif size is not None:
                found = row[index], self._type(row, size, scale) if scale else own_type
                break
        if marker is not None:
            self.passed_over[marker] += 1
        return found

    def _type(self, row: Sequence[str], size: float, scale: str) -> str:
        if scale.lower() != _LARGEST:
            return scale
        same = (s for i, s, _ in self._choices if s and s != scale and size_in(row, i) == size)
        return next(same, "")
