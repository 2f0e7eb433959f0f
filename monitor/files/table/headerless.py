"""Layouts with no header, in which spaces or a delimiter separate the columns."""

import re
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
_RANGES: dict[str, Callable[[float], bool]] = {
    "id": lambda value: value % 1 == 0,
    "year": lambda value: 1 <= value < 10_000,
    "month": lambda value: value in range(1, 13),
    "day": lambda value: value in range(1, 32),
    "hour": lambda value: value in range(25),
    "minute": lambda value: value in range(61),
    "latitude": lambda value: not abs(value) > 90,  # NaN is allowed
    "longitude": lambda value: not abs(value) > 360,
    "depth": lambda value: True,
    "magnitude": lambda value: True,
}


class Layout(NamedTuple):
    """The columns that a program or format always writes."""

    name: str
    widths: Container[int]
    """The numbers of columns that it may have."""
    columns: str
    """Their names, with a dash for each one that is not used."""
    check: Callable[[Sequence[str]], object] | None = None
    """Tells its rows from others. Without it, each named cell must be a number in its range."""
    year_at: int | None = None
    """Set for a program's output, which has a whole year of four digits here."""
    any_header: bool = False
    """Whether its rows are so distinct that an unknown header above them raises no doubt."""

    def header(self, width: int) -> list[str]:
        """Return a name for each of so many columns."""
        return (self.columns.split() + ["-"] * width)[:width]

    def fits(self, cells: Sequence[str]) -> bool:
        """Tell whether a row could be in this layout."""
        if len(cells) not in self.widths:
            return False
        if self.check:
            return bool(self.check(cells))
        if self.year_at is not None and not re.fullmatch(r"\s*(19|20)\d\d\s*", cells[self.year_at]):
            return False
        pairs = zip(self.columns.split(), cells, strict=False)
        try:
            return all(_RANGES[n](float(c.replace(",", "."))) for n, c in pairs if n in _RANGES)
        except ValueError:
            return False


_TIME = "year month day hour minute second"
_PLACE = "latitude longitude depth"

RCMT = Layout(
    "the European RCMT catalogue",
    range(63, 67),
    f"id date time tenths {_PLACE} mb Ms place {'- ' * 51} Mw",
    check=lambda cells: re.match(r"\s*[A-Z]\d{6}", cells[0]) and re.match(r"[ \d]+:", cells[2]),
    any_header=True,
)
LAYOUTS = (
    RCMT,
    Layout("hypoDD's output", (18, 24, 25), f"id {_PLACE} {'- ' * 6}{_TIME} magnitude", year_at=10),
    Layout("GrowClust's output", range(25, 35), f"{_TIME} id {_PLACE} magnitude", year_at=0),
    Layout("GrowClust's event list", (14,), f"{_TIME} {_PLACE} magnitude - - - id", year_at=0),
    Layout(
        "ZMAP",
        range(9, 500),
        "longitude latitude year month day magnitude depth hour minute second",
        any_header=True,
    ),
    Layout(
        "CSEP",
        (7,),
        "lon lat mag time depth catalog_id event_id",
        check=lambda cells: _ISO_DATE.match(cells[3]),
    ),
    Layout(
        "FDSN text",
        (13, 14),
        "EventID Time Latitude Longitude Depth/km - - - - MagType Magnitude - Place EventType",
        check=lambda cells: _ISO_DATE.match(cells[1]) and cells[9][:1] in ("", "M", "m"),
        any_header=True,
    ),
)
