import math
from functools import cache

import numpy as np
import pytest

from monitor.catalog.geometry import distance_km
from monitor.config import Region
from monitor.config.model import Intensity
from monitor.evaluation.simulate import Recipe, simulate
from monitor.forecast.history import History
from monitor.forecast.region_model import RegionModel, fit_region
from monitor.science.clustering import GENERIC, PIVOT_MAGNITUDE, Clustering, Disc
from monitor.science.shaking import Grid, count_map, intensity, intensity_scatter, shaking_map
from monitor.times import DAY_US
from tests.support import T0_US, catalog_of, quake


@cache
def fitted():
    catalog = simulate(Recipe(years=8, seed=3))
    return catalog, fit_region(History(catalog, Region(), given_completeness=1.5))


def test_the_generic_model_gives_the_published_probability():
    forecast = Clustering().forecast(
        catalog_of([quake("m", 0, 5.0)]), T0_US, 7 * DAY_US, 5.0, Disc()
    )
    steady = -math.log1p(-forecast.background_probability)
    assert 1 - (1 - forecast.probability) * math.exp(steady) == pytest.approx(0.0658, abs=3e-4)


@pytest.mark.parametrize("mainshock", [5.0, 6.0, 6.5, 7.5])
@pytest.mark.parametrize("below", [0, 2])
def test_the_generic_scatter_narrows_above_magnitude_6(mainshock, below):
    """The USGS's own recipe: a normal prior of the a-value, on a grid from −4.5 to −0.5."""
    a = np.linspace(-4.5, -0.5, 401)
    weights = np.exp(-((a + 2.42) ** 2) / 2 / (0.49**2 + 570**2 / 10 ** max(mainshock, 6)))
    counts = 10 ** (a + below) * (7.018**0.02 - 0.018**0.02) / 0.02
    past = catalog_of([quake("m", 0, mainshock)])

    forecast = Clustering().forecast(past, T0_US, 7 * DAY_US, mainshock - below, Disc())

    steady = -math.log1p(-forecast.background_probability)
    none = np.average(np.exp(-counts - steady), weights=weights)
    assert forecast.probability == pytest.approx(1 - none, rel=0.01)
    assert forecast.expected_events - steady == pytest.approx(
        np.average(counts, weights=weights), rel=0.015
    )


def test_a_fit_to_one_simulated_region_is_calibrated_on_another():
    """The parameters are a forecast's, not the simulation's own, so the forecast is what counts."""
    model, other = fitted()[1].clustering, simulate(Recipe(years=8, seed=4))
    expected = observed = 0
    for event in other.take(np.arange(500, len(other) - 100, 5)):
        expected += model.forecast(
            other, event.time_us, DAY_US, 3, Disc(*event[2:4], 20)
        ).probability
        soon = other.take(
            slice(*other.time_us.searchsorted([event.time_us, event.time_us + DAY_US], "right"))
        )
        observed += np.any(
            (soon.magnitude >= 3) & (distance_km(soon.latitude, soon.longitude, *event[2:4]) <= 20)
        )
    assert 1 / 1.5 < expected / observed < 1.5


def test_the_fit_recovers_the_background_and_survives_the_store():
    catalog, model = fitted()
    assert model.fitted_background.beta == pytest.approx(2.3, abs=0.06)
    yearly = np.sum(catalog.magnitude >= PIVOT_MAGNITUDE) / 8
    assert model.clustering.daily_rates(Disc())[0] * 365.25 == pytest.approx(yearly, rel=0.25)
    restored = RegionModel.from_json(model.to_json())
    assert (restored, restored.clustering.cells.tolist()) == (
        model,
        model.clustering.cells.tolist(),
    )


def test_too_little_history_gives_the_generic_model():
    assert (
        fit_region(
            History(simulate(Recipe(years=0.1, rate_per_year=5000)), Region())
        ).clustering.triggering
        == GENERIC
    )


def test_the_outlook_rises_as_a_sequence_runs_and_knows_nothing_later():
    model, disc = fitted()[1].clustering, Disc(42, 13, 20)
    events = [quake(i, 60 * i, 3.5) for i in range(5)]

    def probability(known, seconds):
        return model.forecast(
            catalog_of(known), T0_US + seconds * 10**6, DAY_US, 4.5, disc
        ).probability

    assert probability(events, -1) < probability(events, 0) == probability(events[:1], 0)
    assert probability(events, 0) < probability(events, 240) > probability(events, 10**6)


@pytest.mark.parametrize("generic", [False, True])
def test_the_grid_integrates_to_the_outlooks_expected_count(generic):
    catalog, model = fitted()[0], Clustering() if generic else fitted()[1].clustering
    shock = catalog[int(catalog.magnitude.argmax())]
    at_us, grid = shock.time_us + DAY_US // 10, Grid(shock.latitude, shock.longitude, 100)
    counts = count_map(model, catalog, at_us, DAY_US, grid)
    expected = (
        counts.steady + counts.triggered * counts.triggering.mean_over_median
    ) * model.thinning(4)
    whole = model.forecast(catalog, at_us, DAY_US, 4, Disc())
    assert expected.sum() == pytest.approx(whole.expected_events, rel=1e-6)
    north, east = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in grid.edges()), indexing="ij")
    inside = distance_km(north, east, *grid[:2]) <= 30
    disc = model.forecast(catalog, at_us, DAY_US, 4, Disc(*grid[:2], 30))
    assert expected[inside].sum() == pytest.approx(disc.expected_events, rel=0.05)


def test_the_intensity_relation():
    saturation_km = -0.209 + 2.042 * math.e
    by_hand = (
        2.085 + 1.428 * 6 - 1.402 * math.log(math.hypot(100, saturation_km)) + 0.078 * math.log(2)
    )
    assert intensity(6, 100, Intensity()) == pytest.approx(by_hand)
    assert intensity_scatter(22.9, Intensity()) == pytest.approx(0.82 + 0.37 / 2)


def test_the_shaking_map_agrees_with_drawing_earthquakes_at_random():
    model, rng, relation = fitted()[1].clustering, np.random.default_rng(1), Intensity()
    counts = count_map(model, catalog_of([]), T0_US, DAY_US, Grid(42, 13, 10))
    counts.steady[:] = 0
    counts.steady[10, 14] = 0.5  # 20 km east of the centre
    maps = shaking_map(model, counts, 4.5, 10, relation)
    r_km, excess = (
        math.sqrt(20**2 + 10**2 + 2**2),
        rng.exponential(1 / model.triggering.beta, 10**6),
    )
    assert maps.expected_intensity[10, 10] == pytest.approx(
        intensity(4.5 + excess, r_km, relation).mean(), abs=0.02
    )
    felt = rng.normal(intensity(3 + excess, r_km, relation), intensity_scatter(r_km, relation))
    assert maps.damaging_probability[10, 10] == pytest.approx(0.5 * np.mean(felt >= 6), rel=0.06)
    assert np.unravel_index(maps.damaging_probability.argmax(), (21, 21)) == (10, 14)
