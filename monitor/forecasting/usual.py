"""The usual rate of a place with no history of its own, from the world's catalogue.

``usual.npz`` has the rate of M 4.5 or more in small cells. ``make priors`` writes it.
"""

import math
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats
from monitor.catalog.geometry import KM_PER_DEGREE, Disc, distance_km, within_bounds
from monitor.catalog.selection import holds_positions
from monitor.config import Region
from monitor.forecasting.box import Box, area_km2
from monitor.forecasting.grid import Spread, scaled
from monitor.forecasting.spatial_kernel import share_in_disc, share_within

USUAL_MAGNITUDE = 4.5
"""The rates count from here."""
CELL_DEGREES = 0.1
KERNEL_KM2, KERNEL_RHO = 20.0**2, 1.0
"""Each cell is smoothed so. These are the best for 2007 to 2014, given the years before."""
EVEN_YEARLY_PER_KM2 = 6e-8
"""Of the half of the Earth that is far from every cell, as it was in 2007 to 2014."""
REACH_KM = 300
_DECIMALS = 2  # of a disc's centre, so that discs in one place share their work
_SMALL_REGION_KM = 100
_NO_PLACE_YEARLY = 0.8
"""Assumed for the whole of a region with no bounds. People are not shown it as the usual rate."""


class Cells(NamedTuple):
    """From south to north. A place's deep and shallow earthquakes are two cells."""

    latitude: Floats
    longitude: Floats
    depth_km: Floats
    yearly: Floats


class UsualRate(NamedTuple):
    """The M 4.5 or more of a year, as seen from one disc."""

    in_disc: float
    even: float
    """The part of that which lies evenly in the disc."""
    around: list[Spread]
    """The rest, in the disc and around it."""

    def times(self, factor: float) -> "UsualRate":
        """Multiply all of it."""
        return UsualRate(self.in_disc * factor, self.even * factor, scaled(self.around, factor))


@cache
def _world() -> Cells:
    with files(__package__).joinpath("usual.npz").open("rb") as file, np.load(file) as stored:
        north, east, depth_km, weeks = stored["cells"].astype(float)
        return Cells(CELL_DEGREES * north, CELL_DEGREES * east, depth_km, weeks / stored["years"])


def usual_rate(disc: Disc, region: Region) -> UsualRate:
    """Return a disc's usual rate. A part of a region never has more than the whole.

    A ``background`` in the configuration gives the rate of the whole, spread evenly.

    >>> sanriku, paris = Disc(38.5, 142.5, 50), Disc(48.9, 2.3, 50)
    >>> usual_rate(sanriku, Region()).in_disc > 1000 * usual_rate(paris, Region()).in_disc
    True
    """
    if not math.isfinite(sum(disc)):
        disc = Disc()
    whole_km2, background = area_km2(region), region.background
    disc_km2 = math.pi * disc.radius_km**2
    if background and (whole_km2 or math.isinf(disc_km2)):
        whole = math.exp(min(background.minus_ln_t0 - USUAL_MAGNITUDE * background.beta, 50))
        part = whole * min(disc_km2 / whole_km2, 1) if whole_km2 else whole
        return UsualRate(part, part, [])
    if math.isfinite(disc_km2):
        north, east = np.round(disc[:2], _DECIMALS).tolist()
        disc = Disc(north, east, disc.radius_km)
    found = _from_the_world(disc, _Bounds(region))
    if background:
        return min(found, usual_rate(Disc(), region), key=_in_disc)
    return found


def is_assumed(disc: Disc, region: Region) -> bool:
    """Tell whether the rate is a mere constant, because the question names no place."""
    return math.isinf(disc.radius_km) and not (region.background or area_km2(region))


def usual_around(latitude: Floats, longitude: Floats, radius_km: float, region: Region) -> Floats:
    """Return the usual rate in a disc around each of many positions."""
    if math.isinf(radius_km):
        return np.full(len(latitude), usual_rate(Disc(), region).in_disc)
    cells, rows = np.unique(np.round([latitude, longitude], _DECIMALS), axis=1, return_inverse=True)
    discs = (Disc(north, east, radius_km) for north, east in cells.T.tolist())
    rates = [usual_rate(disc, region).in_disc for disc in discs]
    return np.asarray(np.array(rates)[rows])


class _Bounds:
    """A region as the key of a cache."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self._key = region.latitude, region.longitude, region.shape, region.depth_km

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Bounds) and self._key == other._key


@lru_cache(maxsize=256)
def _from_the_world(disc: Disc, bounds: _Bounds) -> UsualRate:
    whole_km2 = area_km2(bounds.region)
    if math.isinf(disc.radius_km):
        return _of_the_whole(bounds.region, whole_km2)
    found = _of_a_disc(disc, bounds.region)
    return min(found, _from_the_world(Disc(), bounds), key=_in_disc) if whole_km2 else found


def _of_a_disc(disc: Disc, region: Region) -> UsualRate:
    cells, reach_km = _world(), disc.radius_km + REACH_KM
    band = disc.latitude + np.array([-1, 1]) * reach_km / KM_PER_DEGREE
    rows = np.arange(*cells.latitude.searchsorted(band))
    km = distance_km(cells.latitude[rows], cells.longitude[rows], *disc[:2])
    near = (km <= reach_km) & within_bounds(cells.depth_km[rows], region.depth_km)
    latitude, longitude, _, yearly = (column[rows[near]] for column in cells)
    inside = share_in_disc(km[near] ** 2, np.full(len(yearly), KERNEL_KM2), KERNEL_RHO, disc[2])
    even = EVEN_YEARLY_PER_KM2 * math.pi * disc.radius_km**2
    around = [Spread(latitude, longitude, yearly, _kernel)]
    return UsualRate(float(inside @ yearly) + even, even, around)


def _of_the_whole(region: Region, whole_km2: float | None) -> UsualRate:
    """Add up a region's cells. A small region has few or none, so a disc stands in for it."""
    if whole_km2 is None:
        return UsualRate(_NO_PLACE_YEARLY, _NO_PLACE_YEARLY, [])
    cells, box = _world(), Box.of_bounds(region)
    inside = holds_positions(region, cells.latitude, cells.longitude)
    inside &= within_bounds(cells.depth_km, region.depth_km)
    yearly = float(cells.yearly[inside].sum()) + EVEN_YEARLY_PER_KM2 * whole_km2
    radius_km = min(math.sqrt(whole_km2 / math.pi), _SMALL_REGION_KM)
    alike = Disc((box.south + box.north) / 2, box.west + box.width / 2, radius_km)
    yearly = max(yearly, _of_a_disc(alike, region).in_disc)
    return UsualRate(yearly, yearly, [])


def _in_disc(rate: UsualRate) -> float:
    return rate.in_disc


def _kernel(radius_km: Floats) -> Floats:
    return share_within(radius_km**2, KERNEL_KM2, KERNEL_RHO)
