"""The seismologist has the last word: correct, exclude, note, and release."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from monitor.demo.run import running
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.held import HOSTILE, Held, link_in
from tests.helpers.rig import get
from tests.helpers.servers import Recorder
from tests.helpers.stage import BOX, address, moved, page
from tests.helpers.support import izmit_ending
from tests.helpers.untidy_feed import DISTRICTS


@pytest.fixture
def stage(rig, monkeypatch):
    monkeypatch.setattr("monitor.clock.system_clock", rig.clock)
    return Held(rig)


def heard(got):
    return [one.title.split(" near ")[0] for one in got]


def test_a_correction_outranks_the_source_until_it_is_undone(stage, cli):
    event = stage.shock("main", 6.9)
    stage.poll()

    cli("correct", "main", "--magnitude", "5.4", "--reason", "a clipped station", "--by", "Duty")
    (corrected,) = stage.poll()
    stage.publish(moved(event, 5, magnitude=7.0))
    meanwhile, (listed,) = stage.poll(times=2), json.loads(cli("correct", "--json").stdout)
    solutions = json.loads(cli("events", "--history", "main", "--json").stdout)
    cli("correct", "main", "--undo")
    undone = stage.poll()

    assert corrected.title.startswith("Corrected by the operator from M 6.9 to M 5.4")
    assert "Reason: a clipped station (Duty)" in corrected.body
    assert (meanwhile, listed["event"]["magnitude"]) == ([], 5.4)
    assert listed["event"]["latitude"] > event.latitude, "what was not corrected follows the source"
    assert "The operator has corrected this earthquake." in json.dumps(solutions)
    assert heard(undone)[0] == "Revised from M 5.4 to M 7.0"


def test_a_corrected_earthquake_stands_when_its_source_deletes_it(stage, cli):
    event = stage.shock("main", 6.0)
    stage.poll()
    cli("correct", "main", "--latitude", "42.5", "--longitude", "13.3", "--reason", "relocated")
    (got,) = stage.poll()

    stage.deny(event)

    assert stage.poll(times=2) == []
    assert got.title.startswith("Corrected by the operator: M 6.0")
    assert "Norcia" not in got.title


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["main", "--magnitude", "5"], "--reason"),
        (["main", "--magnitude", "54", "--reason", "x"], "--magnitude"),
        (["main", "--magnitude", "nan", "--reason", "x"], "--magnitude"),
        (["main", "--latitude", "42", "--reason", "x"], "--longitude"),
        (["main", "--undo"], "is not corrected"),
        (["other", "--magnitude", "5", "--reason", "x"], "no event has the id"),
    ],
)
def test_a_bad_correction_is_refused_with_its_cause(sqlite_rig, cli, arguments, cause):
    stage = Held(sqlite_rig)
    stage.shock("main", 6.0)
    stage.poll()

    assert cause in cli("correct", *arguments, code=2).stderr
    assert sqlite_rig.events()[0].magnitude == 6.0


def test_an_import_that_loses_to_the_source_says_so(stage, cli, tmp_path):
    event = stage.shock("main", 6.9)
    stage.poll()
    row = f"{event.time.isoformat()},{event.latitude},{event.longitude},5.4"
    (path := tmp_path / "right.csv").write_text(f"time,latitude,longitude,magnitude\n{row}\n")

    assert "foreshock correct" in " ".join(cli("import", path).stderr.split())


def test_a_reason_and_a_note_stay_text_everywhere(stage, cli):
    stage.shock("main", 6.0, ago_us=5 * MINUTE_US)
    stage.shock("false", 5.8)
    stage.poll()

    cli("note", stage.sequence_id, HOSTILE, "--by", "<i>@all</i>")
    cli("exclude", "false", "--reason", HOSTILE)
    (got,) = stage.poll()
    stage.shock("next", 5.7)
    (later,) = stage.poll()

    assert (got.body.count("Reason: "), got.body.count("Note from ")) == (1, 1)
    assert not set("<>@") & set(got.text)
    assert "Note from" not in later.body
    with running(stage.rig.daemon()) as daemon:
        for path in ("/review", address(stage), address(stage) + "/bulletin"):
            html = get(daemon.url + path).text
            assert ("&lt;script&gt;" in html, "<script>" in html) == (True, False), path
        assert get(f"{daemon.url}/api{address(stage)}").json()["note"]["text"] == HOSTILE
    cli("note", stage.sequence_id, "--clear")
    assert stage.rig.sequences()[0]["note"] is None


def test_nobody_acts_so_the_duty_channel_is_reminded_and_then_it_goes(stage):
    stage.shock("main", 6.0)
    first = stage.poll()
    stage.restart()
    reminded, early = stage.poll(16 * MINUTE_US), list(stage.officer.got)
    last = stage.poll(15 * MINUTE_US) + stage.poll()

    assert heard(first) == ["M 6.0", "Waiting for your release to civil: M 6.0"]
    assert "If nobody acts, it goes at 12:31 UTC." in first[1].body
    assert (heard(reminded), early) == (heard(first)[1:], [])
    assert "Nobody acted in time" in last[0].body
    assert heard(stage.officer.got) == ["M 6.0"]
    assert [d.status for d in stage.rig.deliveries() if d.channel == "civil"] == [
        "superseded",
        "delivered",
    ]


def test_nothing_goes_if_the_earthquake_is_withdrawn_meanwhile(stage):
    false = stage.shock("false", 6.9)
    stage.poll()

    stage.deny(false)
    got = stage.poll(times=2) + stage.poll(HOUR_US)

    assert heard(got) == ["Deleted: the M 6.9", "Not sent to civil: M 6.9"]
    assert stage.officer.got == []


def test_a_correction_passes_while_a_new_earthquake_is_held(stage, cli):
    main = stage.shock("main", 5.9)
    stage.poll()
    cli("release", stage.sequence_id)
    stage.poll()
    stage.shock("false", 6.9)
    stage.poll()

    stage.publish(main._replace(magnitude=4.8))
    stage.poll(times=2)

    assert heard(stage.officer.got) == ["M 5.9", "Revised from M 5.9 to M 4.8"]
    assert "6.9" not in stage.officer.got[1].text
    assert "%" not in stage.officer.got[1].text, "the figures rest on the M 6.9"


def test_a_held_program_gets_no_more_than_a_held_person(sqlite_rig, cli, monkeypatch):
    monkeypatch.setattr("monitor.clock.system_clock", sqlite_rig.clock)
    program = sqlite_rig.enter_context(Recorder())
    stage = Held(
        sqlite_rig, civil=f"type = 'webhook'\nurl = '{program.url}'\nhears = ['sequences']"
    )
    main = stage.shock("main", 5.9)
    stage.poll()
    cli("release", stage.sequence_id)
    stage.poll()
    stage.shock("false", 6.9)
    stage.poll()

    stage.publish(main._replace(magnitude=4.8))
    stage.poll(times=2)

    bodies = [json.loads(body) for _, body in program.requests]
    assert [(one["type"], one["data"]["largest"]["magnitude"]) for one in bodies] == [
        ("sequence.opened", 5.9),
        ("sequence.updated", 4.8),
    ]
    assert '"false"' not in json.dumps(bodies)


def test_a_released_sequence_goes_on_until_it_has_another_earthquake(stage, cli):
    stage.shock("main", 6.5)
    stage.poll()
    cli("release", stage.sequence_id)
    stage.poll()
    stage.shock("far", 2.0, 300, -DAY_US)  # else the source would seem frozen

    morning = stage.poll(DAY_US)
    stage.shock("after", 5.8)
    stage.poll()

    assert heard(morning) == ["Sequence"]
    assert heard(stage.officer.got) == ["M 6.5", "Sequence"]


def test_a_stop_holds_until_there_is_something_new(stage, cli):
    main = stage.shock("main", 6.9)
    stage.poll()

    cli("release", stage.sequence_id, "--stop", "--reason", "it is false", "--by", "Duty")
    stage.shock("far", 2.0, 300, -DAY_US)
    quiet = stage.poll() + stage.poll(DAY_US)
    stage.publish(main._replace(magnitude=5.4))
    revised = stage.poll(times=2)

    assert heard(quiet) == ["Not sent to civil: M 6.9", "Sequence"]
    assert heard(revised)[-1] == "Waiting for your release to civil: M 5.4"
    assert stage.officer.got == []
    assert re.search(
        "Duty stopped the message for civil: M 6.9.*it is false", page(stage, "/review")
    )


def test_the_command_shows_a_larger_earthquake_before_it_releases_one(stage, cli):
    stage.shock("first", 5.0)
    stage.poll()
    stage.shock("main", 6.5)
    asked = stage.poll(25 * MINUTE_US) + stage.poll(10 * MINUTE_US)

    refused, before = cli("release", stage.sequence_id, code=2), list(stage.officer.got)
    cli("release", stage.sequence_id)
    stage.poll()

    assert "Waiting for your release to civil: M 6.5" in heard(asked)
    assert ("M 6.5 near Norcia" in refused.stdout, before) == (True, [])
    assert heard(stage.officer.got) == ["M 6.5"]


def test_an_earthquake_in_three_regions_is_asked_for_once_and_sent_once(rig, cli, monkeypatch):
    monkeypatch.setattr("monitor.clock.system_clock", rig.clock)
    stage = Held(rig, region=BOX, more=DISTRICTS)
    stage.shock("main", 6.2, 55)
    asked = stage.poll(times=2)

    (waiting,) = json.loads(cli("release", "--json").stdout)
    cli("release", waiting["sequence_id"])
    stage.poll(times=2)

    assert (len(asked), heard(stage.officer.got)) == (2, ["M 6.2"])


def test_an_alert_is_held_too_and_gives_the_laws_result(stage, cli):
    stage.publish(*izmit_ending(stage.clock(), 5))
    alert, asked = stage.poll()

    (waiting,) = json.loads(cli("release", "--json").stdout)
    before = list(stage.officer.got)
    cli("release", waiting["alert_id"])
    stage.poll()

    assert re.search(r"The fit's error is 0\.\d{3}, and the limit is 0\.2\.", alert.body)
    assert "The law's fitted time is" in alert.body
    assert "no skill" in alert.body
    assert asked.title.startswith("Waiting for your release to civil: the alert at the M 2.1")
    assert (before, [one.title for one in stage.officer.got]) == ([], [alert.title])


def test_what_waits_goes_if_the_channel_is_no_longer_held(stage):
    stage.shock("main", 6.0)
    stage.poll()

    stage.configure(release="")
    stage.poll()

    assert heard(stage.officer.got) == ["M 6.0"]


def press(url, do="send", seen=60):
    return httpx.post(url, data={"do": do, "seen": seen, "name": "Duty"}, trust_env=False)


def test_a_link_serves_for_one_decision_and_appears_nowhere_else(stage, cli, caplog):
    stage.shock("main", 6.0)
    link = link_in(stage.poll())
    secret = link.rpartition("/")[2]

    with stage.replica() as url:
        shown = [get(url + link).text for _ in range(2)]
        others = ("/", "/review", address(stage), "/api" + address(stage), "/metrics")
        elsewhere = [get(url + path).raise_for_status().text for path in others]
        altered = press(url + link[:-1] + "g")
        with ThreadPoolExecutor(4) as pool:
            pressed = [answer.text for answer in pool.map(press, [url + link] * 4)]
        used = get(url + link)
    stage.poll()

    assert all("Send this to civil?" in text for text in shown)
    assert (altered.status_code, used.status_code) == (404, 404)
    assert sum("It is released." in text for text in pressed) == 1
    assert heard(stage.officer.got) == ["M 6.0"]
    elsewhere += [cli("deliveries", "--all", "--json").stdout, caplog.text, *shown]
    assert not [text for text in (*elsewhere, stage.officer.got[0].text) if secret in text]


def test_a_link_asks_again_after_a_larger_earthquake_and_expires(sqlite_rig):
    stage = Held(sqlite_rig, release="release = { by = 'duty', after = 'never' }")
    stage.shock("first", 5.0)
    link = link_in(stage.poll())
    stage.shock("main", 6.5)
    stage.poll()

    with stage.replica() as url:
        again = press(url + link, seen=50).text
        stage.shock("far", 2.0, 300, -DAY_US)
        renewed = link_in(stage.poll(DAY_US))
        codes = press(url + link, seen=65).status_code, get(url + renewed).status_code
    stage.poll()

    assert "a larger earthquake has come" in again
    assert 'name="seen" value="65"' in again
    assert (codes, stage.officer.got) == ((404, 200), [])


@pytest.mark.parametrize("model", ["etas", "california"])
def test_why_this_number_is_the_same_on_the_page_and_its_shares_add_up(
    rig, cli, monkeypatch, model
):
    monkeypatch.setattr("monitor.clock.system_clock", rig.clock)
    stage = Held(rig, region=f"model = '{model}'", release="")
    stage.shock("main", 6.0, ago_us=HOUR_US)
    stage.shock("after", 5.6)
    stage.poll()
    stage.shock("small", 3.8, ago_us=-HOUR_US)
    stage.poll(2 * HOUR_US)

    why = json.loads(cli("explain", "--sequence", stage.sequence_id, "--json").stdout)

    shares = {one["event"]["id"]: one["share"] for one in why["causes"]["triggers"]}
    assert why["causes"]["background_share"] + sum(shares.values()) == pytest.approx(1)
    assert max(shares, key=shares.get) == "main"
    assert "New earthquakes since then: 1." in why["lines"][-1]
    assert " ".join(why["lines"]) in page(stage, address(stage))
