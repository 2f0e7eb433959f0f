"""Find the configuration, the regions and the database that a command works on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from monitor.cli.output import remark
from monitor.errors import InputError
from monitor.text import suggest

if TYPE_CHECKING:
    from monitor.config import Config, Region
    from monitor.store import Database

_T = TypeVar("_T")
DEFAULT_PATH = Path("foreshock.toml")


@dataclass
class Settings:
    """Where the configuration comes from."""

    config: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help=f"The configuration. Default: {DEFAULT_PATH}."),
    ] = None
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use a preset in place of a file.")
    ] = None

    @property
    def origin(self) -> str:
        """What to call the configuration in a message."""
        return f"preset {self.preset}" if self.preset else str(self.config or DEFAULT_PATH)

    def load(self, required: bool = True) -> "Config":
        """Return the configuration. Unless it is required, the default file may be absent."""
        from monitor.config import parse_config

        if required or self.preset or self.config or DEFAULT_PATH.exists():
            return self._read
        return parse_config("")

    @cached_property
    def _read(self) -> "Config":
        from monitor.config import load_config, parse_config
        from monitor.config.presets import preset_text

        if self.preset and self.config:
            raise InputError("give either --config or --preset, not both")
        if self.preset:
            return parse_config(preset_text(self.preset), self.origin)
        config = load_config(self.config or DEFAULT_PATH)
        if any(region.towns for region in config.regions.values()):
            from monitor.catalog.places import check_towns

            with self.blamed():
                check_towns(config)
        return config

    def asked_region(self, name: str | None) -> "Region | None":
        """Return the region that --region or --preset picks, for commands that need none."""
        if name or self.preset:
            return pick_one_region(self.load(), name)[1]
        if self.config:
            self.load()  # a file that is named and wrong is still an error
        return None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name the file in errors about its keys that come to light after it was read."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.origin}: {error}") from None


def pick(flag: str, name: str | None, known: Mapping[str, _T]) -> dict[str, _T]:
    """Return the named item, or all of them."""
    if name is not None and name not in known:
        raise InputError(f"{flag}: none is named {name!r}; {suggest(name, known)}")
    return {key: value for key, value in known.items() if name in (None, key)}


def pick_regions(
    config: "Config", name: str | None, min_magnitude: float | None = None
) -> dict[str, "Region"]:
    """Return the named region or all; with none configured, everything as one."""
    from monitor.config.model import WHOLE_FILE, Region

    regions = pick("--region", name, config.regions or {WHOLE_FILE: Region()})
    given = {} if min_magnitude is None else {"min_magnitude": min_magnitude}
    return {key: region.model_copy(update=given) for key, region in regions.items()}


def pick_one_region(
    config: "Config", name: str | None, min_magnitude: float | None = None
) -> tuple[str, "Region"]:
    """Return the named region, or the only one."""
    regions = pick_regions(config, name, min_magnitude)
    if len(regions) > 1:
        raise InputError(f"there are several regions; choose with --region: {', '.join(regions)}")
    return next(iter(regions.items()))


@contextmanager
def opened(config: "Config", create: bool = False) -> Iterator["Database"]:
    """Yield the database, migrated. One that only reads leaves no empty file behind."""
    from monitor.store import Database
    from monitor.store.schema import check_folder, prepare

    database = Database(config.database)
    check_folder(database)
    with TemporaryDirectory() as folder:
        if database.path and not database.path.exists() and not create:
            remark("note", f"there is no database at {database.path} yet")
            database = Database(f"sqlite:///{folder}/empty.db")
        with database:
            prepare(database)
            yield database
