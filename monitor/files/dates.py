"""Dates and times as catalogues spell them."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from itertools import repeat
from typing import Literal

import numpy as np

from monitor.errors import InputError
from monitor.files.fields import Faults
from monitor.files.options import fixed_zone
from monitor.files.values import all_match
from monitor.text import excerpt
from monitor.times import DAY_US, EARLIEST_US, LATEST_US, SECOND_US, to_us

Order = Literal["dmy", "mdy", "ymd"]

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MONTHS = {name[:n]: i for i, name in enumerate(_MONTH_NAMES, 1) for n in (3, 4, 9)}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DATE = (
    r"(?:(?P<packed>\d{8})|(?P<year>\d{4})[-.,](?P<yday>\d{3})(?![-/\d])|"
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/.\s]+(?P<b>\d{1,2}|[a-z]{3,9})[-/.,\s]+(?P<c>\d{1,4})\.?)"
)
_CLOCK = (
    r"(?:(?P<h>\d{1,2})(?:(?:[:.h-]\s*|\s+)(?P<m>\d{1,2})"
    r"(?:(?:[:.m-]\s*|\s+)(?P<s>\d{1,2}(?:[.,:]\d*)?)s?|:)?)?"
    r"|(?P<ph>\d\d)(?P<pm>\d\d)(?P<ps>\d\d(?:[.,]\d*)?)?)\s*(?P<half>[ap]\.?m\.?)?"
)
_ZONE = r"(?P<zone>\(?(?:[a-z]{1,5}|(?:utc|gmt)?\s*[+-]\d\d?(?::?\d\d)?)\)?)?"
_BEFORE_CLOCK = r"[t_,\s]+|\s+[-–]\s+|-(?=\d\d:\d\d:)|(?<=\d{8})"
_MOMENT = re.compile(rf"{_WEEKDAY}{_DATE}(?:(?:{_BEFORE_CLOCK}){_CLOCK})?\s*{_ZONE}", re.IGNORECASE)
_PLAIN_ISO = r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6}+)?+Z?+"
_EAST_ASIAN = str.maketrans("年月日时時分秒년월일시분초", "-- ::: -- :: ")
_NUMBER = re.compile(r"[+-]?\d{1,20}([.,]\d{0,20})?([eE]\+?\d\d?)?")

_UNIX_DAY_OF = {"excel": 25_569, "matlab": 719_529}
_UNIT_US: dict[str, int | Decimal] = {
    "epoch": SECOND_US,
    "epoch-ms": 1000,
    "epoch-us": 1,
    "epoch-ns": Decimal("0.001"),
}
NUMERIC_FORMATS = {
    "epoch": "seconds since 1970",
    "epoch-ms": "milliseconds since 1970",
    "epoch-us": "microseconds since 1970",
    "epoch-ns": "nanoseconds since 1970",
    "decimal-year": "decimal years",
    "excel": "spreadsheet day numbers",
    "matlab": "MATLAB day numbers",
}


def check_has_hour(text: str) -> None:
    """Refuse a time that a spreadsheet has cut down to its minutes and seconds."""
    if re.fullmatch(r"\d\d:\d\d[.,]\d+", text):
        raise ValueError(
            f"time {text!r} has no hour. A spreadsheet drops it, and the date too, unless the "
            "cell's format shows them. Use the agency's own file, or save the workbook as xlsx"
        ) from None


class TimeReader:
    """Reads times in one file's convention. ``zone`` is for those that name none."""

    def __init__(
        self,
        date_format: str | None = None,
        zone: tzinfo = UTC,
        on_doubt: Callable[[str], None] = lambda message: None,
    ) -> None:
        self._format, self._zone, self._on_doubt = date_format, zone, on_doubt
        self._spelled = date_format in (None, "dmy", "mdy", "ymd")

    def __call__(self, text: str) -> int:
        """Return microseconds since the epoch, or raise ValueError."""
        text = text.strip()
        try:
            time_us = self._read(text)
        except InputError:
            raise
        except (ValueError, ArithmeticError) as error:
            check_has_hour(text)
            raise ValueError(f"time {excerpt(text)!r}: {excerpt(str(error), 80)}") from None
        if not EARLIEST_US <= time_us <= LATEST_US:
            raise ValueError(f"time {excerpt(text)!r} is not in the years 1 to 9999")
        return time_us

    def each(self, texts: Sequence[str], faults: Faults) -> list[int]:
        """Read a column of times. NumPy reads those in plain ISO 8601 together."""
        if self._spelled and self._zone is UTC and all_match(_PLAIN_ISO, texts):
            with suppress(ValueError):  # such as a 60th second
                moments = np.array(list(map(str.rstrip, texts, repeat("Z"))), "datetime64[us]")
                return list(moments.astype(np.int64).tolist())
        return faults.each(self, texts, instead=0)

    def quietly(self) -> "TimeReader":
        """Return a reader for the same times that reports no doubts."""
        return TimeReader(self._format, self._zone)

    def _read(self, text: str) -> int:
        if self._spelled:
            # fromisoformat would take "04.05" for a time with a fraction, hence the colons.
            if text[4:5] == "-" and text[13:14] == text[16:17] == ":":
                try:
                    return self._zoned_us(datetime.fromisoformat(text))
                except ValueError:
                    pass
            return self._zoned_us(self._spelled_out(text))
        if self._format in NUMERIC_FORMATS:
            return self._numeric(text)
        return self._zoned_us(datetime.strptime(text, self._format or ""))  # noqa: DTZ007

    def _zoned_us(self, moment: datetime) -> int:
        if moment.tzinfo is None and self._zone is not UTC:
            moment = moment.replace(tzinfo=self._zone)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                self._on_doubt(
                    f"{moment:%Y-%m-%d %H:%M} falls in a change of the clocks in {self._zone}. "
                    "It was read with the offset from before the change"
                )
        return to_us(moment)

    def _spelled_out(self, text: str) -> datetime:
        match = _match(text)
        if not match:
            raise ValueError("not a known way to write a time; --date-format can describe it")
        zone = fixed_zone(match["zone"]) if match["zone"] else None
        if match["zone"] and zone is None and self._zone is UTC:
            raise InputError(f"the zone in {text!r} is not known. Name it with --timezone")
        hour = int(match["h"] or match["ph"] or 0)
        if match["half"]:
            if not 1 <= hour <= 12:
                raise ValueError("the hour does not go with AM or PM")
            hour = hour % 12 + (12 if match["half"][0] in "pP" else 0)
        minute = int(match["m"] or match["pm"] or 0)
        second = float(re.sub("[,:]", ".", match["s"] or match["ps"] or "0"))
        if not (hour <= 24 and minute <= 60):  # 24 and 60 come from rounding
            raise ValueError("not a time of day")
        since_midnight = timedelta(hours=hour, minutes=minute, seconds=self._carried(second, text))
        return _day(match, self._format).replace(tzinfo=zone) + since_midnight

    def plus_seconds(self, text: str, seconds: float) -> int:
        """Read a time whose seconds are in another column."""
        if not -60 < seconds < 100:  # relocation can move an origin into the minute before
            raise ValueError(f"second {seconds:g} is not between 0 and 60")
        time_us = self(text) + round(self._carried(seconds, text) * SECOND_US)
        if not EARLIEST_US <= time_us <= LATEST_US:
            raise ValueError(f"time {excerpt(text)!r} is not in the years 1 to 9999")
        return time_us

    def _carried(self, seconds: float, text: str) -> float:
        if seconds >= 61:
            self._on_doubt(
                f"the time {excerpt(text)!r} has {seconds:g} seconds, "
                "which were carried into the next minute"
            )
        return seconds

    def _numeric(self, text: str) -> int:
        number, _, clock = text.partition(" ")
        if not _NUMBER.fullmatch(number) or (clock and self._format not in _UNIX_DAY_OF):
            raise ValueError("not a number")
        value = Decimal(number.replace(",", "."))
        if self._format in _UNIT_US:
            return round(value * _UNIT_US[self._format])
        if self._format in _UNIX_DAY_OF:
            start, days = datetime(1970, 1, 1), value - _UNIX_DAY_OF[self._format]  # noqa: DTZ001
        else:
            start = datetime(int(value), 1, 1)  # noqa: DTZ001
            days = value % 1 * (365 + calendar.isleap(start.year))
        moment = start + timedelta(milliseconds=round(days * DAY_US / 1000))
        return self._zoned_us(self._spelled_out(f"{moment.date()} {clock}") if clock else moment)


def _match(text: str) -> re.Match[str] | None:
    text = text.strip()[:80]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_EAST_ASIAN).strip()
    return _MOMENT.fullmatch(text)


def _day(match: re.Match[str], order: str | None) -> datetime:
    if packed := match["packed"]:
        return datetime(int(packed[:4]), int(packed[4:6]), int(packed[6:]))  # noqa: DTZ001
    if match["yday"]:
        return datetime.strptime(match["year"] + match["yday"], "%Y%j")  # noqa: DTZ007
    a, b, c = match.group("a", "b", "c")
    order = _evident_order(a, b, c) or order
    if order is None:
        raise ValueError("day, month and year cannot be told apart; give --date-format")
    parts = dict(zip(order, (a, b, c), strict=True))
    month = int(MONTHS.get(parts["m"].lower(), parts["m"]))
    year = int(parts["y"])
    if len(parts["y"]) <= 2:
        year += 1900 if year >= 69 else 2000  # as strptime's %y does
    return datetime(year, month, int(parts["d"]))  # noqa: DTZ001


def _evident_order(a: str, b: str, c: str) -> Order | None:
    """Return the order of day, month and year, if the spelling alone shows it."""
    if a.isalpha():
        return "mdy"
    if len(a) > 2:
        return "ymd"
    return "dmy" if b.isalpha() and len(c) > 2 else None


def possible_orders(text: str) -> set[Order] | None:
    """Return the possible orders of day, month and year; None if the date is unambiguous.

    >>> possible_orders("13.03.2024"), sorted(possible_orders("03/04/2024 12:00"))
    ({'dmy'}, ['dmy', 'mdy'])
    """
    match = None if text[:4].isdigit() else _match(text)
    if not match or not match["a"] or _evident_order(*match.group("a", "b", "c")):
        return None
    orders: set[Order] = set()
    for order in ("dmy", "mdy", "ymd"):
        try:
            _day(match, order)
        except ValueError:
            continue
        orders.add(order)
    return orders or None


def zone_in(text: str) -> str:
    """Return the zone or offset that is written after a time, or "" if there is none."""
    match = _match(text)
    return (match and match["zone"]) or ""


def is_written_date(text: str) -> bool:
    """Tell whether a text spells a date out. A count of days or seconds does not.

    >>> [is_written_date(t) for t in ("13/03/2024", "45364.17")]
    [True, False]
    """
    return bool(_match(text))


def has_time_of_day(text: str) -> bool:
    """Tell whether a text is a written date with a time other than midnight.

    >>> [has_time_of_day(t) for t in ("13/03/2024 04:05", "2024-03-13T00:00:00", "45364.17")]
    [True, False, False]
    """
    match = _match(text)
    if not match:
        return False
    clock_parts = filter(None, match.group("h", "m", "s", "ph", "pm", "ps"))
    return bool(re.search("[1-9]", "".join(clock_parts)))


def numeric_format(text: str) -> str | None:
    """Tell what kind of number a time is; "" for a number that could be several, None for none.

    The ranges hold the times of real catalogues and do not overlap.

    >>> [numeric_format(t) for t in ("2024.19", "1710302706", "45364.17", "20240313", "12.5")]
    ['decimal-year', 'epoch', 'excel', None, '']
    """
    text = text.strip()
    if not _NUMBER.fullmatch(text):
        return None
    if re.fullmatch(r"(1\d|20)\d\d(0\d|1[0-2])[0-3]\d(\d{4}|\d{6}([.,]\d*)?)?", text) and (
        len(text) == 8 or text[:2] in ("19", "20")
    ):
        return None  # a date written without separators
    value = float(text.replace(",", "."))
    for name, low, high in (
        ("decimal-year", 1000, 2200),
        ("excel", 10_000, 75_000),
        ("matlab", 650_000, 770_000),
    ):
        if low <= value < high:
            return name
    for name, unit_us in _UNIT_US.items():
        if 1e8 <= abs(value) * float(unit_us) / SECOND_US < 5e9:
            return name
    return ""
