"""Find how a table writes times and depths: from its header, its values or the options."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, timedelta, tzinfo

from monitor.catalog import values
from monitor.catalog.dates import (
    NUMERIC_FORMATS,
    Order,
    TimeReader,
    names_zone,
    numeric_format,
    possible_orders,
)
from monitor.catalog.options import find_zone, fixed_zone
from monitor.catalog.reading import Collector
from monitor.catalog.table.assignment import Columns
from monitor.errors import InputError
from monitor.text import excerpt

Cells = Sequence[str]

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FORMAT_HINTS = {"ddmm": "dmy", "mmdd": "mdy", "yymm": "ymd", "yyyy": "ymd"}
_CLOCK_ONLY = re.compile(r"\s*(\d{1,2}[:h.]\s*\d.{0,20}|\d{1,6}([.,]\d*)?|)\s*")


def time_text(columns: Columns, sample: Sequence[Cells]) -> Callable[[Cells], str]:
    """Return a function that gives a row's date and time as one text, from however many cells."""
    at = columns.at
    timed = [row[at["time"]] for row in sample] if "time" in at else []
    whole = any(
        re.search(r"\d{4}|\d[-/]\d|[A-Za-z]{3}", text) and not _CLOCK_ONLY.fullmatch(text)
        for text in timed
    )
    parted = "year" in at and ("day" in at or "day_of_year" in at)
    if "time" in at and (whole or not (parted or "date" in at)):
        return lambda row: row[at["time"]]

    def clock(row: Cells) -> str:
        if "time" in at:
            return _clock_text(row[at["time"]].strip())
        hour, minute, second = (_part(row, at, name) or 0 for name in ("hour", "minute", "second"))
        if hour % 1 or minute % 1 or min(hour, minute, second) < 0:
            raise ValueError(f"{hour:g} h {minute:g} min {second:g} s is not a time of day")
        return f"{hour:02.0f}:{minute:02.0f}:{second:09.6f}"

    if parted:
        decimal = any("." in row[at["year"]].strip().rstrip("0").rstrip(".") for row in sample)
        return lambda row: f"{_date_text(row, at, decimal)} {clock(row)}"
    day = at.get("date", at.get("year", 0))
    if "time" not in at and "hour" not in at:
        return lambda row: row[day]
    # A spreadsheet gives a date its own midnight.
    return lambda row: f"{re.sub('[T ]00:00(:00)?$', '', row[day].strip())} {clock(row)}".strip()


def _part(row: Cells, at: dict[str, int], name: str) -> float | None:
    return values.number(row[at[name]], name) if name in at else None


def _clock_text(text: str) -> str:
    if re.fullmatch(r"0[.,]\d{4,}", text):  # a spreadsheet's fraction of a day
        return str(timedelta(milliseconds=round(float(text.replace(",", ".")) * 86_400_000)))
    if match := re.fullmatch(r"(\d{5})([.,]\d*)?", text):  # hhmmss that lost its first zero
        return f"0{match[0]}"
    if re.fullmatch(r"\d\d:\d\d[.,]\d+", text):
        raise ValueError(f"time {text!r} has lost its hour, as spreadsheets save it by default")
    return "" if values.is_missing(text) else text


def _date_text(row: Cells, at: dict[str, int], decimal_years: bool) -> str:
    year, month, day = (_part(row, at, name) for name in ("year", "month", "day"))
    ordinal = _part(row, at, "day_of_year")
    if year is not None and not 1 <= year < 10_000:
        raise ValueError(f"year {year:g} is not between 1 and 9999")
    if year is not None and ordinal is not None and month is None:
        return f"{int(year):04d}-{int(ordinal):03d}"
    if year is None or month is None or day is None or month % 1 or day % 1:
        raise ValueError("the date lacks its year, month or day")
    if decimal_years and month == 12 and day >= 25 and year % 1 == 0:
        year -= 1  # the last hours of December, rounded up to the new year
    if len(row[at["year"]].strip()) <= 2:
        raise InputError(f"the year {year:02.0f} has no century; write years with four digits")
    return date(int(year), int(min(abs(month), 99)), int(min(abs(day), 99))).isoformat()


def time_reader(
    columns: Columns, sample: Sequence[str], every: Iterable[str], collector: Collector
) -> TimeReader:
    """Return a reader for the table's times. ``every`` is read only until their format is clear."""
    qualifiers = [
        columns.headings[columns.at[r]].qualifier for r in ("date", "time") if r in columns.at
    ]
    date_format = collector.options.date_format
    if date_format is None:
        date_format = _numeric_format(sample) or _order(sample, every, qualifiers)
        if date_format:
            collector.note(f"times read as {({**NUMERIC_FORMATS, **_ORDERS})[date_format]}")
    elif date_format not in {*NUMERIC_FORMATS, *_ORDERS} and "%" not in date_format:
        known = ", ".join([*_ORDERS, *NUMERIC_FORMATS])
        raise InputError(f"--date-format: give a pattern like %d/%m/%Y, or one of {known}")
    elif match := re.fullmatch(r"%([dmYy])\W%([dm])\W%([dYy])", date_format):
        date_format = "".join(match.groups()).lower()  # the date alone: any clock may follow
    absolute = (date_format or "").startswith("epoch") or all(map(names_zone, sample))
    zone = _zone(qualifiers, collector, absolute)
    return TimeReader(date_format, zone, collector.warn)


def _numeric_format(sample: Sequence[str]) -> str | None:
    kinds = Counter(numeric_format(text.split(" ")[0]) for text in sample if text.count(" ") < 2)
    if 2 * (kinds.total() - kinds[None]) <= len(sample):
        return None
    for kind, _ in kinds.most_common():
        if kind and 2 * kinds[kind] >= kinds.total():
            return kind
    raise InputError(
        f"times like {excerpt(sample[0])!r} are numbers of an unknown kind; give --date-format, "
        f"one of {', '.join(NUMERIC_FORMATS)}"
    )


def _order(sample: Sequence[str], every: Iterable[str], qualifiers: list[str]) -> str | None:
    example = next((text for text in sample if possible_orders(text)), None)
    if example is None:
        return None
    for qualifier in qualifiers:
        if hint := _FORMAT_HINTS.get(re.sub(r"\W", "", qualifier)[:4]):
            return hint
    # One mistyped date must not decide for all, so the sample is heard out.
    allowed: Counter[Order] = Counter()
    dated = 0
    for position, text in enumerate(every, 1):
        if orders := possible_orders(text):
            allowed.update(orders)
            dated += 1
        leaders = [order for order, count in allowed.items() if count == max(allowed.values())]
        if position >= len(sample) and len(leaders) == 1:
            others = max(
                (count for order, count in allowed.items() if order != leaders[0]), default=0
            )
            if dated - allowed[leaders[0]] <= 0.1 * (dated - others):
                return leaders[0]
    raise InputError(
        f"day and month cannot be told apart in dates like {excerpt(example)!r}; "
        "give --date-format dmy, mdy or ymd"
    )


def _zone(qualifiers: list[str], collector: Collector, absolute: bool) -> tzinfo:
    if name := collector.options.timezone:
        return find_zone(name) or UTC
    if absolute:
        return UTC
    for qualifier in qualifiers:
        if zone := fixed_zone(qualifier):
            collector.note(f"times are in {zone}, as the header says")
            return zone
        if re.search(r"local|\blt\b|^[a-z]{1,2}[sd]t$", qualifier):
            raise InputError(f"the header says that times are {qualifier!r}; give --timezone")
    collector.note("times name no zone and were read as UTC; --timezone changes that")
    return UTC


def depth_units_per_km(qualifier: str, sample: Sequence[str], collector: Collector) -> float:
    """Find the unit of depth. The result is negative where depths are written as heights."""
    depths = []
    for text in sample:
        with suppress(ValueError):
            if (value := values.number(text, "depth")) and not values.is_nines(value):
                depths.append(value)
    unit = collector.options.depth_unit
    if unit is None and re.match(r"(in )?(km|kilomet|m\b|met)", qualifier):
        unit = "km" if "k" in qualifier else "m"
    if unit is None:
        too_deep = sum(abs(depth) > values.MAX_DEPTH_KM for depth in depths)
        unit = "m" if too_deep and 2 * too_deep >= len(depths) else "km"
        if unit == "km" and too_deep > max(1, 0.1 * len(depths)):
            raise InputError("depths could be in km or in metres; give --depth-unit km or m")
        name = "metres" if unit == "m" else "km"
        collector.note(f"depths were read as {name}, from their size; --depth-unit changes that")
    per_km = 1000 if unit == "m" else 1
    impossible = sum(depth / per_km <= values.MIN_DEPTH_KM for depth in depths)
    if impossible > 1 and max(depths) < 5 * per_km:
        collector.note("depths are negative downward, and were turned round")
        return -per_km
    return per_km
