"""Maps with coasts, borders, towns, degrees and a scale. Nothing is loaded from outside."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import KM_PER_DEGREE, Disc
from monitor.catalog.places import towns
from monitor.figures.layers import Box, Layer, copies_within, outlines
from monitor.figures.style import GREEN, PURPLE, as_png, new_figure
from monitor.forecasting.grid import Grid
from monitor.forecasting.rupture import Rupture
from monitor.messages.language import ENGLISH, Language
from monitor.messages.phrases import town_name
from monitor.text import excerpt

_SEA, _LAND, _INK = "#d6e8f3", "#f8f7f2", "#1c2329"
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_MOST_TOWNS, _MOST_EVENTS = 9, 5000
_SHADES = ("#fff3c4", "#fee08b", "#fdbf6f", "#f99858", "#e8684a", "#c2416b")


class View(NamedTuple):
    """A map's centre, and the distance from there to its edges."""

    latitude: float
    longitude: float
    reach_km: float

    @classmethod
    def around(cls, latitude: Floats, longitude: Floats, least_km: float = 1) -> Self:
        """Frame some positions the short way round the globe. With none, show the world.

        >>> View.around(np.array([-17, -19]), np.array([179, -179])).longitude
        180.0
        """
        known = np.isfinite(latitude) & np.isfinite(longitude)
        if not known.any():
            return cls(0, 0, 180 * KM_PER_DEGREE)
        latitude, east = latitude[known], np.sort(longitude[known] % 360)
        gaps = np.diff(east, append=east[0] + 360)
        width = 360 - gaps.max()
        centre = float(east[(gaps.argmax() + 1) % len(east)] + width / 2) % 360
        north = float(latitude.min() + latitude.max()) / 2
        half = max(np.ptp(latitude), width * math.cos(math.radians(north))) / 2
        reach_km = max(1.15 * float(half) * KM_PER_DEGREE, least_km)
        return cls(north, centre - 360 * (centre > 180), reach_km)

    @property
    def squeeze(self) -> float:
        """The length of a degree of longitude here, in degrees of latitude."""
        return max(math.cos(math.radians(self.latitude)), 0.05)

    @property
    def box(self) -> Box:
        """Its edges."""
        up = self.reach_km / KM_PER_DEGREE
        across = min(up / self.squeeze, 180)
        south, north = max(self.latitude - up, -90), min(self.latitude + up, 90)
        return self.longitude - across, self.longitude + across, south, north

    def east(self, longitude: Any) -> Any:
        """Return longitudes within half a turn of the centre."""
        return self.longitude + (longitude - self.longitude + 180) % 360 - 180

    def holds(self, latitude: Floats, longitude: Floats) -> Any:
        """Tell which positions are on the map."""
        _, east, south, north = self.box
        across = np.abs(self.east(longitude) - self.longitude)
        return (across <= east - self.longitude) & (latitude >= south) & (latitude <= north)


def _tick(sides: str, value: float, _position: int, language: Language = ENGLISH) -> str:
    """Label a tick.

    >>> _tick("EW", 181.5, 0), _tick("NS", -0.005, 0), _tick("EW", 180, 0)
    ('178.5°W', '0.005°S', '180°')
    """
    value = round((float(value) + 180) % 360 - 180, 4)
    return f"{language.number(abs(value), '.7g')}°{'' if value % 180 == 0 else sides[value < 0]}"


class Map:
    """A map of a ``view`` with the operator's ``layers``. Draw on it, then call :meth:`png`."""

    def __init__(
        self, view: View, layers: Sequence[Layer] = (), language: Language = ENGLISH
    ) -> None:
        self.view, self.language = view, language
        self.figure, (self.axes,) = new_figure(size_inches=(4.8, 5.2))
        axes, box = self.axes, view.box
        axes.set(xlim=box[:2], ylim=box[2:], aspect=1 / view.squeeze, facecolor=_SEA)
        axes.spines[:].set_visible(True)
        axes.tick_params(labelsize=9)
        compass = language.gettext("N S E W").replace(" ", "")
        for axis, sides in ((axes.xaxis, compass[2:]), (axes.yaxis, compass[:2])):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(partial(_tick, sides, language=language))
        self._draw_land()
        for layer, colour in zip(layers, cycle((GREEN, PURPLE, "#7a5230"))):
            self._draw_layer(layer, colour)

    def _lines(self, shapes: Sequence[Floats], **style: Any) -> None:
        self.axes.add_collection(LineCollection(shapes, zorder=2, **style), autolim=False)

    def _draw_land(self) -> None:
        coasts = sorted(outlines("gshhs", self.view.box), key=lambda coast: coast[0])
        colours = [_LAND if level % 2 else _SEA for level, _ in coasts]
        shapes = [shape for _, shape in coasts]
        land = PolyCollection(shapes, facecolors=colours, edgecolors=colours, zorder=0)
        self.axes.add_collection(land, autolim=False)
        # The data cut the land at 180°, and Antarctica at 0°. Those cuts are no coast.
        shores = [np.where(shape[:, :1] % 180 == 0, np.nan, shape) for shape in shapes]
        self._lines(shores, colors="#5b7f95", linewidths=0.7)
        borders = [shape for _, shape in outlines("countries", self.view.box)]
        self._lines(borders, colors="#666666", linewidths=0.8, linestyles="-.")

    def _draw_layer(self, layer: Layer, colour: str) -> None:
        shown = [copy for shape in layer.shapes for copy in copies_within(shape, self.view.box)]
        # Matplotlib leaves out a label that begins with an underscore.
        label = excerpt(layer.name.replace("_", " "), 22)
        lines = [shape for shape in shown if len(shape) > 1]
        if lines:
            self._lines(lines, colors=colour, linewidths=1.1, label=label)
        points = [shape[0] for shape in shown if len(shape) == 1]
        if points:
            self.axes.plot(*np.transpose(points), "^", color=colour, markersize=5, label=label)

    def events(self, events: Catalog, label: str, colour: str, marker: str = "o") -> None:
        """Mark epicentres, larger for larger magnitudes. Of very many, the largest are shown."""
        events = events.take(self.view.holds(events.latitude, events.longitude))
        events = events.take(events.magnitude.argsort()[-_MOST_EVENTS:])
        if len(events):
            star, least = marker == "*", 22 if len(events) < 200 else 5
            sizes = 240 if star else np.clip(1.5 * 2**events.magnitude, least, 200)
            self.axes.scatter(
                self.view.east(events.longitude), events.latitude, sizes, color=colour,
                marker=marker, alpha=1 if star else 0.6, edgecolors="white", linewidths=0.3,
                label=label, zorder=3,
            )  # fmt: skip

    def outline(self, latitude: Any, longitude: Any, label: str, colour: str = _INK) -> None:
        """Draw the edge of an area."""
        east = np.unwrap(longitude, period=360)
        east += self.view.east(east.mean()) - east.mean()
        self.axes.plot(east, latitude, "--", color=colour, linewidth=1, label=label, zorder=4)

    def rupture(self, rupture: Rupture) -> None:
        """Draw the line of a great earthquake."""
        self.axes.plot(
            self.view.east(np.array(rupture.longitudes)), rupture.latitudes, color=_INK,
            linewidth=2.5, path_effects=[withStroke(linewidth=4, foreground="white")],
            label=self.language.gettext("rupture, roughly"), zorder=2.9,
        )  # fmt: skip

    def disc(self, disc: Disc, label: str, colour: str = _INK) -> None:
        """Draw the points that are a disc's radius from its centre."""
        bearing, north = np.linspace(0, 2 * np.pi, 181), math.radians(disc.latitude)
        arc = math.radians(disc.radius_km / KM_PER_DEGREE)
        sine = np.sin(north) * np.cos(arc) + np.cos(north) * np.sin(arc) * np.cos(bearing)
        across = np.arctan2(
            np.sin(bearing) * np.sin(arc) * np.cos(north), np.cos(arc) - np.sin(north) * sine
        )
        self.outline(
            np.degrees(np.arcsin(sine)), disc.longitude + np.degrees(across), label, colour
        )

    def probabilities(self, grid: Grid, values: Floats, label: str) -> None:
        """Shade a probability, in at most six steps down from its highest."""
        steps = np.array([*(m * 10.0**e for e in range(-8, 0) for m in (1, 3)), 0.6, 0.9, 1])
        top = int(np.clip(steps.searchsorted(values.max()), len(_SHADES), len(steps) - 1))
        levels = steps[top - len(_SHADES) : top + 1]
        north, east = ((edges[1:] + edges[:-1]) / 2 for edges in grid.edges())
        shaded = self.axes.contourf(
            east, north, np.log(np.maximum(values, 1e-12)), np.log(levels),
            colors=_SHADES, alpha=0.75, zorder=1,
        )  # fmt: skip
        bar = self.figure.colorbar(shaded, location="top", shrink=0.9, aspect=35, pad=0.02)
        bar.set_ticks(np.log(levels), labels=list(map(self.language.percent, levels)), fontsize=9)
        bar.set_label(label, fontsize=9.5)

    def _draw_scale(self) -> None:
        west, east, _, _ = self.view.box
        width_km = (east - west) * self.view.squeeze * KM_PER_DEGREE
        km = max(m * 10.0**e for e in range(-3, 4) for m in (1, 2, 5) if m * 10**e <= width_km / 4)
        place: dict[str, Any] = {"transform": self.axes.transAxes, "zorder": 6, "color": _INK}
        self.axes.plot([0.04, 0.04 + km / width_km], [0.04] * 2, solid_capstyle="butt", **place)
        self.axes.text(0.04, 0.055, f"{km:g} km", fontsize=9, path_effects=_HALO, **place)

    def _draw_towns(self) -> None:
        """Name the largest towns whose names have room. The middle of the map comes first."""
        known, view, axes = towns(), self.view, self.axes
        rows = np.flatnonzero(view.holds(known.latitude, known.longitude))
        rows = rows[known.city[rows] == rows]  # no districts
        rows = rows[np.argsort(-known.population[rows])]
        middle = view._replace(reach_km=view.reach_km / 2.5)
        central = rows[middle.holds(known.latitude[rows], known.longitude[rows])]
        frame = axes.bbox
        taken = [frame.shrunk(0.3, 0.1)]  # the scale's corner
        for row in [*central[:4], *rows[:60]]:
            at = view.east(known.longitude[row]), known.latitude[row]
            label = town_name(known.town(row), self.language)
            name = axes.annotate(
                label, at, (3, 3), textcoords="offset points", fontsize=9, color=_INK,
                path_effects=_HALO, parse_math=False, zorder=6, in_layout=False,
            )  # fmt: skip
            room = name.get_window_extent().padded(4)
            if room.count_overlaps(taken) or not frame.contains(room.x1, room.y1):
                name.remove()
                continue
            axes.plot(*at, "s", color=_INK, markersize=3.5, markeredgecolor="white", zorder=6)
            taken.append(room)
            if len(taken) > _MOST_TOWNS:
                break

    def png(self) -> bytes:
        """Add the legend, the scale and the towns, and return the picture."""
        credit = self.language.gettext("Coasts and borders: GSHHG. Towns: GeoNames.")
        self.axes.set_xlabel(credit, fontsize=7, color="#55606b", loc="right")
        handles, labels = self.axes.get_legend_handles_labels()
        if unique := dict(zip(labels, handles, strict=True)):
            legend = self.figure.legend(
                unique.values(), unique.keys(), loc="outside lower center", ncols=3, fontsize=9,
                frameon=False, columnspacing=1, handletextpad=0.4, markerscale=0.7,
            )  # fmt: skip
            for text in legend.get_texts():
                text.set_parse_math(False)
        self._draw_scale()
        self.figure.draw_without_rendering()  # the names need the final layout
        self._draw_towns()
        return as_png(self.figure, 160)
