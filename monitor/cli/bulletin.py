"""``foreshock bulletin``."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.settings import Settings, opened
from monitor.errors import InputError
from monitor.languages import check_language


def bulletin(
    settings: Settings,
    sequence_id: Annotated[
        str, typer.Argument(metavar="ID", help="A sequence, as `foreshock sequences` lists it.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="HTML", help="Write it here, instead of printing it."
        ),
    ] = None,
    language: Annotated[
        str, typer.Option(metavar="CODE", help="Such as en, it, ro, es or tr.")
    ] = "en",
) -> None:
    """Write a one-page bulletin about a sequence.

    It is for people who are not seismologists. It is one HTML file, and prints on one A4 page.
    """
    from monitor.clock import system_clock
    from monitor.figures.layers import read_layers
    from monitor.store.sequences import load_sequence
    from monitor.text import one_line
    from monitor.web.bulletin import bulletin_html, bulletin_template
    from monitor.web.conditions import ConditionsCache
    from monitor.web.pictures import Pictures
    from monitor.web.views import Views

    try:
        check_language(language)
    except ValueError as error:
        raise InputError(f"--language: {error}") from None
    config = settings.load()
    with settings.blamed():
        read_layers(config.map_layers)
        bulletin_template(config.bulletin_template)
    with opened(config) as database:
        with database.read() as connection:
            sequence = load_sequence(connection, one_line(sequence_id))
        if sequence is None:
            raise InputError(f"there is no sequence {sequence_id!r}; see `foreshock sequences`")
        picture = Pictures(config, database).sequence_map(sequence, system_clock(), language)
        views = Views(config, database, system_clock, ConditionsCache(config))
        text = bulletin_html(views, sequence.id, picture, language)
    if output is None:
        print(text)
        return
    try:
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
