"""EMSC's push feed, beside an event service that lags behind it."""

import json
import threading
import time
from contextlib import contextmanager

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor.catalog.rules import PUSH_LAG_US
from monitor.demo.run import running
from monitor.evaluation.replay import replay
from monitor.sources.fdsn import push
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers import faults
from tests.helpers.providers import PROFILES
from tests.helpers.rig import Rig, metric
from tests.helpers.stage import BOX, Stage, hand_over, titles
from tests.helpers.support import catalog_of, essence, quake, swarms, wait_for
from tests.release.faultrun import standing

PUSH = "push = true\nformat = 'json'"


def staged(rig):
    rig.service.profile = PROFILES["emsc"]
    stage = Stage(rig, region=BOX, source=PUSH)
    stage.poll()
    return stage


def fresh(rig, name, magnitude, latitude=42.8, longitude=13.1, ago_us=MINUTE_US):
    event = quake(name, 0, magnitude, latitude, longitude)
    return event._replace(time_us=rig.clock() - ago_us)


def sizes(rig):
    return {event.id: event.magnitude for event in rig.events()}


def test_a_pushed_earthquake_is_told_at_once_and_only_once(rig):
    stage, event = staged(rig), fresh(rig, "main", 6.0)

    (told,) = titles(hand_over(stage, event))
    while_it_lags = stage.poll(times=5)
    stage.publish(event)

    assert told.startswith("M 6.0 ")
    assert while_it_lags + stage.poll(times=3) == []
    assert sizes(rig) == {"main": 6.0}


def test_a_poll_that_lags_does_not_undo_a_pushed_revision(rig):
    stage, first = staged(rig), fresh(rig, "main", 5.5)
    stage.publish(first)
    stage.poll()

    hand_over(stage, first._replace(magnitude=6.3))
    assert (stage.poll(times=5), sizes(rig)) == ([], {"main": 6.3})

    stage.publish(first._replace(magnitude=6.4))  # a revision that the socket missed
    stage.poll()
    assert sizes(rig) == {"main": 6.4}


def test_the_event_service_has_the_last_word(sqlite_rig):
    stage, first = staged(sqlite_rig), fresh(sqlite_rig, "main", 5.5)
    stage.publish(first)
    stage.poll()
    hand_over(stage, first._replace(magnitude=6.3))

    stage.poll(PUSH_LAG_US)

    assert sizes(sqlite_rig) == {"main": 5.5}


def test_a_false_push_is_taken_back_only_when_the_service_has_moved_on(rig):
    stage = staged(rig)
    hand_over(stage, fresh(rig, "false", 6.0))
    stage.restart()

    stage.poll(HOUR_US, times=3)
    assert sizes(rig) == {"false": 6.0}

    stage.shock("later", 2.0, 100)
    assert titles(stage.poll(times=2))[0].startswith("No longer listed: M 6.0")


def test_a_later_event_does_not_withdraw_a_push_within_the_lag(sqlite_rig):
    stage = staged(sqlite_rig)
    hand_over(stage, fresh(sqlite_rig, "main", 6.0))
    stage.shock("later", 2.0)

    stage.poll(times=10)

    assert sizes(sqlite_rig) == {"main": 6.0, "later": 2.0}


def test_an_event_that_was_served_and_then_deleted_does_not_wait_for_the_lag(sqlite_rig):
    stage, first = staged(sqlite_rig), fresh(sqlite_rig, "false", 5.5)
    stage.publish(first, fresh(sqlite_rig, "earlier", 2.0, ago_us=HOUR_US))
    stage.poll()
    hand_over(stage, first._replace(magnitude=5.6))

    stage.delete(first)
    stage.poll(times=2)

    assert sizes(sqlite_rig) == {"earlier": 2.0}


def test_only_what_a_poll_would_ask_for_is_kept_and_its_revisions(sqlite_rig):
    rig, stage = sqlite_rig, staged(sqlite_rig)
    for event in (
        fresh(rig, "far", 7.0, -20, 170),
        fresh(rig, "small", 0.5),
        fresh(rig, "old", 5.0, ago_us=30 * DAY_US),
        fresh(rig, "future", 5.0, ago_us=-HOUR_US),
        fresh(rig, "small outside", 3.0, 44.8),
        fresh(rig, "neighbour", 7.0, 44.8),
        fresh(rig, "mistyped", 6.0, 42.0),
        fresh(rig, "mistyped", 0.6, 42.0),
    ):
        hand_over(stage, event)

    assert sizes(rig) == {"neighbour": 7.0, "mistyped": 0.6}


@settings(max_examples=15, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.integers(0, 2), st.booleans(), st.integers(0, 4)), max_size=12))
def test_any_lag_and_any_lost_pushes_end_in_the_services_catalogue(tmp_path_factory, steps):
    """Each step revises one of three events. It may be pushed, and is served some polls later."""
    folder = tmp_path_factory.mktemp("push")
    with Rig(folder, f"sqlite:///{folder}/push.db") as rig:
        stage, coming, latest, known = staged(rig), [], {}, {}
        first = [fresh(rig, f"e{n}", 2.0, 42 + n, ago_us=(n + 1) * HOUR_US) for n in range(3)]
        for now, step in enumerate([*steps, *[None] * 5]):
            if step:
                event = first[step[0]]._replace(magnitude=round(2 + now / 10, 1))
                coming.append((max([now + step[2], *(due for due, _ in coming)]), event))
                latest[event.id] = event.magnitude
                if step[1]:
                    hand_over(stage, event)
            stage.publish(*(event for due, event in coming if due <= now))
            stage.poll()
            assert known.keys() <= (known := sizes(rig)).keys()

        assert sizes(rig) == latest


@contextmanager
def listening(rig, interval="60s"):
    rig.service.profile = PROFILES["emsc"]
    rig.configure(BOX, PUSH, "hears = ['sequences']", interval=interval)
    with running(rig.daemon()) as daemon:
        wait_for(lambda: daemon.is_leader() and rig.service.websocket.connections)
        yield daemon


def push_and_wait(rig, name):
    def arrived():
        rig.service.push(fresh(rig, name, 6.0))
        return rig.types() == ["sequence.opened"]

    wait_for(arrived)


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(push, "FIRST_WAIT_S", 0.02)
    monkeypatch.setattr(push, "PING_S", 0.2)


def logged(caplog, event):
    return [r.msg for r in caplog.records if isinstance(r.msg, dict) and r.msg["event"] == event]


def test_a_push_does_not_wait_for_a_poll_that_hangs(rig):
    released = threading.Event()
    rig.service.fault = lambda exchange: released.wait(25) and faults.status(503)(exchange)
    with listening(rig) as daemon:
        push_and_wait(rig, "main")

        assert daemon.pollers[0].polls.total() == 0
        assert metric(daemon.url, "source_push_up") == 1
        released.set()


RUBBISH = [
    *("", "hello", "null", "[]", "{}", "[" * 30_000, b"\xff\x00\x1f\x8b"),
    *(json.dumps({"action": "create", "data": data}) for data in (None, [], "x", {"id": 1})),
    *(
        json.dumps({"action": action, "data": {"properties": {"unid": name, "mag": 7, **more}}})
        for action, name, more in (
            ("create", "x", {}),
            ("create", "x", {"time": "soon"}),
            ("create", "x", {"time": "2024-03-13T11:00:00Z", "lat": 420, "lon": 13}),
            ("create", None, {"time": "2024-03-13T11:00:00Z", "lat": 42, "lon": 13}),
            ("delete", "x", {"time": "2024-03-13T11:00:00Z", "lat": 42, "lon": 13}),
        )
    ),
]


def test_rubbish_is_ignored_and_logged_once(sqlite_rig, caplog):
    with listening(sqlite_rig):
        wait_for(lambda: sqlite_rig.service.websocket.clients)
        for message in RUBBISH:
            sqlite_rig.service.websocket.send(message)
        push_and_wait(sqlite_rig, "main")

    assert (sizes(sqlite_rig), sqlite_rig.service.websocket.connections) == ({"main": 6.0}, 1)
    assert len(logged(caplog, "push_unreadable")) == 1
    assert not logged(caplog, "unexpected_error")


TROUBLES = {
    "a huge frame": lambda socket: socket.send("x" * 5_000_000),
    "an endless frame": lambda socket: socket.send_raw(b"\x81\x7f" + (1 << 40).to_bytes(8)),
    "no frame at all": lambda socket: socket.send_raw(b"\xff" * 100),
    "a hang-up": lambda socket: socket.hang_up(),
    "silence": lambda socket: setattr(socket, "deaf", True),
}


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_broken_connection_is_made_again(sqlite_rig, caplog, trouble):
    socket = sqlite_rig.service.websocket
    with listening(sqlite_rig):
        for connections in (2, 3):
            wait_for(lambda: socket.clients)
            TROUBLES[trouble](socket)
            wait_for(lambda: socket.connections >= connections and socket.clients)  # noqa: B023
        socket.deaf = False
        push_and_wait(sqlite_rig, "main")

    assert len(logged(caplog, "push_unavailable")) == 1


@pytest.mark.usefixtures("hasty")
def test_with_no_socket_polling_goes_on_and_the_log_says_so_once(sqlite_rig, caplog):
    rig = sqlite_rig
    rig.service.websocket.refuses = True
    with listening(rig, "1s") as daemon:
        rig.service.publish([fresh(rig, "main", 6.0)])
        wait_for(lambda: rig.types() and rig.service.websocket.connections > 3)

        assert metric(daemon.url, "source_push_up") == 0
    (warning,) = logged(caplog, "push_unavailable")
    assert "404" in warning["error"]


@pytest.mark.parametrize(
    ("refuses", "said"), [(False, "push feed answers"), (True, "only be polled")]
)
def test_check_tries_the_socket(cli, sqlite_rig, refuses, said):
    sqlite_rig.service.profile, sqlite_rig.service.websocket.refuses = PROFILES["emsc"], refuses
    sqlite_rig.configure(source=PUSH)

    done = cli("check", "--config", sqlite_rig.path)

    assert said in " ".join(done.stdout.split())


def test_pushes_amid_polls_give_the_alerts_of_a_replay_and_open_each_once(rig):
    events = list(swarms(3, 250, 6 * HOUR_US))
    with listening(rig, "1s"):
        wait_for(lambda: rig.service.websocket.clients)
        for event in events:
            rig.service.push(event)
            rig.service.publish([event])
            time.sleep(0.02)
        rig.service.push(last := fresh(rig, "last", 6.0, 44))
        stored = catalog_of([*events, last])
        expected = [essence(a.to_json()) for a in replay(stored, rig.config.regions, rig.clock())]

        wait_for(lambda: sizes(rig).keys() == set(stored.id), 90)
        wait_for(lambda: list(map(essence, standing(rig))) == expected)
        wait_for(lambda: any(s["largest"]["id"] == "last" for s in rig.sequences()))
        wait_for(lambda: not rig.deliveries("pending"))

    opened = [m.alert["id"] for m in rig.receiver.received if m.type == "sequence.opened"]
    assert expected
    assert len(opened) == len(set(opened)) > 0
