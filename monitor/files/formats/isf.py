"""Bulletins in ISF or IMS1.0, as the ISC writes them. Only origins and magnitudes are read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import TextIO

from monitor.catalog.event import Event
from monitor.catalog.event_types import standard_type
from monitor.files.collector import Collector
from monitor.files.dates import TimeReader
from monitor.files.fields import build_event
from monitor.files.preference import Magnitude, preferred_magnitude
from monitor.files.table.layout import HEAD_LINES
from monitor.files.table.lines import Line, numbered_lines

_EVENT = re.compile(r"event +(\S+) *(.*)", re.IGNORECASE)
_ORIGINS = re.compile(r"\s*date +time +err +rms +latitude +longitude .{0,60} ndef", re.IGNORECASE)
_MAGNITUDES = re.compile(r"magnitude +err +nsta", re.IGNORECASE)
_OTHER_BLOCK = re.compile(r"sta +dist|year +volume|effects +loctyp|stop\s*$|data_type", re.I)
_OWN_TYPES = dict.fromkeys(("kx", "sx"), "experimental explosion")
_ANALYSES = {"a": "automatic", "m": "manual"}
_read_time = TimeReader()


@dataclass
class _Block:
    """The lines of one event."""

    line: int
    id: str
    place: str
    origins: list[str] = field(default_factory=list)
    prime: int = 0
    magnitudes: list[str] = field(default_factory=list)


def is_isf(text: TextIO) -> bool:
    """Tell ISF by its own lines, since its first line varies and is often left out."""
    head = [line for _, line in islice(_lines(text), HEAD_LINES)]
    return any(map(_ORIGINS.match, head)) and any(map(_EVENT.match, head))


def read_isf(text: TextIO, collector: Collector) -> None:
    """Read a bulletin's events."""
    collector.note("an ISF bulletin")
    collector.warn_of_table_options("ISF")
    for block in _blocks(text):
        try:
            event = _event(block)
        except ValueError as error:
            collector.reject(f"line {block.line}", ValueError(error), block.id)
        else:
            collector.add(event)


def _lines(text: TextIO) -> Iterator[Line]:
    # Text that was copied from a web page may have no-break spaces.
    return ((number, line.replace("\xa0", " ")) for number, line in numbered_lines(text))


def _blocks(text: TextIO) -> Iterator[_Block]:
    block: _Block | None = None
    lines: list[str] | None = None  # where the following lines belong
    for number, line in _lines(text):
        if match := _EVENT.match(line):
            # A title such as "Event bulletin for May" starts no event.
            if block and (block.origins or block.id.isdecimal()):
                yield block
            block, lines = _Block(number, match[1], match[2]), None
        elif block is None or not line.strip():
            continue
        elif _ORIGINS.match(line):
            if block.origins:  # the next event's first line is missing
                yield block
                block = _Block(number, "", "")
            lines = block.origins
        elif _MAGNITUDES.match(line):
            lines = block.magnitudes
        elif _OTHER_BLOCK.match(line):
            lines = None
        elif line.lstrip().startswith("("):
            if "#PRIME" in line.upper() and lines is block.origins:
                block.prime = len(block.origins) - 1
        elif lines is not None:
            lines.append(line)
    if block:
        yield block


def _event(block: _Block) -> Event:
    if not block.origins:
        raise ValueError("the event has no origin")
    origin = block.origins[block.prime]
    magnitudes = (
        Magnitude("", m[6:10].strip(), m[:5].strip(), m[30:].strip(), _count(m[15:19]))
        for m in block.magnitudes
        if re.fullmatch(r" *-?\d*\.\d+ *", m[6:10])
    )
    magnitude = preferred_magnitude(magnitudes, "", "".join(origin[128:].split()[:1]))
    # The prime origin often says "unknown" where the other agencies agree on a type.
    types = {_type(line) for line in block.origins} - {""}
    return build_event(
        "",  # a bulletin numbers its events for itself, so the id is made from the content
        _read_time(origin[:22]),
        origin[36:44].strip(),
        origin[45:54].strip(),
        origin[71:76].strip(),
        magnitude.value,
        magnitude.type,
        types.pop() if len(types) == 1 else _type(origin),
        block.place,
        states=[_ANALYSES.get(origin[111:112], "")],
    )


def _type(origin: str) -> str:
    code = origin[115:117].strip().lower()
    return _OWN_TYPES.get(code) or standard_type(code) or ""


def _count(text: str) -> int:
    return int(text) if text.strip().isdecimal() else 0
