"""``foreshock stats outlook`` and ``shaking``."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import duration_option, time_option
from monitor.cli.output import print_fields, print_table, when, writing
from monitor.cli.reading import FileOptions
from monitor.cli.settings import Settings
from monitor.cli.stats.study import Report, Study
from monitor.clock import system_clock
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Region
    from monitor.evaluation.stats.ahead import Moment


@dataclass
class Vantage:
    """From when and where to look ahead."""

    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: now, or a file's last event.")
    ] = None
    near: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="Centre on this place.")
    ] = None

    def centre(self) -> tuple[float, float]:
        """Return the place; NaN where none was given."""
        if self.near and not (abs(self.near[0]) <= 90 and abs(self.near[1]) <= 180):
            raise InputError("--near: give a latitude within ±90 and a longitude within ±180")
        return self.near or (math.nan, math.nan)

    def moment(
        self, study: Study, settings: Settings, options: FileOptions
    ) -> tuple["Moment", "Region"]:
        """Read the catalogue, and fit what was known by then."""
        from monitor.evaluation.stats.ahead import moment_of

        at_us = time_option("--at", self.at) if self.at else system_clock()
        history = study.load(settings, options)
        if study.files and not self.at and len(history.events):
            at_us = int(history.events.time_us[-1])
        return moment_of(history, at_us), history.region


def outlook(
    study: Study,
    settings: Settings,
    file_options: FileOptions,
    vantage: Vantage,
    radius_km: Annotated[
        float, typer.Option(metavar="KM", min=1, max=20_000, help="Around --near.")
    ] = 20,
) -> None:
    """Probabilities for the next hour, day and week.

    They come from ordinary clustering; the foreshock law plays no part.
    """
    from monitor.evaluation.stats.ahead import outlook_report
    from monitor.science.clustering import Disc

    disc = Disc(*vantage.centre(), radius_km if vantage.near else math.inf)
    moment, region = vantage.moment(study, settings, file_options)
    study.finish(outlook_report(moment, region.target_magnitude, disc), _show_outlook, "outlook")


def _show_outlook(report: Report) -> None:
    from monitor.text import percent

    disc, where = report["within"], "in the region"
    if disc:
        where = "within {radius_km:g} km of {latitude:g}, {longitude:g}".format(**disc)
    since, model = when(report["at"]), report["model"]
    print(f"From {since}, {where}, by the {model} model (usual in brackets):\n")
    cells: dict[float, list[str]] = {}
    for row in report["outlook"]:
        text = f"{percent(row['probability'])} ({percent(row['background_probability'])})"
        cells.setdefault(row["magnitude"], []).append(text)
    print_table(
        ("M or more", "hour", "day", "week"), ([f"{m:g}", *row] for m, row in cells.items())
    )


def shaking(
    study: Study,
    settings: Settings,
    file_options: FileOptions,
    vantage: Vantage,
    horizon: Annotated[str, typer.Option(metavar="DURATION", help="How far ahead.")] = "1d",
    radius_km: Annotated[
        float, typer.Option(metavar="KM", min=5, max=500, help="Half the map's side.")
    ] = 100,
    geojson: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the map, which --json also prints.")
    ] = None,
) -> None:
    """Maps of the shaking that the outlook implies.

    One has the mean intensity, and the other the probability of intensity VI or more.
    """
    from monitor.evaluation.stats.ahead import as_geojson, shaking_report
    from monitor.science.clustering import Disc

    horizon_us, view = duration_option("--horizon", horizon), Disc(*vantage.centre(), radius_km)
    moment, region = vantage.moment(study, settings, file_options)
    report, grid, maps = shaking_report(moment, region, horizon_us, view)
    collection = as_geojson(report, grid, maps)
    if geojson:
        with writing(geojson) as file:
            json.dump(collection, file)
    study.finish(collection, _show_shaking, "shaking", grid, maps)


def _show_shaking(report: Report) -> None:
    from monitor.text import percent

    worst = max(report["features"], key=lambda cell: cell["properties"]["probability_vi"])
    (west, south), _, (east, north), *_ = worst["geometry"]["coordinates"][0]
    hours, strongest = report["horizon_s"] / 3600, report["max_expected_intensity"]
    print_fields(
        {
            "from": f"{when(report['at'])}, for {hours:g} h, by the {report['model']} model",
            "depth of sources": f"{report['depth_km']:.0f} km",
            "highest probability of VI or more": percent(report["max_probability_vi"]),
            "there": f"{(south + north) / 2:.2f}, {(west + east) / 2:.2f}",
            f"highest mean intensity, given M ≥ {report['magnitude']:g}": f"{strongest:.1f}",
        }
    )
