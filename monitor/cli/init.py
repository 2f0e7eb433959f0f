"""``foreshock init``."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import AsJson
from monitor.cli.output import print_json
from monitor.cli.settings import DEFAULT_PATH
from monitor.errors import InputError

_PRESETS = "vrancea, central-italy, italy, southern-california, new-zealand or marmara."


def init(
    preset: Annotated[str, typer.Option(metavar="NAME", help=_PRESETS)] = "vrancea",
    config: Annotated[Path, typer.Option(metavar="PATH", help="The file to write.")] = DEFAULT_PATH,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented configuration."""
    from monitor.config.presets import preset_text

    text = preset_text(preset)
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
