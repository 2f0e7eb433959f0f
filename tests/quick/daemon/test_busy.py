"""A source with thousands of recent events is polled in pieces, and nothing is lost by that."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.daemon.cycle import announce_strong_events, update_alerts_and_sequences
from monitor.sources import busy
from monitor.sources.fdsn import client
from monitor.store.event_writer import EventWriter, rows_by_key
from monitor.store.events import load_catalog
from monitor.store.recent import load_recent
from monitor.store.schema import prepare
from monitor.times import HOUR_US, MINUTE_US
from tests.helpers.support import T0_US, quake, swarms


@pytest.fixture
def poller(rig, monkeypatch):
    """Has stored 3,500 events, and read them once more as three pieces."""
    monkeypatch.setattr(busy, "PIECE_EVENTS", 1200)
    rig.configure(
        "[[regions.here.detectors]]\nmin_drop = 9",
        source="max_events = 50000",
        channel="hears = ['sequences']",
    )
    events = swarms(1, 3500, 5 * HOUR_US, rig.clock() - 5 * HOUR_US, places=1)
    rig.service.publish(e._replace(magnitude=min(e.magnitude, 4.6)) for e in events)
    prepare(rig.database)
    poller = rig.daemon().pollers[0]
    poller.poll()
    poller.poll()
    return poller


def test_only_the_piece_that_has_changed_is_read_again(rig, poller, monkeypatch):
    read = []
    monkeypatch.setattr(
        client, "interpret", lambda *reply, real=client.interpret: read.append(1) or real(*reply)
    )

    poller.poll()
    when_unchanged = len(read)
    rig.service.publish([rig.service.events["e1500"]._replace(magnitude=3.33)])
    poller.poll()

    assert (when_unchanged, len(read)) == (0, 1)
    assert {event.id: event for event in rig.events()} == rig.service.events


def test_a_deletion_and_a_revision_that_is_taken_back_are_noticed(rig, poller):
    original = rig.service.events["e1500"]

    for version in (original._replace(magnitude=3.33), original):
        rig.service.publish([version])
        poller.poll()
    del rig.service.events["e10"]
    poller.poll()
    poller.poll()

    assert {event.id: event for event in rig.events()} == rig.service.events


def test_a_new_largest_is_queued_before_the_poll_ends_and_only_once(rig, poller):
    work = rig.database, rig.config, "net"
    update_alerts_and_sequences(*work, rig.clock())
    rig.clock.now_us += MINUTE_US
    great = quake("great", 0, 7.0)._replace(time_us=rig.clock())
    rig.service.publish([rig.service.events["e10"]._replace(magnitude=3.33), great])
    queued = []

    poller.poll(
        on_piece=lambda since: queued.append(announce_strong_events(*work, since, rig.clock()))
    )
    later = update_alerts_and_sequences(*work, rig.clock())

    assert (queued, later) == ([0, 1], 0)
    assert rig.sequences()[0]["largest"]["id"] == "great"


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_the_events_kept_in_memory_are_those_of_the_store(rig, seed):
    rng, source = random.Random(seed), f"source{rig.clock()}"
    rig.clock.now_us += 1
    prepare(rig.database)
    keys = []
    for turn in range(6):
        with rig.database.write() as connection:
            writer = EventWriter(connection, source, turn)
            keys += writer.add([e._replace(id=f"{turn}{e.id}") for e in swarms(seed + turn, 10)])
            for row in rows_by_key(connection, rng.sample(keys, 4)).values():
                time_us = row.event.time_us + rng.randrange(-9, 9) * HOUR_US
                withdrawal = "deleted" if rng.random() < 0.4 else None
                event = row.event._replace(time_us=time_us)
                writer.change([row._replace(event=event, withdrawal=withdrawal)])
        start_us = T0_US + rng.randrange(-5, 5) * HOUR_US

        with rig.database.read() as connection:
            kept = load_recent(connection, source, start_us)
            stored = load_catalog(connection, source, None, start_us)

        assert list(kept.in_order()) == list(stored)
