"""Make events from the texts of their fields, in whichever format those were found.

It works a column at a time, so that ordinary cells take no Python code of their own.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

from monitor.catalog.event import MAGNITUDE_RANGE, UNKNOWN, Event, provenance_of, review_of
from monitor.catalog.event_types import standard_type, type_with_status
from monitor.files import values
from monitor.files.values import MAX_DEPTH_KM, MIN_DEPTH_KM

_T = TypeVar("_T")
Cells = Sequence[str]
_UNREAD: tuple[Any, Any] = None, None


class Faults(dict[int, ValueError]):
    """The first fault of each row that cannot be read, by the row's position."""

    def each(self, read: Callable[..., _T], *columns: Iterable[Any], instead: _T) -> list[_T]:
        """Read the cells of some columns, row by row. A row that fails gives ``instead``."""
        found: list[_T] = []
        results = map(read, *columns)
        while True:
            try:
                found.extend(results)
            except ValueError as error:
                self.setdefault(len(found), error)
                found.append(instead)
            else:
                return found


class Fields(NamedTuple):
    """A column for each field of some events."""

    names: Cells
    times_us: Sequence[int]
    latitudes: Cells
    longitudes: Cells
    depths: Cells
    magnitudes: Cells
    magnitude_types: Cells
    event_types: Cells
    places: Cells
    states: Sequence[Cells] = ()
    """Columns of evaluation mode and status. Any one of them may overrule the type."""


def build_columns(fields: Fields, depth_units_per_km: float, faults: Faults) -> list[Sequence[Any]]:
    """Check and convert some events. Return the columns of a ``Catalog``, in their order."""
    north, east = _positions(fields, faults)
    depths_km = _depths_km(fields.depths, depth_units_per_km, faults)
    sizes, scales = _magnitudes(fields, faults)
    names: Cells = fields.names
    if not values.are_plain_ids(names):
        content = fields.times_us, north, east, depths_km, sizes
        names = faults.each(values.identifier, names, *content, instead="")
    types = fields.event_types
    for states in fields.states:
        types = list(map(type_with_status, types, states))
    provenances = [UNKNOWN] * len(names)
    if fields.states:
        provenances = [provenance_of(r) if r else UNKNOWN for r in map(review_of, *fields.states)]
    return [
        *(names, fields.times_us, north, east, depths_km, sizes, scales),
        _labels(lambda text: standard_type(text[:100]), types),
        _labels(values.label, fields.places),
        provenances,
    ]


def build_event(
    name: str, time_us: int, *texts: str, depth_units_per_km: float = 1, states: Cells = ()
) -> Event:
    """Build one event, or raise ValueError. Its fields come in the order of :class:`Fields`."""
    fields = Fields._make((*zip((name, time_us, *texts)), list(zip(states))))
    faults = Faults()
    ((*solution, provenance),) = zip(
        *build_columns(fields, depth_units_per_km, faults), strict=True
    )
    if faults:
        raise faults[0]
    event = Event._make(solution)
    if provenance is not UNKNOWN:
        event.provenance = provenance
    return event


def _positions(fields: Fields, faults: Faults) -> tuple[Sequence[float | None], ...]:
    north = values.plain_numbers(fields.latitudes, -90, 90)
    east = values.plain_numbers(fields.longitudes, -180, 180)
    if north and east:
        return north, east
    found = faults.each(values.position, fields.latitudes, fields.longitudes, instead=_UNREAD)
    return tuple(zip(*found, strict=True))


def _depths_km(texts: Cells, units_per_km: float, faults: Faults) -> Sequence[float | None]:
    plain = units_per_km == 1 and values.plain_numbers(texts, MIN_DEPTH_KM, MAX_DEPTH_KM)
    return plain or faults.each(values.depth_km, texts, repeat(units_per_km), instead=None)


def _magnitudes(fields: Fields, faults: Faults) -> tuple[Sequence[float | None], Sequence[Any]]:
    """Return the sizes and their scales. A scale may be written in the cell of its size."""
    if plain := values.plain_numbers(fields.magnitudes, *MAGNITUDE_RANGE):
        return plain, _labels(values.label, fields.magnitude_types)
    found = faults.each(values.magnitude, fields.magnitudes, instead=_UNREAD)
    scales = [
        None if size is None else values.label(named or written or "")
        for (size, written), named in zip(found, fields.magnitude_types, strict=True)
    ]
    return [size for size, _ in found], scales


def _labels(read: Callable[[str], str | None], texts: Cells) -> list[str | None]:
    return list(map(read, texts)) if any(texts) else [None] * len(texts)
