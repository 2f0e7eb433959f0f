"""A forecast is stored when it is issued, never changes, and can be had again with its data."""

import json
import re

from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import select

from monitor.daemon.upkeep import refit
from monitor.demo.run import running
from monitor.store import tables
from monitor.store.event_writer import EventWriter
from monitor.store.events import latest_revision, load_catalog
from monitor.store.forecasts import issued_of
from monitor.store.revisions import catalog_as_of
from monitor.store.schema import prepare
from monitor.store.sequences import list_sequences
from monitor.times import DAY_US, HOUR_US, MINUTE_US, iso, parse_iso
from monitor.web.pictures import Pictures
from tests.helpers.rig import BOTH, get, reasons, shock
from tests.helpers.stage import Stage, address, moved, page
from tests.helpers.support import as_json, history_until, quake


def issued(rig):
    return rig.query(issued_of, rig.sequences()[0]["id"])[::-1]


def test_a_deletion_brings_a_new_forecast_and_changes_no_earlier_one(rig, cli):
    rig.configure(channel=BOTH)
    main = shock(rig, "main", 5.5)
    rig.once()
    false = shock(rig, "false", 5.4, HOUR_US)
    rig.once()
    believed_us = rig.clock()
    rig.clock.now_us += 3 * HOUR_US
    rig.once()
    before = issued(rig)

    rig.service.publish([false._replace(event_type="not existing")])
    rig.clock.now_us += MINUTE_US
    rig.once()

    *kept, new = issued(rig)
    assert kept == before
    assert new["revision"] > before[-1]["revision"]
    assert new["watch"]["probability"] < before[-1]["watch"]["probability"]
    assert [m.alert["watch"] for m in rig.receiver.received[:2]] == [i["watch"] for i in before[:2]]
    shown = as_json(cli("sequences", "--id", new["sequence_id"], "--json"))["forecast_history"]
    assert [(one["id"], one["issued"]) for one in shown] == [(i["id"], True) for i in (*kept, new)]

    then = ("--as-known-at", iso(believed_us), "--json")
    again = as_json(cli("forecast", *then))
    assert all(again[key] == before[1][key] for key in ("id", "issued_at", "at", "forecast"))
    assert [event["id"] for event in as_json(cli("events", *then))] == [main.id, false.id]
    assert [event["id"] for event in as_json(cli("events", "--json"))] == [main.id]
    versions = as_json(cli("events", "--history", "false", "--json"))
    assert [(v["received_at"], v["withdrawn"]) for v in versions] == [
        (iso(believed_us), False),
        (iso(rig.clock()), True),
    ]
    assert "withdrawn" in cli("events", "--history", "false").stdout.splitlines()[-1]


def test_a_poll_with_nothing_new_issues_nothing(sqlite_rig):
    shock(sqlite_rig, "main", 5.5)

    sqlite_rig.once(3)

    assert len(issued(sqlite_rig)) == 1


def test_the_maps_keep_the_events_and_the_fit_of_the_numbers_beside_them(sqlite_rig):
    rig = sqlite_rig
    rig.configure(source="lookback = '400d'")
    rig.service.publish(history_until(rig.clock() - 3 * DAY_US))
    rig.once()
    main = shock(rig, "main", 6.0)
    rig.once()
    (sequence,) = rig.query(list_sequences, "here", "active")
    first = Pictures(rig.config, rig.database).shaking(sequence, rig.clock())

    with rig.database.write() as connection:  # no cycle has seen this yet
        EventWriter(connection, "net", rig.clock()).add([main._replace(id="late", latitude=42.8)])
    rig.configure("model = 'california'")
    refit(rig.database, rig.config, "here", rig.clock())

    assert Pictures(rig.config, rig.database).shaking(sequence, rig.clock()) == first


def test_the_first_fit_renews_the_forecast_at_once_and_tells_nobody(sqlite_rig):
    rig = sqlite_rig
    rig.configure(source="lookback = '400d'", channel="hears = ['sequences']")
    rig.service.publish(history_until(rig.clock() - 3 * DAY_US))
    shock(rig, "main", 6.0)

    rig.once(4)

    (active,) = (s for s in rig.sequences() if s["status"] == "active")
    origins = [one["outlook"]["model"] for one in rig.query(issued_of, active["id"])]
    assert origins == ["fitted", "generic"]
    assert reasons(rig) == ["opened"]


def test_a_new_fit_that_doubles_the_probability_is_no_news(sqlite_rig):
    rig = sqlite_rig
    rig.configure("model = 'california'", channel="hears = ['sequences']")
    shock(rig, "main", 4.6)
    rig.once(2)
    told = rig.sequences()[0]["watch"]["probability"]
    with rig.database.write() as connection:
        body = json.loads(connection.scalar(select(tables.models.c.body)))
        body["forecast_model"]["triggering"]["ln_productivity"] += 3
        connection.execute(tables.models.update().values(body=json.dumps(body)))

    rig.clock.now_us += HOUR_US
    rig.once()

    assert rig.sequences()[0]["watch"]["probability"] > 2 * told
    assert reasons(rig) == ["opened"]


def test_the_api_pages_the_issued_forecasts(sqlite_rig):
    rig = sqlite_rig
    for name in "abc":
        shock(rig, name, 5.0, HOUR_US)
        rig.once()

    with running(rig.daemon()) as daemon:
        url = f"{daemon.url}/api/sequences/{rig.sequences()[0]['id']}/forecasts"
        page, unknown = get(f"{url}?limit=2"), get(f"{daemon.url}/api/sequences/none/forecasts")

    assert page.json() == issued(rig)[:0:-1]
    assert ("offset=2" in page.headers["Link"], unknown.status_code) == (True, 404)


def test_the_forecast_command_gives_the_issued_one_only_for_its_own_question(sqlite_rig, cli):
    main = shock(sqlite_rig, "main", 6.0)
    shock(sqlite_rig, "after", 3.4)
    sqlite_rig.once()
    (one,) = issued(sqlite_rig)
    near = "--near", main.latitude, main.longitude

    def answer(*options):
        return as_json(cli("forecast", *options, "--json"))

    assert answer("--sequence", one["sequence_id"])["id"] == one["id"]
    assert answer(*near, "--radius-km", 30)["id"] == one["id"]
    assert answer(*near, "--radius-km", 50)["id"] is answer()["id"] is None
    assert answer("--as-known-at", iso(main.time_us - DAY_US))["larger"][0]["magnitude"] is None
    export = as_json(cli("forecast", "--format", "usgs"))
    assert export["nextForecastTime"] == parse_iso(one["next_at"]) // 1000
    assert export["observations"][-2] == {"magnitude": 6.0, "count": 0}
    assert "none with the id" in cli("forecast", "--sequence", "x", code=2).stderr
    assert "as it was issued" in cli("forecast", "--sequence", "x", *near, code=2).stderr
    assert "no event has had" in cli("events", "--history", "x", code=2).stderr


CHANGES = st.lists(
    st.tuples(st.sampled_from("abcd"), st.integers(0, 3), st.booleans()), max_size=12
)


@settings(max_examples=15)
@given(changes=CHANGES)
def test_any_earlier_state_of_the_events_can_be_had_again(rig, changes):
    prepare(rig.database)
    states = {}
    for name, hours, withdrawn in changes:
        event = quake(name, 3600 * hours, 2 + hours)
        with rig.database.write() as connection:
            writer = EventWriter(connection, "net", rig.clock())
            if row := writer.by_id([name]).get(name):
                writer.change(
                    [row._replace(event=event, withdrawal="deleted" if withdrawn else None)]
                )
            else:
                writer.add([event])
            states[latest_revision(connection, "net")] = list(load_catalog(connection, "net"))

    assert {n: list(rig.query(catalog_as_of, "net", n)) for n in states} == states


def test_a_retracted_or_lapsed_forecast_is_not_printed_as_in_force(sqlite_rig, cli):
    stage = Stage(sqlite_rig)
    false = stage.shock("false", 6.0)
    stage.poll()
    asked = "forecast", "--sequence", sqlite_rig.sequences()[0]["id"]
    then = "--as-known-at", iso(stage.clock())

    in_force, lapsed = cli(*asked, *then).stdout, cli(*asked).stdout
    stage.deny(false)
    stage.poll()

    assert "not in force" not in in_force
    assert lapsed.startswith("This forecast is not in force: it lapsed at")
    assert cli(*asked).stdout.startswith(
        "This forecast is not in force: its sequence was retracted"
    )


def test_a_revised_origin_time_makes_no_earthquake_its_own_aftershock(sqlite_rig):
    stage = Stage(sqlite_rig)
    main = stage.shock("main", 6.0)
    stage.poll()
    stage.publish(moved(main, later_s=1))
    stage.poll()

    assert re.search(r"12:01 .*?% 0 so far", page(stage, address(stage)))
