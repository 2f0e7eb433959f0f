"""The quick forecast, the simulation, and the table that they give."""

import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.catalog import Catalog
from monitor.catalog.geometry import KM_PER_DEGREE, Disc, distance_km
from monitor.config import Region
from monitor.errors import InputError
from monitor.forecasting.california.model import California
from monitor.forecasting.etas.estimate import GENERIC
from monitor.forecasting.etas.events import points_of, squared_km2
from monitor.forecasting.etas.model import Etas
from monitor.forecasting.grid import Grid, share_from
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.spatial_kernel import draw_around, share_in_disc
from monitor.forecasting.table import HORIZONS_US, ForecastTable
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.forecast_tables import quick_table, simulated_table
from tests.helpers.support import T0_US, catalog_of, quake
from tests.helpers.worlds import aftershocks, fitted_world, world

HERE = Disc(0, 0, 30)
END_US = T0_US + 3000 * DAY_US


def with_crisis(magnitude=6.5, count=150, **more):
    catalog, model = fitted_world()
    return Catalog.concatenate([catalog, aftershocks(END_US, magnitude, count, **more)]), model


@pytest.mark.parametrize("apart_km", [0, 10, 19.5, 21, 45, 55])
@pytest.mark.parametrize("area_km2", [0.5, 300])
def test_the_share_in_a_disc_is_that_of_drawn_points(apart_km, area_km2):
    source, count = points_of(0, apart_km / KM_PER_DEGREE), 200_000
    drawn = draw_around(
        source[:, None].repeat(count, 1), np.full(count, area_km2), 0.6, np.random.default_rng(0)
    )

    (share,) = share_in_disc(*np.array([[apart_km**2], [area_km2], [0.6]]), 20)

    inside = np.mean(squared_km2(drawn, points_of(0, 0)) <= 400)
    assert share == pytest.approx(inside, rel=0.03, abs=3e-4)


@pytest.mark.parametrize("disc", [HERE, Disc()])
@pytest.mark.parametrize("after_us", [-DAY_US, 10 * MINUTE_US, DAY_US])
@pytest.mark.parametrize("generic", [False, True])
def test_the_quick_forecast_agrees_with_the_simulation(disc, after_us, generic):
    past, model = with_crisis()
    model, at_us = Etas() if generic else model, END_US + after_us

    runs = model.simulate(past, at_us, 7 * DAY_US, 3.0, disc, runs=3000)

    for days, magnitude in ((1, 3.0), (7, 3.0), (7, 5.0)):
        question = past, at_us, days * DAY_US, magnitude, disc
        counts = runs.counts(days, magnitude - 0.05)
        noise = 3 * math.sqrt(np.count_nonzero(counts) + 1) / runs.runs
        quick = model.forecast(*question).probability
        assert abs(quick - np.mean(counts > 0)) < 0.08 * quick + noise
        simulated = np.quantile(counts, (0.5, 0.025, 0.975))
        assert model.count_range(*question) == pytest.approx(simulated, rel=0.25, abs=1)


def test_forecasts_are_calibrated_on_another_catalogue_of_the_same_model():
    model, other = fitted_world()[1], world(seed=11, days=6000)
    rows = np.arange(300, len(other) - 100, 3)

    said = model.probabilities_after(other, rows, 7 * DAY_US, 3.0, 20)

    def followed(event):
        span = other.time_us.searchsorted([event.time_us, event.time_us + 7 * DAY_US], "right")
        soon = other.take(slice(*span))
        near = distance_km(soon.latitude, soon.longitude, *event[2:4]) <= 20
        return np.any(near & (soon.magnitude >= 3))

    happened = np.array([followed(event) for event in other.take(rows)])
    for chosen in (said < 0.2, said >= 0.2):
        assert said[chosen].sum() == pytest.approx(happened[chosen].sum(), rel=0.3)


@pytest.mark.parametrize("radius_km", [20, math.inf])
@pytest.mark.parametrize("generic", [False, True])
def test_the_forecast_at_every_event_is_the_quick_forecast(radius_km, generic):
    past, model = with_crisis(6.5, 1500, days=20, length_km=25)
    past = replace(past, latitude=np.where(np.arange(len(past)) % 50, past.latitude, np.nan))
    model, rows = Etas() if generic else model, np.arange(0, len(past), 9)
    question = past, rows, DAY_US, 4.5, radius_km

    together = model.probabilities_after(*question)

    error = np.abs(together / ForecastModel.probabilities_after(model, *question) - 1)
    assert np.median(error) < 0.02
    assert np.quantile(error, 0.99) < 0.15


def test_nothing_later_than_the_moment_is_used():
    past, model = with_crisis()
    at_us = END_US + HOUR_US

    tables = [
        simulated_table(model, events, at_us, HERE, 4.5, 6.5, (DAY_US,))
        for events in (past, past.take(past.time_us <= at_us))
    ]

    assert tables[0] == tables[1]


def test_a_sequence_is_judged_by_its_own_events():
    def after(count):
        past, model = with_crisis(6.0, count)
        # The mainshock's own share, or more events would raise the forecast anyway.
        return model._disc_forecast(past, END_US + DAY_US, HERE).factor

    sparse, rich = after(5), after(400)

    assert sparse.mean < 0.6
    assert rich.mean > 1.5
    assert rich.variance < after(0).variance


def test_a_long_rupture_raises_the_forecast_along_its_length():
    past, model = with_crisis(7.2, 60, days=0.01, length_km=80)

    along, behind = (
        model.forecast(past, END_US + DAY_US // 100, DAY_US, 4, Disc(0, east, 15)).expected_events
        for east in (0.55, -0.55)
    )

    assert along > 5 * behind


def test_a_deep_earthquake_is_expected_to_have_fewer_aftershocks():
    def expected(depth_km):
        past = catalog_of([quake("m", 0, 6.0, depth_km=depth_km)])
        return Etas().forecast(past, T0_US, DAY_US, 4, Disc(42, 13, 50)).expected_events

    assert expected(None) == expected(10.0)
    assert expected(150.0) < expected(10.0) / 5


def test_the_forecast_decays_without_a_jump_as_a_mainshock_leaves_the_memory():
    past = catalog_of([quake("m", 0, 7.0)])

    daily = [
        Etas().forecast(past, T0_US + day * DAY_US // 4, DAY_US, 4, Disc(42, 13, 50)).probability
        for day in range(40, 400)
    ]

    assert np.all(np.diff(daily) <= 1e-12)
    assert np.max(-np.diff(daily)) < 0.05 * daily[0]


def test_with_no_events_at_all_the_configured_background_stands_in():
    nothing, model = (
        catalog_of([]),
        Etas(region=Region(background={"beta": 2.3, "minus_ln_t0": 11.32})),
    )

    forecast = model.forecast(nothing, T0_US, DAY_US, 4.5, Disc())

    assert forecast.background_probability == pytest.approx(math.exp(0.97) / 365.25, rel=0.01)
    assert 0.3 < forecast.probability / forecast.background_probability < 1


def test_an_event_with_no_position_counts_for_the_whole_region_alone():
    def forecast(position, disc):
        past = catalog_of([quake("m", 0, 6.0, *position)])
        return Etas().forecast(past, T0_US, DAY_US, 4.5, disc).probability

    assert forecast((None, None), Disc()) == pytest.approx(forecast((42, 13), Disc()))
    assert forecast((None, None), Disc(42, 13, 20)) < 0.001


@pytest.mark.parametrize("magnitude", [7.9, 9.1])
def test_there_is_room_for_a_larger_earthquake_and_a_bound_on_it(magnitude):
    past, disc = catalog_of([quake("m", 0, magnitude)]), Disc(42, 13, 500)

    (larger,) = quick_table(Etas(), past, T0_US, disc, 4.5, magnitude, (7 * DAY_US,)).larger
    runs = Etas().simulate(past, T0_US, 7 * DAY_US, 6.0, disc, runs=10)

    assert 0.005 < larger.probability < 0.15
    assert runs.magnitude.max() <= 9.5


def test_a_model_that_would_explode_is_held():
    first, swarm = GENERIC.theta.kernels
    theta = GENERIC.theta._replace(kernels=(first, swarm._replace(ln_productivity=0.0)))
    model, past = Etas(estimate=replace(GENERIC, theta=theta)), catalog_of([quake("m", 0, 5.0)])

    runs = model.simulate(past, T0_US, 365 * DAY_US, 2.0, Disc(), runs=20)

    assert 0 < runs.counts(365, 0).max() < 1e6
    assert math.isfinite(model.forecast(past, T0_US, 365 * DAY_US, 3, Disc()).expected_events)


def test_a_simulation_too_large_to_hold_is_refused():
    past = catalog_of([quake("m", 0, 8.0)])

    with pytest.raises(InputError, match="fewer catalogues"):
        Etas().simulate(past, T0_US, 30 * DAY_US, 2.0, Disc(), runs=100_000)


def test_a_seed_fixes_the_runs_and_the_table_agrees_with_them():
    past, model = with_crisis(5.5, 20)

    first, again, other = (
        simulated_table(model, past, END_US + DAY_US, HERE, 4.5, 5.5, seed=seed)
        for seed in (0, 0, 1)
    )

    assert first == again != other
    table = quick_table(model, past, END_US + DAY_US, HERE, 4.5, 5.5)
    for row, *runs in zip(table.forecast, first.forecast, other.forecast, strict=True):
        mean = np.mean([one.probability for one in runs])
        assert 0 < row.probability == pytest.approx(mean, rel=0.08, abs=0.004)


@pytest.mark.parametrize("make", [quick_table, simulated_table])
@pytest.mark.parametrize("model", [Etas(), California()], ids=lambda model: model.name)
def test_any_model_gives_an_ordered_table(make, model):
    past = aftershocks(T0_US, 6.2, 40)

    table = make(model, past, T0_US + DAY_US, HERE, 4.5, 6.2)

    cells = np.array([[r.probability, r.median, r.high] for r in table.forecast]).reshape(3, 6, 3)
    assert [row.magnitude for row in table.forecast[:6]] == [3, 4, 4.5, 5, 6, 7]
    assert np.all(np.diff(cells, axis=0) >= 0)
    assert np.all(np.diff(cells, axis=1) <= 0)
    assert all(row.low <= row.median <= row.high for row in table.forecast)
    for horizon_us, larger in zip(HORIZONS_US, table.larger, strict=True):
        bounds = table.row(horizon_us, 7).probability, table.row(horizon_us, 6).probability
        assert bounds[0] < larger.probability < bounds[1]
    assert ForecastTable.from_json(table.to_json()) == table


def test_magnitude_3_counts_from_2_95_however_the_catalogue_rounds():
    past = aftershocks(T0_US, 6.2, 40)

    coarse, fine = (
        quick_table(Etas(bin_mag=step), past, T0_US, HERE, 4.5, None).row(DAY_US, 3.0)
        for step in (0.1, 0.01)
    )

    assert fine.expected_events == pytest.approx(coarse.expected_events, rel=0.01)


@pytest.mark.parametrize("after_us", [-DAY_US, DAY_US])
def test_the_map_holds_the_events_of_the_forecast(after_us):
    past, model = with_crisis(length_km=30)
    at_us, grid = END_US + after_us, Grid(0, 0, 30)

    counts = model.count_map(past, at_us, DAY_US, grid)

    expected = model.forecast(past, at_us, DAY_US, 5.0, Disc(0, 0, 152.5)).expected_events
    assert counts.expected.sum() * share_from(5, counts.beta) == pytest.approx(expected, rel=0.1)
    assert counts.expected[27:34].sum() > 0.7 * counts.expected.sum()
