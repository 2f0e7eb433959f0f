"""``foreshock init``."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import AsJson
from monitor.cli.output import print_json
from monitor.cli.settings import DEFAULT_PATH
from monitor.errors import InputError


def init(
    preset: Annotated[str, typer.Option(metavar="NAME", help="The region.")] = "vrancea",
    config: Annotated[Path, typer.Option(metavar="PATH", help="The file to write.")] = DEFAULT_PATH,
    database: Annotated[
        str, typer.Option(metavar="URL", help="sqlite:///PATH or postgresql://USER@HOST/NAME.")
    ] = "sqlite:///foreshock.db",
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented configuration.

    \b
    The presets are vrancea, central-italy, italy, southern-california,
    new-zealand and marmara.
    """
    from monitor.config.presets import preset_text

    text = preset_text(preset, database)
    try:
        with config.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{config}: already exists; --force replaces it") from None
    except OSError as error:
        raise InputError(f"{config}: {error.strerror}") from None
    if as_json:
        print_json({"path": str(config), "preset": preset})
    else:
        flag = "" if config == DEFAULT_PATH else f" --config {config}"
        print(f"Wrote {config} for {preset}. Next: `foreshock check{flag}`, `foreshock run{flag}`.")
