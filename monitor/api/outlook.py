"""The probabilities for the next hour, day and week."""

import math
from typing import TYPE_CHECKING

from monitor.api.common import doubt_fields, place_doubts
from monitor.api.forecast import fitted_at
from monitor.catalog.geometry import Disc
from monitor.forecasting.history import History
from monitor.messages.phrases import percent, usual_cell
from monitor.printing import print_table, when
from monitor.serial import Json
from monitor.times import DAY_US, HOUR_US, SECOND_US, iso, spell_duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HORIZONS_US = (HOUR_US, DAY_US, 7 * DAY_US)


def compute(history: History, at_us: int, disc: Disc, model_name: str | None = None) -> Json:
    """Give each magnitude's probability within ``disc``, from nothing later than ``at_us``."""
    known, region = history.until(at_us), history.region
    forecaster = fitted_at(known, at_us, model_name)
    model = forecaster.info()
    scatter = forecaster.scatter(at_us, disc)
    rows = [
        {
            "magnitude": magnitude,
            "horizon_s": horizon_us // SECOND_US,
            **forecaster.forecast(at_us, horizon_us, disc, magnitude)._asdict(),
        }
        for magnitude in sorted({region.target_magnitude, *(m / 2 for m in range(6, 15))})
        for horizon_us in HORIZONS_US
    ]
    return {
        "at": iso(at_us),
        "model": model.origin,
        "model_name": model.name,
        "completeness_magnitude": model.completeness_magnitude,
        "parameters": model.parameters | ({} if scatter is None else {"scatter": scatter}),
        "within": disc._asdict() if math.isfinite(disc.radius_km) else None,
        "outlook": rows,
        **doubt_fields(
            known, place_doubts(forecaster.events, disc), generic=model.origin == "generic"
        ),
    }


def show(report: Json) -> None:
    """Print the report."""
    disc, where = report["within"], "in the region"
    if disc:
        where = "within {radius_km:g} km of {latitude:g}, {longitude:g}".format(**disc)
    since, model = when(report["at"]), report["model"]
    print(f"From {since}, {where}, by the {model} model (usual in brackets):\n")
    cells: dict[float, list[str]] = {}
    for row in report["outlook"]:
        text = f"{percent(row['probability'])} ({usual_cell(row['background_probability'])})"
        cells.setdefault(row["magnitude"], []).append(text)
    print_table(
        ("M or more", "hour", "day", "week"), ([f"{m:g}", *row] for m, row in cells.items())
    )


def plot(report: Json) -> "Figure":
    """Plot the probability against magnitude for each horizon, with the usual one dotted."""
    from monitor.figures.style import BLUE, GREEN, GREY, ORANGE, new_figure, set_title

    figure, (axes,) = new_figure()
    horizons = sorted({row["horizon_s"] for row in report["outlook"]})
    for horizon_s, colour in zip(horizons, (GREEN, BLUE, ORANGE), strict=True):
        rows = [row for row in report["outlook"] if row["horizon_s"] == horizon_s]
        sizes, label = [row["magnitude"] for row in rows], spell_duration(horizon_s * SECOND_US)
        axes.semilogy(
            sizes, [row["probability"] for row in rows], "o-", color=colour, label=f"next {label}"
        )
        axes.plot(sizes, [row["background_probability"] for row in rows], ":", color=colour)
    axes.plot([], [], ":", color=GREY, label="usually")
    axes.set(xlabel="magnitude", ylabel="probability of this magnitude or more")
    set_title(axes, f"Outlook at {report['at'][:19]}Z, {report['model']} model")
    axes.legend()
    return figure
