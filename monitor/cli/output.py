"""Results on standard output, and all else on standard error. Outside text is never markup."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from monitor.errors import InputError
from monitor.text import one_line

_PROGRESS_GAP_S = 2


def print_json(value: Any) -> None:
    """Print one JSON value."""
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """Open a file for a result."""
    try:
        with path.open("w", encoding="utf-8") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def remark(kind: str, text: str) -> None:
    """Print a note or a warning."""
    print(f"{kind}: {one_line(text)}", file=sys.stderr)


def stages() -> Callable[[str], None]:
    """Return what names each stage of some work, once that work has proved slow."""
    started_s = time.monotonic()

    def report(stage: str) -> None:
        if time.monotonic() - started_s > _PROGRESS_GAP_S / 2:
            print(f"{stage} ...", file=sys.stderr)

    return report


def slow_progress(label: str, total: float = 1, tells_end: bool = False) -> Callable[[float], None]:
    """Return what prints a line now and then, while some work is slow."""
    shown, shown_s = 0, time.monotonic()

    def report(done: float) -> None:
        nonlocal shown, shown_s
        tenths = min(int(10 * done / total), 10)
        has_ended = tenths == 10 and (tells_end or shown > 0)
        is_due = time.monotonic() - shown_s > _PROGRESS_GAP_S or has_ended
        if tenths > shown and is_due:
            shown, shown_s = tenths, time.monotonic()
            print(f"{label}: {10 * tenths}%", file=sys.stderr)

    return report


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, or a line now and then elsewhere; yield what moves it."""
    if not sys.stderr.isatty():
        yield slow_progress(label, total or math.inf, tells_end=True)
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
