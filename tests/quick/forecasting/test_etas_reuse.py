"""A forecast reuses work from earlier ones, and must not depend on them."""

import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from monitor.catalog import Catalog
from monitor.catalog.geometry import Disc
from monitor.config import Region
from monitor.forecasting.etas.disc_parents import past_parents
from monitor.forecasting.etas.model import Etas
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.support import T0_US
from tests.helpers.worlds import aftershocks

HERE = Disc(0, 0, 20)
MOMENTS_US = [T0_US + after for after in (0, 5 * MINUTE_US, HOUR_US, 20 * DAY_US, 90 * DAY_US)]


@pytest.fixture
def past():
    ruptures = [aftershocks(T0_US + d * DAY_US, 6.5, 150, length_km=40, seed=d) for d in (0, 3)]
    return Catalog.concatenate(ruptures).in_order()


def forecast(past, at_us, disc=HERE, model=None):
    return (model or Etas()).forecast(past, at_us, 7 * DAY_US, 4.5, disc)


@pytest.mark.parametrize("disc", [HERE, Disc(0.2, 0.2, 10), Disc()])
def test_a_forecast_is_exactly_the_same_without_later_events_or_earlier_questions(past, disc):
    alone = [forecast(past.take(past.time_us <= at_us), at_us, disc) for at_us in MOMENTS_US]

    assert [forecast(past, at_us, disc) for at_us in MOMENTS_US] == alone
    assert [forecast(past, at_us, disc) for at_us in MOMENTS_US[::-1]] == alone[::-1]


def test_threads_get_the_same_forecasts(past):
    questions = [(at_us, Disc(0, 0, km)) for at_us in MOMENTS_US for km in range(10, 30)]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda question: forecast(past, *question), questions))

    assert together == [forecast(past, *question) for question in questions]


def test_other_bounds_give_other_neighbours(past):
    around, beside = (Region(latitude=(south, 3), longitude=(-3, 3)) for south in (-3, 1))
    parents = past_parents(past)

    assert parents.neighbours(around, 2.0, T0_US) is None
    assert parents.neighbours(beside, 2.0, T0_US).magnitude.tolist() == [6.5]


def test_what_is_kept_goes_with_its_catalogue(past):
    other = replace(past)
    forecast(other, T0_US)
    kept = weakref.ref(past_parents(other).near(Etas().estimate, HERE, T0_US))

    del other
    forecast(past, T0_US)  # the very last forecast is remembered, with its catalogue

    assert kept() is None


@pytest.mark.parametrize("at_us", MOMENTS_US[:-1])
def test_a_disc_counts_the_same_offspring_as_the_sources_of_its_map(past, at_us):
    local = Etas()._disc_forecast(past, at_us, HERE)
    _, _, parents = past_parents(past).near(Etas().estimate, HERE, at_us).at(at_us)

    of_sources = [local._cut_to_disc(part).counts(7).sum() for part in local.sources]

    assert parents.counts(7).sum(axis=1) == pytest.approx(of_sources, rel=1e-9)
