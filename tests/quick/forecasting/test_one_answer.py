"""What holds for every model: a region and its parts, one number for a question, gentle refits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.api.forecast import fitted_at
from monitor.catalog import Catalog
from monitor.catalog.geometry import Disc, rows_within
from monitor.config import Region
from monitor.evaluation.simulate import Recipe, simulate
from monitor.files.read import read_files
from monitor.forecast_models import MODELS
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.grid import Grid
from monitor.forecasting.history import History
from monitor.sequences.area import area_of
from monitor.times import DAY_US, HOUR_US, parse_iso
from tests.helpers.support import T0_US, VRANCEA, catalog_of, quake, real_data

WEEK_US = 7 * DAY_US


def generic(events=(), **region):
    return Forecaster.stored(History(catalog_of(events), Region.model_validate(region)), None)


@pytest.mark.parametrize("model", MODELS)
@given(
    region_km=st.floats(1, 500),
    share=st.floats(0.1, 0.95),
    background=st.sampled_from([None, {"beta": 2.3, "minus_ln_t0": 9}]),
)
def test_with_no_history_a_part_has_its_share_of_the_regions_rate(
    model, region_km, share, background
):
    forecaster = generic(model=model, center=(42, 13), radius_km=region_km, background=background)

    whole, part = (
        forecaster.forecast(T0_US, HOUR_US, area)
        for area in (Disc(), Disc(42, 13, share * region_km))
    )

    assert part.probability <= whole.probability
    ratio = part.background_probability / whole.background_probability
    assert ratio == pytest.approx(share**2, 0.01) if background else 0 < ratio <= 1


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), hours=st.floats(0, 200))
def test_a_region_is_no_less_likely_than_a_sequence_or_an_alert_in_it(model, seed, hours):
    rng, main = np.random.default_rng(seed), quake("main", 0, 6.0)
    sizes, seconds = 2.5 + rng.exponential(0.4, 40).clip(0, 3), 10 ** rng.uniform(2, 5.5, 40)
    after = [quake(n, seconds[n], sizes[n], 42 + rng.normal(0, 0.1)) for n in range(40)]
    forecaster, at_us = generic([main, *after], model=model), T0_US + round(hours * HOUR_US)

    whole, *parts = (
        forecaster.forecast(at_us, DAY_US, area).probability
        for area in (Disc(), area_of(main, 20), Disc(42, 13, 20))
    )

    assert whole >= 0.995 * max(parts)
    assert forecaster.table(at_us, Disc(), 6.0).row(DAY_US, 4.5).probability == whole


@pytest.mark.parametrize("model", MODELS)
def test_the_headline_is_the_tables_number_in_a_catalogue_of_hundredths(model):
    events = simulate(Recipe(years=2, seed=1))
    jitter = np.random.default_rng(0).integers(-5, 5, len(events)) / 100
    history = History(replace(events, magnitude=(events.magnitude + jitter).round(2)), Region())
    at_us, area = events[-1].time_us, Disc(*events[-1][2:4], 20)
    forecaster = fitted_at(history, at_us, model)

    headline = forecaster.outlook(at_us, DAY_US, area)

    assert forecaster.info().bin_mag == 0.01
    assert headline.probability == forecaster.table(at_us, area, None).row(DAY_US, 4.5).probability


@pytest.fixture(scope="module")
def a_step_in_the_rate():
    """A year, then 40 days at 30 times the rate."""
    calm, busy = (simulate(Recipe(years=1, seed=1)), simulate(Recipe(years=3, seed=2)))
    end_us = calm[-1].time_us
    busy = replace(busy, time_us=end_us + 1 + (busy.time_us - busy.time_us[0]) // 30)
    history = History(Catalog.concatenate([calm, busy]), Region())
    return history, end_us, Forecaster.fitted(history, end_us).model_json()


def test_imported_history_and_an_unusable_fit_are_taken_in_at_once(a_step_in_the_rate):
    history, end_us, former = a_step_in_the_rate
    at_us, own = end_us + 70 * DAY_US, history.events
    older = own.take(slice(300))
    older = replace(older, time_us=older.time_us - (older[-1].time_us - own[0].time_us) - 1)
    longer = History(Catalog.concatenate([older, own]), Region())

    for whole, before in (longer, former), (history, "{}"):
        assert Forecaster.refitted(whole, at_us, before, []).info()[-2:] == (len(whole.events), 1)


@pytest.mark.parametrize("model", MODELS)
def test_the_usual_probability_in_vrancea_is_near_the_catalogues_own(model):
    catalog = read_files([real_data("catalogs/romania_2014-2023.csv.gz")]).catalog
    history = History.of(catalog, VRANCEA)
    main = history.events[int(history.events.magnitude.argmax())]
    area = area_of(main, 20)

    outlook = fitted_at(history, main.time_us, model).outlook(main.time_us, WEEK_US, area)

    count = np.sum(rows_within(area, history.events) & (history.events.magnitude >= 4.45))
    own = -np.expm1(-count * 7 / history.periods.days)
    assert (main.magnitude, outlook.model) == (5.8, "fitted")
    assert own / 2 < outlook.background_probability < own * 2


@pytest.mark.parametrize("model", MODELS)
def test_no_daily_refit_moves_a_probability_by_half_as_laquila_enters_the_fit(model):
    region = Region(latitude=(41.5, 43.5), longitude=(12.5, 14.5), min_magnitude=1.5, model=model)
    italy = History.of(read_files([real_data("catalogs/italy_2005-2019.csv.gz")]).catalog, region)
    start_us, area = parse_iso("2009-05-05"), Disc(42.4, 13.4, 35)
    untried = [
        Disc(north, east, 20) for north in np.arange(41.7, 43.5, 0.4) for east in (12.7, 13.3, 14)
    ]
    stored, shares = fitted_at(italy, start_us).model_json(), []

    for at_us in range(start_us + DAY_US, start_us + 14 * DAY_US, DAY_US):
        history = italy.until(at_us)
        former = Forecaster.stored(history, stored)
        stored = Forecaster.refitted(history, at_us, stored, [area]).model_json()
        later = Forecaster.stored(history, stored)

        before, after = (
            np.maximum(
                [
                    one.forecast(at_us, WEEK_US, disc, size)[:2]
                    for disc in (Disc(), area, *untried)
                    for size in (3, 5, 7)
                ],
                1e-4,
            )
            for one in (former, later)
        )
        assert np.abs(np.log(after / before)).max() <= np.log(1.5)
        shares.append(later.info().share)
        if 0.2 < shares[-1] < 1:
            on_map = later.probability_map(at_us, WEEK_US, Grid.around(area), 5)
            row = later.table(at_us, area, 6.3).row(WEEK_US, 5)
            assert on_map.max() < row.probability < 2 * on_map.sum()
            assert later.outlook(at_us, WEEK_US, area).model_name == model

    assert min(shares) < 1 in shares[shares.index(min(shares)) :]
