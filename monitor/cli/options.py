"""Options that several commands share.

A group is a dataclass. A command that takes one as a parameter gets each field as an option.
"""

import getpass
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from monitor.errors import InputError
from monitor.text import MOST_NAME_CHARACTERS, one_line
from monitor.times import parse_duration, parse_iso

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
Plot = Annotated[Path | None, typer.Option(metavar="PNG", help="Save a figure to this file.")]
RegionName = Annotated[
    str | None, typer.Option("--region", metavar="NAME", help="One region of the configuration.")
]
SourceName = Annotated[
    str | None, typer.Option("--source", metavar="NAME", help="One source of the configuration.")
]
By = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who does this. Default: your login.")
]
MinMagnitude = Annotated[
    float | None,
    typer.Option(metavar="M", min=-5, max=10, help="Replaces the region's min_magnitude."),
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write the result as one HTML file.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
FileFormat = Literal["csv", "text", "quakeml", "geojson", "zmap"]
UnusedConfig = Annotated[Path | None, typer.Option("--config", hidden=True)]
"""Every command takes --config, so that a script can always pass it."""
_FILES_HELP = "Catalogue files in any known format, compressed or not; - for standard input."
Files = Annotated[list[str], typer.Argument(metavar="FILE", help=_FILES_HELP)]
FilesOrStore = Annotated[
    list[str] | None, typer.Argument(metavar="FILE", help=f"{_FILES_HELP} Default: the database.")
]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spread a command's option groups into its signature, where Typer looks."""
    parameters, groups = [], {}
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
        else:
            parameters.append(parameter)
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    parameters += [field for fields in members.values() for field in fields.values()]

    @wraps(command)
    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        command(**values)

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


def time_option(flag: str, text: str) -> int:
    """Read an option that holds a time."""
    try:
        return parse_iso(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def duration_option(flag: str, text: str) -> int:
    """Read an option that holds a duration."""
    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


AsKnownAt = Annotated[
    str | None, typer.Option(metavar="TIME", help="Use the store as it stood at this time.")
]


def signature(by: str | None) -> str:
    """Return the name that an act is kept under."""
    try:
        return short_text("--by", by or "", MOST_NAME_CHARACTERS) or getpass.getuser()
    except (KeyError, OSError):  # as in a container with no user of that number
        raise InputError("--by: give your name; this system knows no login") from None


def short_text(what: str, text: str, most: int) -> str:
    """Return a person's words as one line. Refuse more than a message has room for."""
    line = " ".join(one_line(text).split())
    if len(line) > most:
        raise InputError(f"{what}: {len(line):,} characters are too many; the limit is {most}")
    return line
