"""Reports on what may come after a moment, from nothing later than that moment."""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.catalog import Catalog
from monitor.config import Region
from monitor.config.model import Intensity
from monitor.errors import InputError
from monitor.forecast.history import History
from monitor.forecast.region_model import fit_region
from monitor.science.clustering import Clustering, Disc
from monitor.science.periods import Periods, gap_warnings, gaps_json
from monitor.science.shaking import CELL_KM, Grid, Shaking, count_map, shaking_map
from monitor.science.spread import MAX_REACH_KM
from monitor.times import DAY_US, HOUR_US, SECOND_US, iso

HORIZONS_US = {"hour": HOUR_US, "day": DAY_US, "week": 7 * DAY_US}
DEEPEST_KM = 50
_GENERIC = "There is too little history to fit, so generic values for shallow crust are used."


class Moment(NamedTuple):
    """A region as it was known at some time."""

    at_us: int
    past: Catalog
    model: Clustering
    periods: Periods


def moment_of(history: History, at_us: int) -> Moment:
    """Cut a catalogue at a time, and fit what is left."""
    known = history.until(at_us)
    return Moment(at_us, known.events, fit_region(known).outlook(known.region), known.periods)


def outlook_report(moment: Moment, target: float, disc: Disc) -> dict[str, Any]:
    """Give the probability of each magnitude over the next hour, day and week."""
    at_us, past, model, periods = moment
    parents = model.parents(past, at_us)
    parameters = model.led_by(parents, model.offspring(parents, at_us, DAY_US, disc))._asdict()
    parameters["scatter"] *= parameters.pop("narrowing")
    rows = [
        {
            "magnitude": magnitude,
            "horizon_s": horizon_us // SECOND_US,
            **model.forecast(past, at_us, horizon_us, magnitude, disc)._asdict(),
        }
        for magnitude in sorted({target, *(m / 2 for m in range(6, 15))})
        for horizon_us in HORIZONS_US.values()
    ]
    return {
        "at": iso(at_us),
        "model": model.name,
        "completeness_magnitude": model.lowest_parent,
        "parameters": parameters,
        "within": disc._asdict() if math.isfinite(disc.radius_km) else None,
        "outlook": rows,
        "gaps": gaps_json(periods),
        "warnings": [_GENERIC] * (model.name == "generic") + gap_warnings(periods),
    }


def shaking_report(
    moment: Moment, region: Region, horizon_us: int, view: Disc
) -> tuple[dict[str, Any], Grid, Shaking]:
    """Map a square around a place, by default around the most active one."""
    at_us, past, model, periods = moment
    past = past.take(~np.isnan(past.latitude))
    parents = model.parents(past, at_us)
    if not len(parents) and not (model.cells.size and len(past)):
        raise InputError("a map needs earthquakes with positions in the 90 days before --at")
    weights = model.offspring(parents, at_us, horizon_us, Disc())
    leader = parents[int(weights.argmax())] if len(parents) else past[len(past) - 1]
    centre = (
        (leader.latitude or 0, leader.longitude or 0) if math.isnan(view.latitude) else view[:2]
    )
    shown = Grid(*centre, math.ceil(view.radius_km / CELL_KM))
    margin = math.ceil(MAX_REACH_KM / CELL_KM)  # what lies just off the map shakes it too
    wide = shown._replace(reach=shown.reach + margin)
    counts = count_map(model, past, at_us, horizon_us, wide)
    total = float(counts.steady.sum() + counts.triggered.sum() * counts.triggering.mean_over_median)
    if total < 1e-30:
        raise InputError("no earthquake is known anywhere near this map")
    depth_km = _typical_depth_km(parents if len(parents) else past, wide)
    maps = shaking_map(
        model, counts, region.target_magnitude, depth_km, region.intensity or Intensity()
    )
    maps = Shaking(*(values[margin:-margin, margin:-margin] for values in maps))
    warnings = [_GENERIC] * (model.name == "generic") + gap_warnings(periods)
    if depth_km > DEEPEST_KM and region.intensity is None:
        warnings.append(
            f"The default intensity relation is for shallow crust, and these earthquakes are about "
            f"{depth_km:.0f} km deep; give the region its own `intensity` coefficients."
        )
    report = {
        "at": iso(at_us),
        "horizon_s": horizon_us / SECOND_US,
        "model": model.name,
        "magnitude": region.target_magnitude,
        "depth_km": depth_km,
        "cell_km": CELL_KM,
        "expected_events": total * model.thinning(region.target_magnitude),
        "max_expected_intensity": float(maps.expected_intensity.max()),
        "max_probability_vi": float(maps.damaging_probability.max()),
        "gaps": gaps_json(periods),
        "warnings": warnings,
    }
    return report, shown, maps


def _typical_depth_km(events: Catalog, grid: Grid) -> float:
    latitudes, _ = grid.edges()
    east = (events.longitude - grid.longitude + 180) % 360 - 180
    near = (events.latitude >= latitudes[0]) & (events.latitude <= latitudes[-1])
    depths = events.depth_km[near & (np.abs(east) <= grid.edges()[1][-1] - grid.longitude)]
    known = depths[~np.isnan(depths)]
    return max(float(np.median(known)), 1.0) if len(known) else 10.0


def as_geojson(report: dict[str, Any], grid: Grid, maps: Shaking) -> dict[str, Any]:
    """Return a FeatureCollection of cells, with the report's fields beside ``features``."""
    latitudes, longitudes = (edge.round(5).tolist() for edge in grid.edges())
    features = []
    for (row, column), intensity in np.ndenumerate(maps.expected_intensity):
        south, north = (min(max(edge, -90), 90) for edge in latitudes[row : row + 2])
        west, east = longitudes[column : column + 2]
        turn = 360 * round((west + east) / 720)
        west, east = round(max(west - turn, -180), 5), round(min(east - turn, 180), 5)
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        properties = {
            "expected_intensity": round(float(intensity), 2),
            "probability_vi": float(f"{maps.damaging_probability[row, column]:.3g}"),
        }
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return {"type": "FeatureCollection", **report, "features": features}
