"""The shaking of towns: against a direct simulation, and as people ask for it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from monitor.catalog.geometry import Disc, distance_km
from monitor.catalog.places import find_town, nearest_town
from monitor.config import Region, parse_config
from monitor.errors import InputError
from monitor.evaluation.simulate import Recipe, simulate
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.forecasting.intensity import RELATION, Source, intensity_and_scatter
from monitor.messages.language import language
from monitor.messages.phrases import place_of
from monitor.store.outbox import history
from monitor.times import DAY_US, HOUR_US
from tests.helpers.stage import Stage, address, page, titles
from tests.helpers.support import T0_US, VRANCEA, as_json, catalog_of, quake, saved

WEEK_US, RUNS = 7 * DAY_US, 4000
BUCHAREST = "[regions.vrancea]\nlatitude = [45, 46]\nlongitude = [26, 27]\ndepth_km = [60, inf]\n"
DEEP = quake("main", 0, 7.4, 45.77, 26.76, depth_km=94.0)


def mean_intensity(magnitude, km, depth_km, in_vrancea=False):
    return intensity_and_scatter(magnitude, km, Source(depth_km, in_vrancea))[0].mean(axis=0)


def test_vrancea_shakes_bucharest_as_in_1986_and_more_than_another_slab():
    """The M 7.1 was 131 km deep and 125 km away, and was reported as VII."""
    assert mean_intensity(7.1, 125, 131, True) == pytest.approx(7, abs=0.5)
    assert mean_intensity(7.1, 125, 131) < 6
    assert mean_intensity(7.1, 125, 10, True) == pytest.approx(mean_intensity(7.1, 125, 10))


@pytest.mark.parametrize("in_vrancea", [False, True])
def test_the_intensity_grows_with_size_falls_with_distance_and_has_no_step_in_depth(in_vrancea):
    sizes, km = np.arange(3, 9.51, 0.1)[:, None], np.arange(0, 600, 5)

    by_depth = np.array([mean_intensity(sizes, km, h, in_vrancea) for h in range(1, 300)])

    assert (np.diff(by_depth, axis=1) > 0).all()
    assert (np.diff(by_depth, axis=2) < 1e-9).all()
    assert np.abs(np.diff(by_depth[5:], axis=0)).max() < 0.2


def simulated_odds(forecaster, at_us, area, rows, depth_km):
    """Draw catalogues, each town's ground, and each earthquake's direction and intensity."""
    futures, rng = forecaster.simulate(at_us, WEEK_US, area, 3.0, 1, RUNS), np.random.default_rng(1)
    count, share = len(futures.run), RELATION.site_share
    for row in rows:
        km = distance_km(futures.latitude, futures.longitude, row.latitude, row.longitude)
        drawn = rng.integers(4, size=count), np.arange(count)
        mean, scatter = intensity_and_scatter(futures.magnitude, km, Source(depth_km))
        ground = rng.normal(0, np.sqrt(share), RUNS)[futures.run]
        felt = mean[drawn] + scatter[drawn] * rng.normal(ground, np.sqrt(1 - share))
        yield len(np.unique(futures.run[felt >= row.intensity - 0.5])) / RUNS


@pytest.mark.parametrize(
    ("magnitude", "depth_km", "years"), [(6.2, 10, 0), (5.5, 10, 3), (7.4, 94, 0)]
)
def test_a_towns_probability_agrees_with_a_direct_simulation(magnitude, depth_km, years):
    main, past = quake("main", 0, magnitude, 42.7, 13.2, depth_km=depth_km), []
    if years:
        catalog = simulate(Recipe(years=years, latitude=(42, 43.5), longitude=(12.5, 14)))
        past = list(
            replace(catalog, time_us=catalog.time_us + T0_US - catalog.time_us[-1] - DAY_US)
        )
    region = Region(latitude=(42, 43.5), longitude=(12.5, 14), towns=["Rome"])
    forecaster = Forecaster.fitted(History.of(catalog_of([*past, main]), region), T0_US - 1)
    at_us, area = T0_US + HOUR_US, Disc(42.7, 13.2, 150)

    rows = [row for row in forecaster.towns(at_us, area) if row.horizon_us == WEEK_US]

    assert len(rows) >= 15
    for row, share in zip(
        rows, simulated_odds(forecaster, at_us, area, rows, depth_km), strict=True
    ):
        noise = 3 * np.sqrt(max(share, row.probability) / RUNS)
        assert abs(row.probability - share) <= 0.25 * share + noise, (row, share)


def test_joining_the_sources_of_a_dense_sequence_changes_no_probability(monkeypatch):
    places = np.random.default_rng(1).normal((42.7, 13.2), (0.1, 0.03), (3000, 2))
    events = [quake(f"a{i}", (i + 1) / 1000, 3.0, *place) for i, place in enumerate(places)]
    history = History.of(catalog_of([quake("main", 0, 6.5, 42.7, 13.2), *events]), Region())
    question = events[-1].time_us, Disc(42.7, 13.2, 60)

    joined = Forecaster.stored(history, None).towns(*question)
    monkeypatch.setattr("monitor.forecasting.towns._gathered", lambda spread: spread)
    apart = Forecaster.stored(history, None).towns(*question)

    assert len(joined) >= 12
    assert [row.probability for row in joined] == pytest.approx(
        [row.probability for row in apart], rel=0.01
    )


@pytest.mark.parametrize("model", ["etas", "california"])
def test_bucharest_is_shaken_by_vrancea_though_no_epicentre_is_near(cli, model):
    Path("foreshock.toml").write_text(f"{BUCHAREST}model = '{model}'")

    report = as_json(cli("forecast", saved([DEEP]), "--town", "bucharest", "--json"))
    printed = cli("forecast", saved([DEEP]), "--near", 44.43, 26.1).stdout

    week = [r for r in report["towns"] if r["name"] == "Bucharest" and r["horizon_s"] == 604_800]
    assert [row["intensity"] for row in week] == [4, 6, 8]
    assert week[0]["probability"] > 0.1 > week[2]["probability"]
    assert week[1]["probability"] > max(0.005, 10 * week[1]["background_probability"])
    assert ("Bucharest " in printed, "44.43, 26.1  " in printed, "MMI" in printed) == (
        True,
        False,
        True,
    )
    assert "Local ground is not modelled" in printed


def test_the_largest_towns_at_risk_are_listed_without_their_suburbs():
    forecaster = Forecaster.stored(History.of(catalog_of([DEEP]), VRANCEA), None)

    names = {row.name for row in forecaster.towns(T0_US, Disc(45.77, 26.76, 100))}

    assert "Bucharest" in names
    assert len(names) >= 4
    assert not any(name.startswith("Sector") for name in names)


def test_deep_and_shallow_sources_each_get_their_own_depth():
    def damaging(*events):
        region = Region(towns=["Bucharest"], latitude=(43, 49), longitude=(20, 30))
        forecaster = Forecaster.stored(History.of(catalog_of(events), region), None)
        return forecaster.towns(T0_US + HOUR_US, Disc(45.77, 26.76, 100))[1].probability

    crustal = [quake(n, -n * 3600, 3.0, 47.5, 22) for n in range(1, 30)]

    assert damaging(DEEP, *crustal) == pytest.approx(damaging(DEEP), rel=0.1)


@pytest.mark.parametrize(
    ("name", "box", "said"),
    [
        ("Springfield", (None, None), '"Springfield, Greene County, Missouri, US"'),
        ("San Martino", ((36, 47), (7, 19)), "is ambiguous"),
        ("Bucharset", ((45, 46), (26, 27)), "did you mean 'Bucharest'"),
        ("Tokyo", ((45, 46), (26, 27)), "is not known near the region"),
    ],
)
def test_a_name_that_is_unclear_gets_the_choices(name, box, said):
    with pytest.raises(InputError) as error:
        find_town(name, *box)

    assert said in str(error.value)


def test_each_choice_that_an_error_lists_is_accepted():
    with pytest.raises(InputError) as error:
        find_town("Springfield", None, None)

    choices = str(error.value).split('"')[1::2]

    assert len({find_town(choice, None, None) for choice in choices}) == len(choices) > 5


def test_a_bad_town_stops_a_command_and_names_its_key(cli):
    Path("foreshock.toml").write_text("[regions.r]\ntowns = ['Springfield']")

    assert "regions.r.towns: 'Springfield' is ambiguous" in cli("alerts", code=2).stderr
    with pytest.raises(InputError, match=r"towns\[0\].*longitude"):
        parse_config("[regions.r]\ntowns = [{ name = 'dam', latitude = 45 }]")


def test_towns_are_issued_and_a_new_one_joins_an_active_sequence_without_a_message(sqlite_rig, cli):
    stage = Stage(sqlite_rig)
    stage.shock("main", 6.0)
    stage.poll()
    stage.configure("towns = [{ name = 'dam', latitude = 42.5, longitude = 13.4 }]")

    got = stage.poll(times=3)

    (sequence,) = sqlite_rig.sequences()
    issued = as_json(cli("forecast", "--sequence", sequence["id"], "--json"))
    assert (got, issued["towns"][0]["name"]) == ([], "dam")
    assert issued["towns"] == sequence["forecast"]["towns"]


@pytest.mark.parametrize(
    ("position", "name"),
    [
        ((37.797, -122.409), "San Francisco"),
        ((41.017, 28.971), "Istanbul"),
        ((-42.41, 173.68), "Kaikoura"),
        ((40.827, 14.139), "Pozzuoli"),
    ],
)
def test_a_place_is_named_by_its_city_and_not_by_a_district(position, name):
    assert nearest_town(*position).town.name == name


@pytest.mark.parametrize(
    ("name", "latitude"),
    [("Napoli", 40.85), ("București", 44.43), ("Kaikōura", -42.42), ("東京", 35.69)],
)
def test_a_town_is_found_by_any_of_its_names(name, latitude):
    assert find_town(name, None, None).latitude == pytest.approx(latitude, abs=0.01)


@pytest.mark.parametrize(
    ("place", "said"),
    [
        ("CENTRAL ITALY", " near Norcia"),
        ("Central Italy", " near Norcia"),
        ("3 km SW of the old centre of the town of Norcia (PG)", " near Norcia"),
        ("3 km SW Norcia (PG)", ", 3 km SW Norcia (PG)"),
    ],
)
def test_a_providers_name_gives_way_if_it_is_long_or_only_a_region(sqlite_rig, place, said):
    stage = Stage(sqlite_rig)
    stage.shock("main", 6.0, place=place)

    assert titles(stage.poll()) == [f"M 6.0{said}"]


def test_a_regions_own_town_names_a_place_in_messages_pages_and_lists(sqlite_rig, cli):
    stage = Stage(
        sqlite_rig, region="towns = [{ name = 'Diga', latitude = 42.8, longitude = 13.2 }]"
    )
    stage.shock("main", 6.0)

    assert titles(stage.poll()) == ["M 6.0 near Diga"]
    assert "M 6.0 near Diga" in page(stage, address(stage))
    for files in [], [saved(sqlite_rig.events())]:
        assert "near Diga" in cli("sequences", *files).stdout
        assert "(near Diga)" in as_json(cli("sequences", *files, "--json"))[0]["summary"]
    assert (
        "(near Diga)"
        in sqlite_rig.query(history, sqlite_rig.sequences()[0]["id"])[0]["data"]["summary"]
    )


def test_a_bulletin_leads_with_the_most_exposed_and_says_what_it_leaves_out(sqlite_rig):
    far = ["Rome", "Pescara", "Ancona", "Perugia", "Firenze", "Napoli", "Viterbo", "Latina"]
    stage = Stage(sqlite_rig, region=f"latitude = [41, 44]\nlongitude = [12, 15]\ntowns = {far}")
    stage.shock("main", 6.3)
    stage.poll()

    english = page(stage, f"{address(stage)}/bulletin")
    italian = page(stage, f"{address(stage)}/bulletin?language=it")

    assert "(MMI VIII or more) Norcia " in english
    assert "more places are left out" in english
    assert "(MMI VIII o più) Norcia " in italian


def test_outside_english_a_city_has_its_local_name():
    rome = quake("a", 0, 4.0, 41.9, 12.49)

    assert (place_of(rome), place_of(rome, language("it"))[-4:]) == ("near Rome", "Roma")


def test_a_town_has_one_figure_under_a_great_sequence_and_a_small_one_beside_it(sqlite_rig):
    stage = Stage(
        sqlite_rig, region="towns = [{ name = 'dam', latitude = 43.9, longitude = 13.1 }]"
    )
    stage.shock("small", 4.8, -290)
    stage.poll(HOUR_US, 5)
    stage.shock("great", 7.6, 60)
    stage.poll()

    small, great = (one["forecast"]["towns"][:3] for one in sqlite_rig.sequences())
    stage.poll(HOUR_US, 9)
    paths = (f"/sequences/{one['id']}/bulletin" for one in sqlite_rig.sequences())
    shown = {re.search(r" dam (.*?\).*?\).*?\))", page(stage, path))[1] for path in paths}

    assert small == great
    assert (small[1]["probability"] > 0.02, len(shown)) == (True, 1)
