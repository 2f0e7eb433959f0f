"""Read what each picture shows, and draw it. The daemon leaves this to a child process."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import Disc, events_in
from monitor.config import Config, Region
from monitor.config.shapes import Circle
from monitor.errors import InputError
from monitor.figures.layers import Layer, read_layers
from monitor.figures.maps import Map, View
from monitor.figures.style import BLUE, GREY, RED, as_png
from monitor.figures.timelines import course_figure, recent_png
from monitor.files.write import event_feature
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.grid import CELL_KM, Grid, cell_features
from monitor.forecasting.history import History
from monitor.forecasting.results import MEMORY_US
from monitor.forecasting.shaking import Shaking, shaking_cells
from monitor.forecasting.world import is_deep
from monitor.law.alert import Alert
from monitor.messages.language import language
from monitor.messages.phrases import duration, rounded_km
from monitor.sequences.issued import forecast_history
from monitor.sequences.sequence import Sequence
from monitor.serial import Json
from monitor.store import Database
from monitor.store.alerts import alerts_since
from monitor.store.events import latest_revision, load_counted
from monitor.store.forecasts import issued_model, issued_of, latest_issued
from monitor.store.periods import known_periods
from monitor.store.regions import load_model
from monitor.store.revisions import catalog_as_of
from monitor.text import without_directions
from monitor.times import DAY_US, HOUR_US
from monitor.web.facts import RECENT_US, has_forecast_map

_SHAKING_MARGIN_CELLS = 12  # what lies just off the map shakes it too
_DEEP_REACH_KM = 250  # Bucharest is shaken by Vrancea, 150 km away


def draw(config: Config, name: str, *arguments: Any) -> Any:
    """Call the method ``name`` of :class:`Pictures`, on a connection of its own."""
    with Database(config.database) as database:
        return getattr(Pictures(config, database), name)(*arguments)


class Pictures:
    """The pictures of the pages and the bulletin, each as a PNG."""

    def __init__(self, config: Config, database: Database) -> None:
        self._config, self._database = config, database

    def region_timeline(self, name: str, now_us: int) -> bytes:
        """Draw a region's recent magnitudes, with the times under alert."""
        start_us, detectors = now_us - RECENT_US, self._config.regions[name].detectors
        with self._database.read() as connection:
            alerts = [
                a for d in detectors for a in alerts_since(connection, (name, d.name), start_us)
            ]
            known = known_periods(connection, self._config, self._config.regions[name], now_us)
        shown = [alert for alert in alerts if alert.status != "retracted"]
        return recent_png(self._events(name, start_us, now_us), shown, known, (start_us, now_us))

    def region_map(self, name: str, now_us: int, areas: list[Disc]) -> bytes:
        """Draw a region with its recent earthquakes, and the ``areas`` of its active sequences."""
        events = self._events(name, now_us - RECENT_US, now_us)
        region = self._config.regions[name]
        edge = _box_edge(region)
        latitude, longitude = edge or (events.latitude, events.longitude)
        view = View.around(latitude, longitude, least_km=1 if edge else 10)
        drawn = Map(view, self._layers())
        if isinstance(region.shape, Circle):
            drawn.disc(Disc(*region.shape), "region")
        elif region.shape:
            for ring in shapely.get_rings(shapely.get_parts(region.shape.geometry)):
                east, north = shapely.get_coordinates(ring).T
                drawn.outline(north, east, "region")
        elif edge:
            drawn.outline(*edge, "region")
        _draw_by_age(drawn, events, now_us, "last 30 days")
        for area in areas:
            if math.isfinite(area.radius_km):
                drawn.disc(area, "active sequence", RED)
        return drawn.png()

    def alert_map(self, alert: Alert) -> bytes:
        """Draw an alert's epicentres over the earlier earthquakes."""
        last, fitted = alert.sequence[-1], Catalog.from_events(alert.sequence)
        after = Catalog.from_events([alert.followed_by] if alert.followed_by else [])
        both = Catalog.concatenate([fitted, after])
        radius_km = (alert.outlook and alert.outlook.radius_km) or 0
        view = View.around(both.latitude, both.longitude)
        drawn = Map(view._replace(reach_km=view.reach_km + 1.2 * radius_km), self._layers())
        earlier = self._events(alert.region, last.time_us - MEMORY_US, last.time_us)
        drawn.events(earlier, "90 days before", GREY)
        drawn.events(fitted, "fitted", BLUE)
        drawn.events(after, "followed by", RED, "*")
        if radius_km and last.latitude is not None and last.longitude is not None:
            drawn.disc(Disc(last.latitude, last.longitude, radius_km), f"{radius_km:g} km")
        return drawn.png()

    def course(self, sequence: Sequence, now_us: int) -> bytes:
        """Draw a sequence's probability through time, over its magnitudes."""
        events, end_us = self._own_events(sequence, now_us), sequence.ended_us or now_us
        lead_in_us = max((end_us - sequence.opened_us) // 3, HOUR_US // 2)  # for the foreshocks
        first_us = int(events.time_us.min(initial=min(sequence.opened_us, end_us - HOUR_US)))
        start_us = max(first_us, sequence.opened_us - lead_in_us)
        events = events.take(events.time_us >= start_us)
        with self._database.read() as connection:
            made = forecast_history(sequence, issued_of(connection, sequence.id)[::-1])
        return as_png(course_figure(made, sequence.watch, events, (start_us, end_us)), 160)

    def sequence_map(self, sequence: Sequence, now_us: int, code: str = "en") -> bytes:
        """Draw a sequence's earthquakes, over where the next strong one is likely.

        The bulletin has it, so its words are in the language with that ``code``.
        """
        view, watch, words = _view(sequence), sequence.watch, language(code)
        drawn = Map(view, self._layers() if sequence.radius_km else (), words)
        if has_forecast_map(sequence, self._config):
            try:
                grid, chance = self._forecast_map(sequence)
            except (ValueError, LookupError, TypeError, ArithmeticError):
                drawn.axes.set_title(
                    words.gettext("The forecast could not be mapped."), fontsize=9.5
                )
            else:
                size, time = words.number(watch.magnitude), duration(watch.horizon_us, words)
                what = words.gettext(
                    "Chance of M %(size)s+ in %(time)s, for each %(km)s km square",
                    size=size,
                    time=time,
                    km=round(grid.cell_km),
                )
                drawn.probabilities(grid, chance, what)
        older = words.gettext("earlier") if sequence.active else words.gettext("earthquakes")
        _draw_by_age(drawn, self._own_events(sequence, now_us), now_us, older)
        return self._finished(drawn, sequence)

    def shaking(self, sequence: Sequence, now_us: int) -> bytes:
        """Draw the probability of damaging shaking around a sequence."""
        drawn, (grid, shaking) = (
            Map(_shaken_view(sequence), self._layers()),
            self._shaking_map(sequence),
        )
        label = f"Chance of MMI VI or more in {duration(sequence.watch.horizon_us)}"
        drawn.probabilities(grid, shaking.damaging_probability, label)
        return self._finished(drawn, sequence)

    def geojson(self, sequence: Sequence, now_us: int, layer: str | None) -> bytes:
        """Return the values of both maps, and the earthquakes: one ``layer``, or all."""

        def forecast_cells() -> list[Json]:
            forecast_map = self._forecast_map(sequence)
            return cell_features(forecast_map[0], probability=forecast_map[1])

        layers: dict[str, Callable[[], list[Json]]] = {}
        if is_mapped := has_forecast_map(sequence, self._config):
            layers["forecast"] = forecast_cells
            layers["shaking"] = lambda: shaking_cells(*self._shaking_map(sequence))
        layers["earthquakes"] = lambda: list(map(event_feature, self._own_events(sequence, now_us)))
        features = [
            feature | {"properties": {"layer": name, **feature["properties"]}}
            for name, make in layers.items()
            for feature in (make() if layer in (None, name) else ())
        ]
        about = {key: sequence.watch.to_json()[key] for key in ("at", "magnitude", "horizon_s")}
        head = {
            "type": "FeatureCollection",
            "sequence_id": sequence.id,
            **about,
            "cell_km": _grid(sequence, _view(sequence).reach_km).cell_km if is_mapped else CELL_KM,
        }
        text = json.dumps(head | {"features": features}, ensure_ascii=False, allow_nan=False)
        return without_directions(text).encode()

    def _forecast_map(self, sequence: Sequence) -> tuple[Grid, Floats]:
        grid, watch = _grid(sequence, _view(sequence).reach_km), sequence.watch
        question = sequence.forecast.at_us, watch.horizon_us, grid, watch.magnitude
        return grid, self._forecaster(sequence).probability_map(*question)

    def _shaking_map(self, sequence: Sequence) -> tuple[Grid, Shaking]:
        shown = _grid(sequence, _shaken_view(sequence).reach_km)
        forecaster, at_us, watch = (
            self._forecaster(sequence),
            sequence.forecast.at_us,
            sequence.watch,
        )
        own = events_in(
            forecaster.events, sequence.area, sequence.opened_us - watch.horizon_us, at_us
        )
        wide = shown._replace(reach=shown.reach + _SHAKING_MARGIN_CELLS)
        return shown, forecaster.shaking(at_us, watch.horizon_us, wide, own).inside(
            _SHAKING_MARGIN_CELLS
        )

    def _finished(self, drawn: Map, sequence: Sequence) -> bytes:
        largest = sequence.largest
        drawn.events(
            Catalog.from_events([largest]),
            f"M {drawn.language.number(largest.magnitude or 0, '.1f')}",
            "black",
            "*",
        )
        if sequence.rupture:
            drawn.rupture(sequence.rupture)
        if sequence.radius_km:
            drawn.disc(sequence.area, f"{rounded_km(sequence.radius_km):g} km")
        return drawn.png()

    def _forecaster(self, sequence: Sequence) -> Forecaster:
        """Return the events and the fit that gave a sequence's numbers."""
        region, at_us = self._config.regions[sequence.region], sequence.forecast.at_us
        source, span_us = self._config.source_of(region), (at_us - MEMORY_US, at_us)
        with self._database.read() as connection:
            if issued := latest_issued(connection, sequence.id):
                revision, model = issued.revision, issued_model(connection, issued)
            else:  # it is from before forecasts were kept
                revision = latest_revision(connection, source)
                model = load_model(connection, source, sequence.region, region)
            stored = catalog_as_of(connection, source, revision, region, span_us)
        return Forecaster.stored(History.of(stored, region), model)

    def _own_events(self, sequence: Sequence, now_us: int) -> Catalog:
        span_us = sequence.opened_us - sequence.watch.horizon_us, sequence.ended_us or now_us
        return events_in(self._events(sequence.region, *span_us), sequence.area, *span_us)

    def _events(self, name: str, start_us: int, end_us: int) -> Catalog:
        region = self._config.regions.get(name)
        if region is None:
            return Catalog.from_events([])
        with self._database.read() as connection:
            source = self._config.source_of(region)
            stored = load_counted(connection, source, region, start_us, end_us)
        return History.of(stored, region).with_neighbours

    def _layers(self) -> list[Layer]:
        """Read the layers. They were sound at the start, and one spoilt since must cost no map."""
        layers = []
        for path in self._config.map_layers:
            with suppress(InputError):
                layers += read_layers([path])
        return layers


def _view(sequence: Sequence) -> View:
    area = sequence.area
    if not math.isfinite(area.radius_km):
        return View.around(np.empty(0), np.empty(0))
    return View(area.latitude, area.longitude, 1.3 * area.radius_km)


def _shaken_view(sequence: Sequence) -> View:
    view = _view(sequence)
    return view._replace(
        reach_km=max(view.reach_km, _DEEP_REACH_KM * is_deep(sequence.largest.depth_km))
    )


def _grid(sequence: Sequence, reach_km: float) -> Grid:
    return Grid.around(sequence.area._replace(radius_km=reach_km))


def _draw_by_age(drawn: Map, events: Catalog, now_us: int, older: str) -> None:
    fresh = events.time_us > now_us - DAY_US
    drawn.events(events.take(~fresh), older, "#55606b")
    drawn.events(events.take(fresh), drawn.language.gettext("last 24 h"), BLUE)


def _box_edge(region: Region) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the latitudes and longitudes around a region's box, if all four sides are set."""
    if not (region.latitude and region.longitude):
        return None
    (south, north), (west, east) = region.latitude, region.longitude
    along = np.linspace(west, east + 360 * (east < west), 20)
    return np.r_[[south] * 20, [north] * 20, south], np.r_[along, along[::-1], west]
