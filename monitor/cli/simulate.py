"""``foreshock simulate``."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from monitor.cli.options import AsJson, FileFormat, UnusedConfig
from monitor.cli.output import remark, writing
from monitor.errors import InputError


def _number(metavar: str, low: float, high: float | None, text: str) -> Any:
    return typer.Option(metavar=metavar, min=low, max=high, help=text)


def simulate(
    model: Annotated[
        Literal["etas", "poisson"], typer.Option(help="With ordinary clustering, or with none.")
    ] = "etas",
    years: Annotated[float, _number("N", 0.001, 5000, "Its length, from the year 2000.")] = 10,
    rate: Annotated[float, _number("N", 0.001, None, "Background events a year.")] = 500,
    b_value: Annotated[float, _number("B", 0.3, 3, "The Gutenberg-Richter slope.")] = 1.0,
    min_magnitude: Annotated[float, _number("M", -2, 6, "The smallest magnitude.")] = 1.5,
    branching: Annotated[float, _number("N", 0, 0.99, "Mean aftershocks per event.")] = 0.7,
    planted: Annotated[int, _number("N", 0, 100_000, "Mainshocks that follow the law.")] = 0,
    noise: Annotated[float, _number("M", 0, 1, "Scatter of their foreshocks' magnitudes.")] = 0.1,
    latitude: Annotated[
        tuple[float, float], typer.Option(metavar="SOUTH NORTH", help="The box, in degrees north.")
    ] = (41, 44),
    longitude: Annotated[
        tuple[float, float], typer.Option(metavar="WEST EAST", help="The box, in degrees east.")
    ] = (11, 15),
    seed: Annotated[int, _number("N", 0, None, "The same seed gives the same events.")] = 0,
    form: Annotated[FileFormat, typer.Option("--format", help="text is FDSN text.")] = "csv",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    config: UnusedConfig = None,
    as_json: AsJson = False,
) -> None:
    """Write a synthetic catalogue.

    Use it to test the detector on events whose true behaviour is known.
    """
    from monitor.evaluation import simulate as synthetic
    from monitor.files.write import WRITERS

    if not -90 <= latitude[0] <= latitude[1] <= 90 or not all(abs(x) <= 180 for x in longitude):
        raise InputError("--latitude must ascend within ±90, and --longitude lie within ±180")
    branching = branching if model == "etas" else 0
    recipe = synthetic.Recipe(
        years, rate, b_value, min_magnitude, branching, planted, noise, latitude, longitude, seed
    )
    catalog, write = synthetic.simulate(recipe), WRITERS["json" if as_json else form]
    remark("note", f"{len(catalog):,} synthetic events, with {planted} planted sequences")
    with writing(output) if output else nullcontext(sys.stdout) as file:
        write(catalog, file)
