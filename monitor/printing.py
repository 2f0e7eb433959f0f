"""Values and tables as plain text on standard output."""

from collections.abc import Iterable, Mapping, Sequence

from monitor.times import iso_seconds, parse_iso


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


def with_error(value: float | None, error: float | None, form: str = ".2f") -> str:
    """Write an estimate with its standard error."""
    return cell(value, form) + ("" if value is None or error is None else f" ± {error:{form}}")
