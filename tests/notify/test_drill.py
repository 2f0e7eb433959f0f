"""A drill goes through the real channels, and touches nothing that is real."""

import json
import signal
import subprocess

import pytest
from sqlalchemy import select

from monitor.clock import system_clock
from monitor.notify.apprise_sender import AppriseSender
from monitor.store import tables
from monitor.times import MINUTE_US
from tests import faults
from tests.mail import MailServer
from tests.rig import get
from tests.servers import alertmanager
from tests.support import FORESHOCK, as_json, free_port, izmit_ending, quake, saved, wait_for
from tests.untidy.stage import Stage

BOX = "latitude = [42, 43.5]\nlongitude = [12.5, 14]\nmodel = 'california'"
DUTY = "duty@example.org"


def record(connection):
    kept = tables.sequences, tables.messages, tables.deliveries, tables.forecasts, tables.events
    return [connection.execute(select(table)).all() for table in kept]


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_drill_beside_a_real_sequence_changes_nothing_about_it(sqlite_rig, tmp_path, interrupted):
    rig = sqlite_rig
    with MailServer() as mail, alertmanager(tmp_path, free_port()) as url:

        def firing():
            return {json.dumps(alert["labels"]) for alert in get(f"{url}/api/v2/alerts").json()}

        rig.configure(
            BOX,
            channel="hears = ['sequences']",
            more=f"[channels.am]\ntype = 'alertmanager'\nurl = '{url}'\nhears = ['sequences']\n"
            f"[channels.mail]\ntype = 'apprise'\nurl = '{mail.url(DUTY)}'\nlanguage = 'it'",
        )
        rig.service.publish([quake("real", 0, 6.0, 42.75, 13.25)._replace(time_us=system_clock())])
        daemon = rig.start()
        wait_for(lambda: daemon.logged("refitted") and firing() and not rig.deliveries("pending"))
        real, before, had = firing(), rig.query(record), len(mail.inbox(DUTY))

        speed = "1" if interrupted else "100000"
        command = [*FORESHOCK, "drill", "--config", rig.path, "--speed", speed]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as drill:
            during = wait_for(lambda: firing() - real)
            if interrupted:
                wait_for(lambda: mail.inbox(DUTY)[had:])
                drill.send_signal(signal.SIGINT)
            _, errors = drill.communicate(timeout=60)
        after, mails = firing(), mail.inbox(DUTY)[had:]

    assert drill.returncode == 0, errors
    assert (after, rig.query(record)) == (real, before)
    assert all('"exercise": "true"' in one and '"EXERCISE: M' in one for one in during)
    assert all(one.subject.startswith("EXERCISE / ESERCITAZIONE: ") for one in mails)
    assert mails[-1].subject.endswith("L'esercitazione è finita")
    assert len(mails) == 2 if interrupted else len(mails) > 4
    hooked = rig.receiver.received[1:]
    assert all(m.context["exercise"] and m.alert["summary"].startswith("EXERCISE") for m in hooked)
    assert hooked[-1].type == "sequence.ended"


def test_a_file_is_played_to_one_channel_and_no_store_is_made(sqlite_rig, cli):
    stage = Stage(sqlite_rig)
    sqlite_rig.path.write_text(sqlite_rig.path.read_text().replace("test.db", "none.db"))
    name = saved(izmit_ending(stage.clock() - MINUTE_US, 6))

    played = as_json(cli("drill", name, "--channel", "duty", "--speed", 1e9, "--json"))

    assert [one["type"] for one in played] == ["alert.opened", "alert.ended"]
    assert [got.title[:10] for got in stage.person.got] == ["EXERCISE: "] * 2
    assert not sqlite_rig.path.with_name("none.db").exists()


@pytest.mark.parametrize(
    "region",
    [
        "latitude = [45, 46]\nlongitude = [26, 27]\ndepth_km = [60, inf]",
        "center = [47.6, 7.6]\nradius_km = 2\ntarget_magnitude = 2\nevent_types = ['rock burst']",
        "latitude = [-20, -15]\nlongitude = [175, -175]\ndetectors = []",
    ],
)
def test_the_simulated_crisis_fits_any_region(sqlite_rig, cli, region):
    stage = Stage(sqlite_rig, region=f"{region}\nmodel = 'california'")

    cli("drill", "--speed", 1e9)

    assert len(stage.person.got) > 3


def test_a_refusal_is_reported_and_a_pager_with_one_key_is_left_out(sqlite_rig, cli):
    pager = "[channels.pager]\ntype = 'apprise'\nurl = 'splunk://route@key/fixed'"
    sqlite_rig.configure(BOX, channel="hears = ['sequences']", more=pager)
    sqlite_rig.receiver.fault = faults.status(500)
    assert AppriseSender("pager", sqlite_rig.config.channels["pager"]).has_one_incident

    done = cli("drill", "--speed", 1e9, code=1)

    assert "channel pager is left out" in done.stderr
    assert "FAILED: HTTP 500" in done.stdout


@pytest.mark.parametrize("hears", ["alerts", "sequences"])
def test_a_test_message_shows_a_sequence_to_a_channel_that_hears_them(sqlite_rig, cli, hears):
    stage = Stage(sqlite_rig, region=BOX, channel=f"hears = ['{hears}']")

    cli("check", "--send-test")

    (got,) = stage.person.got
    assert got.title == "TEST of foreshock-monitor"
    assert ("chance of M 4.5+ within 24 h" in got.body) == (hears == "sequences")
