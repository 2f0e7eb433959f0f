"""Options for what a file does not state: its columns, date format, zone, unit and encoding."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from monitor.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of the commands that take a file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """For each field, the column's name or its number from 1; "" to use none."""
    date_format: str | None = None
    timezone: str | None = None
    depth_unit: str | None = None
    encoding: str | None = None
    strict: bool = False
    missing_magnitude: float | None = None
    """A value that stands for "not measured", such as 0."""

    def __post_init__(self) -> None:
        if self.depth_unit not in (None, "km", "m"):
            raise InputError(f"--depth-unit: must be km or m; got {self.depth_unit!r}")
        if self.timezone is not None and find_zone(self.timezone) is None:
            raise InputError(
                f"--timezone: {self.timezone!r} is neither a zone like Europe/Bucharest nor an "
                "offset like +02:00"
            )
        try:
            codecs.encode("", self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise InputError(f"--encoding: {self.encoding!r} is not a known encoding") from None


# Only abbreviations that mean one offset the world over: CST, IST, BST and PST do not.
_ZONE_HOURS = {"cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "nzst": 12, "nzdt": 13}
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d{1,2})(?::?(\d\d))?")


def fixed_zone(text: str) -> tzinfo | None:
    """Read an offset or an abbreviation, as written after a time.

    >>> str(fixed_zone("UTC+3")), str(fixed_zone("CEST")), fixed_zone("IST")
    ('UTC+03:00', 'UTC+02:00', None)
    """
    name = text.strip("() ").lower()
    if name in ("z", "ut", "utc", "gmt"):
        return UTC
    if name in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[name]))
    match = _OFFSET.fullmatch(name)
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def find_zone(name: str) -> tzinfo | None:
    """Read a zone's name, whose offset may change with the season, or a fixed offset."""
    if name.upper() == "UTC":
        return UTC
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return fixed_zone(name)
