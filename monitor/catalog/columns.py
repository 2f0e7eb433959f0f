"""Many events, held as one NumPy array for each field."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import Any, TypeVar, overload
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from monitor.catalog.event import UNKNOWN, Event, provenance_of
from monitor.printing import dataframe, html_table

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

_T = TypeVar("_T")
_DTYPES = (object, np.int64, float, float, float, float, object, object, object, object)
_BLOCK_ROWS = 20_000  # rows that exist as Python objects at any one time


@dataclass(frozen=True, eq=False, repr=False)
class Catalog:
    """One array for each field of :class:`Event`. Unknown numbers are NaN, unknown text None."""

    id: Texts
    time_us: Ints
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    magnitude: Floats
    magnitude_type: Texts
    event_type: Texts
    place: Texts
    provenance: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))

    def __post_init__(self) -> None:
        if not len(self.provenance):
            object.__setattr__(self, "provenance", np.empty(len(self), object))
            self.provenance.fill(UNKNOWN)

    @property
    def stands_in(self) -> Bools:
        """Which events are a fallback's solutions."""
        return np.fromiter(map(itemgetter(2), self.provenance), bool, len(self))

    @classmethod
    def from_events(cls, events: Iterable[Sequence[Any]]) -> "Catalog":
        """Collect events, or their records, in the order given."""
        builder, rows = CatalogBuilder(), iter(events)
        while block := list(islice(rows, _BLOCK_ROWS)):
            builder.extend(block)
        return builder.build()

    @classmethod
    def concatenate(cls, catalogs: Sequence["Catalog"]) -> "Catalog":
        """Join one or more catalogues end to end."""
        return cls(*map(np.concatenate, zip(*(c._columns() for c in catalogs), strict=True)))

    def _columns(self) -> list[NDArray[Any]]:
        return [getattr(self, name) for name in (*Event._fields, "provenance")]

    def __len__(self) -> int:
        return len(self.time_us)

    def __repr__(self) -> str:
        return f"<Catalog of {len(self)} events>"

    def __iter__(self) -> Iterator[Event]:
        for start in range(0, len(self), _BLOCK_ROWS):
            *block, provenances = (
                _as_list(c[start : start + _BLOCK_ROWS]) for c in self._columns()
            )
            events = map(Event._make, zip(*block, strict=True))
            for event, provenance in zip(events, provenances, strict=True):
                if provenance is not UNKNOWN:  # an attribute of its own takes memory
                    event.provenance = provenance
                yield event

    @overload
    def __getitem__(self, index: int | np.integer) -> Event: ...
    @overload
    def __getitem__(self, index: slice | Ints | Bools | Sequence[int]) -> "Catalog": ...
    def __getitem__(self, index: Any) -> "Event | Catalog":
        """Return one event, or the catalogue of a slice, a mask or some positions."""
        if isinstance(index, slice):
            return self.take(index)
        rows = np.asarray(index)
        if rows.ndim > 1 or (rows.size and rows.dtype.kind not in "biu"):
            raise TypeError(
                "index a Catalog with a position, a slice or a mask, such as "
                "catalog[catalog.magnitude > 5]. Its columns are attributes"
            )
        if not rows.ndim:
            return next(iter(self.take(np.array([int(index)]))))
        return self.take(rows if rows.size else rows.astype(np.int64))

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with the fields of an event, and times in UTC."""
        frame = dataframe({name: getattr(self, name) for name in Event._fields})
        frame["time_us"] = self.time_us.astype("datetime64[us]")
        frame["time_us"] = frame["time_us"].dt.tz_localize("UTC")
        return frame.rename(columns={"time_us": "time"})

    def _repr_html_(self) -> str:
        names = "id", "time", *Event._fields[2:]
        shown = [{name: getattr(event, name) for name in names} for event in self[:10]]
        return html_table(shown, len(self))

    def take(self, rows: Ints | Bools | slice) -> "Catalog":
        """Return the rows that a mask, indices or a slice pick."""
        return Catalog(*(column[rows] for column in self._columns()))

    def in_order(self) -> "Catalog":
        """Sort by time, then larger magnitude first, then id."""
        order = self.order()
        return self if order is None else self.take(order)

    def sort_in_place(self) -> None:
        """Like :meth:`in_order`, without a second copy of a large catalogue."""
        order = self.order()
        if order is not None:
            for column in self._columns():
                column[:] = column[order]

    def order(self) -> Ints | None:
        """Return the rows as :meth:`in_order` sorts them, or None if they are in order."""
        if np.all(np.diff(self.time_us) > 0):
            return None
        size = np.nan_to_num(-self.magnitude, nan=np.inf)
        order = np.lexsort((size, self.time_us))
        time_us, size = self.time_us[order], size[order]
        tied = np.r_[False, (time_us[1:] == time_us[:-1]) & (size[1:] == size[:-1]), False]
        # Comparing strings is slow, so only the runs that need it are sorted by id.
        for first, last in np.flatnonzero(np.diff(tied)).reshape(-1, 2):
            order[first : last + 1] = sorted(order[first : last + 1], key=self.id.__getitem__)
        return None if np.all(np.diff(order) == 1) else order


def per_catalog(make: Callable[[Catalog], _T]) -> Callable[[Catalog], _T]:
    """Make a value once for each catalogue, and free it with that. Threads may share it.

    The value must not hold its catalogue, or neither is ever freed.
    """
    made: WeakKeyDictionary[Catalog, _T] = WeakKeyDictionary()
    lock = threading.Lock()

    def of(catalog: Catalog) -> _T:
        with lock:
            if catalog not in made:
                made[catalog] = make(catalog)
            return made[catalog]

    return of


class CatalogBuilder:
    """Packs rows into columns, a block at a time."""

    def __init__(self) -> None:
        self._columns = [np.empty(0, dtype) for dtype in _DTYPES]
        self._count = 0

    def extend(self, rows: Sequence[Sequence[Any]]) -> None:
        """Append events, or their records."""
        if not rows:
            return
        fields = list(zip(*rows, strict=True))
        provenances = (getattr(row, "provenance", UNKNOWN) for row in rows)
        provenance = list(map(provenance_of, *fields[9:]) if fields[9:] else provenances)
        self.extend_columns([*fields[:9], provenance])

    def extend_columns(self, columns: Sequence[Sequence[Any]]) -> None:
        """Append the values of each of a catalogue's columns."""
        start, self._count = self._count, self._count + len(columns[0])
        for index, values in enumerate(columns):
            column = self._columns[index]
            if len(column) < self._count:
                # Joining many small blocks at the end would hold each column twice.
                self._columns[index] = np.empty(self._count + start // 4, column.dtype)
                self._columns[index][:start] = column[:start]
            self._columns[index][start : self._count] = np.fromiter(
                values, column.dtype, len(values)
            )

    def build(self) -> Catalog:
        """Return what has been appended."""
        return Catalog(*(column[: self._count] for column in self._columns))


def _as_list(column: NDArray[Any]) -> list[Any]:
    values: list[Any] = column.tolist()
    if column.dtype == float:
        for index in np.flatnonzero(np.isnan(column)):
            values[index] = None
    return values
