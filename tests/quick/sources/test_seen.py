"""One notion of what has been seen: nothing ends or calms down on time that was not read."""

import json
import re

import pytest

from monitor.clock import system_clock
from monitor.demo.run import running
from monitor.store.periods import load_coverage
from monitor.times import DAY_US, HOUR_US, MINUTE_US, iso
from tests.helpers import faults
from tests.helpers.agencies import BOX, TwoAgencies
from tests.helpers.rig import get, metric
from tests.helpers.stage import Stage, page, titles
from tests.helpers.support import wait_for


def with_a_sequence(stage):
    stage.shock("main", 5.5, ago_us=5 * HOUR_US)
    for n in range(30):
        stage.shock(f"after{n}", 2.0 + n % 7 / 10, ago_us=n * 9 * MINUTE_US)
    stage.poll()
    return stage


def shown(stage):
    """Return the status of /readyz, the state in the metrics, and the overview's text."""
    with running(stage.rig.daemon()) as daemon:
        wait_for(lambda: daemon.pollers[0].polls.total())
        states = ("read", "covered", "stale", "down")
        (state,) = (s for s in states if metric(daemon.url, "source_state", source="net", state=s))
        assert get(daemon.url + "/api/regions").json()[0]["source"]["state"] == state
        return get(daemon.url + "/readyz").status_code, state, page_text(daemon)


def page_text(daemon):
    return " ".join(re.sub("</?span[^>]*>", "", get(daemon.url + "/").text).split())


def test_a_frozen_feed_neither_calms_nor_ends_a_sequence_and_is_read_again_whole(rig):
    stage = with_a_sequence(Stage(rig, region=BOX))
    held_back = stage.shock("held", 3.0, ago_us=-HOUR_US)
    stage.delete(held_back)
    frozen_us = rig.events()[-1].time_us

    got = stage.poll(HOUR_US, 8) + stage.poll(DAY_US, 40)
    (sequence,), (ready, state, text) = rig.sequences(), shown(stage)
    coverage = rig.query(load_coverage, "net", rig.config.regions["here"])
    stage.publish(held_back)
    stage.shock("new", 2.0, 100)
    back = stage.poll()

    assert [title[:23] for title in titles(got)] == ["No data for region here"]
    assert (sequence["status"], sequence["source_unread_since"]) == ("active", iso(frozen_us))
    assert (ready, state, "Data may be missing" in text) == (503, "stale", True)
    assert "Data read 40 days ago" in text
    assert "Worked out 40 days ago" in text
    assert coverage.fetched.spans_us[-1][1] == frozen_us
    assert held_back in rig.events()
    assert titles(back)[0].startswith("Sequence ended")


def test_a_quiet_region_of_a_source_that_has_events_elsewhere_is_no_outage(sqlite_rig):
    stage, got = with_a_sequence(Stage(sqlite_rig, region=BOX)), []

    for day in range(40):
        stage.shock(f"far{day}", 2.0, 2000, ago_us=-23 * HOUR_US)
        got += stage.poll(DAY_US)

    assert not any("No data" in one.text for one in got)
    assert titles(got)[-1].startswith("Sequence ended")
    assert shown(stage)[:2] == (200, "read")


def test_a_source_with_few_events_is_never_stale_unless_the_operator_says_so(sqlite_rig):
    stage = Stage(sqlite_rig, region=BOX)
    stage.shock("one", 2.0)

    got, (ready, state, text) = stage.poll(10 * DAY_US, 9), shown(stage)
    stage.configure(BOX, source="stale_after = '30d'")

    assert (got, ready, state) == ([], 200, "read")
    assert "<title>No sequence is active" in text
    assert titles(stage.poll(HOUR_US))[0].startswith("No data for region here")


def test_a_fallback_shows_within_minutes_that_a_source_has_frozen(sqlite_rig):
    stage = with_a_sequence(TwoAgencies(sqlite_rig))

    for n in range(25):
        stage.only_at_emsc(f"missed{n}", 3.0)
        got = stage.poll()

    assert shown(stage)[:2] == (200, "covered")
    assert list(stage.stored().values()).count("emsc") == 25
    assert titles(stage.person.got[1:] + got) == ["Running on the fallback emsc: region here"]


def test_a_sequence_goes_on_and_ends_on_a_fallback(sqlite_rig):
    stage = TwoAgencies(sqlite_rig)
    stage.shock("main", 4.6)
    stage.poll()
    stage.source_answers(False)

    got = titles(stage.poll(DAY_US, 20))

    assert got[0] == "Running on the fallback emsc: region here"
    assert got[-1].startswith("Sequence ended")


@pytest.mark.parametrize(
    ("fault", "state", "headline"),
    [(faults.status(204), "stale", "Data may be missing"), (faults.hang_up, "down", "Data are")],
)
def test_a_lost_catalogue_or_a_dead_source_shows_everywhere(sqlite_rig, fault, state, headline):
    stage = with_a_sequence(Stage(sqlite_rig, region=BOX))
    stage.rig.service.fault = fault

    stage.poll(HOUR_US, 3)

    ready, judged, text = shown(stage)
    assert (ready, judged, f"<title>{headline}" in text) == (503, state, True)
    assert "Last 24 h, as far as it was read" in text
    assert "Data read 3 h ago" in page(stage, f"/sequences/{stage.rig.sequences()[0]['id']}")


@pytest.mark.parametrize("was_polled", [False, True])
def test_a_backfill_in_a_sequence_does_not_say_that_data_are_missing(sqlite_rig, cli, was_polled):
    sqlite_rig.clock.now_us = system_clock() - 2 * HOUR_US
    stage = Stage(sqlite_rig, region=BOX)
    stage.shock("main", 6.0)
    stage.poll(times=was_polled)

    cli("backfill", "--since", iso(stage.clock() - 9 * DAY_US))
    stage.clock.now_us = system_clock()
    stage.poll()

    assert len(stage.person.got) == 1
    assert "No data" not in json.dumps(stage.person.got)


def test_the_overview_counts_only_the_days_that_were_read(sqlite_rig):
    stage = Stage(sqlite_rig, region=BOX)
    stage.shock("unread", 4.2, ago_us=6 * DAY_US)
    stage.shock("read", 2.4, ago_us=3 * DAY_US)
    stage.poll()

    at_first = page(stage, "/")
    stage.poll(3 * DAY_US)

    assert "Last 4 days: 1 earthquake." in at_first
    assert "Last 7 days: 1 earthquake." in page(stage, "/")
