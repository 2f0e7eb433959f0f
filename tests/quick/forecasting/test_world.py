"""The generic values: what they do to a forecast, their fit, and their score on the world."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import world_fit
from monitor.catalog import Catalog
from monitor.catalog.geometry import Disc
from monitor.evaluation.parallel import workers
from monitor.forecasting.etas.model import Etas
from monitor.forecasting.history import History
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.world import WORLD, World
from monitor.messages.phrases import deep
from monitor.times import DAY_US
from tests.helpers.support import T0_US
from tests.helpers.worlds import REGION, catalog_from, fit, fitted_world, world

END_US, WEEK_US, HERE = T0_US + 3200 * DAY_US, 7 * DAY_US, Disc(0, 0, 30)


def quakes(*rows):
    """Return earthquakes on the equator, from their days after the end, magnitudes and degrees."""
    days, magnitude, east = np.array(rows, dtype=float).T
    return catalog_from(END_US + (days * DAY_US).astype(np.int64), 0 * east, east, magnitude)


def expected(past, model=None, after_days=0, magnitude=5.0):
    at_us = END_US + after_days * DAY_US
    return (model or Etas()).forecast(past, at_us, WEEK_US, magnitude, HERE).expected_events


@pytest.mark.parametrize("magnitude", [6.0, 7.5])
def test_a_large_earthquake_has_the_worlds_families_whatever_the_lowest_magnitude(magnitude):
    catalog, _ = fitted_world()
    disc, past = Disc(0, 0, 15 + 10 ** (0.59 * magnitude - 2.44)), quakes((0, magnitude, 0))
    wanted = WORLD.m5_families * math.exp(WORLD.alpha * (magnitude - 6))

    for lowest in (2.5, 3.0, 3.5):
        model = Etas.fit(History(catalog, REGION, given_completeness=lowest))
        # With no events, the fit's own productivity has no weight. Its kernels stay.
        local = replace(model, estimate=replace(model.estimate, events=0))._disc_forecast(
            past, END_US, disc
        )
        families = local.cascade.families(7, 4.95)
        counted = families.mean_count(local.direct(7, 4.95))
        direct = counted / families.counted_share / families.growth

        assert direct * families.any_counted == pytest.approx(wanted, rel=0.15)


def test_a_history_moves_a_large_earthquakes_productivity_a_little():
    model, past = fitted_world()[1], quakes((0, 6.5, 0))
    first, swarm = model.estimate.theta.kernels
    quiet = first._replace(ln_productivity=first.ln_productivity - math.log(10))
    estimate = replace(model.estimate, theta=model.estimate.theta._replace(kernels=(quiet, swarm)))

    assert 0.3 < expected(past, replace(model, estimate=estimate)) / expected(past, model) < 0.7


def test_activity_before_a_mainshock_raises_its_forecast():
    def gain(*earlier):
        return expected(quakes(*earlier, (0, 6.5, 0))) / expected(quakes((0, 6.5, 0)))

    assert gain((-2, 4.6, 0.1), (-1, 4.6, 0.1)) > gain((-1, 4.6, 0.1)) > gain((-20, 4.6, 0.1)) > 1.2
    for too_small_far_or_old in ((-1, 4.3, 0.1), (-1, 4.6, 1.0), (-31, 4.6, 0.1)):
        assert gain(too_small_far_or_old) == pytest.approx(1, abs=0.02)


def test_activity_counts_below_the_lowest_magnitude_of_the_fit():
    catalog = fitted_world()[0]
    model = Etas.fit(History(replace(catalog, magnitude=catalog.magnitude + 2.5), REGION))
    assert model.estimate.law.floor > 4.9

    assert expected(quakes((-1, 4.6, 0), (0, 6.5, 0)), model) > 1.2 * expected(
        quakes((0, 6.5, 0)), model
    )


def test_activity_is_forgotten_before_it_leaves_the_past_that_callers_give():
    with_it, without = quakes((-29, 4.6, 0), (0, 6.5, 0)), quakes((0, 6.5, 0))

    assert expected(with_it, after_days=62) == pytest.approx(expected(without, after_days=62))


def test_the_forecast_at_every_event_counts_activity_too():
    past = quakes((-2, 4.7, 0.1), (-1, 4.6, 0), (0, 6.0, 0), (0.001, 3, 0))
    question = past, np.array([2, 3] * 150), DAY_US, 5.0, 30

    together = Etas().probabilities_after(*question)

    assert together == pytest.approx(ForecastModel.probabilities_after(Etas(), *question), rel=0.03)


def test_magnitudes_that_saturate_do_not_hide_a_larger_earthquake():
    catalog, past = world(daily=2.0), quakes((0, 6.2, 0))

    def larger(sizes):
        model = fit(replace(catalog, magnitude=sizes.round(1)))
        return expected(past, model, magnitude=6.3) / expected(past, model)

    saturated = np.minimum(catalog.magnitude, 3.5 + 0.6 * (catalog.magnitude - 3.5))
    assert larger(saturated) == pytest.approx(larger(catalog.magnitude), rel=0.05)


def test_a_message_gives_the_depth_from_50_km_down():
    assert [bool(deep(depth_km)) for depth_km in (10, 49.9, 50, 140)] == [False, False, True, True]


def test_coming_earthquakes_are_deep_only_where_nearly_all_are():
    catalog = world(days=600)

    def loss(deep_share):
        depth_km = np.where(np.arange(len(catalog)) % 10 < 10 * deep_share, 150.0, 10.0)
        return fit(replace(catalog, depth_km=depth_km)).estimate.depth_loss_mag

    assert loss(0) == 0
    assert loss(0.5) < 0.05
    assert loss(1) == pytest.approx(WORLD.loss_150_km)


def test_slab_earthquakes_do_not_lower_the_forecast_in_the_crust_above_them():
    crust, model = fitted_world()
    slab = world((), seed=5, daily=1.0)
    slab = replace(slab, depth_km=np.full(len(slab), 150.0))

    mixed = fit(Catalog.concatenate([crust, slab]).in_order())

    past = quakes((0, 6.0, 0))
    assert expected(past, mixed) == pytest.approx(expected(past, model), rel=0.25)
    assert expected(replace(past, depth_km=np.array([150.0])), mixed) < expected(past, mixed) / 5


def test_the_search_finds_known_values_and_their_errors():
    counts = np.random.default_rng(0).poisson([3.0, 20.0], (400, 2))

    with workers(1):
        ln_means, errors = world_fit.maximise(
            lambda ln_mean: counts @ ln_mean - np.exp(ln_mean).sum(), np.zeros(2)
        )

    assert np.exp(ln_means) == pytest.approx(counts.mean(axis=0), rel=0.015)
    assert errors == pytest.approx(counts.sum(axis=0) ** -0.5, rel=0.15)


def test_a_new_fit_keeps_the_explanations_of_the_file():
    text, values = world_fit.VALUES.read_text("utf-8"), World(*(2 * value for value in WORLD))

    written = world_fit.rewritten(text, np.log(values), np.ones(len(values)), "a test")

    assert World(**tomllib.loads(written)) == pytest.approx(values)
    changed = set(text.splitlines()) - set(written.splitlines())
    assert len(changed) == len(values) + 1
