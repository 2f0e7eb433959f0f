"""A person hears of an earthquake once, however many regions and sequences hold it."""

import pytest
from sqlalchemy import delete

from monitor.store import tables
from monitor.times import HOUR_US, MINUTE_US
from tests.helpers import faults
from tests.helpers.servers import Recorder
from tests.helpers.stage import BOX, Stage, moved, titles
from tests.helpers.untidy_feed import DISTRICTS

BORDER_KM = 57
SOUTH, NORTH = DISTRICTS.removeprefix("\n[regions.south]").split("[regions.north]")


@pytest.fixture
def country(rig):
    return Stage(rig, region=BOX, more=DISTRICTS)


def test_an_earthquake_in_nested_and_adjacent_regions_is_one_message(country):
    got = []

    for name, magnitude in (("first", 5.6), ("main", 6.2)):
        country.shock(name, magnitude, BORDER_KM - 2)
        got += country.poll(times=2)

    assert len(country.rig.sequences()) == 3
    assert [one.title[:5] for one in got] == ["M 5.6", "M 6.2"]


def test_a_program_still_hears_each_region(sqlite_rig):
    program = sqlite_rig.enter_context(Recorder())
    hook = f"[channels.hook]\ntype = 'webhook'\nurl = '{program.url}'\n"
    stage = Stage(sqlite_rig, region=BOX, more=DISTRICTS + hook + "hears = ['sequences']")
    stage.shock("main", 6.2)

    stage.poll()

    assert len(program.requests) == len(sqlite_rig.sequences()) > 1


def test_an_earthquake_that_moves_over_a_border_is_only_moved(rig):
    stage = Stage(rig, region=SOUTH, more="[regions.north]" + NORTH)
    event = stage.shock("main", 4.8, 10)
    stage.poll()

    stage.publish(moved(event, 100))
    got = stage.poll(times=2) + stage.poll(2 * HOUR_US)

    (one,) = got
    assert one.title.startswith("Moved: the M 4.8")
    assert "no longer followed" not in one.text.lower()


def test_an_outage_is_one_message_and_its_end_another(rig):
    stage = Stage(rig, region="latitude = [40, 47]\nlongitude = [12, 14]")
    for km in (-200, 0, 200):
        stage.shock(f"at{km}", 5.5, km, abs(km + 300) * MINUTE_US // 100)
    assert len(stage.poll()) == 3

    stage.source_answers(False)
    down = stage.poll(10 * MINUTE_US, 6)
    stage.source_answers(True)
    back = stage.poll(10 * MINUTE_US, 3)

    assert [one.title[:8] for one in down + back] == ["No data ", "Data are"]


def test_a_merger_has_no_message_of_its_own(rig):
    stage = Stage(rig, region=BOX)
    stage.shock("south", 5.0, ago_us=10 * MINUTE_US)
    stage.shock("north", 5.1, 70)
    stage.poll()

    stage.shock("main", 7.0, 35)
    (got,) = stage.poll(times=3)

    assert sorted(one["status"] for one in rig.sequences()) == ["active", "merged"]
    assert got.title.startswith("M 7.0")
    assert "is now part of this one" in got.body


def test_nobody_is_told_again_after_an_upgrade(country):
    country.shock("main", 6.2, ago_us=10 * MINUTE_US)
    country.shock("after", 5.6)
    country.poll()
    with country.rig.database.write() as connection:  # no release has kept any
        connection.execute(delete(tables.ledgers))
    country.restart()

    quiet = country.poll(times=2)
    country.shock("next", 5.7)
    (got,) = country.poll(times=2)

    assert (quiet, got.title[:5]) == ([], "M 5.7")
    assert "5.6" not in got.text


def test_after_an_outage_of_the_receiver_a_person_gets_the_sequence_as_it_is(country):
    country.person.away = True
    events = []
    for name, magnitude in (("main", 6.0), ("false", 6.9), ("strong", 5.4)):
        events.append(country.shock(name, magnitude))
        country.poll(20 * MINUTE_US)
    country.deny(events[1])
    country.poll(times=2)

    country.person.away = False
    (got,) = country.poll(times=3)

    assert got.title.startswith("M 6.0")
    assert "Also: M 5.4" in got.body
    assert "6.9" not in got.text


def test_a_message_that_may_have_arrived_is_corrected(sqlite_rig, monkeypatch):
    stage = Stage(sqlite_rig)
    false = stage.shock("false", 6.9)
    with monkeypatch.context() as patch:
        patch.setattr(stage.person, "answer", faults.status(504))
        stage.poll()
        stage.deny(false)
        stage.poll(times=2)

    got = stage.poll(times=2)

    assert [title[:7] for title in titles(got)] == ["M 6.9 n", "Deleted"]
