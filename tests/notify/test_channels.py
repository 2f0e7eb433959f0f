import email
import email.policy
import json
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from apprise.plugins import pagerduty, slack, telegram

from monitor.clock import ManualClock, system_clock
from monitor.demo.receiver import Receiver
from monitor.demo.run import running
from monitor.notify.courier import Courier
from monitor.notify.webhook import WebhookSender
from monitor.notify.wording import words
from monitor.times import MINUTE_US
from tests import faults
from tests.rig import get
from tests.servers import Recorder, alertmanager
from tests.support import MARKED_UP, foreshock, free_port, izmit_ending, wait_for

ACTIVE = ("<b>Forl", "<!channel", "<@U123", "@everyone", "[a](", "http://x")


def marked_up(time_us, count):
    return [event._replace(place=MARKED_UP) for event in izmit_ending(time_us, count)]


def channel(kind, url, more=""):
    return f"[channels.other]\ntype = '{kind}'\nurl = '{url}'\n{more}"


def test_a_real_alertmanager_gets_the_alert_again_after_a_restart_and_resolves_it(
    sqlite_rig, tmp_path, cli
):
    rig, port = sqlite_rig, free_port()
    rig.clock.now_us = system_clock()
    url, events = f"http://127.0.0.1:{port}", marked_up(rig.clock(), 7)
    rig.configure(
        top="public_url = 'https://example.org/f/'\n"
        + channel("alertmanager", url, "resend = '1s'")
    )
    rig.service.publish(events[:6])

    def active():
        return get(f"{url}/api/v2/alerts").json()

    with running(rig.daemon()):
        with alertmanager(tmp_path, port):
            (alert,) = wait_for(active)
        assert (
            alert["generatorURL"] == f"https://example.org/f/alerts/{alert['labels']['alert_id']}"
        )
        assert "not a prediction" in alert["annotations"]["summary"]
        assert not any(mark in str(alert) for mark in ACTIVE)
        with alertmanager(tmp_path, port):
            wait_for(active)
            rig.service.publish(events)
            wait_for(lambda: not active())
            cli("check", "--send-test")
            assert [alert["labels"]["alertname"] for alert in active()] == ["ForeshockTest"]


def test_a_real_smtp_server_gets_the_mail_with_its_figure(sqlite_rig, cli):
    mails = []

    async def keep(server, session, envelope):
        mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    server = Controller(
        SimpleNamespace(handle_DATA=keep), "127.0.0.1", free_port(), server_hostname="localhost"
    )
    server.start()
    with ExitStack() as stack:
        stack.callback(server.stop)
        url = f"mailto://127.0.0.1:{server.port}?from=monitor@example.org&to=duty@example.org"
        sqlite_rig.configure(top=channel("apprise", url))
        sqlite_rig.service.publish(marked_up(sqlite_rig.clock(), 7))
        sqlite_rig.once()
        cli("check", "--send-test")
    assert [mail["Subject"] for mail in mails] == [
        "Falling sequence in here: opened",
        "Falling sequence in here: followed",
        "TEST of foreshock-monitor",
    ]
    texts = [
        part.get_content() for part in mails[0].walk() if part.get_content_maintype() == "text"
    ]
    assert any(text.startswith("Review the 6 earthquakes") and "Forlì" in text for text in texts)
    assert not any(mark in text for mark in ACTIVE for text in texts)
    assert any(part.get_content_type() == "image/png" for part in mails[0].walk())


@pytest.mark.parametrize("service", ["slack", "telegram", "pagerduty"])
def test_chat_and_paging_services_with_their_addresses_swapped_for_loopback(
    sqlite_rig, monkeypatch, service
):
    with Recorder("ok" if service == "slack" else '{"ok": true, "result": {}}') as recorder:
        monkeypatch.setattr(slack.NotifySlack, "webhook_url", recorder.url)
        monkeypatch.setattr(telegram.NotifyTelegram, "notify_url", recorder.url + "/bot")
        monkeypatch.setattr(
            pagerduty, "PAGERDUTY_API_LOOKUP", dict.fromkeys(("us", "eu"), recorder.url)
        )
        urls = {
            "slack": "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ",
            "telegram": "tgram://123456789:abcdefg_hijklmnop/42",
            "pagerduty": "pagerduty://integration@key",
        }
        sqlite_rig.configure(top=channel("apprise", urls[service]))
        sqlite_rig.service.publish(marked_up(sqlite_rig.clock(), 7))
        sqlite_rig.once()
    assert not sqlite_rig.problems
    sent = b"\n".join(body for _, body in recorder.requests).decode(errors="replace")
    assert "not a prediction" in sent
    assert not any(mark in sent for mark in ACTIVE)
    if service == "pagerduty":
        steps = [json.loads(body) for _, body in recorder.requests]
        assert [step["event_action"] for step in steps] == ["trigger", "resolve"]
        assert {step["dedup_key"] for step in steps} == {sqlite_rig.alerts()[0]["id"]}


def test_no_token_is_shown_when_a_channel_is_wrong_or_down(sqlite_rig, monkeypatch):
    sqlite_rig.configure(top="[channels.other]\ntype = 'apprise'\nurl_env = 'OTHER'")
    for url, code in (
        ("nosuch://hunter2", 2),
        (f"json://me:hunter2@127.0.0.1:{free_port()}/hunter2", 1),
    ):
        monkeypatch.setenv("OTHER", url)
        done = foreshock("check", "--send-test", code=code)
        assert "other" in done.stderr
        assert "hunter2" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (faults.status(403, "hunter2"), "JSON: HTTP 403"),
        (faults.hang_up, "JSON: the connection or the login failed"),
    ],
    ids=["403", "hang_up"],
)
def test_apprise_says_why_it_failed_without_the_token(sqlite_rig, caplog, fault, cause):
    with Receiver() as service:
        service.fault = fault
        sqlite_rig.configure(top=channel("apprise", f"json{service.url[4:]}/hunter2"))
        sqlite_rig.service.publish(izmit_ending(sqlite_rig.clock(), 5))
        sqlite_rig.once()
    assert [delivery.error for delivery in sqlite_rig.deliveries("pending")] == [cause]
    assert "hunter2" not in caplog.text


def test_a_test_goes_as_an_alert_does_and_carries_the_link(sqlite_rig, cli):
    with Recorder() as service:
        top = "public_url = 'https://example.org/f'\n"
        sqlite_rig.configure(top=top + channel("apprise", f"json{service.url[4:]}"))
        sqlite_rig.service.publish(izmit_ending(sqlite_rig.clock(), 5))
        sqlite_rig.once()
        cli("check", "--send-test")
    real, test = (json.loads(body) for _, body in service.requests)
    assert test["type"] == real["type"]
    assert "https://example.org/f" in test["message"].splitlines()


def test_an_event_with_no_name_or_position_is_worded_without(sqlite_rig):
    sqlite_rig.configure("[[regions.here.detectors]]\nradius_km = inf")
    events = izmit_ending(sqlite_rig.clock(), 5)
    sqlite_rig.service.publish(e._replace(latitude=None, longitude=None) for e in events)
    sqlite_rig.once()
    lines = words(json.loads(sqlite_rig.receiver.received[0].body)).lines
    assert lines[1] == f"Latest event: M {events[-1].magnitude} at 2024-03-13T12:00:00Z."


def test_routing_by_region_and_detector(rig):
    detectors = "[[regions.here.detectors]]\nname = 'a'\n[[regions.here.detectors]]\nname = 'b'"
    rig.configure(
        detectors, channel="regions = ['here']\ndetectors = ['b']", more="[regions.there]"
    )
    rig.service.publish(izmit_ending(rig.clock(), 5))
    rig.once()
    assert len(rig.alerts()) == 3
    assert [(m.alert["region"], m.alert["detector"]) for m in rig.receiver.received] == [
        ("here", "b")
    ]


def test_a_swarm_is_throttled_to_its_latest_word_and_its_ending_never_waits(rig):
    rig.configure(channel="throttle = { messages = 1, per = '1h' }")
    *events, follower = izmit_ending(rig.clock(), 7)
    for step in range(8):
        rig.service.publish([events[0]._replace(magnitude=2.1 + step / 100), *events[1:]])
        rig.once()
    assert (rig.types(), rig.problems, len(rig.deliveries("pending"))) == (["alert.opened"], [], 1)
    hook, an_hour_on = rig.config.channels["hook"], ManualClock(system_clock() + 61 * MINUTE_US)
    Courier("hook", hook, WebhookSender("hook", hook), rig.database, an_hour_on).deliver_due()
    assert rig.receiver.received[-1].alert["sequence"][0]["magnitude"] == 2.17
    rig.service.publish(events)
    assert rig.once() == []
    rig.service.publish([follower])
    assert rig.once() == ["alert.ended"]
    assert not rig.deliveries("pending")


def test_the_heartbeat_goes_on_while_the_daemon_cycles(sqlite_rig):
    with Recorder() as watcher:
        sqlite_rig.configure(top=f"heartbeat_url = '{watcher.url}/ping'\nheartbeat_interval = '1s'")
        with running(sqlite_rig.daemon()):
            wait_for(lambda: len(watcher.requests) >= 2)
        beats = len(watcher.requests)
        sqlite_rig.once()
    assert [path for path, _ in watcher.requests] == ["/ping"] * (beats + 1)


def test_check_tries_the_heartbeat_and_beats_only_when_asked_to(sqlite_rig, cli):
    with Recorder() as watcher:
        sqlite_rig.configure(top=f"heartbeat_url = '{watcher.url}/hunter2'")
        assert ("heartbeat" in cli("check").stdout, watcher.requests) == (True, [])
        cli("check", "--send-test")
        assert len(watcher.requests) == 1
    done = cli("check", code=1)
    assert "heartbeat URL: cannot connect" in done.stderr
    assert "hunter2" not in done.stdout + done.stderr
