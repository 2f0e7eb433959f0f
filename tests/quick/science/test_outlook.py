import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from monitor.catalog.geometry import Disc, distance_km
from monitor.config import Detector, Region
from monitor.config.model import Intensity
from monitor.evaluation.rules import Rules
from monitor.evaluation.simulate import Recipe, simulate
from monitor.forecasting import region_model
from monitor.forecasting.california.model import California
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.grid import PIVOT_MAGNITUDE, CountMap, Grid, share_from
from monitor.forecasting.history import History
from monitor.forecasting.intensity import Source, own_intensity, own_scatter
from monitor.forecasting.region_model import RegionModel, fit_region
from monitor.forecasting.scatter import Scatter
from monitor.forecasting.shaking import shaking_map
from monitor.times import DAY_US, SECOND_US
from tests.helpers.support import T0_US, catalog_of, quake

REGION = Region(model="california")


@cache
def fitted():
    catalog = simulate(Recipe(years=8, seed=3))
    return catalog, fit_region(History(catalog, REGION, given_completeness=1.5))


def through_json(model):
    return RegionModel.from_json(json.loads(json.dumps(model.to_json(), allow_nan=False)))


def test_the_generic_model_gives_the_published_probability():
    past = catalog_of([quake("m", 0, 5.0)])

    forecast = California().forecast(past, T0_US, 7 * DAY_US, 5.0, Disc())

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

    forecast = California().forecast(past, T0_US, 7 * DAY_US, mainshock - below, Disc())

    steady = -math.log1p(-forecast.background_probability)
    none, mean = np.average([np.exp(-counts - steady), counts], 1, weights)
    assert forecast.probability == pytest.approx(1 - none, rel=0.01)
    assert forecast.expected_events - steady == pytest.approx(mean, rel=0.015)


def test_a_fit_to_one_simulated_region_is_calibrated_on_another():
    """The parameters are a forecast's, not the simulation's own, so the forecast is what counts."""
    model, other = fitted()[1].forecast_model, simulate(Recipe(years=8, seed=4))
    events = list(other.take(np.arange(500, len(other) - 100, 5)))

    def followed(event):
        span = other.time_us.searchsorted([event.time_us, event.time_us + DAY_US], "right")
        soon = other.take(slice(*span))
        near = distance_km(soon.latitude, soon.longitude, *event[2:4]) <= 20
        return np.any((soon.magnitude >= 3) & near)

    forecasts = [model.forecast(other, e.time_us, DAY_US, 3, Disc(*e[2:4], 20)) for e in events]

    expected = sum(forecast.probability for forecast in forecasts)
    assert 1 / 1.5 < expected / sum(map(followed, events)) < 1.5


def test_the_fit_recovers_the_background():
    catalog, model = fitted()

    daily, _ = model.forecast_model.daily_rates(Disc())

    yearly = np.sum(catalog.magnitude >= PIVOT_MAGNITUDE) / 8
    assert model.fitted_background.beta == pytest.approx(2.3, abs=0.06)
    assert daily * 365.25 == pytest.approx(yearly, rel=0.25)


def test_a_model_comes_back_from_the_store_as_it_was():
    model = fitted()[1]

    restored = through_json(model)

    assert restored == model
    assert restored.forecast_model.cells.tolist() == model.forecast_model.cells.tolist()


def test_a_stored_model_of_an_unknown_name_is_refused():
    body = fitted()[1].to_json()
    body["forecast_model"]["name"] = "crystal-ball"

    with pytest.raises(ValueError, match="no forecast model is named 'crystal-ball'"):
        RegionModel.from_json(body)


def test_too_little_history_gives_the_generic_model():
    history = History(simulate(Recipe(years=0.1, rate_per_year=5000)), REGION)

    model = fit_region(history)

    assert model == replace(region_model.GENERIC_MODEL, events=len(history.events))


def test_the_outlook_rises_as_a_sequence_runs_and_knows_nothing_later():
    model, disc = fitted()[1], Disc(42, 13, 20)
    events = catalog_of(quake(i, 60 * i, 3.5) for i in range(5))

    def outlook(past, *question):
        return Forecaster(History(past, REGION), lambda _: model).outlook(*question)

    before, at_first, at_last, long_after = (
        outlook(events, T0_US + seconds * SECOND_US, DAY_US, disc).probability
        for seconds in (-1, 0, 240, 10**6)
    )
    first_alone = outlook(events.take(slice(1)), T0_US, DAY_US, disc).probability

    assert before < at_first == first_alone
    assert at_first < at_last > long_after


@pytest.mark.parametrize("radius_km", [20, 400, math.inf])
def test_the_backtests_outlook_rule_ranks_by_the_outlook_itself(radius_km):
    catalog, region = simulate(Recipe(years=1.5, seed=2, planted=3)), REGION
    catalog.magnitude[200] = 6.8  # while the model is generic
    forecaster = Forecaster.replayed(History(catalog, region))

    ranks = Rules(catalog, Detector(radius_km=radius_km)).by_outlook(forecaster)

    outlooks = [
        forecaster.outlook(e.time_us, DAY_US, Disc(*e[2:4], radius_km))
        for e in catalog.take(slice(None, None, 5))
    ]
    assert {outlook.model for outlook in outlooks} == {"generic", "fitted"}
    assert -ranks[::5] == pytest.approx([outlook.probability for outlook in outlooks], rel=1e-4)


@pytest.mark.parametrize("generic", [False, True])
def test_the_grid_integrates_to_the_outlooks_expected_count(generic):
    catalog, model = fitted()[0], California() if generic else fitted()[1].forecast_model
    shock = catalog[int(catalog.magnitude.argmax())]
    even = Region(center=shock[2:4], radius_km=300, background={"beta": 2.3, "minus_ln_t0": 9})
    model = replace(model, region=even)
    at_us, grid = shock.time_us + DAY_US // 10, Grid(shock.latitude, shock.longitude, 100)
    north, east = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in grid.edges()), indexing="ij")
    inside = distance_km(north, east, *grid[:2]) <= 30

    counts = model.count_map(catalog, at_us, DAY_US, grid)
    whole = model.forecast(catalog, at_us, DAY_US, 4, Disc())
    disc = model.forecast(catalog, at_us, DAY_US, 4, Disc(*grid[:2], 30))

    expected = counts.expected * share_from(4, counts.beta)
    assert expected.sum() == pytest.approx(whole.expected_events, rel=1e-6)
    assert expected[inside].sum() == pytest.approx(disc.expected_events, rel=0.05)


def test_the_intensity_relation():
    r_km = math.hypot(100, -0.209 + 2.042 * math.e)
    by_hand = 2.085 + 1.428 * 6 - 1.402 * math.log(r_km) + 0.078 * math.log(2)

    mean, scatter = own_intensity(6, 100, Intensity()), own_scatter(22.9, Intensity())

    assert mean == pytest.approx(by_hand)
    assert scatter == pytest.approx(0.82 + 0.37 / 2)


def test_the_shaking_map_agrees_with_drawing_earthquakes_at_random():
    rng, relation, beta = np.random.default_rng(1), Intensity(), 2.5
    counts = CountMap(np.zeros((21, 21)), np.zeros((21, 21)), Scatter(1), beta)
    counts.steady[10, 14] = 0.5  # 20 km east of the centre
    r_km, excess = math.sqrt(20**2 + 10**2 + 2**2), rng.exponential(1 / beta, 10**6)
    mean = own_intensity(4.5 + excess, r_km, relation).mean()
    felt = rng.normal(own_intensity(3 + excess, r_km, relation), own_scatter(r_km, relation))

    maps = shaking_map(counts, 4.5, Source(10, own=relation))

    assert maps.expected_intensity[10, 10] == pytest.approx(mean, abs=0.02)
    assert maps.damaging_probability[10, 10] == pytest.approx(0.5 * np.mean(felt >= 5.5), rel=0.06)
    assert np.unravel_index(maps.damaging_probability.argmax(), (21, 21)) == (10, 14)
