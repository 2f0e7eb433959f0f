"""The main road, with the daemon running on its own schedule."""

import signal

import numpy as np
import pytest

from monitor.clock import system_clock
from monitor.demo.run import running
from monitor.evaluation.replay import replay
from monitor.files.read import read_files
from monitor.times import DAY_US, HOUR_US, SECOND_US, parse_iso
from tests import faults
from tests.rig import get, metric
from tests.support import essence, foreshock, izmit_ending, real_data, wait_for


def test_laquila_in_uneven_batches_gives_the_alerts_of_a_replay(rig):
    catalog = read_files([real_data("catalogs/laquila_2009.csv")]).catalog
    events, rng = list(catalog), np.random.default_rng(3)
    rig.clock.now_us = events[0].time_us
    with running(rig.daemon()) as daemon:
        while events:
            # Batches span under a horizon: an alert that is older when found pages nobody.
            batch = events[: rng.choice([1, 2, 7, 40, 300])]
            batch = [e for e in batch if e.time_us < events[0].time_us + 20 * HOUR_US]
            events = events[len(batch) :]
            rig.service.publish(batch)
            rig.clock.now_us = batch[-1].time_us
            daemon.cycle(daemon.pollers[0])
        wait_for(lambda: not rig.deliveries("pending"))
    expected = [alert.to_json() for alert in replay(catalog, rig.config.regions)]
    assert len(expected) == 3
    assert [(a["id"], essence(a)) for a in rig.alerts()] == [
        (a["id"], essence(a)) for a in expected
    ]
    assert rig.events() == list(catalog)
    opened = [m.alert["id"] for m in rig.receiver.received if m.type == "alert.opened"]
    assert opened == [alert["id"] for alert in expected]  # the receiver takes only good signatures


def test_the_poll_that_sees_an_event_also_delivers_its_alert(rig):
    """No later poll is needed. benchmarks/daemon.py measures the seconds."""
    *early, last = izmit_ending(system_clock(), 5)
    rig.service.publish(early)
    rig.start()
    wait_for(lambda: len(rig.events()) == 4)

    def answer_once_more(exchange):
        rig.service.fault = faults.hang
        rig.service.publish([last])

    rig.service.fault = answer_once_more
    assert wait_for(rig.types, seconds=25) == ["alert.opened"]  # before the hang times out


def test_metrics_follow_an_alert_and_go_when_they_no_longer_hold(rig):
    events = izmit_ending(rig.clock(), 5)
    rig.service.publish(events)
    with running(rig.daemon()) as daemon:
        detector = {"region": "here", "detector": "default"}
        wait_for(lambda: metric(daemon.url, "alerts_firing", **detector) == 1)
        wait_for(lambda: metric(daemon.url, "deliveries_pending", channel="hook") == 0)
        (alert,) = rig.alerts()
        fitted_s = parse_iso(alert["fit"]["mainshock_time"]) / SECOND_US
        for name, labels, value in [
            ("fit_error", detector, alert["fit"]["error"]),
            ("predicted_mainshock_timestamp_seconds", detector, fitted_s),
            ("newest_event_timestamp_seconds", {"source": "net"}, events[-1].time_us / SECOND_US),
            ("last_poll_success_timestamp_seconds", {"source": "net"}, rig.clock() / SECOND_US),
        ]:
            assert metric(daemon.url, name, **labels) == pytest.approx(value, abs=1e-6)
        assert metric(daemon.url, "polls_total", source="net", outcome="success") >= 1
        assert get(daemon.url + "/readyz").status_code == 200

        rig.service.fault = faults.status(503)
        wait_for(lambda: metric(daemon.url, "polls_total", outcome="unavailable"))
        rig.clock.now_us += DAY_US + SECOND_US
        wait_for(lambda: rig.types() == ["alert.opened", "alert.updated"])
        assert metric(daemon.url, "alerts_firing", **detector) == 1
        assert get(daemon.url + "/readyz").status_code == 503
        assert get(daemon.url + "/healthz").status_code == 200

        rig.service.fault = None
        wait_for(lambda: rig.types()[-1] == "alert.ended")
        assert metric(daemon.url, "alerts_firing", **detector) == 0
        assert metric(daemon.url, "fit_error") is None
        assert metric(daemon.url, "predicted_mainshock_timestamp_seconds") is None


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_cleanly_in_the_middle_of_requests(rig, number):
    rig.service.publish(izmit_ending(system_clock(), 5))
    rig.receiver.fault = faults.hang
    process = rig.start()
    wait_for(rig.alerts)
    rig.service.fault, asked = faults.drip_body, len(rig.service.queries)
    wait_for(lambda: len(rig.service.queries) > asked)
    process.popen.send_signal(number)
    assert process.popen.wait(30) == 0
    wait_for(lambda: process.logged("stopped"))
    assert len(rig.deliveries("pending")) == 1


def test_a_second_daemon_on_one_sqlite_file_is_refused(sqlite_rig):
    sqlite_rig.start()
    for arguments in (["run"], ["run", "--once"]):
        done = foreshock(*arguments, code=1)
        assert "another daemon is already running" in done.stderr
