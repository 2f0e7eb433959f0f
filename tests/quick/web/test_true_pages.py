"""The review, the bulletin and the lists leave out nothing that their reader needs."""

from monitor.demo.run import running
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.rig import get
from tests.helpers.stage import BOX, Stage, address, page
from tests.helpers.support import izmit_ending


def test_the_review_has_a_message_that_was_late_and_a_day_with_no_daemon(rig):
    stage = Stage(rig, source="stale_after = '30d'")
    stage.person.away = True
    stage.shock("main", 4.6)
    stage.poll()
    stage.person.away = False
    stage.poll(8 * HOUR_US)
    stage.restart()
    stage.poll(DAY_US)

    text = page(stage, "/review")

    assert (
        "M 4.6 near Norcia: 3% chance of M 4.5+ within 24 h duty delivered It was 8 h late" in text
    )
    assert "No daemon was running for 24 h" in text


def test_the_review_has_an_old_outage_that_goes_on_and_a_merged_mainshock_once(sqlite_rig):
    stage = Stage(sqlite_rig, region=BOX)
    stage.shock("south", 5.0, ago_us=10 * MINUTE_US)
    stage.shock("north", 5.1, 70)
    stage.poll()
    stage.shock("main", 7.0, 35)
    stage.poll()
    merged = page(stage, "/review")
    stage.source_answers(False)
    stage.poll(HOUR_US)
    stage.poll(9 * DAY_US)

    outages = page(stage, "/review").partition("Outages")[2].partition("The foreshock law")[0]

    assert merged.count("M 7.0") == 1
    assert "2024-03-13" in outages


def test_the_bulletin_of_a_deleted_earthquake_does_not_say_that_it_struck(sqlite_rig):
    stage = Stage(sqlite_rig)
    false = stage.shock("false", 6.5)
    stage.poll()
    stage.deny(false)
    stage.poll(times=2)

    text = page(stage, address(stage) + "/bulletin")

    assert ("was not an earthquake" in text, "It struck" in text) == (True, False)


def test_a_list_of_strong_earthquakes_has_the_largest_and_counts_the_rest(sqlite_rig):
    stage = Stage(sqlite_rig)
    for n, size in enumerate([6.5, 5.5, 5.4, 5.3, 5.1, 5.1, 4.6, 4.5]):
        stage.shock(f"e{n}", size, ago_us=(10 - n) * 5 * MINUTE_US)
    stage.poll()

    for path in ("/", address(stage), address(stage) + "/bulletin"):
        listed = page(stage, path).partition("Other strong")[2].partition("or less")[0]

        assert (listed.count("M 5.1"), "M 4.5" in listed) == (2, False)
        assert "And 2 more, of M 4.6" in listed


def test_an_ended_alert_names_the_sequence_that_holds_its_earthquakes(sqlite_rig):
    stage = Stage(sqlite_rig)
    stage.publish(*izmit_ending(stage.clock(), 13))
    stage.poll()

    text = page(stage, f"/alerts/{sqlite_rig.alerts()[0]['id']}")

    assert "part of the sequence of the M 7.6" in text


def test_the_pages_of_a_forecast_history_join_up(sqlite_rig):
    stage = Stage(sqlite_rig, source="stale_after = '30d'")
    stage.shock("main", 6.0, ago_us=3 * HOUR_US)
    stage.poll(2 * HOUR_US, 4)

    with running(sqlite_rig.daemon()) as daemon:
        url = f"{daemon.url}/api{address(stage)}"
        whole = get(url).json()["forecast_history"]
        pages = [get(f"{url}?limit=3&offset={n}").json() for n in range(0, len(whole) + 3, 3)]

    assert {one["issued"] for one in whole} == {True, False}
    assert [one for part in pages[::-1] for one in part["forecast_history"]] == whole
