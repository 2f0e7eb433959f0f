"""What holds for the California model, whatever it was fitted to."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.catalog.geometry import Disc
from monitor.config import Region
from monitor.forecasting.california.fit import forecast_beta
from monitor.forecasting.california.model import California
from monitor.forecasting.california.triggering import GENERIC, SEQUENCE_SCATTER
from monitor.forecasting.grid import Grid
from monitor.forecasting.world import WORLD
from monitor.science.magnitudes import LN10, Magnitudes
from monitor.times import DAY_US, SECOND_US
from tests.helpers.support import T0_US, catalog_of, quake

HERE, WEEK_US = Disc(42, 13, 50), 7 * DAY_US


def fitted(**values):
    triggering = replace(GENERIC, scatter=SEQUENCE_SCATTER, **values)
    cells = np.array([[42], [13], [1e-4], [1e-4]])
    return California(completeness_magnitude=2.0, triggering=triggering, cells=cells)


FITS = [
    fitted(ln_productivity=-9, alpha=0.5, p=0.7),
    fitted(ln_productivity=-2, alpha=3.5, beta=1.8, p=1.5, cascade=0.4),
    fitted(ln_productivity=2, beta=2.8, c_days=0.5),
]
EVERY_MODEL = pytest.mark.parametrize("model", [California(), *FITS])


@pytest.mark.parametrize("model", FITS)
@pytest.mark.parametrize("magnitude", [6.0, 7.5])
def test_a_large_earthquake_is_exceeded_as_often_as_in_the_world(model, magnitude):
    past = catalog_of([quake("m", 0, magnitude)])

    forecast = model.forecast(past, T0_US, WEEK_US, magnitude, Disc())

    assert forecast.probability == pytest.approx(0.04, abs=0.005)


@EVERY_MODEL
def test_productivity_never_falls_with_magnitude_and_has_no_step(model):
    rises = np.diff(np.log(model.triggering.productivity(np.arange(0, 9, 0.01))))

    assert np.all((rises > -1e-12) & (rises < 0.1))


@EVERY_MODEL
def test_a_deep_earthquake_acts_as_a_smaller_one(model):
    deep, shallow = (
        model.forecast(catalog_of([event]), T0_US, WEEK_US, 4.5, Disc())
        for event in (quake("m", 0, 5.8, depth_km=150), quake("m", 0, 5.8 - WORLD.loss_150_km))
    )

    assert deep == pytest.approx(shallow)


@EVERY_MODEL
@pytest.mark.parametrize("magnitude", [3, 4.5, 7])
def test_an_aftershock_never_lowers_a_probability(model, magnitude):
    mainshock, at_us = quake("m", -5 * DAY_US / SECOND_US, 7.2), T0_US
    pasts = [[mainshock], *([mainshock, quake("a", 0, m)] for m in np.arange(5, 7.5, 0.05))]

    alone, *after = (
        model.forecast(catalog_of(past), at_us, DAY_US, magnitude, HERE).probability
        for past in pasts
    )

    assert min(after) >= alone


@EVERY_MODEL
@pytest.mark.parametrize("magnitude", [3, 4.5, 7])
def test_a_disc_is_never_more_likely_than_the_region(model, magnitude):
    """The region's leading event is far away, and has another scatter than the disc's."""
    model = replace(model, region=Region(latitude=(38, 50), longitude=(8, 18)))
    for size in np.arange(5, 7.5, 0.05):
        past = catalog_of([quake("m", -5 * DAY_US / SECOND_US, 7.2), quake("far", 0, size, 46)])

        *parts, whole = (
            model.forecast(past, T0_US, DAY_US, magnitude, disc).probability
            for disc in (Disc(42, 13, 150), Disc(46, 13, 150), Disc())
        )

        assert max(parts) <= whole + 1e-12


def test_a_generic_map_shows_its_own_sequence_though_another_leads_the_region():
    near, far = quake("near", 0, 5.5), quake("far", 0, 7.0, 46)

    alone, both = (
        California().count_map(catalog_of(past), T0_US, DAY_US, Grid(42, 13, 10)).expected
        for past in ([near], [near, far])
    )

    assert both == pytest.approx(alone)


@pytest.mark.parametrize(("count", "b_value"), [(1, 1.0), (20_000, 1.2)])
def test_the_slope_goes_from_1_halfway_to_the_catalogues(count, b_value):
    sizes = 2 + np.random.default_rng(0).exponential(1 / (1.4 * LN10), count)

    beta = forecast_beta(Magnitudes.rounded(sizes.round(2), 0.01))

    assert beta / LN10 == pytest.approx(b_value, abs=0.02)


def test_the_slope_withstands_the_small_events_that_a_crisis_hides():
    sizes = 2 + np.random.default_rng(0).exponential(1 / LN10, 100_000)
    seen = sizes[sizes >= np.linspace(4, 2, len(sizes))]

    beta = forecast_beta(Magnitudes.rounded(seen.round(2), 0.01))

    assert beta / LN10 == pytest.approx(1, abs=0.03)
