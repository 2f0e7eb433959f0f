"""A real earthquake is never called off, hidden or counted twice, and a false one does not stay."""

import re

import pytest

from monitor.clock import system_clock
from monitor.demo.run import running
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US
from tests.helpers import faults
from tests.helpers.agencies import BOX, TwoAgencies, by_another
from tests.helpers.providers import PROFILES
from tests.helpers.rig import get
from tests.helpers.stage import Stage, hand_over, moved, titles
from tests.helpers.support import as_json, izmit_ending, saved, swarms

CALLED_OFF = "not an earthquake|no longer counts|o longer followed|Revised from|Duplicate"


@pytest.fixture
def stage(sqlite_rig):
    return Stage(sqlite_rig, region=BOX)


@pytest.fixture
def both(sqlite_rig):
    return TwoAgencies(sqlite_rig)


def background(stage, count=3):
    """Publish small earthquakes of the last days, far from the others."""
    return [stage.shock(f"old{n}", 2.0, 120, (n + 1) * 7 * HOUR_US) for n in range(count)]


def aftershocks(stage, count, name="after"):
    found = []
    for n in range(count):
        stage.clock.now_us += 3 * MINUTE_US
        found.append(stage.shock(f"{name}{n}", 2.0 + n % 5 / 10))
    return found


def called_off(got):
    return [one.text for one in got if re.search(CALLED_OFF, one.text)]


def largest(stage):
    active = (one for one in stage.rig.sequences() if one["status"] == "active")
    return [one["largest"]["magnitude"] for one in active]


def sizes(stage):
    return sorted(event.magnitude for event in stage.rig.events() if event.magnitude >= 4)


def test_an_id_that_is_used_again_is_a_new_earthquake_and_the_old_one_stays(rig):
    stage = Stage(rig, region=BOX)
    background(stage)
    main = stage.shock("main", 7.8)
    stage.poll()
    stage.poll(HOUR_US, 12)

    stage.shock("main", 4.2, 115)
    got, during = stage.poll(HOUR_US, 19), sizes(stage)
    stage.publish(main)
    got += stage.poll(times=3)

    assert (called_off(got), during, sizes(stage)) == ([], [4.2, 7.8], [7.8])
    assert (largest(stage), rig.sequences()[0]["largest"]["id"]) == ([7.8], "main")


def test_a_time_that_alone_is_corrected_by_an_hour_is_a_revision(stage):
    main = stage.shock("main", 6.0)
    stage.poll()

    stage.publish(moved(main, later_s=-3600))

    assert (titles(stage.poll(times=3))[0][:16], sizes(stage)) == ("Moved: the M 6.0", [6.0])


def test_two_empty_answers_in_a_quiet_region_bring_no_message(stage):
    stage.shock("main", 6.0)
    stage.poll()

    stage.rig.service.fault = faults.status(204)
    got = stage.poll(times=3)
    stage.rig.service.fault = None

    assert (got + stage.poll(times=3), largest(stage)) == ([], [6.0])


def test_a_server_that_keeps_three_days_has_deleted_nothing_and_is_not_stale(stage):
    background(stage)
    stage.shock("main", 6.0)
    got, served = [], stage.rig.service

    for step in range(20):
        stage.shock(step, 2.5)
        stage.delete(*(e for e in served.events.values() if stage.clock() - e.time_us > 3 * DAY_US))
        got += stage.poll(6 * HOUR_US) + stage.poll(times=2)

    assert not [one for one in got if re.search(f"{CALLED_OFF}|listed|No data", one.text)]
    assert (largest(stage), len(stage.rig.events())) == ([6.0], 24)


@pytest.mark.parametrize("earlier", [0, 1, 30])
def test_a_server_that_loses_its_database_and_records_aftershocks_has_deleted_nothing(rig, earlier):
    stage = Stage(rig, region=BOX)
    stage.shock("main", 6.0)
    aftershocks(stage, earlier)
    stage.poll()

    rig.service.events, got = {}, []
    for step in range(12):
        stage.shock(step, 2.5)
        got += stage.poll(5 * MINUTE_US)

    assert (called_off(got), largest(stage), len(rig.events())) == ([], [6.0], 13 + earlier)


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("renamed", ["", "new-"], ids=["same ids", "new ids"])
def test_a_database_that_is_rebuilt_bit_by_bit_changes_nothing(stage, order, renamed):
    events = [*background(stage, 6)[::-1], stage.shock("main", 6.0), *aftershocks(stage, 6)]
    stage.poll()

    stage.rig.service.events, got = {}, []
    for event in sorted(events[::order], key=lambda event: event.id == "main"):
        stage.publish(event._replace(id=renamed + event.id))
        got += stage.poll(times=2)

    assert (called_off(got), largest(stage), len(stage.rig.events())) == ([], [6.0], 13)


def test_a_server_that_returns_from_a_backup_does_not_call_off_what_the_fallback_has(both):
    background(both)
    both.emsc.publish([by_another(main := both.shock("main", 6.0))._replace(magnitude=6.1)])
    both.poll()

    both.delete(main)

    assert (both.poll(times=30), largest(both)) == ([], [6.1])


def test_a_covering_fallback_that_answers_empty_calls_nothing_off(both):
    both.source_answers(False)
    both.only_at_emsc("main", 6.0)
    both.poll(times=6)

    both.emsc.fault = faults.status(204)

    assert (called_off(both.poll(times=30)), largest(both)) == ([], [6.26])


def test_two_agencies_120_km_apart_have_one_large_earthquake_however_they_waver(both):
    main = both.shock("main", 7.8)
    theirs, got = moved(main, 120, 4, id="theirs"), []

    for magnitude, north_km in [(7.8, 0), (7.9, -25), (7.8, -15), (7.9, -100), (7.8, 0)] * 2:
        both.emsc.publish([moved(theirs, north_km, magnitude=magnitude)])
        got += both.poll(2 * MINUTE_US)

    assert (titles(got), sizes(both)) == (["M 7.8 near Norcia"], [7.8])


def test_two_solutions_that_come_to_agree_are_a_duplicate_once_and_stay_one(rig):
    stage = TwoAgencies(rig)
    main = stage.shock("main", 5.5, -100, ago_us=6 * MINUTE_US)
    stage.emsc.publish([theirs := moved(main, 200, id="theirs", place="near Fano")])
    assert len(stage.poll()) == 2

    got = []
    for north_km in (-150, 0, -150, 0):
        stage.emsc.publish([moved(theirs, north_km)])
        got += stage.poll()

    assert [title[:16] for title in titles(got)] == ["Duplicate: the M"]
    assert (sizes(stage), largest(stage)) == ([5.5], [5.5])


@pytest.mark.parametrize(
    "blank",
    [{"magnitude": None}, {"latitude": None, "longitude": None}, {"depth_km": None}],
    ids=["magnitude", "position", "depth"],
)
@pytest.mark.parametrize("region", ["", BOX], ids=["unbounded", "bounded"])
def test_a_field_that_goes_blank_keeps_its_last_value(stage, blank, region):
    stage.configure(region)
    background(stage)
    main = stage.shock("main", 6.4)
    stage.poll()
    before = stage.rig.events(), stage.rig.sequences()

    stage.publish(main._replace(**blank))

    assert stage.poll(times=4) == []
    assert (stage.rig.events(), stage.rig.sequences()) == before


def test_a_blast_whose_type_becomes_an_unknown_code_is_still_a_blast(stage):
    blast = stage.shock("blast", 4.8, event_type="quarry blast")
    stage.poll()

    stage.publish(blast._replace(event_type="zz"))

    assert stage.poll(times=2) == []


def test_an_earthquake_that_comes_and_goes_is_taken_back_only_once(stage):
    background(stage)
    main, got = stage.shock("main", 6.0), stage.poll()

    for _ in range(5):
        stage.delete(main)
        got += stage.poll(times=3)
        stage.publish(main)
        got += stage.poll(times=3)

    told = ["M 6.0 near Norcia", "No longer listed: M 6.0 near Norcia", "M 6.0 near Norcia"]
    assert (titles(got), largest(stage)) == (told, [6.0])


@pytest.mark.parametrize(("review", "hours"), [("reviewed", 0), (None, 6)])
def test_a_strong_one_that_was_reviewed_or_has_stood_stays_and_people_hear_once(rig, review, hours):
    stage = Stage(rig, region=BOX)
    background(stage)
    stage.publish(main := stage.shock("main", 6.0).with_provenance(review=review))
    stage.poll()
    stage.poll(HOUR_US, hours)

    stage.delete(main)
    (told,) = stage.poll(times=2)
    stage.restart()
    stage.shock("after", 5.6)
    later = stage.poll(HOUR_US, 3)

    assert told.title.startswith("Still counted, but no longer listed: M 6.0 near Norcia")
    assert "foreshock exclude main --reason" in told.body
    assert (["listed" in one.text for one in later], largest(stage)) == ([False], [6.0])


def test_a_young_automatic_one_that_vanishes_is_no_longer_listed(stage):
    background(stage)
    false = stage.shock("false", 6.2)
    stage.poll()

    stage.delete(false)
    (got,) = stage.poll(times=2)

    assert (got.title, sizes(stage)) == ("No longer listed: M 6.2 near Norcia", [])
    assert "not an earthquake" not in got.text


def test_a_stated_deletion_is_told_at_once_even_of_the_only_event(stage):
    false = stage.shock("false", 6.2, ago_us=9 * HOUR_US)
    stage.poll()

    stage.publish(false._replace(event_type="not existing"))

    assert titles(stage.poll())[0].endswith("was not an earthquake")


@pytest.mark.parametrize("review", [None, "reviewed"])
@pytest.mark.parametrize("later", [5.6, 7.5])
def test_a_source_that_dies_does_not_hide_the_fallbacks_later_magnitude(rig, review, later):
    stage = TwoAgencies(rig)
    stage.publish(main := stage.shock("main", 6.5).with_provenance(review=review))
    stage.emsc.publish([theirs := moved(main, 10, 1, id="theirs")])
    stage.poll()
    stage.source_answers(False)

    stage.emsc.publish([theirs._replace(magnitude=later)])
    got = stage.poll(times=8)

    assert f"Revised from M 6.5 to M {later} near" in " ".join(titles(got))
    assert f"emsc gives M {later}, and net gives M 6.5" in got[-1].body + got[0].body
    assert sizes(stage) == [later]


def test_a_much_larger_solution_leads_until_the_source_has_reviewed_its_own(both):
    main = both.shock("main", 6.6)
    both.poll()

    both.emsc.publish([theirs := moved(main, 30, 2, id="theirs", magnitude=7.1)])
    got = both.poll()
    both.emsc.publish([theirs._replace(magnitude=7.0)])
    got += both.poll()
    both.publish(main._replace(magnitude=6.5).with_provenance(review="reviewed"))
    got += both.poll()

    assert [title[:27] for title in titles(got)] == [
        "Revised from M 6.6 to M 7.1",
        "Revised from M 7.1 to M 6.5",
    ]
    assert "Agencies differ: net gives M 6.5, and emsc gives M 7.0." in got[1].body


def test_people_hear_once_that_another_agency_is_far_above_a_reviewed_solution(both):
    both.publish(main := both.shock("main", 6.6).with_provenance(review="reviewed"))
    both.poll()
    got = []

    for magnitude in (7.8, 7.9, 7.8):
        both.emsc.publish([moved(main, 30, 2, id="theirs", magnitude=magnitude)])
        got += both.poll()

    assert (titles(got), sizes(both)) == (["emsc gives M 7.8 for the M 6.6 near Norcia"], [6.6])


@pytest.mark.parametrize("verdict", ["rejected", "not existing"])
@pytest.mark.parametrize("was_told", [False, True])
def test_what_the_source_rejects_is_told_if_the_fallback_has_a_strong_one(both, verdict, was_told):
    main = both.shock("main", 6.5)
    both.poll(times=was_told)

    both.publish(main._replace(event_type=verdict))
    both.emsc.publish([moved(main, 10, 1, id="theirs", magnitude=7.3)])
    both.poll(times=7)

    assert ("M 7.3" in both.person.got[-1].title, largest(both)) == (True, [7.3])


@pytest.mark.parametrize("reviewed", [None, "reviewed"])
@pytest.mark.parametrize("first", ["foreshock", "mainshock"])
def test_the_visso_doublet_stays_two_whichever_agency_has_which_first(both, first, reviewed):
    small = both.shock("small", 4.6, ago_us=6 * MINUTE_US).with_provenance(review=reviewed)
    large = moved(small, 3, 1.5, id="large", magnitude=6.1)
    both.delete(small)
    own, other = (small, large) if first == "foreshock" else (large, small)

    both.publish(own)
    both.emsc.publish([moved(other, 10, 0.5, id="theirs")])
    both.poll()
    assert largest(both) == [6.1]
    both.publish(other)
    got = both.poll(times=2)

    assert (both.stored(), called_off(got)) == ({"small": "net", "large": "net"}, [])


def test_a_false_push_just_outside_the_region_is_taken_back(stage):
    stage.rig.service.profile = PROFILES["emsc"]
    stage.configure(BOX, source="push = true\nformat = 'json'")
    stage.poll()
    stage.delete(false := stage.shock("false", 6.8, 210))
    assert len(hand_over(stage, false)) == 1

    stage.poll(times=3)
    stage.shock("elsewhere", 2.0, 3000)
    got = stage.poll(times=20) + stage.poll(DAY_US, 6)

    assert ([title[:23] for title in titles(got)], sizes(stage)) == (
        ["No longer listed: M 6.8"],
        [],
    )


@pytest.mark.parametrize("when", ["at once", "later"])
def test_small_rejected_solutions_in_a_text_feed_do_not_count(stage, when):
    stage.configure()
    status = "<evaluationStatus>rejected</evaluationStatus></origin>"
    stage.publish(*izmit_ending(stage.clock(), 5))
    stage.poll(times=when == "later")

    stage.rig.service.fault = faults.edited(lambda text: text.replace("</origin>", status))
    stage.poll(times=14)

    assert [alert["status"] for alert in stage.rig.alerts()] == ["retracted"] * (when == "later")
    assert {event.event_type for event in stage.rig.events()} == {"rejected"}


@pytest.mark.parametrize("real_ago_us", [20 * DAY_US, 2 * DAY_US, 0])
def test_a_network_that_deletes_six_false_events_is_not_stuck(stage, real_ago_us):
    stage.configure()
    stage.shock("real", 2.0, 900, real_ago_us)
    stage.publish(*(false := izmit_ending(stage.clock() - 10 * MINUTE_US, 6)))
    stage.poll()

    stage.delete(*false)
    got = stage.poll(times=30)

    assert [alert["status"] for alert in stage.rig.alerts()] == ["retracted"]
    assert not [one for one in got if "No data" in one.text]


def test_a_small_network_is_not_blind_after_a_swarm(stage):
    for day in range(6):
        stage.shock(day, 2.0)
        stage.poll(DAY_US)
    swarm = swarms(1, 250, 6 * HOUR_US, stage.clock())
    stage.publish(*(e._replace(id=f"s{e.id}", magnitude=1.6, latitude=43.0) for e in swarm))
    stage.poll(7 * HOUR_US)

    got = stage.poll(3 * HOUR_US, 12)

    assert len(stage.rig.events()) == 256
    assert not [one for one in got if "No data" in one.text]


def bulletin(seed=1):
    events = swarms(seed, 300, 5 * HOUR_US)
    return [event._replace(id=str(number)) for number, event in enumerate(events, 1)]


def test_two_agencies_files_give_the_forecast_of_one_and_a_warning(cli):
    ours = bulletin()
    theirs = [moved(e, 20, 3, id=f"b{e.id}", magnitude=round(e.magnitude + 0.2, 2)) for e in ours]
    first, second = saved(ours, name="a.csv"), saved(theirs, name="b.csv")

    alone, together = cli("forecast", first, "--json"), cli("forecast", first, second, "--json")

    assert as_json(together) == as_json(alone)
    assert "also in an earlier file" in " ".join(together.stderr.split())


@pytest.mark.parametrize("shift", [1, 7, 1000])
def test_a_bulletin_that_is_imported_again_under_new_ids_adds_only_what_is_new(rig, cli, shift):
    events = bulletin()
    again = [moved(e, 1, 0.1, id=str(int(e.id) + shift)) for e in events]
    added = moved(events[0], later_s=-3600, id="1")
    cli("import", saved(events, name="first.csv"))

    done = cli("import", saved([added, *again], name="again.csv"), "--json")

    assert (as_json(done)[0]["new"], len(rig.events())) == (1, 301)


def test_an_earthquake_that_is_added_weeks_late_is_found_within_a_day_by_few_queries(rig):
    stage = Stage(rig, region=BOX)
    stage.poll()
    late = [stage.shock(days, 3.0, ago_us=days * DAY_US) for days in (100, 80, 40, 10)]
    stage.poll(23 * HOUR_US)
    rig.service.queries.clear()

    stage.poll(HOUR_US)
    stage.restart()
    stage.poll(times=20)

    starts = {q["starttime"][:10] for q in rig.service.queries if q.get("minmagnitude") == "1.3"}
    assert (rig.events(), len(starts)) == (late[1:], 4)


def test_check_says_that_a_sources_events_lie_in_the_future(sqlite_rig, cli):
    sqlite_rig.clock.now_us = system_clock() + 3 * HOUR_US + 25 * SECOND_US
    Stage(sqlite_rig).shock("ahead", 3.0)

    assert "newest events lie up to 3 h in the future" in " ".join(cli("check").stdout.split())


def test_one_event_is_given_with_each_solution_and_why_one_is_preferred(both, cli):
    main = both.shock("main", 6.6)
    both.emsc.publish([moved(main, 30, 2, id="theirs", magnitude=7.8)])
    both.poll()

    last = as_json(cli("events", "--history", "main", "--json"))[-1]
    text = cli("events", "--history", "main").stdout

    shown = [(one["source"], one["magnitude"], one["preferred"]) for one in last["solutions"]]
    assert shown == [("emsc", 7.8, True), ("net", 6.6, False)]
    assert "much larger" in last["solutions"][0]["why"]
    assert "The first is preferred. It is much larger" in text


def test_the_api_gives_one_event_with_its_solutions(both):
    main = both.only_at_emsc("smi:net/1", 6.0, ago_us=6 * MINUTE_US)
    both.poll()
    both.publish(main)
    both.poll()

    with running(both.rig.daemon()) as daemon:
        found, unknown = (get(f"{daemon.url}/api/events/{name}") for name in (main.id, "x%00"))

    assert [one["id"] for one in found.json()["solutions"]] == [main.id, f"emsc-{main.id}"]
    assert unknown.status_code == 404


def test_an_early_aftershock_does_not_take_the_place_of_a_mainshock_that_was_lost(stage):
    main = stage.shock("main", 6.0)
    stage.poll()

    stage.rig.service.events = {}
    stage.publish(moved(main, 5, 12, id="after", magnitude=4.7))

    assert (called_off(stage.poll(times=3)), sizes(stage)) == ([], [4.7, 6.0])


def test_an_import_can_clear_a_magnitude_that_was_no_measurement(sqlite_rig, cli):
    path = saved([bulletin()[0]._replace(magnitude=0.0)])
    cli("import", path)

    cli("import", path, "--missing-magnitude", "0")

    assert [event.magnitude for event in sqlite_rig.events()] == [None]


def test_a_wrong_magnitude_that_is_corrected_under_a_new_id_is_one_earthquake(stage):
    wrong = stage.shock("automatic", 6.1)
    stage.poll()

    stage.delete(wrong)
    stage.publish(moved(wrong, 5, -1, id="final", magnitude=4.9))

    assert (titles(stage.poll(times=3))[0][:27], sizes(stage)) == (
        "Revised from M 6.1 to M 4.9",
        [4.9],
    )
