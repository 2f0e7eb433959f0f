"""Turn a workbook on standard input into JSON on standard output.

It is for xls and ods, and for an xlsx whose styles break the standard.
This runs as a process of its own. A damaged file can make the library ask for more memory than
there is, and that ends a process with no exception to catch.
"""

import io
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date, time, timedelta
from typing import TypeVar
from zipfile import ZipFile

_Book = TypeVar("_Book")
UNREADABLE = 3
"""The exit code for a file that the library refuses. The output is then the cause."""
_MAX_MEMORY_BYTES = 2 << 30


def cell_text(value: object) -> str:
    """Spell a cell's value as a text table would."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):  # how 24:00:00 is kept
        return f"{value // timedelta(hours=1)}:{str(value % timedelta(hours=1))[2:]}"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def _opened(load: Callable[[io.BytesIO], _Book], content: bytes) -> _Book:
    """Open a workbook, if need be without its styles. Its dates are then numbers of days."""
    try:
        return load(io.BytesIO(content))
    except Exception:
        if not content.startswith(b"PK"):
            raise
    with ZipFile(io.BytesIO(content)) as styled, ZipFile(plain := io.BytesIO(), "w") as copy:
        for name in set(styled.namelist()) - {"xl/styles.xml"}:
            copy.writestr(name, styled.read(name))
    return load(io.BytesIO(plain.getvalue()))


def _main() -> None:
    from python_calamine import CalamineWorkbook

    with suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    try:
        book = _opened(CalamineWorkbook.from_filelike, sys.stdin.buffer.read())
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except Exception as error:
        print(ascii(str(error))[1:-1])
        sys.exit(UNREADABLE)
    print(
        json.dumps({n: [list(map(cell_text, row)) for row in rows] for n, rows in sheets.items()})
    )


if __name__ == "__main__":
    _main()
