"""Maps of the shaking that the forecast implies."""

import math
from typing import TYPE_CHECKING

import numpy as np

from monitor.api.common import doubt_fields, place_doubts
from monitor.api.forecast import fitted_at
from monitor.catalog.geometry import Disc
from monitor.errors import InputError
from monitor.forecasting.grid import CELL_KM, Grid
from monitor.forecasting.history import History
from monitor.forecasting.shaking import Shaking, shaking_cells
from monitor.messages.phrases import percent
from monitor.printing import print_fields, when
from monitor.science.decluster import reach_km
from monitor.serial import Json
from monitor.times import SECOND_US, iso, spell_duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGIN_CELLS = math.ceil(reach_km(10.0) / CELL_KM)
"""What lies off the map shakes it too. This is as far as any earthquake's aftershocks reach."""


def compute(
    history: History, at_us: int, horizon_us: int, view: Disc
) -> tuple[Json, Grid, Shaking]:
    """Return the maps as GeoJSON, and also the grid and the arrays that ``plot`` takes.

    Parameters
    ----------
    history
        The region's earthquakes. None later than ``at_us`` is used.
    at_us, horizon_us
        From when, and for how long.
    view
        The map is the square around this disc. With no centre, it is at the most active place.
    """
    known, region = history.until(at_us), history.region
    forecaster = fitted_at(known, at_us)
    model, past = forecaster.info(), known.events.take(~np.isnan(known.events.latitude))
    leader, generic = forecaster.leading_event(at_us, horizon_us), model.origin == "generic"
    if not leader and (generic or not len(past)):
        raise InputError("a map needs earthquakes with positions in the 90 days before --at")
    leader = leader or past[-1]
    if math.isnan(view.latitude):
        view = Disc(leader.latitude or 0, leader.longitude or 0, view.radius_km)
    shown = Grid.around(view)
    wide = forecaster.shaking(at_us, horizon_us, shown._replace(reach=shown.reach + _MARGIN_CELLS))
    maps = wide.inside(_MARGIN_CELLS)
    notes = doubt_fields(known, place_doubts(forecaster.events, view), generic=generic)
    report = {
        "at": iso(at_us),
        "horizon_s": horizon_us / SECOND_US,
        "model": model.origin,
        "model_name": model.name,
        "magnitude": region.target_magnitude,
        "depth_km": maps.depth_km,
        "cell_km": shown.cell_km,
        "expected_events": maps.expected_events,
        "max_expected_intensity": float(maps.expected_intensity.max()),
        "max_probability_vi": float(maps.damaging_probability.max()),
        **notes,
    }
    return _as_geojson(report, shown, maps), shown, maps


def _as_geojson(report: Json, grid: Grid, maps: Shaking) -> Json:
    """Return a FeatureCollection of cells, with the report's fields beside ``features``."""
    return {"type": "FeatureCollection", **report, "features": shaking_cells(grid, maps)}


def _model(report: Json) -> str:
    return f"{report['model']} {report['model_name']}"


def show(report: Json) -> None:
    """Print the report."""
    worst = max(report["features"], key=lambda cell: cell["properties"]["probability_vi"])
    (west, south), _, (east, north), *_ = worst["geometry"]["coordinates"][0]
    hours, strongest = report["horizon_s"] / 3600, report["max_expected_intensity"]
    print_fields(
        {
            "from": f"{when(report['at'])}, for {hours:g} h, by the {_model(report)} model",
            "depth of sources": f"{report['depth_km']:.0f} km",
            "highest probability of MMI VI or more": percent(report["max_probability_vi"]),
            "there": f"{(south + north) / 2:.2f}, {(west + east) / 2:.2f}",
            f"highest mean intensity, given M ≥ {report['magnitude']:g}": f"{strongest:.1f}",
        }
    )


def plot(report: Json, grid: Grid, maps: Shaking) -> "Figure":
    """Plot both maps."""
    from matplotlib.colors import LogNorm

    from monitor.figures.style import new_figure, set_title

    figure, (mean, damaging) = new_figure(1, 2, (10.5, 4.4))
    latitudes, longitudes = grid.edges()
    top = max(report["max_probability_vi"], 1e-12)
    scale = LogNorm(top / 1000, top, clip=True)
    probability = np.maximum(maps.damaging_probability, top / 1000)
    shades = (
        mean.pcolormesh(longitudes, latitudes, maps.expected_intensity, cmap="YlOrRd"),
        damaging.pcolormesh(longitudes, latitudes, probability, cmap="YlOrRd", norm=scale),
    )
    horizon = spell_duration(report["horizon_s"] * SECOND_US)
    titles = (
        f"Mean MMI, if an M ≥ {report['magnitude']:g} does come",
        f"Probability of MMI VI or more in {horizon}",
    )
    for axes, shade, title in zip((mean, damaging), shades, titles, strict=True):
        figure.colorbar(shade, ax=axes)
        axes.set(
            xlabel="longitude", ylabel="latitude", aspect=np.ptp(longitudes) / np.ptp(latitudes)
        )
        set_title(axes, title)
    figure.suptitle(f"From {report['at'][:19]}Z, {_model(report)} model", fontsize=10.5)
    return figure
