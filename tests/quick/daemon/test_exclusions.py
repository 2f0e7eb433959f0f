"""An excluded event acts like a withdrawn one, whatever its source says later."""

import json

import pytest

from monitor.clock import ManualClock, system_clock
from monitor.demo.run import running
from monitor.times import HOUR_US
from tests.helpers.support import izmit_ending, quake, saved, wait_for


@pytest.fixture
def events(rig):
    """Five events whose alert has been delivered."""
    rig.clock = ManualClock(system_clock())  # the command uses the real time
    five = izmit_ending(rig.clock() - HOUR_US, 5)
    rig.service.publish(five)
    rig.once()
    return five


def test_an_exclusion_retracts_the_alert_and_an_undo_brings_it_back(rig, events, cli):
    cli("exclude", events[2].id, "--reason", "a blast")
    after_exclusion = rig.once(2), rig.alerts()[0]["status"]
    cli("exclude", events[2].id, "--undo")
    rig.once()
    assert after_exclusion == (["alert.ended"], "retracted")
    assert "firing" in [alert["status"] for alert in rig.alerts()]
    assert rig.events() == events


def test_an_exclusion_survives_a_revision_a_new_id_and_an_import(rig, events, cli):
    cli("exclude", events[2].id, "--reason", "a blast")
    renamed = events[2]._replace(id="renamed", magnitude=events[2].magnitude + 0.1)
    del rig.service.events[events[2].id]
    rig.service.publish([renamed])
    rig.once(2)
    cli("import", saved([renamed._replace(id="from-a-file")]))
    (listed,) = json.loads(cli("exclude", "--json").stdout)
    assert (listed["event"]["id"], listed["reason"]) == ("renamed", "a blast")
    assert rig.events() == events[:2] + events[3:]
    assert "a blast" in cli("exclude").stdout


def test_an_undo_does_not_bring_back_what_the_source_has_deleted(rig, events, cli):
    cli("exclude", events[2].id, "--reason", "a duplicate")
    del rig.service.events[events[2].id]
    rig.once(2)
    cli("exclude", events[2].id, "--undo")
    assert rig.events() == events[:2] + events[3:]


def test_a_running_daemon_retracts_the_sequence_of_an_excluded_event(rig, cli):
    rig.clock = ManualClock(system_clock())  # the command uses the real time
    rig.configure(channel='hears = ["sequences"]')
    rig.service.publish([quake("blast", 0, 5.0)._replace(time_us=rig.clock() - HOUR_US)])
    with running(rig.daemon()):
        wait_for(lambda: rig.types() == ["sequence.opened"])
        cli("exclude", "blast", "--reason", "a test shot")
        wait_for(lambda: "sequence.ended" in rig.types())
    assert [sequence["status"] for sequence in rig.sequences()] == ["retracted"]


def test_mistakes_are_named(rig, events, cli):
    mistakes = [events[0].id], [events[0].id, "--undo"], ["other", "--reason", "a blast"]
    errors = [cli("exclude", *words, code=2).stderr for words in mistakes]
    for error, cause in zip(errors, ["--reason", "not excluded", "no event has"], strict=True):
        assert cause in error


def test_an_earthquake_still_counts_if_the_source_keeps_only_its_excluded_copy(rig, events, cli):
    real = events[0]._replace(id="real", time_us=events[0].time_us - HOUR_US, magnitude=4.0)
    copy = real._replace(id="copy", time_us=real.time_us + 5_000_000)
    older = events[0]._replace(id="older", time_us=real.time_us - HOUR_US)
    rig.service.publish([older, real, copy])
    rig.once()
    cli("exclude", "copy", "--reason", "a duplicate")

    del rig.service.events["real"]
    rig.once(3)

    assert [event.id for event in rig.events() if event.magnitude == 4] == ["copy"]
