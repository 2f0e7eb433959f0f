"""An active sequence sees what its agency says later of its strong earthquakes."""

import pytest

from monitor.sources.files import store_catalog
from monitor.sources.reread import ROUND_POLLS
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers import faults
from tests.helpers.stage import BOX, Stage, moved, titles
from tests.helpers.support import catalog_of, quake


def a_week_on(rig, region=BOX, earlier=True):
    """Return a stage a week after an M 7.0 and an M 5.5. The lookback is four days."""
    stage = Stage(rig, region=region)
    if earlier:
        stage.shock("before", 2.0, 80, ago_us=3 * DAY_US)
    shocks = stage.shock("main", 7.0, ago_us=HOUR_US), stage.shock("after", 5.5, 5)
    stage.poll()
    for day in range(7):
        stage.shock(f"small{day}", 3.5)
        stage.poll(DAY_US)
    assert [one["status"] for one in rig.sequences()] == ["active"]
    return stage, *shocks


def rounds(stage, count=1):
    return stage.poll(times=count * ROUND_POLLS + 2)


def sizes(rig):
    return {event.id: event.magnitude for event in rig.events() if event.magnitude > 3.5}


@pytest.mark.parametrize("new_id", ["main", "final"])
def test_a_mainshock_that_is_revised_after_a_week_is_corrected(rig, new_id):
    stage, main, _ = a_week_on(rig)

    stage.delete(main)
    stage.publish(moved(main, 3, 1, id=new_id, magnitude=6.4))
    (title,) = titles(rounds(stage))

    assert "M 7.0 to M 6.4" in title
    assert sizes(rig) == {new_id: 6.4, "after": 5.5}


@pytest.mark.parametrize("region", [BOX, ""], ids=["bounded", "unbounded"])
def test_a_strong_aftershock_may_fall_below_the_query_or_be_deleted(sqlite_rig, region):
    stage, main, after = a_week_on(sqlite_rig, region)

    stage.publish(after._replace(magnitude=1.0))
    stage.deny(main)
    got = rounds(stage)

    assert {event.id: event.magnitude for event in sqlite_rig.events()}["after"] == 1.0
    assert sizes(sqlite_rig) == {}
    assert "Deleted: the M 7.0" in " ".join(one.text for one in got)


@pytest.mark.parametrize("earlier", [True, False])
def test_a_source_that_keeps_only_its_last_days_has_deleted_nothing(sqlite_rig, earlier):
    stage, _, _ = a_week_on(sqlite_rig, earlier=earlier)
    old_us = stage.clock() - 5 * DAY_US

    stage.delete(*(e for e in sqlite_rig.service.events.values() if e.time_us < old_us))

    assert rounds(stage, 2) == []
    assert sizes(sqlite_rig) == {"main": 7.0, "after": 5.5}


def old_queries(stage, polls):
    """Poll, and return the times of the earthquakes that were asked for alone."""
    stage.rig.service.queries.clear()
    stage.poll(times=polls)
    as_text = (query for query in stage.rig.service.queries if "format" in query)
    return [query["starttime"] for query in as_text if "minlatitude" not in query]


def test_many_strong_earthquakes_are_all_read_at_half_a_query_a_poll(sqlite_rig):
    stage, _, _ = a_week_on(sqlite_rig)
    stage.configure(BOX, source="lookback = '10d'")
    for n in range(11):
        stage.shock(f"strong{n}", 5.0, ago_us=6 * DAY_US + n * HOUR_US)
    stage.poll()
    stage.configure(BOX)

    asked = old_queries(stage, 3 * ROUND_POLLS)

    assert (len(asked), len(set(asked))) == (15, 13)
    assert asked.count(min(asked)) == 3


def test_nothing_is_asked_for_a_sequence_that_has_ended_or_came_from_a_file(sqlite_rig):
    stage = Stage(sqlite_rig, region=BOX)
    stage.shock("weak", 4.5)
    stage.poll()
    stage.poll(5 * DAY_US, times=6)
    filed = quake("filed", 0, 7.0, 42.0, 13.0)._replace(time_us=stage.clock() - 6 * DAY_US)
    with sqlite_rig.database.write() as connection:
        store_catalog(connection, sqlite_rig.config, "net", catalog_of([filed]), [], stage.clock())
    stage.poll()

    assert [one["status"] for one in sqlite_rig.sequences()] == ["ended", "active"]
    assert old_queries(stage, 2 * ROUND_POLLS) == []


@pytest.mark.parametrize(("status", "holds_back"), [(503, False), (429, True)])
def test_a_failure_of_that_query_loses_nothing(sqlite_rig, status, holds_back):
    stage, main, _ = a_week_on(sqlite_rig)
    fail = faults.status(status)
    sqlite_rig.service.fault = lambda ask: "minlatitude" not in ask.path and fail(ask)
    stage.restart()

    stage.shock("new", 6.0)
    (title,) = titles(stage.poll(MINUTE_US))
    (poller,) = stage.daemon.pollers
    assert ("M 6.0" in title, bool(poller.last_error)) == (True, holds_back)

    sqlite_rig.service.fault = None
    stage.publish(main._replace(magnitude=7.3))
    rounds(stage)
    assert sizes(sqlite_rig) == {"main": 7.3, "after": 5.5, "new": 6.0}


def test_a_solution_that_is_rejected_is_taken_back(sqlite_rig):
    stage = Stage(sqlite_rig, source="format = 'xml'")
    stage.shock("false", 5.9)
    stage.poll()
    service, marked = sqlite_rig.service, "<evaluationStatus>rejected</evaluationStatus></origin>"
    render = service._render
    service._render = lambda *reply: render(*reply).replace("</origin>", marked)

    got = stage.poll()

    assert titles(got)[0].startswith("Rejected: the M 5.9 near Norcia is now classed as a false")
    assert [one["status"] for one in sqlite_rig.sequences()] == ["retracted"]
