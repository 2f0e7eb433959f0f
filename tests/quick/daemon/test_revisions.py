import pytest
from sqlalchemy import select

from monitor.store import tables
from monitor.store.outbox import history
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US
from tests.helpers.providers import PROFILES
from tests.helpers.support import izmit_ending, quake


@pytest.fixture
def events(rig):
    """Five events whose alert has been delivered."""
    five = izmit_ending(rig.clock() - HOUR_US, 5)
    rig.service.publish(five)
    sent = rig.once()
    assert sent == ["alert.opened"]
    return five


def statuses(rig):
    return [alert["status"] for alert in rig.alerts()]


def test_polling_again_says_nothing_again(rig, events):
    sent = rig.once(2)
    assert sent == []
    assert rig.events() == events


def test_a_revision_updates_the_alert_and_what_was_sent_is_kept(rig, events):
    rig.clock.now_us += MINUTE_US
    rig.service.publish([events[0]._replace(magnitude=2.2)])
    sent = rig.once()
    assert sent == ["alert.updated"]
    (alert,) = rig.alerts()
    with rig.database.read() as connection:
        sent = [m["data"]["sequence"][0]["magnitude"] for m in history(connection, alert["id"])]
        rows = tables.revisions.c
        query = (
            select(rows.magnitude, rows.received_us).where(rows.id == "iz01").order_by(rows.number)
        )
        versions = [tuple(row) for row in connection.execute(query)]
    assert sent == [2.1, 2.2]
    assert versions == [(2.1, rig.clock() - MINUTE_US), (2.2, rig.clock())]


@pytest.mark.parametrize(
    "change",
    [
        {"magnitude": 1.6},
        {"event_type": "quarry blast"},
        {"event_type": "not existing"},
        {"latitude": 50.0},
    ],
    ids=str,
)
def test_a_retracted_alert_keeps_its_events_and_comes_back_under_its_id(rig, events, change):
    (before,) = rig.alerts()
    rig.service.publish([events[0]._replace(**change)])
    sent = rig.once()
    assert sent == ["alert.ended"]
    (after,) = rig.alerts()
    assert (after["status"], after["sequence"]) == ("retracted", before["sequence"])
    rig.service.publish(events)
    sent = rig.once()
    assert sent == ["alert.updated"]
    assert [(a["id"], a["status"]) for a in rig.alerts()] == [(before["id"], "firing")]


def test_an_event_is_withdrawn_when_missing_twice_in_a_row(rig, events):
    del rig.service.events["iz03"]
    rig.once()
    rig.service.publish(events)
    rig.once()
    del rig.service.events["iz03"]
    sent = rig.once()
    assert (sent, len(rig.events())) == ([], 5)
    sent = rig.once()
    assert (sent, len(rig.events())) == (["alert.ended"], 4)


def test_several_events_that_vanish_together_get_a_few_minutes_to_return(rig, events, caplog):
    rig.service.events = {e.id: e for e in events[:2]}
    sent = rig.once(3)
    assert sent == []
    assert rig.events() == events
    assert "have vanished" in caplog.text
    rig.clock.now_us += 3 * MINUTE_US
    assert (rig.once(), rig.events()) == (["alert.ended"], events[:2])


def test_new_ids_for_the_same_earthquakes_are_revisions(rig, events):
    renamed = [
        e._replace(id=f"x{e.id}", time_us=e.time_us + SECOND_US, latitude=40.8) for e in events
    ]
    rig.service.events = {e.id: e for e in renamed}
    sent = rig.once(3)
    assert sent == ["alert.updated"]
    assert rig.events() == renamed
    assert statuses(rig) == ["firing"]


def test_an_alias_finds_an_event_however_far_it_moved(rig):
    rig.service.profile = PROFILES["usgs"]
    rig.configure(source="format = 'geojson'")
    rig.service.publish([quake("ci1", 0)])
    rig.once()
    moved = quake("us1", 100, latitude=45.0)
    rig.service.events, rig.service.aliases = {"us1": moved}, {"us1": ["ci1"]}
    rig.once()
    assert rig.events() == [moved]


def test_a_late_event_moves_the_opening_without_paging_again(rig):
    events = izmit_ending(rig.clock(), 6)
    rig.service.publish(events[:4] + events[5:])
    sent = rig.once()
    assert sent == ["alert.opened"]
    rig.service.publish(events)
    sent = rig.once()
    assert sent == ["alert.updated"]
    assert [alert["opened_at"] for alert in rig.alerts()] == [events[4].to_json()["time"]]


def test_a_changed_rule_judges_live_alerts_again_and_leaves_old_ones(rig, events):
    rig.clock.now_us += 10 * DAY_US
    rig.service.publish(e._replace(id=f"x{e.id}") for e in izmit_ending(rig.clock(), 5))
    rig.once()
    rig.configure("[[regions.here.detectors]]\nmax_error = 0.19")
    sent = rig.once()
    assert sent == []
    rig.configure("[[regions.here.detectors]]\nmax_error = 0.01")
    sent = rig.once()
    assert (sent, statuses(rig)) == (["alert.ended"], ["expired", "retracted"])


def test_the_alert_of_a_removed_detector_still_ends(rig, events):
    rig.configure("[[regions.here.detectors]]\nname = 'other'\nmin_events = 20")
    sent = rig.once()
    assert sent == []
    rig.clock.now_us += DAY_US
    sent = rig.once()
    assert (sent, statuses(rig)) == (["alert.ended"], ["expired"])
