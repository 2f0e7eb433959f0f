import json
import subprocess
import sys

import pytest
from apprise.plugins import pagerduty, slack, telegram

from monitor.clock import ManualClock, system_clock
from monitor.demo.run import running
from monitor.messages.message import Message
from monitor.messages.wording import words
from monitor.notify.courier import Courier
from monitor.notify.webhook import WebhookSender
from monitor.times import MINUTE_US
from tests.helpers import faults
from tests.helpers.mail import MailServer
from tests.helpers.receiver import Receiver
from tests.helpers.servers import Recorder
from tests.helpers.support import MARKED_UP, free_port, izmit_ending, wait_for

MARKUP = ("<b>Forl", "<!channel", "<@U123", "@everyone", "[a](", "http://x")


def marked_up(time_us, count):
    place = MARKED_UP[:40]  # a longer one would give way to a town's name
    return [event._replace(place=place) for event in izmit_ending(time_us, count)]


def channel(kind, url):
    return f"[channels.other]\ntype = '{kind}'\nurl = '{url}'"


def test_a_real_smtp_server_gets_the_mail_with_its_figure(sqlite_rig, cli):
    with MailServer() as server:
        sqlite_rig.configure(top=channel("apprise", server.url("duty@example.org")))
        sqlite_rig.service.publish(marked_up(sqlite_rig.clock(), 7))

        sqlite_rig.once()
        cli("check", "--send-test")

    opening, ending, test = server.received
    assert opening.subject.startswith("M 2.1, ")
    assert opening.subject.endswith("chance of M 4.5+ within 24 h")
    assert ending.subject.endswith("followed an alert")
    assert test.subject == "TEST of foreshock-monitor"
    texts = [p.get_content() for p in opening.message.walk() if p.get_content_maintype() == "text"]
    assert opening.text.startswith("M 4.5 or more within 20 km: ")
    assert "Forlì" in opening.subject
    assert not any(mark in text for mark in MARKUP for text in texts)
    assert opening.has_figure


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
    assert not any(mark in sent for mark in MARKUP)
    if service == "pagerduty":
        steps = [json.loads(body) for _, body in recorder.requests]
        assert [step["event_action"] for step in steps] == ["trigger", "resolve"]
        assert {step["dedup_key"] for step in steps} == {sqlite_rig.alerts()[0]["id"]}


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

    title, lines = words(Message.parse(sqlite_rig.receiver.received[0].body))

    assert title.startswith("M 2.1, then smaller ones: ")
    assert lines[0].startswith("M 4.5 or more in the region: ")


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


def revise_eight_times(rig):
    """Open an alert under a strict throttle, and revise it. Return the event that would end it."""
    rig.configure(channel="throttle = { messages = 1, per = '1h' }")
    *events, follower = izmit_ending(rig.clock(), 7)
    for step in range(8):
        rig.service.publish([events[0]._replace(magnitude=2.1 + step / 100), *events[1:]])
        rig.once()
    return follower


def test_only_the_latest_of_throttled_updates_waits(rig):
    revise_eight_times(rig)

    assert rig.types() == ["alert.opened"]
    assert rig.problems == []
    assert len(rig.deliveries("pending")) == 1


def test_the_latest_update_goes_when_the_throttle_allows(rig):
    revise_eight_times(rig)
    hook, an_hour_on = rig.config.channels["hook"], ManualClock(system_clock() + 61 * MINUTE_US)

    Courier("hook", hook, WebhookSender("hook", hook), rig.database, an_hour_on).deliver_due()

    assert rig.types() == ["alert.opened", "alert.updated"]
    assert rig.receiver.received[-1].alert["sequence"][0]["magnitude"] == 2.17


def test_an_ending_is_not_throttled(rig):
    follower = revise_eight_times(rig)
    rig.service.publish([follower])

    sent = rig.once()

    assert sent == ["alert.ended"]
    assert not rig.deliveries("pending")


def test_loading_a_configuration_loads_no_sender(sqlite_rig):
    sqlite_rig.configure(top=channel("apprise", "json://127.0.0.1"))
    script = (
        "import pathlib, sys; from monitor.config import load_config; "
        "load_config(pathlib.Path('foreshock.toml')); print(*sys.modules)"
    )

    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert "monitor.config.channel_types" in modules
    assert not {"apprise", "httpx", "sqlalchemy", "monitor.notify"} & set(modules)


def test_the_heartbeat_goes_on_while_the_daemon_cycles(sqlite_rig):
    with Recorder() as watcher:
        sqlite_rig.configure(top=f"heartbeat_url = '{watcher.url}/ping'\nheartbeat_interval = '1s'")

        with running(sqlite_rig.daemon()):
            wait_for(lambda: len(watcher.requests) >= 2)
        beats = len(watcher.requests)
        sqlite_rig.once()

    assert [path for path, _ in watcher.requests] == ["/ping"] * (beats + 1)


@pytest.mark.parametrize(("flags", "beats"), [([], 0), (["--send-test"], 1)])
def test_check_tries_the_heartbeat_and_beats_only_when_asked_to(sqlite_rig, cli, flags, beats):
    with Recorder() as watcher:
        sqlite_rig.configure(top=f"heartbeat_url = '{watcher.url}/ping'")

        done = cli("check", *flags)

    assert "heartbeat" in done.stdout
    assert len(watcher.requests) == beats


def test_check_reports_a_dead_heartbeat_without_its_token(sqlite_rig, cli):
    sqlite_rig.configure(top=f"heartbeat_url = 'http://127.0.0.1:{free_port()}/hunter2'")

    done = cli("check", code=1)

    assert "heartbeat URL: cannot connect" in done.stderr
    assert "hunter2" not in done.stdout + done.stderr


def test_a_person_who_has_heard_nothing_of_an_alert_is_not_given_an_update(sqlite_rig):
    events = izmit_ending(sqlite_rig.clock(), 6)
    sqlite_rig.service.publish(events[:5])
    sqlite_rig.once()
    with MailServer() as server:
        sqlite_rig.configure(top=channel("apprise", server.url("duty@example.org")))
        sqlite_rig.service.publish([events[5]._replace(magnitude=0.8)])

        assert sqlite_rig.once() == ["alert.updated"]

    (mail,) = server.received
    assert mail.subject.startswith("M 2.1 near İzmit, then smaller ones")
