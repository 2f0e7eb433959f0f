"""Results on standard output, and all else on standard error. Outside text is never markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from monitor.errors import InputError
from monitor.text import one_line
from monitor.times import iso_seconds, parse_iso


def print_json(value: Any) -> None:
    """Print one JSON value."""
    print(json.dumps(value, indent=2, allow_nan=False))


def write_file(path: Path, text: str) -> None:
    """Save a result."""
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def remark(kind: str, text: str) -> None:
    """Print a note or a warning."""
    print(f"{kind}: {one_line(text)}", file=sys.stderr)


def cell(value: object, form: str = "") -> str:
    """Format a value that may be unknown."""
    return "-" if value is None else format(value, form)


def when(text: str | None) -> str:
    """Shorten a time from JSON to the second."""
    return iso_seconds(parse_iso(text)) if text else "-"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns, never wrapped or cut, so that grep finds a whole row."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_fields(fields: Mapping[str, str]) -> None:
    """Print names and values, one pair to a line."""
    first, *rest = fields.items()
    print_table(first, rest)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, or a line for each tenth elsewhere; yield what moves it."""
    if not sys.stderr.isatty():
        shown = 0

        def report(done: float) -> None:
            nonlocal shown
            if total and (tenths := min(int(10 * done / total), 10)) > shown:
                shown = tenths
                print(f"{label}: {10 * tenths}%", file=sys.stderr)

        yield report
        return
    from rich import progress as bars
    from rich.console import Console

    counted = bars.TextColumn("{task.completed:,.0f}")
    ahead = (bars.TaskProgressColumn(), bars.TimeRemainingColumn()) if total else (counted,)
    name = bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(
        name, bars.BarColumn(), *ahead, console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
