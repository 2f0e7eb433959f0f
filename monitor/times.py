"""Times and durations, held everywhere as whole microseconds, UTC, from the Unix epoch.

Integers compare exactly, reach back past 1678, and leave a database no zone to drop.
"""

import re
from datetime import UTC, datetime, timedelta

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
YEAR_DAYS = 365.25

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_MICROSECOND = timedelta(microseconds=1)
_UNITS_US = {"d": DAY_US, "h": HOUR_US, "m": MINUTE_US, "s": SECOND_US}


def to_us(moment: datetime) -> int:
    """Return microseconds since the epoch. A moment with no zone is taken as UTC."""
    return (moment - (_NAIVE_EPOCH if moment.tzinfo is None else _EPOCH)) // _MICROSECOND


EARLIEST_US = to_us(datetime.min.replace(tzinfo=UTC))
LATEST_US = to_us(datetime.max.replace(tzinfo=UTC))


def to_datetime(time_us: int) -> datetime:
    """Return the UTC datetime, held within the years 1 to 9999."""
    return _EPOCH + _since_epoch(time_us)


def _since_epoch(time_us: int) -> timedelta:
    if not EARLIEST_US <= time_us <= LATEST_US:
        time_us = EARLIEST_US if time_us < 0 else LATEST_US
    return _MICROSECOND * int(time_us)


def parse_iso(text: str) -> int:
    """Read an ISO 8601 date or time.

    >>> parse_iso("1970-01-01T02:00:01+02:00")
    1000000
    """
    try:
        return to_us(datetime.fromisoformat(text.strip()))
    except ValueError:
        raise ValueError(f"{text!r} is not an ISO 8601 time like 2024-03-13T04:05:06Z") from None


def iso(time_us: int) -> str:
    """Write ISO 8601 to the millisecond, or to the microsecond where there is one.

    >>> iso(1_500_000), iso(1)
    ('1970-01-01T00:00:01.500Z', '1970-01-01T00:00:00.000001Z')
    """
    precision = "microseconds" if time_us % 1000 else "milliseconds"
    return (_NAIVE_EPOCH + _since_epoch(time_us)).isoformat("T", precision) + "Z"


def iso_or_none(time_us: int | None) -> str | None:
    """Write a time that may be unknown."""
    return None if time_us is None else iso(time_us)


def iso_seconds(time_us: int) -> str:
    """Write ISO 8601 to the nearest second, for people."""
    return iso((time_us + SECOND_US // 2) // SECOND_US * SECOND_US)[:19] + "Z"


def utc_minute(time_us: int) -> str:
    """Write a time for a sentence.

    >>> utc_minute(90_000_000)
    '1970-01-01 00:01 UTC'
    """
    return iso_seconds(time_us)[:16].replace("T", " ") + " UTC"


def parse_duration(text: str) -> int:
    """Read a positive duration such as ``30s``, ``15m``, ``1.5h`` or ``10d``.

    >>> parse_duration("1.5m")
    90000000
    """
    match = re.fullmatch(r"\s*(\d{1,12}(?:\.\d+)?)\s*([smhd])\s*", text)
    if not match:
        raise ValueError(f'{text!r} is not a duration; write it like "30s", "15m", "6h" or "10d"')
    duration_us = round(float(match[1]) * _UNITS_US[match[2]])
    if not 0 < duration_us <= 100 * YEAR_DAYS * DAY_US:
        raise ValueError(f"{text!r} must be longer than zero and at most 100 years")
    return duration_us


def exact_duration(duration_us: int) -> str:
    """Write a duration so that :func:`parse_duration` gives it back.

    >>> exact_duration(36 * HOUR_US), exact_duration(1_500_000)
    ('36h', '1.500000s')
    """
    for unit, size_us in _UNITS_US.items():
        if duration_us % size_us == 0:
            return f"{duration_us // size_us}{unit}"
    return f"{duration_us / SECOND_US:f}s"


def spell_duration(duration_us: float) -> str:
    """Round a duration for a sentence.

    >>> [spell_duration(s * SECOND_US) for s in (5, 150, 86_400, 300_000)]
    ['5 s', '2.5 min', '24 h', '3.5 days']
    """
    count, unit = rounded_duration(duration_us)
    return f"{count:g} {unit}"


def rounded_duration(duration_us: float) -> tuple[float, str]:
    """Return a duration to a tenth of the largest unit of which it has two."""
    for unit, size_us in (("days", DAY_US), ("h", HOUR_US), ("min", MINUTE_US)):
        if abs(duration_us) >= 2 * size_us:
            return round(duration_us / size_us, 1), unit
    return round(duration_us / SECOND_US, 1), "s"
