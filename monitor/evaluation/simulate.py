"""Seeded synthetic catalogues: with no clustering, with ordinary clustering, and with the law."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import KM_PER_DEGREE
from monitor.errors import InputError
from monitor.files.limits import MAX_EVENTS
from monitor.forecasting.california.spread import CLASS_MAGNITUDES, magnitude_class, rings
from monitor.science.law import HANKS_KANAMORI, threshold_time_days
from monitor.science.magnitudes import LN10
from monitor.times import DAY_US, YEAR_DAYS, parse_iso

START_US = parse_iso("2000-01-01")
MAX_MAGNITUDE = 7.5
OMORI_C_DAYS, OMORI_P = 0.01, 1.2
ALPHA_OVER_BETA = 0.8
PLANTED_MAINSHOCK = 4.5
PLANTED_FORESHOCKS = 7
PLANTED_FALL_MAG = 1.4


@dataclass(frozen=True)
class Recipe:
    """What to simulate."""

    years: float = 10
    rate_per_year: float = 500
    """Of background events from ``min_magnitude`` up."""
    b_value: float = 1.0
    min_magnitude: float = 1.5
    branching: float = 0.7
    """The mean number of an event's direct offspring; 0 gives a Poisson catalogue."""
    planted: int = 0
    noise_mag: float = 0.1
    latitude: tuple[float, float] = (41.0, 44.0)
    longitude: tuple[float, float] = (11.0, 15.0)
    seed: int = 0

    @property
    def beta(self) -> float:
        """The slope in natural logarithms."""
        return self.b_value * LN10


def simulate(recipe: Recipe) -> Catalog:
    """Return an ordered catalogue. Ids begin with b, a, f or m: background, aftershock, planted."""
    if recipe.years * recipe.rate_per_year / (1 - recipe.branching) > MAX_EVENTS:
        raise InputError(f"that would be more than {MAX_EVENTS:,} events; lower --years or --rate")
    rng = np.random.default_rng(recipe.seed)
    count = rng.poisson(recipe.years * recipe.rate_per_year)
    mainshocks = _scattered(
        recipe, rng, recipe.planted, max(PLANTED_MAINSHOCK, recipe.min_magnitude + 2)
    )
    groups = {"b": _scattered(recipe, rng, count, recipe.min_magnitude), "m": mainshocks}
    groups["f"] = _foreshocks(recipe, rng, mainshocks)
    generations = [np.hstack([groups["b"], mainshocks])]
    while generations[-1].size:
        generations.append(_offspring(recipe, rng, generations[-1]))
    groups["a"] = np.hstack([np.empty((4, 0)), *generations[1:]])

    days, latitude, longitude, magnitude = np.hstack(list(groups.values()))
    ids = np.array(
        [f"{kind}{i}" for kind, group in groups.items() for i in range(group.shape[1])], object
    )
    return Catalog(
        ids,
        START_US + (days * DAY_US / 1000).astype(np.int64) * 1000,
        np.clip(latitude, -90, 90).round(4),
        ((longitude + 180) % 360 - 180).round(4),
        np.full(len(ids), 10.0),
        magnitude.round(2),
        *(np.full(len(ids), text, dtype=object) for text in ("Mw", "earthquake", None)),
    ).in_order()


# Below, events are the columns of an array whose rows are days, latitude, longitude and magnitude.


def _magnitudes(recipe: Recipe, rng: np.random.Generator, count: int, lowest: float) -> Floats:
    floor = lowest - 0.005  # so that the lowest rounded magnitude gets a whole bin
    reach = -math.expm1(-recipe.beta * max(MAX_MAGNITUDE - floor, 1))
    return floor - np.log1p(-reach * rng.random(count)) / recipe.beta


def _scattered(recipe: Recipe, rng: np.random.Generator, count: int, lowest: float) -> Floats:
    west, east = recipe.longitude
    spans = (
        (0, recipe.years * YEAR_DAYS),
        recipe.latitude,
        (west, east if east >= west else east + 360),
    )
    return np.array(
        [
            *(rng.uniform(low, high, count) for low, high in spans),
            _magnitudes(recipe, rng, count, lowest),
        ]
    )


def _offspring(recipe: Recipe, rng: np.random.Generator, parents: Floats) -> Floats:
    """Draw one generation. An offspring's magnitude is independent, and can exceed its parent's."""
    alpha, room = ALPHA_OVER_BETA * recipe.beta, max(MAX_MAGNITUDE - recipe.min_magnitude, 1)
    mean_weight = (
        math.expm1((alpha - recipe.beta) * room)
        / math.expm1(-recipe.beta * room)
        / (1 - ALPHA_OVER_BETA)
    )
    weights = np.exp(alpha * (parents[3] - recipe.min_magnitude))
    children = np.repeat(parents, rng.poisson(recipe.branching * weights / mean_weight), axis=1)
    count, classes = children.shape[1], magnitude_class(children[3])
    apart_km = np.empty(count)
    for number in np.unique(classes):
        ring_km, share = rings(float(CLASS_MAGNITUDES[number]))
        apart_km[classes == number] = rng.choice(ring_km, int(np.sum(classes == number)), p=share)
    children[0] += OMORI_C_DAYS * rng.pareto(OMORI_P - 1, count)
    children[3] = _magnitudes(recipe, rng, count, recipe.min_magnitude)
    return np.asarray(_moved(children, apart_km, rng)[:, children[0] < recipe.years * YEAR_DAYS])


def _foreshocks(recipe: Recipe, rng: np.random.Generator, mainshocks: Floats) -> Floats:
    """Put falling sequences before mainshocks, by the law. They have no offspring."""
    minus_ln_t0 = (
        math.log(recipe.rate_per_year / (1 - recipe.branching)) + recipe.beta * recipe.min_magnitude
    )
    events = np.repeat(mainshocks, PLANTED_FORESHOCKS, axis=1)
    lowest = recipe.min_magnitude + 0.1
    exact = np.tile(
        np.linspace(lowest + PLANTED_FALL_MAG, lowest, PLANTED_FORESHOCKS), mainshocks.shape[1]
    )
    tau0_days = np.array([threshold_time_days(m, recipe.beta, minus_ln_t0) for m in events[3]])
    # A sequence is squeezed into a day. In a sparse region it would outlast any detector's window.
    tau0_days = np.minimum(tau0_days, math.exp(-HANKS_KANAMORI * (lowest + PLANTED_FALL_MAG)))
    events[0] -= tau0_days * np.exp(HANKS_KANAMORI * exact)
    events[3] = exact + rng.normal(0, recipe.noise_mag, len(exact))
    return _moved(events, rng.uniform(0, 3, len(exact)), rng)


def _moved(events: Floats, apart_km: Floats, rng: np.random.Generator) -> Floats:
    bearing, degrees = rng.uniform(0, 2 * np.pi, len(apart_km)), apart_km / KM_PER_DEGREE
    events[2] += degrees * np.sin(bearing) / np.maximum(np.cos(np.radians(events[1])), 0.05)
    events[1] += degrees * np.cos(bearing)
    return events
