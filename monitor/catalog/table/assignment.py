"""Find the column of each field: from ``--column``, then the header, then the values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.catalog.table.names import FIELDS, RANKS, Heading, heading, is_named
from monitor.catalog.values import is_missing, is_moment_magnitude
from monitor.errors import InputError
from monitor.text import suggest


@dataclass
class Columns:
    """The position of each field that a table has."""

    headings: list[Heading]
    at: dict[str, int] = field(default_factory=dict)
    other_magnitudes: list[int] = field(default_factory=list)
    """Columns to fall back on, in order, where the magnitude is missing."""

    def describe(self) -> str:
        """Say which column was taken for each field."""
        parts = [
            f"{role}={self.headings[self.at[role]].text!r}" for role in FIELDS if role in self.at
        ]
        if self.other_magnitudes:
            others = ", ".join(repr(self.headings[i].text) for i in self.other_magnitudes)
            parts.append(f"magnitude where that is missing={others}")
        return ", ".join(parts)


def assign(
    header: Sequence[str], sample: Sequence[Sequence[str]], chosen: Mapping[str, str]
) -> Columns:
    """Find each field's column. ``chosen`` is from ``--column``; ``sample`` is some rows."""
    columns = Columns([heading(cell) for cell in header])
    for role, name in chosen.items():
        if role not in FIELDS:
            raise InputError(f"--column: there is no field {role!r}; {suggest(role, FIELDS)}")
        if name:
            columns.at[role] = _find(columns.headings, role, name)

    def cells(index: int) -> list[str]:
        return [row[index].strip() for row in sample if index < len(row)]

    _assign_letters(columns)
    for role in FIELDS:
        if role not in chosen and role not in columns.at:
            _assign_by_name(columns, role, sample)
    if "magnitude" not in chosen and "magnitude" not in columns.at:
        _assign_scales(columns, sample)
    if "magnitude_type" not in {*chosen, *columns.at}:
        for index, column in enumerate(columns.headings):
            found = {cell.lower() for cell in cells(index) if not is_missing(cell)}
            typed = column.key == "type" and all(re.fullmatch(r"m[\w()]{0,5}", c) for c in found)
            coded = column.key == "m" and all(len(c) == 1 and c.isalpha() for c in found)
            if found and (typed or coded):
                columns.at = {role: i for role, i in columns.at.items() if i != index}
                columns.at["magnitude_type"] = index
    _check_complete(columns, chosen)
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
        for part, key in zip(parts, keys[start:], strict=False):
            if key not in (part[0], part[0] * 2) and RANKS.get(key, ("",))[0] != part:
                break
            run.append(part)
        if len(run) >= 3 and len(run) != 4:
            for offset, part in enumerate(run):
                columns.at.setdefault(part, start + offset)
            return


def _assign_by_name(columns: Columns, role: str, sample: Sequence[Sequence[str]]) -> None:
    def rank(index: int) -> tuple[int, bool]:
        column = columns.headings[index]
        return RANKS[column.key][1], column.qualifier not in ("utc", "gmt", "km")

    def content(index: int) -> list[Sequence[str]]:
        return [row[index : index + 1] for row in sample]

    found = [
        index
        for index, column in enumerate(columns.headings)
        if column.role == role and not column.scale and index not in columns.at.values()
    ]
    if not found:
        return
    best = [index for index in found if rank(index) == min(map(rank, found))]
    differ = any(content(index) != content(best[0]) for index in best[1:])
    if differ and role not in ("place", "updated"):
        raise _ambiguity_error(columns, role, best)
    columns.at[role] = best[0]


def _assign_scales(columns: Columns, sample: Sequence[Sequence[str]]) -> None:
    """Prefer Mw, for which the law is stated. Between other scales the user must choose."""
    found = [index for index, column in enumerate(columns.headings) if column.scale]
    moment = [index for index in found if is_moment_magnitude(columns.headings[index].scale)]
    rivals = moment or found
    if any(sum(not is_missing(row[i]) for i in rivals if i < len(row)) > 1 for row in sample):
        raise _ambiguity_error(columns, "magnitude", rivals)
    if found:
        columns.at["magnitude"], *columns.other_magnitudes = dict.fromkeys(moment + found)


def _ambiguity_error(columns: Columns, role: str, rivals: list[int]) -> InputError:
    names = [columns.headings[index].text for index in rivals]
    example = names[0] if names.count(names[0]) == 1 else rivals[0] + 1
    return InputError(
        f"{' and '.join(map(repr, names))} could each be the {role.replace('_', ' ')}; "
        f"choose one, as in --column '{role}={example}'"
    )


def _check_complete(columns: Columns, chosen: Mapping[str, str]) -> None:
    has = columns.at.keys()
    missing = None
    if not has & {"time", "date", "year"}:
        missing = "time"
    elif ("latitude" in has) != ("longitude" in has):
        missing = "longitude" if "latitude" in has else "latitude"
    elif "magnitude" not in {*has, *chosen}:
        missing = "magnitude"
    if missing:
        names = ", ".join(repr(column.text) for column in columns.headings[:30])
        way_out = ", or --column magnitude= to do without" if missing == "magnitude" else ""
        raise InputError(
            f"no column for the {missing} among {names}; name it with --column {missing}=NAME"
            + way_out
        )
