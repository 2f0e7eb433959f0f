"""The likelihood and the fit, on catalogues whose true model is known."""

import json
import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from monitor.catalog import Catalog
from monitor.catalog.geometry import Disc
from monitor.config import Region
from monitor.forecasting.box import Box
from monitor.forecasting.etas import pairs
from monitor.forecasting.etas.completeness import StepFunction
from monitor.forecasting.etas.events import EventArrays, points_of
from monitor.forecasting.etas.fit import FitError, fit_etas
from monitor.forecasting.etas.likelihood import (
    Exposure,
    rate_gradients,
    space_densities,
    time_rates,
)
from monitor.forecasting.etas.magnitudes import fit_magnitudes
from monitor.forecasting.etas.model import Etas
from monitor.forecasting.etas.parameters import Kernel, Parameters
from monitor.forecasting.history import History
from monitor.forecasting.region_model import RegionModel, fit_region
from monitor.times import DAY_US
from tests.helpers.support import ROOT, T0_US, VRANCEA, catalog_of, quake, real_data
from tests.helpers.worlds import (
    AFTERSHOCKS,
    LOWEST,
    PLAIN,
    REGION,
    SWARMS,
    aftershocks,
    fit,
    fitted_world,
    without_missed,
    world,
)

AREA_KM2 = Box(-3, 3, -3, 6).area_km2
OUTLINED = AFTERSHOCKS._replace(outline_logit=0.5)


def rates(blocks, kernels=(AFTERSHOCKS, SWARMS)):
    return np.concatenate([sum(rate_gradients(b, k)[:, 0] for k in kernels) for b in blocks])


@pytest.mark.parametrize("name", Kernel._fields)
def test_the_gradients_are_those_of_the_rate_and_of_the_expected_count(name):
    events = EventArrays.of(aftershocks(T0_US, 6.0, 80, length_km=15), T0_US)
    block = pairs.all_pairs(events, np.arange(1, events.size))
    exposure, column = (
        Exposure.of(events, StepFunction.of_periods([0, 2])),
        Kernel._fields.index(name),
    )

    def values(step):
        kernel = OUTLINED._replace(**{name: OUTLINED[column] + step})
        rate = (time_rates(block, kernel) * space_densities(block, kernel)).sum(axis=1)
        return np.append(rate, exposure.expected(Parameters(0, (kernel,)))[0])

    by_count = exposure.expected(Parameters(0, (OUTLINED,)))[1][1 + column]
    gradient = np.append(rate_gradients(block, OUTLINED)[:, column], by_count)

    assert gradient == pytest.approx((values(1e-5) - values(-1e-5)) / 2e-5, rel=1e-4, abs=1e-5)


def test_a_sample_of_parents_gives_the_rate_of_all():
    events = EventArrays.of(fitted_world()[0])
    targets = np.arange(100, events.size, 7)

    sampled = rates(pairs.sampled_pairs(events, targets, 32))

    error = np.log(sampled / rates([pairs.all_pairs(events, targets)]))
    assert abs(error.mean()) < 0.02
    assert np.median(np.abs(error)) < 0.03


def test_the_compiled_search_finds_the_parents_that_comparing_every_pair_finds(monkeypatch):
    events = EventArrays.of(fitted_world()[0]).take(slice(1500))
    targets = np.arange(events.size)
    searched = rates(pairs.sampled_pairs(events, targets, 16))
    monkeypatch.setattr(pairs, "_FEW_EVENTS", events.size)

    compared = rates(pairs.sampled_pairs(events, targets, 16))

    assert searched == pytest.approx(compared, rel=1e-4)


def test_a_plain_fit_recovers_the_parameters_within_its_errors():
    truth, deviations = Parameters(math.log(0.5), (PLAIN,)).vector[:9], []
    for seed in range(8):
        events = EventArrays.of(world((PLAIN,), seed=seed, faults=False), T0_US)

        found = fit_etas(
            events, StepFunction.of_periods([0, 3000]), LOWEST, 0.1, AREA_KM2, plain=True
        )

        errors = np.sqrt(np.diag(found.covariance))[:9]
        deviations.append((found.theta.vector[:9] - truth) / errors)
    assert np.mean(np.abs(deviations) < 1.96) >= 0.88
    assert 0.7 < np.sqrt(np.mean(np.square(deviations))) < 1.3


def test_the_full_fit_recovers_the_parameters_within_its_errors():
    truth, deviations = Parameters(math.log(0.5), (AFTERSHOCKS, SWARMS)).vector, []
    for seed in range(10):
        # Below M 5 no rupture has an outline, which these catalogues do not simulate.
        found = fit(without_missed(world(seed=seed, top=5.0), 4.5)).estimate

        errors = np.sqrt(np.diag(found.covariance))
        free = (errors > 0) & (truth > -50)
        deviations.append((found.theta.vector - truth)[free] / errors[free])
    assert np.mean(np.abs(deviations) < 1.96) >= 0.88
    assert np.sqrt(np.mean(np.square(deviations))) < 1.3


def test_the_map_is_a_density_and_finds_the_fault():
    background = fitted_world()[1].estimate.background
    latitude, longitude = Box(-3, 3, -3, 6).random_positions(20_000, np.random.default_rng(0))

    density = background.density(points_of(latitude, longitude))

    assert density.mean() * AREA_KM2 == pytest.approx(1, abs=0.08)
    assert density[np.abs(latitude) < 0.25].sum() / density.sum() > 0.85


def test_events_at_random_are_found_not_to_cluster():
    model = fit(world((), daily=1.0))

    assert model.basis().triggered_share < 0.05
    assert fitted_world()[1].basis().triggered_share > 0.35


def test_vrancea_is_found_hardly_to_cluster_even_without_its_depths():
    from monitor.catalog.selection import earthquakes
    from monitor.files.read import read_files

    events = earthquakes(
        read_files([real_data("catalogs/romania_2014-2023.csv.gz")]).catalog, VRANCEA
    )

    model = Etas.fit(History(replace(events, depth_km=events.depth_km * np.nan), VRANCEA))

    assert model.basis().triggered_share < 0.15


def test_a_gap_is_not_taken_for_quiet_time():
    catalog, whole = fitted_world()
    days = (catalog.time_us - T0_US) / DAY_US

    holed = fit(catalog.take((days < 800) | (days > 2200)))

    assert holed.estimate.days == pytest.approx(1600, rel=0.01)
    assert holed.estimate.steady_daily == pytest.approx(whole.estimate.steady_daily, rel=0.15)


def test_early_years_with_a_higher_completeness_bias_the_rate_little_and_the_b_value_not():
    """The rate is about 14% too high, because the missed earthquakes have offspring too."""
    ratios = []
    for seed in range(4):
        catalog = world(daily=3.0, top=5.5, seed=seed)
        early = catalog.time_us < T0_US + 1500 * DAY_US

        whole, thinned = fit(catalog), fit(catalog.take(~early | (catalog.magnitude >= 3.1)))

        ratios.append(thinned.estimate.steady_daily / whole.estimate.steady_daily)
        assert thinned.estimate.law.beta_small == pytest.approx(math.log(10), abs=0.12)
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_events_missed_after_large_ones_are_allowed_for():
    catalog = world(daily=2.0, seed=1, top=7.0)

    whole, found = fit(catalog).estimate, fit(without_missed(catalog, 4.0)).estimate

    def first_day(estimate):
        kernel = estimate.theta.kernels[0]
        return kernel.productivity(6.0) * kernel.omori_integral(1.0)

    assert found.offset_mag == pytest.approx(4.0, abs=0.25)
    assert first_day(found) == pytest.approx(first_day(whole), rel=0.25)


def test_the_law_of_magnitudes_may_bend():
    rng = np.random.default_rng(0)
    small = rng.exponential(1 / 1.8, 50_000)
    sizes = 1 + np.where(small < 1.2, small, 1.2 + rng.exponential(1 / 2.6, len(small)))

    law = fit_magnitudes(sizes, np.ones(len(sizes)), 1.0)

    assert (law.beta_small, law.beta_large) == pytest.approx((1.8, 2.6), abs=0.07)
    assert law.magnitude_at(law.share_from([0.5, 1.5, 4, 7.9])) == pytest.approx([0.5, 1.5, 4, 7.9])


def test_the_fit_leaves_the_generic_values_by_degrees():
    catalog, _ = fitted_world()

    shares = [fit(catalog.take(slice(n))).basis().generic_share for n in (0, 20, 50, 400, None)]

    assert shares[:2] == [1, 1]
    assert 1 > shares[2] > shares[3] > shares[4] > 0
    assert shares[2] > 0.6


def test_a_fit_that_fails_falls_back_on_the_priors_and_says_why(monkeypatch):
    def fail(*_, **__):
        raise FitError("the likelihood is not finite")

    monkeypatch.setattr("monitor.forecasting.etas.fit.fit_etas", fail)

    model = fit(fitted_world()[0])

    assert model == Etas(failure="the likelihood is not finite")


def awkward_histories():
    catalog = world(days=600)
    size, nothing = len(catalog), np.full(len(catalog), np.nan)
    some = np.where(np.arange(size) % 5, catalog.latitude, np.nan)
    return {
        "no positions": replace(catalog, latitude=nothing, longitude=nothing),
        "some positions": replace(catalog, latitude=some),
        "one position": replace(catalog, latitude=np.zeros(size), longitude=np.zeros(size)),
        "whole degrees": replace(
            catalog, latitude=catalog.latitude.round(), longitude=catalog.longitude.round()
        ),
        "across 180°": replace(catalog, longitude=catalog.longitude % 360 - 180),
        "at the pole": replace(catalog, latitude=90 - np.abs(catalog.latitude)),
        "one magnitude": replace(catalog, magnitude=np.full(size, 3.0)),
        "whole days": replace(catalog, time_us=catalog.time_us // DAY_US * DAY_US),
        "every event twice": Catalog.concatenate([catalog, catalog]).in_order(),
        "large events only": replace(catalog, magnitude=catalog.magnitude + 3),
        "tiny events only": replace(catalog, magnitude=catalog.magnitude - 4),
        "one sequence": aftershocks(T0_US, 7.0, 2000, days=30),
    }


@pytest.mark.parametrize("name", list(awkward_histories()))
@pytest.mark.filterwarnings("error")
def test_an_awkward_history_gives_a_usable_model(name):
    catalog = awkward_histories()[name]
    question = catalog, int(catalog.time_us[-1]), 30 * DAY_US, float(catalog.magnitude.min()) + 0.5

    stored = json.dumps(fit_region(History(catalog, Region()), "etas").to_json(), allow_nan=False)
    model = RegionModel.from_json(json.loads(stored)).forecast_model
    forecast, runs = model.forecast(*question, Disc()), model.simulate(*question, Disc(), runs=200)

    assert model.failure is None
    assert 0.1 < forecast.probability <= 1
    assert 0.5 < forecast.expected_events < len(catalog)
    assert len(runs.run) > 0


def test_a_stored_model_forecasts_as_it_did():
    catalog, model = fitted_world()
    question = catalog, int(catalog.time_us[-1]), DAY_US, 4.0, Disc(0, 0, 50)

    restored = Etas.from_json(json.loads(json.dumps(model.to_json())))

    assert restored.forecast(*question) == model.forecast(*question)
    assert (restored.basis(), restored.box) == (model.basis(), model.box)


def test_the_box_of_a_region_is_its_own_or_else_the_least_around_its_events():
    events = catalog_of([quake(1, 0, latitude=-20, longitude=178), quake(2, 1, 2, -18, -179)])

    assert Box.of(Region(), events) == Box(-20, -18, 178, 3)
    assert Box.of(REGION, events) == Box(-3, 3, -3, 6)


def run_python(code, **environment):
    variables = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run(
        [sys.executable, "-c", code], env=variables, capture_output=True, text=True
    )


def test_a_short_fit_and_a_quick_forecast_do_not_load_numba():
    done = run_python(
        "import sys; from tests.helpers.worlds import *\n"
        "from monitor.catalog.geometry import Disc; from tests.helpers.forecast_tables import *\n"
        "past = world(days=600).take(slice(399)); model = fit(past)\n"
        "quick_table(model, past, past[-1].time_us, Disc(0, 0, 30), 4.5, 4.0)\n"
        "print(model.estimate.events, 'numba' in sys.modules)"
    )

    assert done.stdout.split() == ["399", "False"], done.stderr


def test_a_fit_works_where_compiled_code_cannot_be_kept():
    done = run_python(
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = []\n"
        "from tests.helpers.worlds import *\n"
        "print(fit(world(days=1500)).estimate.events > 600)"
    )

    assert done.stdout.strip() == "True", done.stderr
