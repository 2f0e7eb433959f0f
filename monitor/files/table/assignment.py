"""Find the column of each field: from ``--column``, then the header, then the values."""

import re
from collections.abc import Mapping, Sequence

from monitor.errors import InputError
from monitor.files.table.columns import Columns
from monitor.files.table.magnitudes import assign_scales
from monitor.files.table.names import FIELDS, RANKS, Heading, heading, is_named
from monitor.files.table.time_columns import settle_time
from monitor.files.table.vocabulary import VAGUE_TYPE_NAMES
from monitor.text import suggest

_MAGNITUDE_TYPE = re.compile(r"m[\w()]{0,5}", re.IGNORECASE)


def assign(
    header: Sequence[str], sample: Sequence[Sequence[str]], chosen: Mapping[str, str]
) -> Columns:
    """Find each field's column. ``chosen`` is from ``--column``; ``sample`` is some rows."""
    columns = Columns([heading(cell) for cell in header], sample, chosen)
    for role, name in chosen.items():
        if role not in FIELDS:
            raise InputError(f"--column: there is no field {role!r}; {suggest(role, FIELDS)}")
        if name:
            columns.at[role] = _find(columns.headings, role, name)
    _assign_letters(columns)
    _assign_magnitude_type(columns)
    for role in FIELDS:
        _assign_by_name(columns, role, loose=False)
    for role in _loosely_named(columns):
        _assign_by_name(columns, role, loose=True)
    settle_time(columns)
    assign_scales(columns)
    _check_complete(columns)
    return columns


def _find(headings: list[Heading], role: str, name: str) -> int:
    for index, column in enumerate(headings):
        if is_named(column, name):
            return index
    if name.isdecimal() and 1 <= int(name) <= len(headings):
        return int(name) - 1
    known = suggest(name, [column.text for column in headings])
    raise InputError(f"--column {role}={name}: there is no such column; {known}")


def _assign_letters(columns: Columns) -> None:
    """Read ``Y M D H M S`` and ``YYYY MM DD hh mm ss`` by their order."""
    keys = [column.key for column in columns.headings]
    parts = ("year", "month", "day", "hour", "minute", "second")
    for start in range(len(keys)):
        run = []
        for part, key in zip(parts, keys[start : start + 6], strict=False):
            if key not in (part[0], part[0] * 2) and RANKS.get(key, ("",))[0] != part:
                break
            run.append(part)
        if len(run) >= 3:
            # A lone H after the day may be the depth, so an hour needs its minute.
            for index, part in enumerate(run[:3] if len(run) == 4 else run, start):
                if columns.is_open(part) and index in columns.unused():
                    columns.at[part] = index
            return


def _assign_magnitude_type(columns: Columns) -> None:
    """Know a column of magnitude types by its values, where its name is only ``type`` or ``M``."""
    if any(column.role == "magnitude_type" for column in columns.headings):
        return
    for index in columns.unused():
        key = columns.headings[index].key
        if columns.is_open("magnitude_type") and key in (*VAGUE_TYPE_NAMES, "m"):
            cells = columns.cells(index)
            if key == "m":
                fitting = sum(len(cell) == 1 and cell.isalpha() for cell in cells)
            else:
                fitting = sum(bool(_MAGNITUDE_TYPE.fullmatch(cell)) for cell in cells)
            if fitting > 0.8 * len(cells):
                columns.at["magnitude_type"] = index


def _loosely_named(columns: Columns) -> list[str]:
    """Return the fields that may be taken from a name like ``hypo_depth``."""
    roles, has = ["latitude", "longitude", "depth", "place"], columns.at.keys()
    if "hour" not in has:
        roles.append("time")
    if "year" not in has:
        roles.append("date")
    if not any(column.scale for column in columns.headings):
        roles.append("magnitude")
    return roles


def _assign_by_name(columns: Columns, role: str, loose: bool) -> None:
    def rank(index: int) -> tuple[int, bool]:
        column = columns.headings[index]
        return RANKS[column.key][1], column.qualifier not in ("utc", "gmt", "km")

    def fits(index: int) -> bool:
        column = columns.headings[index]
        return column.role == role and column.loose == loose and not column.scale

    found = list(filter(fits, columns.unused())) if columns.is_open(role) else []
    if not found:
        return
    best_rank = min(map(rank, found))
    best = [index for index in found if rank(index) == best_rank]
    differ = any(columns.cells(index) != columns.cells(best[0]) for index in best[1:])
    if differ and role not in ("place", "updated", "status", "review"):
        raise columns.ambiguity(role, best)
    columns.at[role] = best[0]


def _check_complete(columns: Columns) -> None:
    has = columns.at.keys()
    by_parts = not has & {"date", "day_of_year"} and "year" in has
    is_timed = by_parts and any(h.role in ("minute", "second") for h in columns.headings)
    is_timed = is_timed and not any(year % 1 for year in columns.numbers(columns.at["year"]))
    needs = {
        "time": not has & {"time", "date", "year"},
        "month": by_parts and ("day" in has or is_timed),
        "day": by_parts and bool(has & {"month", "hour", "time"}),
        "hour": "minute" in has,
        "minute": "hour" in has and "second" in has,
        "latitude": "longitude" in has,
        "longitude": "latitude" in has,
        "magnitude": "magnitude" not in columns.chosen,
    }
    for role, needed in needs.items():
        if needed and role not in has:
            raise columns.lack(role)
