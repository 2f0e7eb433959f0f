"""What a forecast takes from its own sequence and place: the rupture, b, and what is recorded."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.catalog import Catalog
from monitor.catalog.geometry import Disc, events_in, holds
from monitor.config import Region, parse_config
from monitor.errors import InputError
from monitor.files.read import read_files
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.grid import Grid
from monitor.forecasting.history import History
from monitor.forecasting.rupture import rupture_of
from monitor.sequences.follow import follow
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US, parse_iso
from tests.helpers.recorded import recording
from tests.helpers.support import T0_US, VRANCEA, catalog_of, quake, real_data

GREAT, KM = quake("great", 0, 7.8), 1 / 111.19
WEEK_US = 7 * DAY_US
CENTRAL_ITALY = Region(latitude=(41.5, 43.5), longitude=(12.5, 14.5), min_magnitude=1.5)


def generic(events, region=None):
    return Forecaster.stored(History.of(catalog_of(events), region or Region()), None)


def northward(count):
    """Return aftershocks from the epicentre to 200 km north of it, one a minute."""
    north_km = np.random.default_rng(0).permutation(np.linspace(5, 200, count))
    return [quake(f"a{n}", 60 * (n + 1), 4.6, 42 + km * KM) for n, km in enumerate(north_km)]


def test_the_line_runs_where_the_aftershocks_are_and_a_stray_one_does_not_turn_it():
    events = catalog_of([GREAT, *northward(30), quake("stray", 90, 5.0, 42, 16)])

    rupture = rupture_of(events, GREAT, T0_US + HOUR_US)

    assert rupture.longitudes == pytest.approx((13, 13), abs=0.05)
    assert sorted((north - 42) / KM for north in rupture.latitudes) == pytest.approx(
        [0, 200], abs=30
    )
    assert rupture_of(events, GREAT, T0_US + 2 * MINUTE_US) is None
    assert rupture_of(events, GREAT._replace(depth_km=150), T0_US + HOUR_US) is None


def test_a_rupture_may_run_either_way_until_its_aftershocks_show_it():
    forecaster = generic([GREAT, *northward(30)])

    def north_and_south(at_us):
        discs = (Disc(42 + km * KM, 13, 30) for km in (120, -120))
        return [forecaster.forecast(at_us, DAY_US, disc).expected_events for disc in discs]

    north, south = north_and_south(T0_US)
    assert north == pytest.approx(south, rel=0.05)
    north, south = north_and_south(T0_US + HOUR_US)
    assert north > 20 * south


def test_the_far_end_of_the_greatest_rupture_is_forecast_and_mapped():
    great = GREAT._replace(magnitude=9.1)
    along = [quake(f"a{n}", 60 * (n + 1), 5.5, 42 + 60 * n * KM) for n in range(12)]
    forecaster, at_us = generic([great, *along[:8]]), T0_US + HOUR_US
    area = Disc(42, 13, 865)
    grid = Grid.around(area)

    far = forecaster.forecast(at_us, WEEK_US, Disc(42 + 400 * KM, 13.3, 20), 5.0)
    chance = forecaster.probability_map(at_us, WEEK_US, grid, 6.0)

    assert far.probability > 0.5
    assert (grid.cell_km, chance.shape) == (10, (175, 175))
    assert chance[87 + 30, 87] > 10 * chance[87 - 30, 87]
    assert {row.magnitude for row in forecaster.table(at_us, area, 9.1).forecast} > {8, 9}


def test_the_first_two_days_in_turkiye_are_one_sequence_with_a_line():
    last = {row.event.id: row for row in recording("turkiye_2023_usgs")}
    until_us = parse_iso("2023-02-08T01:17")
    events = [r.event for r in last.values() if not r.is_missing and r.event.time_us < until_us]
    events = [event for event in events if event.time_us > parse_iso("2023-02-06")]
    forecaster = generic(events)

    (track,) = follow(forecaster.region, forecaster, until_us)

    rupture, antakya, malatya = track.latest.rupture, (36.2, 36.16), (38.35, 38.31)
    assert 250 < rupture.length_km < 400
    assert max(rupture.km_from(*antakya), rupture.km_from(*malatya)) < 50
    assert all(holds(track.latest.area, e) for e in events if e.magnitude >= 4.5)


def test_a_strong_earthquake_beyond_the_disc_joins_the_great_one_but_not_months_later():
    def sequences(after_s):
        forecaster = generic([GREAT, *northward(30), quake("end", after_s, 5.0, 42 + 330 * KM)])
        return len(follow(Region(), forecaster, T0_US + after_s * SECOND_US))

    assert (sequences(86_400), sequences(40 * 86_400)) == (1, 2)


def test_no_step_is_overtaken_by_a_tenth_around_laquila():
    history = History.of(read_files([real_data("catalogs/laquila_2009.csv")]).catalog, Region())
    forecaster = Forecaster.replayed(history)
    main = history.events[int(history.events.magnitude.argmax())]
    tracks = follow(Region(), forecaster, main.time_us + WEEK_US)
    track = next(one for one in tracks if one.latest.largest == main)
    since = events_in(history.events, track.latest.area, main.time_us, main.time_us + WEEK_US)

    for event in since:
        step = track.step_at(event.time_us)
        now = forecaster.forecast(event.time_us, DAY_US, step.area).probability
        assert now <= 1.1 * step.day_probability, event
    assert len(since) > 300


def swarm(b_value):
    sizes = 2 + np.random.default_rng(1).exponential(1 / (b_value * np.log(10)), 600)
    return [quake(n, 600 * n, min(round(size, 1), 3.9)) for n, size in enumerate(sizes)]


def test_a_swarms_own_b_value_changes_how_likely_a_large_earthquake_is():
    def large_over_small(b_value):
        forecaster, at_us = generic(swarm(b_value)), T0_US + 5 * DAY_US
        large, small = (
            forecaster.forecast(at_us, DAY_US, Disc(42, 13, 20), size).expected_events
            for size in (5.0, 2.5)
        )
        return large / small

    assert large_over_small(1.0) == pytest.approx(10**-2.5, rel=0.5)
    assert large_over_small(1.8) < large_over_small(1.0) / 3


@pytest.mark.parametrize("model", ["etas", "california"])
def test_nothing_is_forecast_above_max_magnitude_until_such_an_earthquake_comes(model):
    def week(*more, **limit):
        forecaster = generic([quake("a", 0, 4.6), *more], Region(model=model, **limit))
        table = forecaster.table(T0_US + HOUR_US, Disc(42, 13, 20), 4.6, [WEEK_US])
        return {row.magnitude: row.probability for row in table.forecast}

    free, limited = week(), week(max_magnitude=5.5)

    assert limited[6] < 1e-12
    assert 0.6 < limited[5] / free[5] < 0.85
    assert limited[3] == pytest.approx(free[3], rel=0.01)
    assert week(quake("b", 9, 5.6), max_magnitude=5.5) == week(quake("b", 9, 5.6))


def test_max_magnitude_must_be_above_the_target():
    with pytest.raises(InputError, match=r"max_magnitude: must be above target_magnitude"):
        parse_config("[regions.caldera]\nmax_magnitude = 4.5")


def test_on_a_fallback_amatrice_is_no_lower_than_with_its_earthquakes_alone():
    italy = read_files([real_data("catalogs/italy_2005-2019.csv.gz")]).catalog
    main_us, disc = parse_iso("2016-08-24T01:36"), Disc(42.70, 13.23, 35)
    at_us = main_us + HOUR_US + 2 * MINUTE_US
    before = italy.take((italy.time_us < main_us) & (italy.time_us > parse_iso("2014-01-01")))
    strong = italy.take((italy.time_us >= main_us) & (italy.magnitude >= 4.3))
    standing_in = Catalog.from_events(e.with_provenance(stands_in=True) for e in strong)

    def day(*parts):
        history = History.of(Catalog.concatenate(parts), CENTRAL_ITALY).until(at_us)
        forecaster = Forecaster.fitted(history, main_us - 30 * DAY_US)
        return forecaster.forecast(at_us, DAY_US, disc).probability

    covered, taken_as_complete, alone = day(before, standing_in), day(before, strong), day(strong)

    assert covered >= alone > taken_as_complete


def test_a_fallback_that_has_given_nothing_yet_does_not_make_a_sequence_calm():
    forecaster, at_us = generic(swarm(1.0)), T0_US + 8 * DAY_US
    marked = replace(forecaster.history, missing_since_us=forecaster.history.last_us)

    calm, covered = (
        one.forecast(at_us, DAY_US, Disc(42, 13, 20)).probability
        for one in (forecaster, replace(forecaster, history=marked))
    )

    assert covered > calm


@pytest.mark.parametrize(
    ("region", "disc", "low", "high"),
    [(Region(), Disc(38.3, 142.8, 50), 3, 15), (VRANCEA, Disc(45.6, 26.5, 30), 0.7, 2.5)],
    ids=["Sanriku", "Vrancea"],
)
def test_with_no_history_the_usual_rate_is_that_of_the_place(region, disc, low, high):
    usual = generic([], region).forecast(T0_US, DAY_US, disc).background_probability

    assert low < 365 * usual < high


def test_the_usual_probability_of_no_place_is_not_known():
    forecast = generic([]).forecast(T0_US, DAY_US, Disc())

    assert forecast.background_probability == 0 < forecast.probability
