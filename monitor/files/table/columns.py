"""A table's columns: their names, some of their values, and the field that each one holds."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from monitor.errors import InputError
from monitor.files import values
from monitor.files.table.names import FIELDS, Heading


@dataclass
class Columns:
    """What is known about a table's columns."""

    headings: list[Heading]
    sample: Sequence[Sequence[str]]
    """The first rows."""
    chosen: Mapping[str, str]
    """What ``--column`` says."""
    at: dict[str, int] = field(default_factory=dict)
    """The position of each field that the table has."""
    other_magnitudes: list[int] = field(default_factory=list)
    """Columns to fall back on, in order, where the magnitude is missing."""

    def is_open(self, role: str) -> bool:
        """Tell whether a field has no column yet, and the user has said nothing about it."""
        return role not in self.at and role not in self.chosen

    def unused(self) -> list[int]:
        """Return the positions of the columns that hold no field."""
        used = {*self.at.values(), *self.other_magnitudes}
        return [index for index in range(len(self.headings)) if index not in used]

    def cells(self, index: int) -> list[str]:
        """Return a column's values in the sample, without the missing ones."""
        found = (row[index].strip() for row in self.sample if index < len(row))
        return [cell for cell in found if not values.is_missing(cell)]

    def numbers(self, index: int) -> list[float]:
        """Return a column's numbers in the sample, or nothing if it holds mostly other text."""
        cells, numbers = self.cells(index), []
        for cell in cells:
            with suppress(ValueError):
                numbers.append(values.number(cell, "value") or 0.0)
        return numbers if 2 * len(numbers) > len(cells) else []

    def names(self, indices: Sequence[int]) -> str:
        """List columns for a message."""
        shown = ", ".join(repr(self.headings[index].text) for index in indices[:30])
        return shown + (", …" if len(indices) > 30 else "")

    def option(self, role: str, index: int) -> str:
        """Return the option that takes a field from a column, ready to paste into a shell."""
        name = self.headings[index].text
        unique = sum(column.text.casefold() == name.casefold() for column in self.headings) == 1
        usable = name and unique and name.isprintable() and "'" not in name
        return f"--column '{role}={name if usable else index + 1}'"

    def ambiguity(self, role: str, rivals: Sequence[int]) -> InputError:
        """Return the error for a field that several columns could hold."""
        return InputError(
            f"more than one column could be the {role.replace('_', ' ')}: {self.names(rivals)}. "
            f"Choose one, for example with {self.option(role, rivals[0])}"
        )

    def lack(self, role: str) -> InputError:
        """Return the error for a field that is needed and has no column."""
        without = ". To read events without one, give --column magnitude="
        return InputError(
            f"found no column for the {role}. The columns are "
            f"{self.names(range(len(self.headings)))}. Name the right one with --column {role}=NAME"
            + (without if role == "magnitude" else "")
        )

    def describe(self) -> str:
        """Say which column was taken for each field."""
        parts = [f"{role}={self.names([self.at[role]])}" for role in FIELDS if role in self.at]
        if self.other_magnitudes:
            parts.append(f"magnitude where that is missing={self.names(self.other_magnitudes)}")
        return ", ".join(parts)
