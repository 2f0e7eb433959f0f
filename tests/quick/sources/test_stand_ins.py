"""What a fallback adds to a source's catalogue, and what becomes of it."""

import numpy as np
import pytest

from monitor.catalog.selection import earthquakes
from monitor.evaluation.replay import Replay, replay
from monitor.forecasting.history import History
from monitor.sources.files import store_catalog
from monitor.store.revisions import event_history
from monitor.store.sequences import list_sequences
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US
from tests.helpers.agencies import BOX, TwoAgencies, by_another, fallback_of, table
from tests.helpers.stage import moved, titles
from tests.helpers.support import as_json, catalog_of, essence, izmit_ending, swarms
from tests.release.faultrun import standing


@pytest.fixture
def stage(sqlite_rig):
    return TwoAgencies(sqlite_rig)


def test_a_strong_earthquake_is_taken_after_five_minutes_and_a_small_one_is_not(stage):
    stage.only_at_emsc("main", 6.0)
    stage.only_at_emsc("small", 3.0, 100)

    early, (told,) = stage.poll(times=4), stage.poll()

    assert (early, stage.stored()) == ([], {"emsc-main": "emsc"})
    assert "From the fallback emsc: M 6.3." in told.body


def test_the_sources_solution_becomes_a_revision_of_the_stand_in(rig):
    stage = TwoAgencies(rig)
    main = stage.only_at_emsc("main", 6.0, ago_us=6 * MINUTE_US)
    stage.poll()

    stage.publish(main._replace(magnitude=5.9))
    got = stage.poll(times=3)

    assert titles(got) == ["Revised from M 6.3 to M 5.9 near Norcia"]
    assert "fallback" not in got[0].body
    assert [one.event.source for one in rig.query(event_history, "main")] == ["emsc", "net"]
    assert stage.stored() == {"main": "net"}


def test_a_stand_in_follows_its_own_agency_until_that_deletes_it(stage):
    theirs = by_another(stage.only_at_emsc("main", 6.0, ago_us=6 * MINUTE_US))
    stage.poll()
    stage.restart()
    stage.poll(HOUR_US)

    stage.emsc.events = {"new": moved(theirs, 2, 1, id="new", magnitude=5.5)}
    revised, stored = stage.poll(times=2), stage.stored()
    stage.emsc.publish([stage.emsc.events["new"]._replace(magnitude=4.0)])
    stage.poll()
    assert [event.magnitude for event in stage.rig.events()] == [4.0]
    stage.emsc.events = {"earlier": moved(theirs, 900, -3600, id="earlier", magnitude=2.0)}
    stage.poll(times=2)

    assert titles(revised)[0].startswith("Revised from M 6.3 to M 5.5")
    assert (stored, stage.stored()) == ({"new": "emsc"}, {})


def test_an_old_stand_in_is_read_again_while_its_sequence_lasts(stage):
    theirs = by_another(stage.only_at_emsc("main", 6.5, ago_us=6 * MINUTE_US))
    stage.poll(DAY_US, 6)

    stage.emsc.publish([theirs._replace(magnitude=7.2)])

    assert titles(stage.poll(times=11))[0].startswith("Revised from M 6.8 to M 7.2")


@pytest.mark.parametrize("verdict", ["deleted", "quarry blast", "smaller"])
def test_what_the_source_has_judged_is_not_taken_from_a_fallback(stage, verdict):
    event = stage.shock("doubtful", 4.4)
    stage.emsc.publish([by_another(event)])
    stage.poll()

    if verdict == "deleted":
        stage.delete(event)
    elif verdict != "smaller":
        stage.publish(event._replace(event_type=verdict))
    stage.poll(times=10)

    assert "emsc" not in stage.stored().values()


@pytest.mark.parametrize("magnitude", [None, 4.6])
def test_half_a_solution_or_a_foreshock_does_not_hide_a_large_earthquake(stage, magnitude):
    main = stage.only_at_emsc("main", 6.1, ago_us=6 * MINUTE_US)
    stage.configure(BOX.replace("min_magnitude = 1.5", ""))
    stage.publish(first := moved(main, 3, -1.5, id="first", magnitude=magnitude))
    stage.poll()
    both = stage.stored()

    stage.publish(first._replace(magnitude=6.2))  # it was the large one after all
    got = stage.poll(times=2)

    assert (both, stage.stored()) == ({"emsc-main": "emsc"}, {"first": "net"})
    assert not any("not an earthquake" in one.text for one in got)
    assert [s["largest"]["id"] for s in stage.rig.sequences()] == ["first"]


def test_a_doublet_stays_two(stage):
    first = stage.only_at_emsc("first", 5.5, ago_us=6 * MINUTE_US)
    stage.emsc.publish([by_another(moved(first, 5, 10, id="second", magnitude=5.8))])
    stage.publish(first)

    stage.poll()

    assert stage.stored() == {"first": "net", "emsc-second": "emsc"}


def test_an_id_that_the_source_uses_for_another_earthquake_is_kept_apart(stage):
    stage.shock("emsc-main", 3.0, 100, HOUR_US)
    stage.only_at_emsc("main", 6.0, ago_us=6 * MINUTE_US)

    got = stage.poll(times=3)

    taken = "emsc-main@2024-03-13T11:54:40.700Z"
    assert (stage.stored(), len(got)) == ({"emsc-main": "net", taken: "emsc"}, 1)


def test_the_best_fallback_that_has_an_earthquake_gives_it(stage):
    usgs = fallback_of(stage.rig, "usgs")
    stage.configure(fallback="['emsc', 'usgs']", more=table("usgs", usgs, "format = 'geojson'"))
    main = stage.shock("main", 6.0, ago_us=6 * MINUTE_US)
    stage.delete(main)
    usgs.publish([moved(main, 3, id="us1"), moved(main, 90, 200, id="small", magnitude=3.0)])
    stage.source_answers(False)
    first, by_usgs = stage.poll(times=5), stage.stored()

    stage.emsc.publish([by_another(main)._replace(magnitude=6.1)])
    second, by_emsc = stage.poll(), stage.stored()

    assert (by_usgs, by_emsc) == ({"us1": "usgs"}, {"emsc-main": "emsc"})
    assert (len(first), second) == (1, [])


def test_a_start_after_a_long_stop_takes_nothing_before_the_source_has_been_asked(stage):
    stage.clock.now_us += DAY_US
    main = stage.shock("main", 6.0, ago_us=HOUR_US)
    stage.emsc.publish([by_another(main)])
    stage.restart()
    stage.daemon.pollers.reverse()

    (told,) = stage.poll()

    assert "fallback" not in told.text
    assert len(stage.rig.query(event_history, "main")) == 1


def test_a_source_that_never_answered_is_covered_from_the_start(sqlite_rig):
    sqlite_rig.service.fault = lambda exchange: exchange.reply(500) or True
    stage = TwoAgencies(sqlite_rig)

    stage.only_at_emsc("main", 6.0)
    stage.only_at_emsc("earlier", 3.0, ago_us=DAY_US)
    (told,) = stage.poll()

    assert "No data" not in told.text
    assert stage.stored() == {"emsc-earlier": "emsc", "emsc-main": "emsc"}


def test_an_import_takes_the_place_of_a_stand_in(stage):
    main = stage.only_at_emsc("main", 6.0, ago_us=6 * MINUTE_US)
    stage.poll()

    with stage.rig.database.write() as connection:
        store_catalog(connection, stage.rig.config, "net", catalog_of([main]), [], stage.clock())

    assert titles(stage.poll()) == ["Revised from M 6.3 to M 6.0 near Norcia"]
    assert stage.stored() == {"main": "net"}


def test_commands_list_a_stand_in_once_and_can_exclude_it(stage, cli):
    stage.only_at_emsc("main", 6.0, ago_us=6 * MINUTE_US)
    stage.poll()

    listed = as_json(cli("events", "--json"))
    cli("exclude", "emsc-main", "--reason", "a test")
    stage.poll(times=2)

    assert [(e["source"], e["stands_in"]) for e in listed] == [("emsc", True)]
    assert stage.stored() == {}
    assert len(as_json(cli("events", "--source", "emsc", "--json"))) == 1


def test_a_stand_in_ends_an_alert_but_enters_no_fit(rig):
    stage = TwoAgencies(rig, region="")
    *falling, larger = izmit_ending(stage.clock() + 30 * MINUTE_US, 7)
    shift_us = stage.clock() - falling[4].time_us
    own = [event._replace(time_us=event.time_us + shift_us) for event in falling[:5]]
    stage.publish(*own)
    stage.poll()
    stage.source_answers(False)

    stage.emsc.publish([falling[5]._replace(time_us=stage.clock() + 10 * MINUTE_US)])
    stage.poll(20 * MINUTE_US)
    (during,) = rig.alerts()
    stage.emsc.publish([larger._replace(time_us=stage.clock())])
    stage.poll()

    (after,) = rig.alerts()
    assert (during["status"], during["fit"]["events"], len(rig.events())) == ("firing", 5, 7)
    assert (after["status"], after["followed_by"]["source"]) == ("followed", "emsc")
    stored = catalog_of(rig.events())
    assert list(earthquakes(stored, rig.config.regions["here"])) == own
    assert essence(replay(stored, rig.config.regions, stage.clock())[0].to_json()) == essence(after)


@pytest.mark.parametrize("outage", [False, True])
def test_amid_a_dense_sequence_none_is_counted_twice_and_the_alerts_are_the_sources(rig, outage):
    stage, rng = TwoAgencies(rig), np.random.default_rng(1)
    events = swarms(2, 900, 2 * HOUR_US, stage.clock())  # one every eight seconds
    theirs = [
        moved(e, rng.normal(0, 8), rng.normal(0, 1), id=f"emsc-{e.id}")._replace(
            magnitude=round(e.magnitude + rng.normal(0.1, 0.15), 1)
        )
        for e in events
        if e.magnitude >= 2
    ]
    stood_in = 0

    for step in range(26):
        now_us = stage.clock() + 5 * MINUTE_US
        stage.publish(*(e for e in events if e.time_us < now_us - 40 * SECOND_US))
        stage.emsc.publish(e for e in theirs if e.time_us < now_us)
        stage.source_answers(not (outage and 8 <= step < 16))
        stage.poll(5 * MINUTE_US)
        stored = stage.stored()
        stood_in = max(stood_in, sum(source == "emsc" for source in stored.values()))
        assert not any(f"emsc-{name}" in stored for name in stored)

    assert stood_in > 100 if outage else stood_in == 0
    assert stored == {event.id: "net" for event in events}
    alone = replay(catalog_of(rig.events()), rig.config.regions, stage.clock())
    assert list(map(essence, standing(rig))) == [essence(a.to_json()) for a in alone] != []


def test_steps_of_an_outage_are_made_again_even_if_the_source_has_nothing_new(stage):
    stage.configure(BOX.replace("california", "etas"))
    stage.shock("main", 5.0)
    stage.poll()
    stage.source_answers(False)
    stage.poll(20 * MINUTE_US, 9)
    (during,) = stage.rig.query(list_sequences)

    stage.source_answers(True)
    stage.restart()
    stage.poll()

    (after,) = stage.rig.query(list_sequences)
    history = History.of(catalog_of(stage.rig.events()), stage.rig.config.regions["here"])
    (replayed,) = Replay("here", history, stage.clock()).sequences
    assert after.outlook.at_us == during.outlook.at_us
    assert after.outlook.probability < during.outlook.probability  # the calm was real
    assert after.outlook.probability == pytest.approx(replayed.outlook.probability)
