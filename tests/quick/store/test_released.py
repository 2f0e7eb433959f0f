"""A database of each released schema opens whole, and the daemon goes on from it.

Each file in tests/data/released holds every row of a small database, as its schema's first release
wrote it. These files are never edited. `sample_database.py` makes a new one, and describes it.

The first, 0001.json, is simpler. It has twelve of Izmit's events, one alert followed and delivered,
and one firing whose opening was refused. Its model and backtest are of simulated events.
"""

import json
from operator import itemgetter

import pytest
from sqlalchemy import select

from monitor import Event, replay
from monitor.catalog.selection import earthquakes
from monitor.clock import ManualClock
from monitor.config import Region
from monitor.demo.run import running
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.forecasting.region_model import RegionModel
from monitor.messages.message import Context
from monitor.store import tables
from monitor.store.alerts import list_alerts
from monitor.store.events import exclusions, latest_revision
from monitor.store.regions import load_model
from monitor.store.revisions import event_history
from monitor.store.sequences import list_sequences
from monitor.times import DAY_US, LATEST_US, MINUTE_US, iso, parse_iso
from tests.helpers.agencies import TwoAgencies
from tests.helpers.mail import MailServer
from tests.helpers.released import SCHEMAS, released, write_and_upgrade
from tests.helpers.rig import get
from tests.helpers.sample_database import REACHED, REFUSED, configure
from tests.helpers.support import as_json, catalog_of, essence, quake, wait_for

ONLY_STORED = {"target_magnitude", "generic_background"}  # facts that a summary is made from
BLANKS = ("summary", ""), ("note", None)  # they are filled in when a row is shown


def assert_models_are_found(rig):
    """They are found only if the settings still have the same digests."""
    for name, region in rig.config.regions.items():
        stored = rig.query(load_model, rig.config.source_of(region), name, region)
        model = Forecaster.stored(History(catalog_of([]), region), stored).info()
        assert model.origin == "fitted"


def test_the_first_release_opens_whole_and_its_alert_runs_on(rig):
    first = released("0001")
    rig.configure(first["region"])
    write_and_upgrade(rig, "0001", saved := first["tables"])
    alerts = [
        json.loads(row["body"]) for row in sorted(saved["alerts"], key=itemgetter("opened_us"))
    ]
    assert list(map(essence, rig.alerts())) == list(map(essence, alerts))
    assert_models_are_found(rig)

    rig.service.publish(events := rig.events())
    with running(rig.daemon()) as daemon:
        wait_for(lambda: len(rig.receiver.received) == 2 and not rig.deliveries("pending"))
        waiting, correction = rig.receiver.received
        assert waiting.id == saved["messages"][-1]["id"]
        stored = json.loads(saved["messages"][-1]["body"])
        sent = json.loads(waiting.body)
        assert (Context.from_json(sent.pop("context")), sent) == (Context(), stored)
        # The release had left this alert's chance as it was before an event was withdrawn.
        assert correction.alert["chance"] == replay(events, config=rig.path)[-1].chance
        for alert in alerts:
            for path in ("/api/alerts/{id}", "/alerts/{id}", "/alerts/{id}/fit.png"):
                assert get(daemon.url + path.format(**alert)).status_code == 200

    # The backtest is found only if the settings still have the same digests.
    last = events[-1]
    rig.service.publish([last._replace(magnitude=last.magnitude - 0.1)])
    sent = rig.once()
    assert sent == ["alert.updated"]
    updated = rig.receiver.received[-1].alert
    assert (updated["id"], updated["outlook"]["model_name"]) == (alerts[1]["id"], "etas")
    assert updated["track_record"]["backtest"] == json.loads(saved["backtests"][0]["body"])


def test_the_first_releases_fit_becomes_a_california_model_with_the_same_values(rig):
    saved = released("0001")["tables"]
    then = json.loads(saved["models"][0]["body"])["clustering"]

    write_and_upgrade(rig, "0001", saved)

    with rig.database.read() as connection:
        body = connection.scalar(select(tables.models.c.body))
    model = RegionModel.from_json(json.loads(body)).forecast_model
    assert (model.name, model.origin, model.completeness_magnitude) == ("california", "fitted", 1.8)
    assert vars(model.triggering) == then["triggering"]
    assert model.cells.tolist() == then["cells"]


def is_kept(then, now):
    """Tell whether some JSON is unchanged, but for new fields."""
    if isinstance(then, dict):
        shown = {k: v for k, v in then.items() if k not in ONLY_STORED and (k, v) not in BLANKS}
        return all(is_kept(value, now[key]) for key, value in shown.items())
    if isinstance(then, list):
        return len(then) == len(now) and all(map(is_kept, then, now))
    return then == now


def by_id(items):
    return {item["id"]: item for item in items}


@pytest.mark.parametrize("schema", SCHEMAS[1:])
def test_a_later_release_opens_whole_and_its_sequence_runs_on(rig, cli, schema):
    sample = released(schema)
    saved, rig.clock.now_us = sample["tables"], sample["now_us"]
    alerts, sequences = (
        by_id(json.loads(row["body"]) for row in saved[name]) for name in ("alerts", "sequences")
    )
    with MailServer() as mail:
        configure(rig, sample["settings"], mail)
        write_and_upgrade(rig, schema, saved)
        for now, then in (rig.alerts(), alerts), (rig.sequences(), sequences):
            assert all(is_kept(then[item["id"]], item) for item in now)
        notes = [one["note"]["text"] for one in rig.sequences() if one["note"]]
        assert notes == (["Felt in the town."] if schema >= "0017" else [])
        assert_models_are_found(rig)
        # Those words were made just now, from facts.
        assert not any(s.summary for s in (*rig.query(list_alerts), *rig.query(list_sequences)))

        # The source still serves the excluded event. Only the waiting messages go out.
        rig.service.publish([*rig.events(), Event(*(saved["events"][0][f] for f in Event._fields))])
        # Reminders of a hold keep the machine's time, so that stands still too.
        left_us = max(row["last_attempt_us"] or 0 for row in saved["deliveries"])
        rig.daemon(delivery_clock=ManualClock(left_us)).run_once()
        assert rig.receiver.received == []
        waiting = 2 if schema >= "0017" else 1  # the second asks for a release
        assert (len(mail.inbox(REACHED)), len(mail.inbox(REFUSED))) == (0, waiting)
        assert not rig.deliveries("pending")
        assert [item.event.id for item in rig.query(exclusions)] == ["blast"]
        for row in saved["sequences"]:
            shown = as_json(cli("sequences", "--id", row["id"], "--json"))["forecast_history"]
            bodies = (json.loads(one["body"]) for one in saved.get("forecasts", ()))
            issued = [one for one in bodies if one["sequence_id"] == row["id"]]
            first_us = min((parse_iso(one["at"]) for one in issued), default=LATEST_US)
            steps = [step for step in json.loads(row["steps"]) if step[0] < first_us]
            unissued = [one for one in shown if not one["issued"]]
            assert {iso(step[0]) for step in steps} <= {one["at"] for one in shown}
            if row["region"] == "here":  # the other names its model, so it is worked out again
                assert [(one["at"], one["probability"]) for one in unissued] == [
                    (iso(step[0]), step[5]) for step in steps
                ]
            assert {one["id"] for one in issued} <= {one["id"] for one in shown}
        with running(rig.daemon()) as daemon:
            for kind, ids in ("alerts", alerts), ("sequences", sequences):
                for path in (f"{root}/{kind}/{name}" for root in ("", "/api") for name in ids):
                    assert get(daemon.url + path).status_code == 200

        rig.clock.now_us += 2 * MINUTE_US
        rig.service.publish([quake("larger", 0, 5.9)._replace(time_us=rig.clock() - MINUTE_US)])
        assert rig.once() == ["sequence.updated"]

    assert by_id(rig.sequences()).keys() == sequences.keys()
    active = [s for s in rig.sequences() if s["status"] == "active"]
    assert {s["largest"]["id"] for s in active} == {"larger"}
    assert {s["outlook"]["model_name"] for s in active} == {"etas"}  # one region names no model
    # The backtests are found only if the settings still have the same digests.
    assert all(alert["track_record"]["backtest"] for alert in rig.alerts())


def test_the_warnings_and_the_target_that_were_stored_as_sentences_are_shown_as_before(rig):
    saved = released("0006")["tables"]
    body = json.loads(saved["alerts"][0]["body"])
    body |= {"outlook": None, "preceded_by": body["sequence"][0] | {"magnitude": 6.1}}
    body["track_record"] |= {"alerts": 3, "followed_by_target": 1}
    body["summary"] = "1 of this detector's 3 earlier alerts ended in M 5.25 or more"
    body["fit"]["warnings"] = [
        "The interval is open: the data set no latest mainshock time.",
        "The mainshock magnitude rests on a generic background, for want of history.",
        "The fitted events follow an M 6.1 and are probably its aftershocks. The law is about "
        "foreshocks, so its time and magnitude mean nothing.",
    ]
    rows = [saved["alerts"][0] | {"id": f"{n}", "body": json.dumps(body)} for n in range(1001)]

    write_and_upgrade(rig, "0006", {"alerts": rows})

    assert {len(alert.fit.warnings) for alert in rig.query(list_alerts)} == {1}
    assert all(a["fit"] == body["fit"] and body["summary"] in a["summary"] for a in rig.alerts())


def test_earthquakes_that_a_release_left_out_for_their_type_count_and_old_ones_page_nobody(rig):
    """That release called off two earthquakes whose type became "ue", and never told three more.

    The "follower" came while an alert was firing. Only "main" is recent: it struck two hours ago.
    """
    sample = released("types_0011")
    saved, rig.clock.now_us = sample["tables"], sample["now_us"]
    rig.configure(**sample["settings"])
    write_and_upgrade(rig, "0011", saved)
    rig.service.publish(Event(*(row[name] for name in Event._fields)) for row in saved["events"])

    sent = rig.once()
    for _ in range(3):  # a lesser correction could wait for two days
        rig.clock.now_us += DAY_US
        rig.once()

    counted = {event.id for event in earthquakes(catalog_of(rig.events()), Region())}
    assert {row["id"] for row in saved["events"]} - counted == {"blast"}
    assert {s["largest"]["id"]: s["status"] for s in rig.sequences()} == {
        "called-off-long-ago": "ended",
        "called-off": "ended",
        "never-told": "ended",
        "main": "active",
    }
    assert "follower" in [a["followed_by"]["id"] for a in rig.alerts() if a["followed_by"]]
    assert sent == ["sequence.opened"]
    assert {message.alert["largest"]["id"] for message in rig.receiver.received} == {"main"}


def test_a_releases_stand_ins_keep_their_history_and_follow_their_agencies(rig):
    """In that database the fallback is 0.8 above the source, and has one that the source deleted.

    One stand-in was revised, one excluded, one withdrawn, one replaced, and one has a taken id.
    """
    sample = released("stand_ins_0011")
    saved, rig.clock.now_us = sample["tables"], sample["now_us"]
    write_and_upgrade(rig, "0011", saved)
    stage = TwoAgencies(rig, polls=False)
    own, theirs = ({e[0]: Event(*e) for e in sample["served"][name]} for name in ("net", "emsc"))
    rig.service.events, stage.emsc.events = own, theirs
    counted = [row for row in saved["events"] if row["source"] == "net" and not row["withdrawn"]]

    (welcome,) = stage.poll(times=7)  # this person's address is new
    assert welcome.title.startswith("Active sequence near Norcia (largest M 6.0")
    assert stage.stored() == {row["id"]: row["fallback"] or "net" for row in counted}
    assert rig.query(latest_revision, "net") <= len(saved["revisions"])
    assert [item.event.id for item in rig.query(exclusions)] == ["emsc-excluded"]
    assert [one.event.source for one in rig.query(event_history, "late")] == ["emsc", "net"]

    for name in ("emsc-taken", "emsc-excluded"):
        stage.emsc.publish([theirs[name]._replace(magnitude=5.4)])
    stage.publish(theirs["emsc-revised"]._replace(id="confirmed"))
    stage.poll()

    sizes = {event.id: event.magnitude for event in rig.events()}
    assert (len(sizes), sizes["emsc-taken@emsc"], sizes["confirmed"]) == (len(counted), 5.4, 5.0)
