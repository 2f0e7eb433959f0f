"""Find how a table writes times and depths: from its header, its values or the options."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, tzinfo

from monitor.errors import InputError
from monitor.files import values
from monitor.files.collector import Collector
from monitor.files.dates import (
    NUMERIC_FORMATS,
    Order,
    TimeReader,
    numeric_format,
    possible_orders,
    zone_in,
)
from monitor.files.options import find_zone, fixed_zone
from monitor.files.table.columns import Columns
from monitor.files.table.names import DEPTH_UNITS, USUAL_ZONES, ZONES, key_of
from monitor.text import excerpt

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FORMAT_HINTS = {"ddmm": "dmy", "mmdd": "mdy", "yymm": "ymd", "yyyy": "ymd"}


def time_reader(
    columns: Columns, sample: Sequence[str], every: Iterable[str], collector: Collector
) -> TimeReader:
    """Return a reader for the table's times. ``every`` is read only until their format is clear."""
    roles = [role for role in ("date", "time", "hour", "second") if role in columns.at]
    qualifiers = [columns.headings[columns.at[role]].qualifier for role in roles]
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
    epoch = (date_format or "").startswith("epoch")
    if name := collector.options.timezone:
        if epoch or any(map(_states_offset, sample)):
            collector.warn(
                f"--timezone {name} was not applied to times that state their own zone, such as "
                f"{excerpt(next(filter(_states_offset, sample), sample[0] if sample else ''))!r}. "
                "If they are really local times, remove the Z or the offset from the file"
            )
        return TimeReader(date_format, find_zone(name) or UTC, collector.warn)
    absolute = epoch or all(map(zone_in, sample))
    zone = UTC if absolute else _zone(columns, qualifiers, collector)
    return TimeReader(date_format, zone, collector.warn)


def _states_offset(text: str) -> bool:
    return fixed_zone(zone_in(text)) is not None


def _numeric_format(sample: Sequence[str]) -> str | None:
    kinds = Counter(numeric_format(text.split(" ")[0]) for text in sample if text.count(" ") < 2)
    if 2 * (kinds.total() - kinds[None]) <= len(sample):
        return None
    for kind, _ in kinds.most_common():
        if kind and 2 * kinds[kind] >= kinds.total():
            return kind
    raise InputError(
        f"times like {excerpt(sample[0])!r} are numbers of an unknown kind. Give --date-format "
        f"with one of {', '.join(NUMERIC_FORMATS)}"
    )


def _order(sample: Sequence[str], every: Iterable[str], qualifiers: list[str]) -> str | None:
    example = next((text for text in sample if possible_orders(text)), None)
    if example is None:
        return None
    for qualifier in qualifiers:
        if hint := _FORMAT_HINTS.get(re.sub(r"\W", "", qualifier)[:4]):
            return hint
    # One mistyped date must not decide for all, so the whole sample is read first.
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
        f"day and month cannot be told apart in dates like {excerpt(example)!r}. "
        "Give --date-format dmy (day first), mdy (month first) or ymd (year first)"
    )


def _zone(columns: Columns, qualifiers: list[str], collector: Collector) -> tzinfo:
    for qualifier in qualifiers:
        named = ZONES.get(key_of(qualifier))
        zone = find_zone(named) if named else fixed_zone(qualifier)
        if zone:
            collector.note(f"times are in {zone}, as the header or the format says")
            return zone
        local = re.search(r"local|\blt\b|^[a-z]{1,2}[sd]t$|\w time$", qualifier)
        if local and not re.search("utc|gmt|origin", qualifier):
            raise InputError(
                f"the header says that the times are {qualifier!r}. Name the zone with --timezone"
            )
    usual = next(filter(None, (USUAL_ZONES.get(column.key) for column in columns.headings)), None)
    if usual:
        collector.warn(
            f"times name no zone, and were read as {usual}: files with this header are usually in "
            "local time. Give --timezone UTC if they are in UTC"
        )
        return find_zone(usual) or UTC
    collector.note("times name no zone and were read as UTC; --timezone changes that")
    return UTC


def depth_units_per_km(qualifier: str, sample: Sequence[str], collector: Collector) -> float:
    """Find the unit of depth. The result is negative where depths are written as heights."""
    depths = []
    for text in sample:
        with suppress(ValueError):
            value = values.number(text, "depth")
            if value and not values.is_nines(value):
                depths.append(value)
    unit = collector.options.depth_unit
    if unit is None:
        stated = (DEPTH_UNITS.get(word) for word in re.findall(r"[^\W\d_]+", qualifier))
        unit = next(filter(None, stated), None)
    if unit is None:
        too_deep = sum(abs(depth) > values.MAX_DEPTH_KM for depth in depths)
        unit = "m" if too_deep and 2 * too_deep >= len(depths) else "km"
        if unit == "km" and too_deep > max(1, 0.1 * len(depths)):
            raise InputError("the depths could be in km or in metres. Give --depth-unit km or m")
        name = "metres" if unit == "m" else "km"
        collector.note(f"depths have no unit and were read as {name}; --depth-unit changes that")
    per_km = 1000 if unit == "m" else 1
    impossible = sum(depth / per_km <= values.MIN_DEPTH_KM for depth in depths)
    if impossible > 1 and max(depths) < 5 * per_km:
        collector.note("depths are written as negative heights, so their sign was changed")
        return -per_km
    return per_km
