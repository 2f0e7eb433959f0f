"""Make events from rows of cells, in the conventions that their table follows."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from monitor.catalog.event_types import looks_like_type
from monitor.files.collector import Collector
from monitor.files.fields import Cells, Faults, Fields, build_columns
from monitor.files.table.columns import Columns
from monitor.files.table.doubts import has_vague_types
from monitor.files.table.inference import depth_units_per_km
from monitor.files.table.layout import Table
from monitor.files.table.magnitudes import MagnitudePicker

FORMULA = re.compile(r"'*[=+\-@]")
"""Text that a spreadsheet would run. Our CSV puts an apostrophe before it."""

_TEXTS = ("id", "magnitude_type", "event_type", "place")
_ROLES = ("id", "latitude", "longitude", "depth", "magnitude", *_TEXTS[1:], "status", "review")
_SCEDC_SCALES = {"l": "ML", "w": "Mw", "b": "mb", "s": "Ms", "c": "Mc", "d": "Md", "h": "Mh"}


def event_reader(
    table: Table, columns: Columns, picker: MagnitudePicker | None, collector: Collector
) -> Callable[[Sequence[Cells], Sequence[int], Faults], list[Sequence[Any]]]:
    """Return a function of some rows and their times. It gives the columns of a catalogue."""
    at, headings = columns.at, columns.headings
    thousands = _thousands_mark(columns)
    per_km = 1.0
    if "depth" in at:
        depths = [row[at["depth"]].replace(thousands, "") for row in columns.sample]
        per_km = depth_units_per_km(headings[at["depth"]].qualifier, depths, collector)
    south = _counts_toward(columns, "latitude", "south", collector)
    west = _counts_toward(columns, "longitude", "west", collector)
    named_scale = headings[at["magnitude"]].scale if "magnitude" in at else None
    vague_types = has_vague_types(columns)
    coded = "magnitude_type" in at and headings[at["magnitude_type"]].key == "m"
    guarded = [role for role in _TEXTS if role in at and table.delimiter == ","]

    def read(rows: Sequence[Cells], times_us: Sequence[int], faults: Faults) -> list[Sequence[Any]]:
        blank = [""] * len(rows)
        cells: dict[str, Cells] = defaultdict(lambda: blank)
        cells |= {role: list(map(itemgetter(at[role]), rows)) for role in _ROLES if role in at}
        for role in guarded:
            cells[role] = _unguarded(cells[role])
        sizes, scales = cells["magnitude"], cells["magnitude_type"]
        if picker:
            sizes, scales = zip(*faults.each(picker, rows, scales, instead=("", "")), strict=True)
        elif named_scale:
            scales = [named_scale] * len(rows)
        if coded:  # SCEDC writes one letter, and "n" beside 0.00 for none
            sizes = ["" if code == "n" else size for size, code in zip(sizes, scales, strict=True)]
            scales = [_SCEDC_SCALES.get(code, code) for code in scales]
        kinds, depths = cells["event_type"], cells["depth"]
        fields = Fields(
            names=cells["id"],
            times_us=times_us,
            latitudes=list(map(_negated, cells["latitude"])) if south else cells["latitude"],
            longitudes=list(map(_negated, cells["longitude"])) if west else cells["longitude"],
            depths=[depth.replace(thousands, "") for depth in depths] if thousands else depths,
            magnitudes=sizes,
            magnitude_types=scales,
            event_types=[kind * looks_like_type(kind) for kind in kinds] if vague_types else kinds,
            places=cells["place"],
            states=[cells[role] for role in ("status", "review") if role in at],
        )
        return build_columns(fields, per_km, faults)

    return read


def _unguarded(texts: Cells) -> Cells:
    """Remove the apostrophe that our CSV puts before a formula."""
    if "'" not in "".join(texts):
        return texts
    return [text.removeprefix("'") if FORMULA.match(text) else text for text in texts]


def _negated(text: str) -> str:
    """Count toward the south or west. A value that has its minus sign already keeps it."""
    return "-" + text.strip().lstrip("+-") if text.strip()[-1:].isdigit() else text


def _counts_toward(columns: Columns, role: str, side: str, collector: Collector) -> bool:
    if role not in columns.at or columns.headings[columns.at[role]].qualifier != side[0]:
        return False
    collector.note(f"{role}s count toward the {side}, as the header says")
    return True


def _thousands_mark(columns: Columns) -> str:
    """Return the mark in depths like ``131,000`` where positions use the other for decimals."""
    if "depth" not in columns.at or "latitude" not in columns.at:
        return ""
    sample = columns.sample
    latitudes = "".join(row[columns.at["latitude"]] for row in sample)
    for mark, decimal in (",.", ".,"):
        marked = [row[columns.at["depth"]] for row in sample if mark in row[columns.at["depth"]]]
        grouped = re.compile(rf"\s*-?[1-9]\d{{0,2}}[{mark}]\d{{3}}([{decimal}]\d+)?\s*")
        if marked and decimal in latitudes and mark not in latitudes:
            return mark if all(map(grouped.fullmatch, marked)) else ""
    return ""
