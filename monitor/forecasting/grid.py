"""Where events are expected: at sources with their kernels, and on a grid of cells."""

import math
from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats
from monitor.catalog.geometry import KM_PER_DEGREE, Disc, within_bounds
from monitor.forecasting.scatter import Scatter
from monitor.serial import Json

CELL_KM = 5.0
_MOST_CELLS = 104  # on each side of the central one. A wider grid has larger cells
PIVOT_MAGNITUDE = 3.0
"""Counts are stated for events from this magnitude up."""
MAX_MAGNITUDE = 9.5  # by hand: the usual limit of the largest magnitude
ShareWithin = Callable[[Floats], Floats]
"""A round kernel: the share of a source's count that falls within each distance, in km."""
_MARGIN_CELLS = 20  # 100 km or more, the Gardner-Knopoff radius of an M 8.2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)  # numerical: along one side of a cell


def share_from(magnitude: float, beta: float) -> float:
    """Return the count from ``magnitude`` up, for each event from the pivot magnitude up."""
    return math.exp(-beta * (magnitude - PIVOT_MAGNITUDE))


class Grid(NamedTuple):
    """A square of cells on the plane that touches the Earth at its centre. Rows run northward."""

    latitude: float
    longitude: float
    reach: int
    """The number of cells on each side of the central one."""
    cell_km: float = CELL_KM

    @classmethod
    def around(cls, disc: Disc) -> "Grid":
        """Return the smallest grid that holds a disc."""
        cell_km = CELL_KM * max(math.ceil(disc.radius_km / CELL_KM / _MOST_CELLS), 1)
        return cls(disc.latitude, disc.longitude, math.ceil(disc.radius_km / cell_km), cell_km)

    @property
    def disc(self) -> Disc:
        """The disc with the same centre and area."""
        side_km = self.cell_km * (2 * self.reach + 1)
        return Disc(self.latitude, self.longitude, side_km / math.sqrt(math.pi))

    def holds(self, latitude: Floats, longitude: Floats) -> Bools:
        """Tell which positions lie on the grid."""
        north, east = self.edges()
        apart = np.abs((longitude - self.longitude + 180) % 360 - 180)
        return within_bounds(latitude, (north[0], north[-1])) & (
            apart <= float(east[-1] - self.longitude)
        )

    def _km_per_degree_east(self) -> float:
        return KM_PER_DEGREE * max(math.cos(math.radians(self.latitude)), 0.05)

    def edges(self) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes between cells; the longitudes may pass 180."""
        km = self.cell_km * (np.arange(-self.reach, self.reach + 2) - 0.5)
        return self.latitude + km / KM_PER_DEGREE, self.longitude + km / self._km_per_degree_east()

    def spread(
        self, latitude: Floats, longitude: Floats, counts: Floats, share_within: ShareWithin
    ) -> Floats:
        """Spread the counts of some sources over the cells, with one kernel.

        Nothing is lost but what falls off the grid. Sources up to 100 km off it count too.
        """
        from scipy.signal import fftconvolve  # slow to import, and only maps need it

        wider = self._replace(reach=self.reach + _MARGIN_CELLS)
        kernel = _cell_shares(share_within, self.reach + wider.reach, self.cell_km)
        sources = wider._gather(latitude, longitude, counts)
        return np.maximum(fftconvolve(kernel, sources, "valid"), 0)

    def _gather(self, latitude: Floats, longitude: Floats, counts: Floats) -> Floats:
        """Share each count among the four nearest cells, so that its centre stays in place."""
        north = (latitude - self.latitude) * KM_PER_DEGREE
        east = ((longitude - self.longitude + 180) % 360 - 180) * self._km_per_degree_east()
        place, side = np.array([north, east]) / self.cell_km + self.reach, 2 * self.reach + 1
        inside = np.all((place >= 0) & (place < side - 1), axis=0)
        (up, across), first = np.modf(place[:, inside])
        row, column = first.astype(np.int64)
        cells = np.zeros((side, side))
        for rows, row_share in ((row, 1 - up), (row + 1, up)):
            for columns, share in ((column, 1 - across), (column + 1, across)):
                np.add.at(cells, (rows, columns), counts[inside] * row_share * share)
        return cells


def _cell_shares(share_within: ShareWithin, reach: int, cell_km: float) -> Floats:
    """Return a kernel's share in each cell, out to ``reach`` cells from the source's own.

    Think of the count as flowing straight out from the source. A cell keeps what enters it, less
    what leaves. What crosses a side is ∫(1 − share_within(r)) dθ/2π along that side. What leaves
    one cell enters the next, so the sum is exact however narrow the kernel is.
    """
    sides_km = cell_km * (np.arange(reach + 1) + 0.5)
    # One quarter of the plane is enough. Each row is a line of sides, east of the source.
    corners = np.arctan(np.r_[-sides_km[0], sides_km] / sides_km[:, None])
    widths = np.diff(corners)
    angles = corners[:, :-1, None] + widths[..., None] * (_NODES + 1) / 2
    beyond = 1 - share_within(sides_km[:, None, None] / np.cos(angles))
    eastward = beyond @ _WEIGHTS * widths / (4 * np.pi)
    lost = np.diff(eastward, axis=0, prepend=-eastward[:1])
    quarter = -(lost + lost.T)
    quarter[0, 0] += 1
    return np.pad(quarter, (reach, 0), "reflect")


class CountMap(NamedTuple):
    """Events from the pivot magnitude up, in each cell."""

    steady: Floats
    """The mean of a Poisson count."""
    triggered: Floats
    """The median of a mean that is uncertain by ``scatter``."""
    scatter: Scatter
    beta: float
    group_size: float = 1.0
    """Where a model counts groups of events that come together, the mean size of a group."""
    ceiling: float = MAX_MAGNITUDE
    """The largest magnitude that the model allows."""
    cell_km: float = CELL_KM

    @property
    def expected(self) -> Floats:
        """The mean number of events, of both parts together."""
        return (self.steady + self.triggered * self.scatter.mean_over_median) * self.group_size


class Spread(NamedTuple):
    """Counts at some points, which all spread with one kernel."""

    latitude: Floats
    longitude: Floats
    counts: Floats
    share_within: ShareWithin


def scaled(spreads: Iterable[Spread], factor: float) -> list[Spread]:
    """Multiply all the counts."""
    return [spread._replace(counts=spread.counts * factor) for spread in spreads]


class Sources(NamedTuple):
    """Where the events from the pivot magnitude up may come, as seen from one disc.

    The fields are as in :class:`CountMap`. The ``even`` parts lie evenly in that disc.
    """

    steady: list[Spread]
    triggered: list[Spread]
    usual: list[Spread]
    """The long-term mean."""
    even_steady: float
    even_usual: float
    scatter: Scatter
    beta: float
    group_size: float = 1.0
    ceiling: float = MAX_MAGNITUDE

    def on(self, grid: Grid) -> CountMap:
        """Spread them over a grid. They must be for its ``disc``."""
        empty = np.zeros((2 * grid.reach + 1,) * 2)
        steady, triggered = (sum((grid.spread(*one) for one in part), empty) for part in self[:2])
        even = self.even_steady / empty.size
        law = self.scatter, self.beta, self.group_size, self.ceiling
        return CountMap(steady + even, triggered, *law, grid.cell_km)


def cell_features(grid: Grid, **values: Floats) -> list[Json]:
    """Return a GeoJSON polygon for each cell, with its ``values`` to three figures."""
    latitudes, longitudes = (edge.round(5).tolist() for edge in grid.edges())
    features = []
    for row, column in product(range(2 * grid.reach + 1), repeat=2):
        south, north = (min(max(edge, -90), 90) for edge in latitudes[row : row + 2])
        west, east = longitudes[column : column + 2]
        turn = 360 * round((west + east) / 720)
        west, east = round(max(west - turn, -180), 5), round(min(east - turn, 180), 5)
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        properties = {name: float(f"{cells[row, column]:.3g}") for name, cells in values.items()}
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features
