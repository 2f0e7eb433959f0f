"""Put a row's time together from one, two or up to seven columns."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from operator import itemgetter

from monitor.errors import InputError
from monitor.files import values
from monitor.files.dates import (
    MONTHS,
    TimeReader,
    check_has_hour,
    has_time_of_day,
    is_written_date,
    numeric_format,
)
from monitor.files.fields import Cells
from monitor.files.table.columns import Columns
from monitor.times import iso

DATE_PARTS = ("year", "month", "day", "day_of_year")
_CLOCK_ONLY = re.compile(r"(\d{1,2}[:h.时時]\s*\d.{0,20}|\d{1,6}([.,]\d*)?|)")
_CLOCK = re.compile(
    r"([01]?\d|2[0-4]): ?[0-5]?\d(: ?\d?\d?([.,]\d*)?)? ?([ap]m|z|utc|gmt)?", re.IGNORECASE
)
_EXACT_DIGITS = 8  # with fewer, a decimal year says little of the time of day
_SPREADSHEET_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-01)[T ]")


def settle_time(columns: Columns) -> None:
    """Correct the time's columns by their values, and keep only those that will be used.

    Names are not enough: ``hora`` may hold 7 or 07:12:41, and ``time`` may hold only a date.
    """
    at = columns.at
    _find_milliseconds(columns)
    _settle_time_as_number(columns)
    if "time" in at and _holds_dates(columns, at["time"]):
        if "time" not in columns.chosen and at.keys() & columns.chosen.keys() & {"date", "year"}:
            del at["time"]  # the user wants the date from elsewhere
        elif _holds_only_days(columns, at["time"]):
            at["date"] = at.pop("time")
        else:
            _drop(columns, "date", *DATE_PARTS, "hour", "minute")
            return
    if "date" in at and "time" not in at and _with_time_of_day(columns, at["date"]):
        _drop(columns, *DATE_PARTS, "hour", "minute")
        return
    if "year" in at and ("day_of_year" in at or at.keys() >= {"month", "day"}):
        _drop(columns, "date")
    elif "date" in at:
        _drop(columns, *DATE_PARTS)
    elif "year" in at and any(year % 1 for year in columns.numbers(at["year"])):
        _drop(columns, "month", "day", "hour", "minute", "second")  # a decimal year says it all
        return
    _settle_clock(columns)


def _settle_time_as_number(columns: Columns) -> None:
    """Choose between a date and a number for the whole time, such as a decimal year beside it."""
    at = columns.at
    if "time" not in at or "time" in columns.chosen:
        return
    cells = columns.cells(at["time"])
    if not cells:
        return
    kind = numeric_format(cells[0])
    day = at.get("date", at.get("year"))
    if kind == "decimal-year" and day is None and at.keys() >= {"month", "day"}:
        at["year"] = at.pop("time")  # it is often rounded, and the parts are not
    elif kind and day is not None and _same_years(columns, TimeReader(kind), day):
        has_clock = "hour" in at or _with_time_of_day(columns, day)
        clocks = (i for i in columns.unused() if not columns.headings[i].is_something_else)
        has_clock = has_clock or any(_holds_clocks(columns, index) for index in clocks)
        is_exact = max(len(re.sub(r"\D", "", cell)) for cell in cells) >= _EXACT_DIGITS
        _drop(columns, *(("time",) if has_clock or not is_exact else ("date", *DATE_PARTS)))


def _same_years(columns: Columns, read: TimeReader, day: int) -> bool:
    """Tell whether the numbers in the time's column give the years that the date's column has."""
    same = 0
    for row in columns.sample:
        with suppress(ValueError, IndexError):
            year = iso(read(row[columns.at["time"]]))[:4]
            same += year in row[day] or year[2:] in re.findall(r"\d+", row[day])
    return same > 0.9 * len(columns.sample)


def _settle_clock(columns: Columns) -> None:
    at = columns.at
    dated = at.keys() & {"date", "year"}
    if "time" in at and "hour" not in at and _holds_hours(columns, at["time"]):
        at["hour"] = at.pop("time")
    elif "hour" in at and "time" not in at:
        packed = _packed_digits(columns.cells(at["hour"])) and not _holds_hours(columns, at["hour"])
        if packed or _holds_clocks(columns, at["hour"]):
            at["time"] = at.pop("hour")
    if not dated:
        _find_date(columns)
    if "time" in at:
        _drop(columns, "hour", "minute")
    elif "hour" not in at and columns.chosen.get("time") != "" and dated:
        _find_by_values(columns, "time", _holds_clocks)
    if not at.keys() & {"time", "hour"}:
        _drop(columns, "second", "millisecond")
        if "date" in at and _with_time_of_day(columns, at["date"]) is None:
            _drop(columns, "minute")  # the date is a number, which includes the time of day


def _find_milliseconds(columns: Columns) -> None:
    """Take ``ms`` for milliseconds where its values cannot be the magnitude Ms."""
    for index in columns.unused() if "second" in columns.at else ():
        if columns.headings[index].key == "ms" and columns.is_open("millisecond"):
            numbers = [n for n in columns.numbers(index) if not values.is_nines(n)]
            if all(n in range(1000) for n in numbers) and max(numbers, default=0) >= 10:
                columns.at["millisecond"] = index


def _find_date(columns: Columns) -> None:
    """Look for the date if the table has only a time of day so far."""
    index = columns.at.get("time")
    if index is None:
        has_only_clock = "hour" in columns.at
    else:
        has_only_clock = _holds_clocks(columns, index) or _holds_packed_clocks(columns, index)
    if has_only_clock:
        _find_by_values(columns, "date", _holds_days)
        if "date" not in columns.at:
            parted = columns.at.keys() & set(DATE_PARTS)
            raise columns.lack("year" if parted else "date")


def _drop(columns: Columns, *roles: str) -> None:
    for role in roles:
        columns.at.pop(role, None)


def _holds_clocks(columns: Columns, index: int) -> bool:
    cells = columns.cells(index)
    clocks = sum(bool(_CLOCK.fullmatch(_SPREADSHEET_DAY_ZERO.sub("", cell))) for cell in cells)
    return clocks > 0.9 * len(cells)


def _holds_hours(columns: Columns, index: int) -> bool:
    numbers = columns.numbers(index)
    return sum(number in range(25) for number in numbers) > 0.9 * len(numbers)


def _holds_dates(columns: Columns, index: int) -> bool:
    cells = (_SPREADSHEET_DAY_ZERO.sub("", cell) for cell in columns.cells(index))
    return any(
        re.search(r"\d{4}|\d[-/]\d|[A-Za-z]{3}", cell) and not _CLOCK_ONLY.fullmatch(cell)
        for cell in cells
    )


def _with_time_of_day(columns: Columns, index: int) -> bool:
    """Tell whether any of a column's dates has a time other than midnight."""
    return any(map(has_time_of_day, columns.cells(index)))


def _holds_only_days(columns: Columns, index: int) -> bool:
    """Tell whether a column has written dates, and none of them says the time of day."""
    return any(map(is_written_date, columns.cells(index))) and not _with_time_of_day(columns, index)


def _holds_packed_clocks(columns: Columns, index: int) -> bool:
    """Tell hhmmss from a spreadsheet's day numbers, which have five digits and no leading zero."""
    cells = columns.cells(index)
    fitting = all(re.fullmatch(r"[0-2]?\d[0-5]\d[0-5]\d([.,]\d*)?", cell) for cell in cells)
    return fitting and _packed_digits(cells) == 6 and any(re.match(r"\d{6}", c) for c in cells)


def _holds_days(columns: Columns, index: int) -> bool:
    cells = columns.cells(index)
    dates = [cell for cell in cells if is_written_date(cell) and numeric_format(cell) is None]
    return sum(not has_time_of_day(date) for date in dates) > 0.9 * len(cells)


def _find_by_values(columns: Columns, role: str, holds: Callable[[Columns, int], bool]) -> None:
    """Take the one unused column whose values fit, whatever its name."""
    found = [
        index
        for index in columns.unused()
        if not columns.headings[index].is_something_else and holds(columns, index)
    ]
    if len(found) > 1:
        raise columns.ambiguity(role, found)
    if found:
        columns.at[role] = found[0]


def time_text(columns: Columns) -> Callable[[Cells], str]:
    """Return a function that gives a row's date and clock as one text.

    A column of seconds is not included: :func:`seconds_reader` reads that.
    """
    at = columns.at
    parted = "year" in at and ("day" in at or "day_of_year" in at)
    if "time" in at and not (parted or "date" in at):
        return itemgetter(at["time"])
    day = at.get("date", at.get("year", 0))
    if not (parted or "time" in at or "hour" in at):
        return itemgetter(day)
    digits = _packed_digits(columns.cells(at["time"])) if "time" in at else 0

    def clock(row: Cells) -> str:
        if "time" in at:
            return _clock_text(row[at["time"]].strip(), digits)
        hour, minute = _part(row, at, "hour") or 0, _part(row, at, "minute") or 0
        if hour % 1 or minute % 1 or min(hour, minute) < 0:
            raise ValueError(f"{hour:g} h {minute:g} min is not a time of day")
        return f"{hour:02.0f}:{minute:02.0f}:00"

    if parted:
        decimal = any(year % 1 and year > 10 for year in columns.numbers(at["year"]))
        has_centuries = any(year >= 1000 for year in columns.numbers(at["year"]))
        return lambda row: f"{_date_text(row, at, decimal, has_centuries)} {clock(row)}"
    return partial(_date_and_clock, day=day, clock=clock)


def updated_text(columns: Columns) -> Callable[[Cells], str] | None:
    """Return a function that gives the time of a row's last update, from one column or two."""
    first = columns.at.get("updated")
    if first is None:
        return None
    named = [i for i in columns.unused() if columns.headings[i].role == "updated"]
    beside = [i for i in columns.unused() if abs(i - first) == 1]
    for other in (*named, *beside):
        for day, clock in ((first, other), (other, first)):
            if _with_time_of_day(columns, day) is False and _holds_clocks(columns, clock):
                return partial(_date_and_clock, day=day, clock=partial(_bare_clock, index=clock))
    return itemgetter(first)


def _bare_clock(row: Cells, index: int) -> str:
    return (
        "" if values.is_missing(row[index]) else _SPREADSHEET_DAY_ZERO.sub("", row[index].strip())
    )


def _date_and_clock(row: Cells, day: int, clock: Callable[[Cells], str]) -> str:
    # A spreadsheet gives a date its own midnight, and some files repeat the clock.
    first, second = re.sub(r"[T ]0?0:00(:00(\.0*)?)?$", "", row[day].strip()), clock(row)
    return first if ":" in second and second in first else f"{first} {second}".strip()


def seconds_reader(columns: Columns) -> Callable[[Cells], float] | None:
    """Return a function that gives the seconds in a row's own columns for them, if it has any."""
    at = columns.at
    if "second" not in at and "millisecond" not in at:
        return None
    tenths = "millisecond" in at and columns.headings[at["millisecond"]].key == "tenths"

    def read(row: Cells) -> float:
        fraction = (_part(row, at, "millisecond") or 0) / (10 if tenths else 1000)
        if not 0 <= fraction < 1:
            raise ValueError(f"{row[at['millisecond']].strip()!r} is not a part of a second")
        return (_part(row, at, "second") or 0) + fraction

    return read


def _part(row: Cells, at: dict[str, int], name: str) -> float | None:
    return values.number(row[at[name]], name) if name in at else None


def _packed_digits(clocks: Sequence[str]) -> int:
    """Return 6 if clocks are written as hhmmss, 4 if as hhmm, and otherwise 0."""
    matches = (re.fullmatch(r"(\d{1,6})([.,]\d*)?", clock) for clock in clocks)
    longest = max((len(match[1]) for match in matches if match), default=0)
    return 6 if longest > 4 else 4 if longest > 2 else 0


def _clock_text(text: str, packed_digits: int) -> str:
    if packed_digits and (match := re.fullmatch(r"(\d{1,6})([.,]\d*)?", text)):
        # As a number, 000831 loses its first zeros, and 0831 may gain ".0".
        fraction = (match[2] or "").rstrip("0").rstrip(".,")
        return match[1].zfill(packed_digits) + fraction
    if re.fullmatch(r"0[.,]\d{4,}", text):  # a spreadsheet's fraction of a day
        return str(timedelta(milliseconds=round(float(text.replace(",", ".")) * 86_400_000)))
    if re.fullmatch(r"\d{5}([.,]\d*)?", text):
        return f"0{text}"
    check_has_hour(text)
    return "" if values.is_missing(text) else _SPREADSHEET_DAY_ZERO.sub("", text)


def _date_text(row: Cells, at: dict[str, int], decimal_years: bool, has_centuries: bool) -> str:
    year, day, ordinal = (_part(row, at, name) for name in ("year", "day", "day_of_year"))
    if year is not None and re.fullmatch(r"[12][.,]\d{3}", row[at["year"]].strip()):
        year = round(1000 * year)  # a spreadsheet has grouped its thousands
    named = "month" in at and MONTHS.get(row[at["month"]].strip(" .").lower())
    month = named or _part(row, at, "month")
    if year is not None and not 1 <= year < 10_000:
        raise ValueError(f"year {year:g} is not between 1 and 9999")
    if year is not None and ordinal is not None and (month is None or day is None):
        return f"{int(year):04d}-{int(ordinal):03d}"
    if year is None or month is None or day is None or month % 1 or day % 1:
        raise ValueError("the date lacks its year, month or day")
    if decimal_years and month == 12 and day >= 25 and year % 1 == 0:
        year -= 1  # the last hours of December, rounded up to the new year
    if len(row[at["year"]].strip()) <= 2:
        fault = ValueError if has_centuries else InputError  # of one row, or of the whole file
        raise fault(f"the year {year:02.0f} has no century. Write years with four digits")
    return date(int(year), int(min(abs(month), 99)), int(min(abs(day), 99))).isoformat()
