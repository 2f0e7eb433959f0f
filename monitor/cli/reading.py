"""Read the files that a command is given, or else the store."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.output import progress, remark
from monitor.cli.settings import opened
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.catalog import Catalog
    from monitor.catalog.reading import Reading
    from monitor.config import Config, Region

_MAX_SHOWN = 100


def _option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading files")


@dataclass
class FileOptions:
    """What may be said about a file where it does not say so itself."""

    column: Annotated[
        list[str] | None,
        _option("--column", "FIELD=NAME", "Take a field from this column, by name or number."),
    ] = None
    date_format: Annotated[
        str | None,
        _option(
            "--date-format", "FORMAT", "dmy, mdy, ymd, epoch, epoch-ms, or a strptime pattern."
        ),
    ] = None
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "The zone of times that name none. Default: UTC.")
    ] = None
    depth_unit: Annotated[str | None, _option("--depth-unit", "km|m", "The unit of depth.")] = None
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "A legacy code page, such as cp1250.")
    ] = None
    strict: Annotated[bool, _option("--strict", None, "Stop at the first bad row.")] = False

    def read(self, files: list[str]) -> "Reading":
        """Read files, and say on standard error what was inferred and what was left out."""
        from monitor.catalog.options import ReadOptions
        from monitor.catalog.read import read_files

        options = ReadOptions(
            dict(map(_column, self.column or ())),
            self.date_format,
            self.timezone,
            self.depth_unit,
            self.encoding,
            self.strict,
        )
        with progress("reading") as advance:
            reading = read_files(files, options, advance)
        for kind, remarks in (("note", reading.notes), ("warning", reading.warnings)):
            for text in remarks[:_MAX_SHOWN]:
                remark(kind, text)
            if len(remarks) > _MAX_SHOWN:
                remark(kind, f"and {len(remarks) - _MAX_SHOWN:,} more")
        for reject in reading.rejects[:_MAX_SHOWN]:
            remark("warning", str(reject))
        if reading.rejected:
            remark("warning", f"bad rows left out: {reading.rejected:,}; --strict makes one fatal")
        return reading


def _column(text: str) -> tuple[str, str]:
    field, equals, name = text.partition("=")
    if not equals:
        raise InputError(f"--column: write FIELD=NAME, as in magnitude=Mw; got {text!r}")
    field = field.strip().lower()
    short = {"depth_km": "depth", "mag": "magnitude", "lat": "latitude", "lon": "longitude"}
    return short.get(field, field), name.strip()


def stored_catalog(config: "Config", region: "Region") -> "Catalog":
    """Return the stored events of a region's source, within its box."""
    from monitor.store.events import load_catalog

    with opened(config) as database, database.read() as connection:
        return load_catalog(connection, config.source_of(region), region)
