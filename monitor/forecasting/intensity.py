"""How hard an earthquake shakes a place, in Modified Mercalli intensity (MMI).

``intensity.toml`` has the fitted values. docs/shaking.md gives the formula and its test.
"""

import tomllib
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from monitor.catalog.columns import Bools, Floats
from monitor.catalog.geometry import rupture_length_km
from monitor.config.model import Intensity

HALF_A_DEGREE = 0.5
"""A degree counts from half a unit below it, as at the USGS: VI or more is 5.5 and up."""

VRANCEA_MAGNITUDES = (4.0, 5.2)
"""The range of its records. Its term is not extrapolated beyond them."""

_STRIKES = np.pi / 2 * (np.arange(4) + 0.5) / 4  # numerical: between a rupture and a place
_HALF_DEEP_KM = 50  # by hand: the depth at which half of the terms for depth apply
_SATURATES_FROM_MAG = 6.0
_VRANCEA_LATITUDES, _VRANCEA_LONGITUDES = (45.0, 46.3), (25.8, 27.3)
_VRANCEA_TOP_KM = (40, 70)  # its term comes in between these depths
# Worden et al. (2012): intensity against log10 of the peak velocity in cm/s is two straight lines.
_LOG_VELOCITIES = np.array([-10, 0.53, 10])
_THEIR_INTENSITIES = np.array([3.78 - 1.47 * 10, 3.78 + 1.47 * 0.53, 2.89 + 3.16 * 10])


class Relation(NamedTuple):
    """The values of the one relation for all magnitudes and depths."""

    constant: float
    per_magnitude: float
    saturation: float
    per_ln_km: float
    per_ln_km_and_magnitude: float
    per_100_km: float
    deep: float
    deep_per_ln_km: float
    ln_near_km: float
    ln_near_km_per_magnitude: float
    scatter: float
    scatter_per_degree: float
    site_share: float
    vrancea_at_m4: float
    vrancea_from_m5: float


RELATION = Relation(
    **tomllib.loads(files(__package__).joinpath("intensity.toml").read_text("utf-8"))
)


class Source(NamedTuple):
    """What shaking depends on, besides the magnitude and the distance."""

    depth_km: float
    in_vrancea: bool = False
    own: Intensity | None = None
    """A region's own relation, which replaces ours."""


def intensity_of_velocity(cm_per_s: ArrayLike) -> Floats:
    """Return the intensity that goes with a peak ground velocity.

    >>> intensity_of_velocity([1, 10]).round(2).tolist()
    [3.78, 6.04]
    """
    return np.asarray(np.interp(np.log10(cm_per_s), _LOG_VELOCITIES, _THEIR_INTENSITIES))


def log_velocity_of(intensity: ArrayLike) -> Floats:
    """Return log10 of the peak ground velocity, in cm/s, that goes with an intensity."""
    return np.asarray(np.interp(np.asarray(intensity), _THEIR_INTENSITIES, _LOG_VELOCITIES))


def is_in_vrancea(latitude: ArrayLike, longitude: ArrayLike) -> Bools:
    """Tell which epicentres lie above Vrancea's slab."""
    (south, north), (west, east) = _VRANCEA_LATITUDES, _VRANCEA_LONGITUDES
    in_band = np.less_equal(south, latitude) & np.less_equal(latitude, north)
    return np.asarray(in_band & np.less_equal(west, longitude) & np.less_equal(longitude, east))


def rupture_distances_km(magnitude: ArrayLike, km: ArrayLike, depth_km: ArrayLike) -> Floats:
    """Return the distance to a rupture from a place ``km`` from its epicentre.

    Its direction is unknown, so the first axis has the distance for each of several.
    """
    size, km, depth_km = np.broadcast_arrays(magnitude, km, depth_km)
    strike = _STRIKES.reshape(-1, *[1] * size.ndim)
    beyond_the_end_km = np.maximum(km * np.cos(strike) - rupture_length_km(size) / 2, 0)
    half_width_km = 10 ** (0.32 * size - 1.01) / 2  # Wells and Coppersmith (1994)
    top_km = depth_km**2 / (depth_km + half_width_km)
    return np.asarray(np.sqrt(beyond_the_end_km**2 + (km * np.sin(strike)) ** 2 + top_km**2))


def fitted_intensity(
    magnitude: ArrayLike, km: ArrayLike, depth_km: ArrayLike, k: Relation = RELATION
) -> Floats:
    """Return the mean intensity ``km`` from an epicentre, for each direction of the rupture."""
    above_m5 = np.subtract(magnitude, 5)
    saturated = np.logaddexp(0, np.subtract(magnitude, _SATURATES_FROM_MAG))
    rupture_km = rupture_distances_km(magnitude, km, depth_km)
    near_km = np.exp(k.ln_near_km + k.ln_near_km_per_magnitude * above_m5)
    ln_km = np.log(np.hypot(rupture_km, near_km) / 50)
    deep = np.divide(depth_km, np.add(depth_km, _HALF_DEEP_KM))
    size_term = k.per_magnitude * above_m5 + k.saturation * saturated
    spreading = k.per_ln_km + k.per_ln_km_and_magnitude * above_m5 + k.deep_per_ln_km * deep
    distance_term = spreading * ln_km + k.per_100_km * rupture_km / 100
    return np.asarray(k.constant + size_term + distance_term + k.deep * deep)


def fitted_scatter(mean: Floats, k: Relation = RELATION) -> Floats:
    """Return the standard deviation about a ``mean`` intensity."""
    return np.asarray(k.scatter + k.scatter_per_degree * (np.clip(mean, 2, 8) - 5))


def own_intensity(magnitude: ArrayLike, hypocentral_km: ArrayLike, k: Intensity) -> Floats:
    """Return the mean intensity by a region's own relation: the form of Allen et al. (2012).

    >>> print(f"{own_intensity(6, 10, Intensity()):.2f}")
    7.25
    """
    size, r_km = np.asarray(magnitude), np.asarray(hypocentral_km)
    saturation_km = k.m1 + k.m2 * np.exp(size - 5)
    near = k.c0 + k.c1 * size + k.c2 * np.log(np.hypot(r_km, saturation_km))
    return np.asarray(near + k.c4 * np.log(np.maximum(r_km, 50) / 50))


def own_scatter(hypocentral_km: ArrayLike, k: Intensity) -> Floats:
    """Return the standard deviation about that mean."""
    return np.asarray(k.s1 + k.s2 / (1 + np.divide(hypocentral_km, k.s3) ** 2))


def intensity_and_scatter(
    magnitude: ArrayLike, km: ArrayLike, source: Source, k: Relation = RELATION
) -> tuple[Floats, Floats]:
    """Return the mean and its standard deviation. The first axis has the rupture's directions."""
    if source.own:
        hypocentral_km = np.hypot(km, source.depth_km)
        mean = own_intensity(magnitude, hypocentral_km, source.own)[np.newaxis]
        return mean, np.broadcast_to(own_scatter(hypocentral_km, source.own), mean.shape)
    mean = fitted_intensity(magnitude, km, source.depth_km, k)
    if source.in_vrancea:
        # It is a factor on the velocity, which is worth more degrees where shaking is strong.
        terms = k.vrancea_at_m4, k.vrancea_from_m5
        term = np.interp(np.asarray(magnitude), VRANCEA_MAGNITUDES, terms)
        term *= np.interp(source.depth_km, _VRANCEA_TOP_KM, (0, 1))
        mean = intensity_of_velocity(10 ** (log_velocity_of(mean) + term))
    return mean, fitted_scatter(mean, k)


def chance_of_reaching(
    degree: float, mean: Floats, scatter: Floats, site: float | None = None
) -> Floats:
    """Return the chance of a ``degree`` or more, from what :func:`intensity_and_scatter` gives.

    A part of the scatter is the ground's, and the same for every earthquake. ``site`` gives that
    part for one place, in its own standard deviations. With None, the place is any.
    """
    excess = (mean - (degree - HALF_A_DEGREE)) / scatter
    if site is not None:
        share = RELATION.site_share
        excess = (excess + site * np.sqrt(share)) / np.sqrt(1 - share)
    return np.asarray(ndtr(excess).mean(axis=0))
