"""A great earthquake's rupture as a straight line through its epicentre.

Every strike, and every length on each side, is a candidate. The early aftershocks weigh them by
Bayes's rule. So a rupture may run either way until they show where it ran.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Bools, Floats, Ints
from monitor.catalog.geometry import (
    Disc,
    distance_km,
    from_plane,
    on_plane,
    rupture_length_km,
)
from monitor.forecasting.spatial_kernel import density
from monitor.forecasting.world import depth_loss_mag
from monitor.serial import Serial
from monitor.times import DAY_US

GREAT_MAG = 6.95
"""From here up a rupture is a line. A deep earthquake counts as smaller, as it does as a parent."""
REACH_LENGTHS = 2
"""A line ends at most so far from the epicentre, in lengths of Wells and Coppersmith (1994)."""
FOUND_WITHIN_US = 2 * DAY_US
LINE_RHO = 1.5
"""ρ of the kernel around each point of a line."""

# Chosen on the world's M 7 or more before 2007:
_MEDIAN_LENGTHS, _LN_LENGTH_DEVIATION = 1.3, 0.45
_LOCATION_KM, _WIDTHS_PER_LENGTH = 20, 6
_EVIDENCE = 0.5  # of one aftershock. They cluster, so each says less than an independent one
# By hand:
_STRAY_SHARE = 0.1  # of the aftershocks lie anywhere within reach
_BELOW_MAG = 4.0  # smaller earthquakes are often ordinary activity
_RIVAL_MAG = 0.5  # an earthquake within this of the first has a rupture of its own
_ACTIVE_KM = 20  # an aftershock so near to an earthquake of the day before may be that one's
_KNOWN_AFTERSHOCKS, _KNOWN_AGREEMENT = 5, 0.8  # the mean cosine of twice the error in strike
# Numerical:
_MOST_AFTERSHOCKS, _MOST_EARLIER = 128, 500
_STRIKES = np.linspace(0, np.pi, 24, endpoint=False)
_SIDE_STEPS = 16
_ALONG = np.linspace(-REACH_LENGTHS, REACH_LENGTHS, 2 * _SIDE_STEPS + 1)
_BEHIND, _AHEAD = np.indices((_SIDE_STEPS + 1, _SIDE_STEPS + 1)).reshape(2, -1)
_STEPS = np.arange(-_SIDE_STEPS, _SIDE_STEPS + 1)
_ON_LINE = (-_BEHIND[:, None] <= _STEPS) & (_AHEAD[:, None] >= _STEPS)
_LINES = _ON_LINE / _ON_LINE.sum(axis=1, keepdims=True)
"""For each pair of ends, the share of each point along a strike."""


@dataclass(frozen=True)
class Rupture(Serial):
    """A straight line, found from the early aftershocks. The true fault may bend or branch."""

    latitudes: tuple[float, float]
    """Of its two ends, in degrees north."""
    longitudes: tuple[float, float]
    """Of its two ends, in degrees east."""
    length_km: float
    """The distance between its ends."""

    def ends(self, radius_km: float) -> list[Disc]:
        """Return a disc around each end."""
        return [Disc(*end, radius_km) for end in zip(self.latitudes, self.longitudes, strict=True)]

    def km_from(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Return the distance of some positions from the line."""
        start = self.latitudes[0], self.longitudes[0]
        end_km = on_plane(self.latitudes[1], self.longitudes[1], *start)
        points_km = on_plane(latitude, longitude, *start).T
        along = np.clip(points_km @ end_km / max(float(end_km @ end_km), 1), 0, 1)
        return np.asarray(np.linalg.norm(points_km - np.multiply.outer(along, end_km), axis=-1))


class Lines(NamedTuple):
    """The candidates for one rupture, as its aftershocks come in."""

    rows: Ints
    """The aftershocks that weigh them, in order."""
    latitude: Floats
    longitude: Floats
    shares: Floats
    """Of each of those points in the rupture, with a row for each number of aftershocks from 0."""
    area_km2: float
    """D of the kernel around each point."""
    rupture: Rupture | None
    """The line after all the aftershocks. None if they do not show it."""


def is_great(magnitude: Floats | float, depth_km: Floats | float) -> Bools:
    """Tell which earthquakes have a line."""
    return np.asarray(magnitude - depth_loss_mag(depth_km) >= GREAT_MAG)


def rupture_of(events: Catalog, event: Event, at_us: int) -> Rupture | None:
    """Return an earthquake's rupture as ``events`` show it at a moment, if they do."""
    if event.latitude is None or not is_great(event.magnitude or 0, event.depth_km or 0):
        return None
    until_us = min(at_us, event.time_us + FOUND_WITHIN_US)
    near = events.take(
        slice(*events.time_us.searchsorted([event.time_us - DAY_US, until_us], "right"))
    )
    days = (near.time_us - event.time_us) / DAY_US
    epicentre = event.latitude, event.longitude or 0
    return lines_of(
        epicentre, event.magnitude or 0, days, near.latitude, near.longitude, near.magnitude
    ).rupture


def lines_of(
    epicentre: tuple[float, float],
    magnitude: float,
    days: Floats,
    latitude: Floats,
    longitude: Floats,
    magnitudes: Floats,
) -> Lines:
    """Weigh the candidates. The arrays are other earthquakes, with days from the great one."""
    reach_km = (REACH_LENGTHS + 0.5) * rupture_length_km(magnitude)
    near = distance_km(latitude, longitude, *epicentre) <= reach_km
    near &= magnitudes >= magnitude - _BELOW_MAG
    earlier = np.flatnonzero(near & (days > -1) & (days < 0))[-_MOST_EARLIER:]
    rows = np.flatnonzero(near & (days > 0) & (days <= FOUND_WITHIN_US / DAY_US))
    rows = rows[~np.logical_or.accumulate(magnitudes[rows] >= magnitude - _RIVAL_MAG)]
    from_earlier_km = distance_km(
        latitude[rows, None], longitude[rows, None], latitude[earlier], longitude[earlier]
    )
    rows = rows[(from_earlier_km > _ACTIVE_KM).all(axis=1)][:_MOST_AFTERSHOCKS]
    aftershocks_km = on_plane(latitude[rows], longitude[rows], *epicentre)
    return _weighed(epicentre, magnitude, aftershocks_km.tobytes())._replace(rows=rows)


@lru_cache(maxsize=8)  # every forecast of a sequence asks
def _weighed(epicentre: tuple[float, float], magnitude: float, aftershocks: bytes) -> Lines:
    east_km, north_km = np.frombuffer(aftershocks).reshape(2, -1)
    length_km = rupture_length_km(magnitude)
    area_km2 = _LOCATION_KM**2 + (length_km / _WIDTHS_PER_LENGTH) ** 2
    directions = np.array([np.sin(_STRIKES), np.cos(_STRIKES)])
    points_km = np.multiply.outer(directions, length_km * _ALONG)
    stray = _STRAY_SHARE / (np.pi * (REACH_LENGTHS * length_km) ** 2)
    # One table, changed in place: it takes megabytes.
    weights = np.empty((len(east_km) + 1, len(_STRIKES), len(_LINES)))
    weights[0] = _ln_prior()
    for known, (east, north) in enumerate(zip(east_km, north_km, strict=True)):
        apart_km2 = (east - points_km[0]) ** 2 + (north - points_km[1]) ** 2
        around = density(apart_km2, np.array(area_km2), LINE_RHO)
        ln_likelihood = np.log((1 - _STRAY_SHARE) * around @ _LINES.T + stray)
        weights[known + 1] = weights[known] + _EVIDENCE * ln_likelihood
    weights -= weights.max(axis=(1, 2), keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    is_enough = len(east_km) >= _KNOWN_AFTERSHOCKS
    return Lines(
        np.empty(0, np.int64),
        *from_plane(points_km.reshape(2, -1), *epicentre),
        (weights @ _LINES).reshape(len(weights), -1),
        area_km2,
        _best(weights[-1], epicentre, length_km) if is_enough else None,
    )


def _ln_prior() -> Floats:
    """The length is log-normal, and the epicentre lies anywhere on the line."""
    lengths = (_BEHIND + _AHEAD + 1) * REACH_LENGTHS / _SIDE_STEPS
    deviations = np.log(lengths / _MEDIAN_LENGTHS) / _LN_LENGTH_DEVIATION
    return np.asarray(-(deviations**2) / 2 - 2 * np.log(lengths))


def _best(weights: Floats, epicentre: tuple[float, float], length_km: float) -> Rupture | None:
    """Return the line of the likeliest strike, unless the strike is still in doubt."""
    by_strike = weights.sum(axis=1)
    if abs(by_strike @ np.exp(2j * _STRIKES)) < _KNOWN_AGREEMENT:
        return None
    best = int(by_strike.argmax())
    steps = np.array([-_BEHIND, _AHEAD]) @ weights[best] / by_strike[best]
    along_km = steps * length_km * REACH_LENGTHS / _SIDE_STEPS
    direction = math.sin(_STRIKES[best]), math.cos(_STRIKES[best])
    latitudes, longitudes = np.round(from_plane(np.outer(direction, along_km), *epicentre), 2)
    return Rupture(tuple(latitudes.tolist()), tuple(longitudes.tolist()), round(np.ptp(along_km)))
