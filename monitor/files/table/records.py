"""Layouts with no header, in which each value has its own fixed place in the line."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

Field = Callable[[str], str]
"""Cuts one cell from a line. What it cannot convert it returns as it is, to be reported."""


class Record(NamedTuple):
    """The lines that a program or agency always writes."""

    name: str
    start: str
    """A pattern for the beginning of an event's line."""
    fields: Mapping[str, Field]
    """A name for each column, as a header would give it, and the way to cut it out."""
    other_lines: str = r"\s*$"
    """A pattern for lines that belong to the format but hold no event."""
    proof: str = ""
    """A pattern that at least one line must match, where ``start`` could be another format."""
    has_header: bool = False
    """Whether it has a header, whose names do not match its columns one to one."""

    def split(self, line: str) -> list[str]:
        """Return a line's cells."""
        if re.match(self.start, line):
            return [field(line) for field in self.fields.values()]
        return [] if re.match(self.other_lines, line) else [line]


def _text(first: int, last: int) -> Field:
    """Cut by character positions, counted from 1 as the formats' manuals do."""
    return lambda line: line[first - 1 : last].strip()


def _hundredths(first: int, last: int) -> Field:
    """Read Fortran's F4.2 and the like: the point is left out, and blanks are zeros."""

    def cut(line: str) -> str:
        text = line[first - 1 : last].lstrip()
        digits = text.replace(" ", "0")
        return str(int(digits) / 100) if re.fullmatch(r"-?\d+", digits) else text

    return cut


def _angle(degrees: Field, minutes: Field, negative: Callable[[str], bool] | None = None) -> Field:
    def cut(line: str) -> str:
        whole, part = degrees(line).replace(" ", ""), minutes(line)
        try:
            size = round(abs(float(whole)) + float(part or 0) / 60, 6)
        except ValueError:
            return f"{whole} {part}".strip()
        return str(-size if whole[0] == "-" or (negative and negative(line)) else size)

    return cut


def _coded(position: int, meanings: Mapping[str, str]) -> Field:
    return lambda line: meanings.get(line[position - 1 : position], "")


def _time(first: int, gap: int = 0) -> dict[str, Field]:
    """Cut yyyymmddhhmm, with ``gap`` characters between the day and the hour."""
    starts = {"month": 4, "day": 6, "hour": 8 + gap, "minute": 10 + gap}
    parts = {name: _text(first + at, first + at + 1) for name, at in starts.items()}
    return {"year": _text(first, first + 3), **parts}


def _word(index: int, convert: Field = str) -> Field:
    """Cut by counting words. An angle such as 41° 1.5'N is one word."""
    return lambda line: convert([*re.sub("° +", "°", line).split(), *[""] * 12][index])


def _jma_magnitude(line: str) -> str:
    """Read tenths of a unit. A, B and C stand for -1, -2 and -3."""
    text = line[52:54].strip()
    digits = text.translate({ord("A"): "-1", ord("B"): "-2", ord("C"): "-3"})
    return str(int(digits) / 10) if re.fullmatch(r"-?\d+", digits) else text


def _hypodd_clock(digits: str) -> str:
    """Read hhmmsscc, which ends in hundredths of a second."""
    text = digits.zfill(8)
    return f"{text[:2]}:{text[2:4]}:{text[4:6]}.{text[6:]}"


_HYPOINVERSE_SCALES = {"D": "Md", "Z": "Md", "L": "ML", "X": "Mx", "W": "Mw", "B": "mb"}
_JMA_SCALES = {**dict.fromkeys("JDdVv", "Mj"), "W": "Mw", "B": "mb", "S": "Ms"}
_JMA_TYPES = {"1": "earthquake", "3": "anthropogenic event", "4": "volcanic eruption"}
_DAY = r"(1[89]|20)\d\d[ 01]\d[ 0-3]\d"
_CLOCK = r"[ 0-2][ \d][ 0-6]\d"  # Fortran leaves the hour blank before 01:00
_HYPO71_START = (
    rf"{_DAY} {_CLOCK}[ \d-]{{3}}\.\d\d[ \d]{{3}}[ SN][ \d]{{2}}\.\d\d"
    r"[ \d]{4}[ EW][ \d]{2}\."
)
_HYPO71_FIELDS = {
    **_time(1, gap=1),
    "second": _text(14, 19),
    "latitude": _angle(_text(20, 22), _text(24, 28), lambda line: line[22] == "S"),
    "longitude": _angle(_text(29, 32), _text(34, 38), lambda line: line[32] != "E"),
    "depth (km)": _text(39, 45),
    "magnitude type": _coded(47, _HYPOINVERSE_SCALES),
    "magnitude": _text(48, 52),
}

RECORDS = (
    Record(
        "HYPOINVERSE's summary or archive",
        rf"{_DAY}{_CLOCK}[ \d-]{{4}}[ \d]{{2}}[ SN][ \d]{{7}}[ EW][ \d]{{4}}[ \d-]{{4}}\d",
        {
            **_time(1),
            "second": _hundredths(13, 16),
            "latitude": _angle(_text(17, 18), _hundredths(20, 23), lambda line: line[18] == "S"),
            "longitude": _angle(_text(24, 26), _hundredths(28, 31), lambda line: line[26] != "E"),
            "depth (km)": _hundredths(32, 36),
            "id": _text(137, 146),
            "magnitude type": _coded(147, _HYPOINVERSE_SCALES),
            "magnitude": _hundredths(148, 150),
            "Md": _hundredths(71, 73),
            "ML": _hundredths(37, 39),
        },
        other_lines=rf"\$|\s{{4}}|\s*$|.{{17}}{_DAY}",  # shadow, end of event, station
    ),
    Record(  # HYPO71's line, and then a mechanism. An event with several has a line for each.
        "an FPFIT summary",
        _HYPO71_START,
        _HYPO71_FIELDS | {"id": _text(132, 141)},
        proof=rf"(?={_HYPO71_START}).{{83}}[ \d]{{2}}\d [ \d]\d[ \d-]{{3}}\d[ \d]{{3}}\.\d\d",
    ),
    Record("a HYPO71 summary", _HYPO71_START, _HYPO71_FIELDS | {"id": _text(84, 93)}),
    Record(
        "hypoDD's event list",
        rf"\s*{_DAY} +\d{{1,8}}( +-?\d*\.\d+){{7}} +\d+\s*$",
        {
            "date": _word(0),
            "time": _word(1, _hypodd_clock),
            "latitude": _word(2),
            "longitude": _word(3),
            "depth (km)": _word(4),
            "magnitude": _word(5),
            "id": _word(9),
        },
        proof=rf"\s*{_DAY} +\d{{7,8}}( +-?\d*\.\d+){{7}} +\d+\s*$",
    ),
    Record(
        "JMA's hypocentre records",
        rf"[A-Z]{_DAY}{_CLOCK}[ \d-]{{36}}",
        {
            **_time(2),
            "second (JST)": _hundredths(14, 17),
            "latitude": _angle(_text(22, 24), _hundredths(25, 28)),
            "longitude": _angle(_text(33, 36), _hundredths(37, 40)),
            "depth (km)": _hundredths(45, 49),
            "magnitude": _jma_magnitude,
            "magnitude type": _coded(55, _JMA_SCALES),
            "event type": _coded(61, _JMA_TYPES),
            "place": _text(69, 92),
        },
    ),
    Record(
        "JMA's daily list",
        r"\s*\d{4} +\d\d? +\d\d? +\d\d:\d\d +[\d.]+ +\d+° ?[\d.]+'N +\d+° ?[\d.]+'E ",
        {
            "year": _word(0),
            "month": _word(1),
            "day": _word(2),
            "time (JST)": _word(3),
            "second": _word(4),
            "latitude": _word(5),
            "longitude": _word(6),
            "depth (km)": _word(7),
            "Mj": _word(8),
            "place": _word(9),
        },
        has_header=True,
    ),
)
