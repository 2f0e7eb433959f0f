"""``foreshock simulate``."""

import io
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from monitor.cli.options import AsJson
from monitor.cli.output import remark, write_file
from monitor.errors import InputError


def simulate(
    model: Annotated[
        Literal["etas", "poisson"], typer.Option(help="With ordinary clustering, or with none.")
    ] = "etas",
    years: Annotated[float, typer.Option(min=0.001, max=5000, help="From 2000 on.")] = 10,
    rate: Annotated[float, typer.Option(min=0.001, help="Background events a year.")] = 500,
    b_value: Annotated[float, typer.Option(min=0.3, max=3, help="The slope, in log10.")] = 1.0,
    min_magnitude: Annotated[float, typer.Option(min=-2, max=6, help="The smallest.")] = 1.5,
    branching: Annotated[
        float, typer.Option(min=0, max=0.99, help="Mean offspring of an event.")
    ] = 0.7,
    planted: Annotated[
        int, typer.Option(min=0, max=100_000, help="Mainshocks whose foreshocks follow the law.")
    ] = 0,
    noise: Annotated[
        float, typer.Option(min=0, max=1, help="In those foreshocks' magnitudes.")
    ] = 0.1,
    latitude: Annotated[
        tuple[float, float], typer.Option(metavar="SOUTH NORTH", help="Of the box.")
    ] = (41, 44),
    longitude: Annotated[
        tuple[float, float], typer.Option(metavar="WEST EAST", help="Of the box.")
    ] = (11, 15),
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same events.")] = 0,
    form: Annotated[
        Literal["csv", "text", "quakeml", "geojson", "zmap"],
        typer.Option("--format", help="As for `events`."),
    ] = "csv",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    config: Annotated[Path | None, typer.Option(hidden=True)] = None,  # taken after any command
    as_json: AsJson = False,
) -> None:
    """Write a synthetic catalogue, to see what the detector does where the truth is known."""
    from monitor.catalog.write import WRITERS
    from monitor.evaluation import simulate as synthetic

    if not -90 <= latitude[0] <= latitude[1] <= 90 or not all(abs(x) <= 180 for x in longitude):
        raise InputError("--latitude must ascend within ±90, and --longitude lie within ±180")
    branching = branching if model == "etas" else 0
    recipe = synthetic.Recipe(
        years, rate, b_value, min_magnitude, branching, planted, noise, latitude, longitude, seed
    )
    catalog, write = synthetic.simulate(recipe), WRITERS["json" if as_json else form]
    remark("note", f"{len(catalog):,} synthetic events, with {planted} planted sequences")
    write(catalog, text := io.StringIO() if output else sys.stdout)
    if output and isinstance(text, io.StringIO):
        write_file(output, text.getvalue())
