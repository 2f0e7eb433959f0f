"""The probability that a town is shaken, summed over all the places where earthquakes may come.

It needs no grid, so it is quick enough for every issued forecast, and a town may be far away.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from monitor.catalog import Catalog, places
from monitor.catalog.columns import Bools, Floats, Ints
from monitor.catalog.geometry import (
    EARTH_RADIUS_KM,
    KM_PER_DEGREE,
    Disc,
    apart_km,
    distance_km,
    rows_within,
    unit_vectors,
)
from monitor.catalog.selection import holds_positions
from monitor.config import Region
from monitor.config.model import Town
from monitor.forecasting.box import area_km2
from monitor.forecasting.grid import Sources, Spread, scaled
from monitor.forecasting.intensity import Source, is_in_vrancea
from monitor.forecasting.rupture import Rupture
from monitor.forecasting.shaking import (
    DAMAGING_INTENSITY,
    DISTANCES_KM,
    SITE_WEIGHTS,
    STEPS_PER_LN_KM,
    shares_reaching,
    typical_depth_km,
)
from monitor.forecasting.table import HORIZONS_US, INTENSITIES, TownRow
from monitor.forecasting.world import DEEP_KM

MOST_AT_RISK = 4
"""So many towns are chosen for the people who may be shaken. The most exposed is added."""
RANKED_US = HORIZONS_US[1]
"""Towns are chosen and ordered by their chance of damage within this time."""
SHAKEN_FROM_KM = 500
"""A sequence counts for the towns within this distance of its area."""
_CANDIDATES, _SEARCH_KM, _SUBURBS_KM = 12, 300, 5
_WIDEST_CITY_KM = 50  # with its suburbs, from its centre
_RUPTURE_WIDTH_KM = 30  # aftershocks scatter so far from a line
_CENTRE_MATTERS_KM = 60  # in a wider area, the village at the centre is nothing special
_LATTICE_KM, _LATTICE_REACH_KM = 10, 200  # for a rate that is even over the region
_RANKING_BETA, _RANKING_CEILING = 2.3, 8.0
_CELL_DEGREES, _WORTH_GATHERING = 0.01, 1000  # numerical: about 1 km
_RING_EDGES_KM = DISTANCES_KM[::2]  # numerical: rings around a source
_COSINES = np.cos(np.pi * (np.arange(16) + 0.5) / 16)


def shaking_of_towns(
    sources_of: Callable[[Disc, int], Sources],
    areas: Sequence[Disc],
    ruptures: Iterable[Rupture | None],
    recent: Catalog,
    region: Region,
    named: Sequence[Town],
    horizons_us: Sequence[int] = HORIZONS_US,
) -> tuple[TownRow, ...]:
    """Return the shaking of the ``named`` towns, and of those most at risk from one sequence.

    Parameters
    ----------
    sources_of
        Gives where earthquakes may come, as seen from an area, within a horizon.
    areas
        That sequence's area, and then those of all other active sequences. A town's figures do
        not depend on their order.
    ruptures
        Those of its great earthquakes, where they are known.
    recent
        The region's recent earthquakes. They give the depths.
    region, named
        Its settings, and the towns that must be listed.
    horizons_us
        They must include ``RANKED_US``.
    """
    candidates = _candidates(areas[0], list(filter(None, ruptures)), recent, region, named)
    nearest = places.nearest_town(*areas[0][:2], tuple(named))
    is_central = nearest.km <= _SEARCH_KM and areas[0].radius_km <= _CENTRE_MATTERS_KM
    central = [nearest.town] if is_central and not _is_among(nearest.town, named) else []
    towns = list(dict.fromkeys([*named, *candidates, *central]))
    if not towns:
        return ()
    now, usual = _probabilities(sources_of, areas, recent, region, towns, horizons_us)
    in_a_week = now[horizons_us.index(RANKED_US), :, INTENSITIES.index(DAMAGING_INTENSITY)]
    damaging = dict(zip(towns, in_a_week, strict=True))
    by_people = sorted(candidates, key=lambda town: -candidates[town] * damaging[town])
    most_exposed = sorted(candidates, key=lambda town: -damaging[town])
    chosen = {*by_people[:MOST_AT_RISK], *most_exposed[:1], *central}
    in_order = [*named, *sorted(chosen - {*named}, key=lambda town: (-damaging[town], town.name))]
    return tuple(
        TownRow(
            town.name,
            town.latitude,
            town.longitude,
            degree,
            horizon_us,
            *(float(f"{odds[horizon, towns.index(town), level]:.3g}") for odds in (now, usual)),
        )
        for horizon, horizon_us in enumerate(horizons_us)
        for town in in_order
        for level, degree in enumerate(INTENSITIES)
    )


def _is_among(town: Town, named: Sequence[Town]) -> bool:
    """Tell whether a town is listed already, perhaps under another name."""
    return any((town.latitude, town.longitude) == (one.latitude, one.longitude) for one in named)


def _candidates(
    area: Disc, ruptures: list[Rupture], recent: Catalog, region: Region, named: Sequence[Town]
) -> dict[Town, int]:
    """Return the towns where many people may be shaken, by a rough guess, with their populations.

    A district is passed over, and so is a suburb of a town that is chosen or named already.
    """
    known = places.towns()
    rows, km = known.around(area.latitude, area.longitude, max(_SEARCH_KM, area.radius_km))
    is_city = known.city[rows] == rows
    rows, km = rows[is_city], km[is_city]
    depth_km = typical_depth_km(recent, region, rows_within(area, recent))
    source = Source(round(depth_km), bool(is_in_vrancea(*area[:2])), region.intensity)
    by_site = shares_reaching(DAMAGING_INTENSITY, source, _RANKING_BETA, _RANKING_CEILING)
    latitude, longitude = known.latitude[rows], known.longitude[rows]
    from_activity_km = np.maximum(km - area.radius_km / 2, km / 2)
    if ruptures:
        from_activity_km = np.min([one.km_from(latitude, longitude) for one in ruptures], axis=0)
        from_activity_km = np.hypot(from_activity_km, _RUPTURE_WIDTH_KM)
    people = known.population[rows] * np.interp(
        from_activity_km, DISTANCES_KM, SITE_WEIGHTS @ by_site
    )

    def suburbs(town: Town) -> Ints:
        close = np.flatnonzero(np.abs(latitude - town.latitude) * KM_PER_DEGREE <= _WIDEST_CITY_KM)
        from_town_km = distance_km(latitude[close], longitude[close], town.latitude, town.longitude)
        size = known.population[rows[close[from_town_km < _SUBURBS_KM]]].max(initial=0)
        return close[from_town_km <= _SUBURBS_KM + places.built_up_radius_km(size)]

    for town in named:
        people[suburbs(town)] = 0
    chosen: dict[Town, int] = {}
    while len(chosen) < _CANDIDATES and people.max(initial=0) > 0:
        row = rows[people.argmax()]
        chosen[known.town(row)] = int(known.population[row])
        people[suburbs(known.town(row))] = 0
    return chosen


def _probabilities(
    sources_of: Callable[[Disc, int], Sources],
    areas: Sequence[Disc],
    recent: Catalog,
    region: Region,
    towns: Sequence[Town],
    horizons_us: Sequence[int],
) -> tuple[Floats, Floats]:
    """Return the present and the usual probabilities, by horizon, town and intensity.

    Each place belongs to the nearest area, whose own earthquakes say how productive it is.
    """
    spots = [Disc(town.latitude, town.longitude, 0) for town in towns]
    areas = sorted(
        {a for a in areas if any(apart_km(a, s) <= a.radius_km + SHAKEN_FROM_KM for s in spots)}
        or areas[:1]
    )
    latitude, longitude = np.array([spot[:2] for spot in spots]).T
    town_owner = _nearest_area(areas, latitude, longitude)
    shape = len(horizons_us), len(towns), len(INTENSITIES), len(SITE_WEIGHTS)
    none_now, none_usual = np.ones(shape), np.ones(shape)
    for number, area in enumerate(areas):
        shaker = _Shaker(unit_vectors(latitude, longitude), area, recent, region)
        lattice, own = _lattice(area, region), town_owner == number
        for horizon, horizon_us in enumerate(horizons_us):
            sources = sources_of(area, horizon_us)
            triggered = [_part_in(spread, areas, number) for spread in sources.triggered]
            counts = shaker.counts(triggered, sources, by_sequence=True)
            none_now[horizon] *= sources.scatter.none_probability(counts)
            if own.any():
                steady = [*sources.steady, *scaled([lattice], sources.even_steady)]
                usual = [*sources.usual, *scaled([lattice], sources.even_usual)]
                none_now[horizon, own] *= np.exp(-shaker.counts(steady, sources)[own])
                none_usual[horizon, own] = np.exp(-shaker.counts(usual, sources)[own])
    return (1 - none_now @ SITE_WEIGHTS).clip(0, 1), (1 - none_usual @ SITE_WEIGHTS).clip(0, 1)


def _nearest_area(areas: Sequence[Disc], latitude: Floats, longitude: Floats) -> Ints:
    outside_km = [distance_km(latitude, longitude, *area[:2]) - area.radius_km for area in areas]
    return np.asarray(np.argmin(outside_km, axis=0))


def _part_in(spread: Spread, areas: Sequence[Disc], number: int) -> Spread:
    """Keep the sources that belong to one of some areas."""
    if len(areas) == 1:
        return spread
    rows = _nearest_area(areas, spread.latitude, spread.longitude) == number
    latitude, longitude, counts = (column[rows] for column in spread[:3])
    return Spread(latitude, longitude, counts, spread.share_within)


class _Shaker:
    """Counts the earthquakes that shake some places, as seen from one area.

    A source is deep or shallow as the nearest of the ``recent`` earthquakes is.
    """

    def __init__(self, points: Floats, area: Disc, recent: Catalog, region: Region) -> None:
        self._places, self._own_relation = points, region.intensity
        known = np.isfinite(recent.depth_km)
        self._is_deep = recent.depth_km[known] >= DEEP_KM
        self._tree = None
        if self._is_deep.any() and not self._is_deep.all():
            from scipy.spatial import KDTree

            hypocentres = unit_vectors(recent.latitude[known], recent.longitude[known]).T
            self._tree = KDTree(hypocentres, balanced_tree=False, compact_nodes=False)
        self._depths_km = _depths_km(recent, area, region)
        self._known: dict[bytes, tuple[Floats, Ints, Bools]] = {}

    def counts(self, spreads: Sequence[Spread], law: Sources, by_sequence: bool = False) -> Floats:
        """Return how many earthquakes shake each place, by intensity and by kind of ground."""
        shape, steps = (len(INTENSITIES), len(SITE_WEIGHTS)), len(DISTANCES_KM)
        total = np.zeros((self._places.shape[1], math.prod(shape)))
        spreads = [_gathered(spread) for spread in spreads if len(spread.counts)]
        if not spreads:
            return total.reshape(-1, *shape)
        latitude, longitude, counts = (np.concatenate([s[i] for s in spreads]) for i in range(3))
        kernel = np.repeat(np.arange(len(spreads)), [len(s.counts) for s in spreads])
        rings = np.diff([spread.share_within(_RING_EDGES_KM) for spread in spreads])
        # For a source at each distance, the share of its earthquakes that come at each other one.
        spread_to = np.tensordot(rings, _ring_distances(), 1).reshape(-1, steps)
        key = latitude.tobytes() + longitude.tobytes()
        if key not in self._known:  # each horizon has the same sources, and so has the usual rate
            self._known[key] = self._seen_from_towns(latitude, longitude)
        part, step, is_deep = self._known[key]
        size = len(total) * len(spread_to)
        cells = (np.arange(0, size, len(spread_to))[:, None] + kernel * steps + step).ravel()
        for rows, source in self._kinds(is_deep, is_in_vrancea(latitude, longitude), by_sequence):
            shares = _all_shares(source, round(law.beta, 3), round(law.ceiling, 1))
            further = part * (counts * rows)
            at_cells = np.bincount(cells, (counts * rows - further).ravel(), size)
            at_cells[1:] += np.bincount(cells, further.ravel(), size)[:-1]
            total += at_cells.reshape(len(total), -1) @ spread_to @ shares.T
        return total.reshape(-1, *shape)

    def _seen_from_towns(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Ints, Bools]:
        """Return sources' distances in parts of steps and whole steps, and which are deep."""
        points = unit_vectors(latitude, longitude)
        chord_km = EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * self._places.T @ points, 0))
        steps = np.minimum(np.log1p(chord_km) * STEPS_PER_LN_KM, len(DISTANCES_KM) - 1.001)
        whole = steps.astype(np.int64)
        is_deep = np.zeros(points.shape[1], dtype=bool) | self._is_deep.any()
        if self._tree is not None:
            # The layers of a map share their points, and the search is slow far from the tree.
            _, first, same = np.unique(points[0], return_index=True, return_inverse=True)
            is_deep = self._is_deep[self._tree.query(points.T[first])[1]][same]
        return steps - whole, whole, is_deep

    def _kinds(
        self, is_deep: Bools, in_vrancea: Bools, by_sequence: bool
    ) -> Iterator[tuple[Bools, Source]]:
        """Yield the sources of each kind. Their depth is the area's own, or else the region's."""
        for deep in (False, True):
            depth_km = round(self._depths_km[deep, by_sequence])
            for vrancea in (False, True):
                rows = (is_deep == deep) & (in_vrancea == vrancea)
                if rows.any():
                    yield rows, Source(depth_km, vrancea, self._own_relation)


@lru_cache(maxsize=64)
def _all_shares(source: Source, beta: float, ceiling: float) -> Floats:
    """Return the shares by distance, with a row for each intensity and kind of ground."""
    return np.concatenate([shares_reaching(i, source, beta, ceiling) for i in INTENSITIES])


@cache
def _ring_distances() -> Floats:
    """Return how each ring's points are shared among the distances from a town.

    The axes are the ring, the distance of its centre from the town, and the distance of the point.
    """
    centre_km = DISTANCES_KM[:, None]
    ring_km = (_RING_EDGES_KM[1:] + _RING_EDGES_KM[:-1])[:, None, None] / 2
    km = np.sqrt(centre_km**2 + ring_km**2 - 2 * centre_km * ring_km * _COSINES)
    one_step = np.eye(len(DISTANCES_KM))
    return np.stack([np.interp(km, DISTANCES_KM, step).mean(axis=2) for step in one_step], axis=2)


def _depths_km(recent: Catalog, disc: Disc, region: Region) -> dict[tuple[bool, bool], float]:
    """Return the typical depths, by whether they are deep, and whether they are the disc's own."""
    inside, found = rows_within(disc, recent), {}
    for deep, alike in ((True, recent.depth_km >= DEEP_KM), (False, recent.depth_km < DEEP_KM)):
        own = alike & inside if (alike & inside).any() else alike
        found[deep, False] = typical_depth_km(recent, region, alike)
        found[deep, True] = typical_depth_km(recent, region, own)
    return found


def _gathered(spread: Spread) -> Spread:
    """Join the sources in each small cell, at their centre of mass. A dense sequence has many."""
    if len(spread.counts) < _WORTH_GATHERING:
        return spread
    latitude, longitude, counts = (column[spread.counts > 0] for column in spread[:3])
    north, east = np.floor(latitude / _CELL_DEGREES), np.floor(longitude / _CELL_DEGREES)
    cells = np.unique(north * 1000 / _CELL_DEGREES + east, return_inverse=True)[1]
    total = np.asarray(np.bincount(cells, counts), dtype=np.float64)
    latitude, longitude = (np.bincount(cells, counts * x) / total for x in (latitude, longitude))
    return Spread(latitude, longitude, total, spread.share_within)


def _lattice(disc: Disc, region: Region) -> Spread:
    """Return points of the region around a disc, whose counts add up to 1 inside that disc."""
    km = np.arange(-_LATTICE_REACH_KM, _LATTICE_REACH_KM + 1, _LATTICE_KM)
    north, east = (offsets.ravel() / KM_PER_DEGREE for offsets in np.meshgrid(km, km))
    east /= max(math.cos(math.radians(disc.latitude)), 0.05)
    latitude, longitude = disc.latitude + north, (disc.longitude + east + 180) % 360 - 180
    inside, whole_km2 = holds_positions(region, latitude, longitude), area_km2(region) or math.inf
    inside[len(inside) // 2] |= not inside.any()  # a region can be smaller than one square
    square_km2 = min(_LATTICE_KM**2, whole_km2 / inside.sum())
    counts = np.full(inside.sum(), square_km2 / min(math.pi * disc.radius_km**2, whole_km2))
    return Spread(
        latitude[inside],
        longitude[inside],
        counts,
        lambda r_km: np.minimum(np.pi * r_km**2 / square_km2, 1),
    )
