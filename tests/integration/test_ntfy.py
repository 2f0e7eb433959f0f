"""Messages arrive whole at a real ntfy server, and urgent ones have a priority."""

import json

import pytest

from monitor.times import HOUR_US
from tests.helpers import servers
from tests.helpers.rig import get
from tests.helpers.stage import Stage, crisis


@pytest.fixture
def ntfy():
    with servers.ntfy() as url:
        yield url


def stage_for(rig, ntfy):
    return Stage(rig, address=f"ntfy{ntfy.removeprefix('http')}/duty?mode=private")


def received(ntfy):
    return [json.loads(line) for line in get(f"{ntfy}/duty/json?poll=1").text.splitlines()]


def test_only_urgent_news_has_a_high_priority(sqlite_rig, ntfy):
    stage = stage_for(sqlite_rig, ntfy)

    for name, magnitude in (("first", 4.6), ("main", 6.2), ("lesser", 4.9)):
        stage.shock(name, magnitude)
        stage.poll(HOUR_US // 2)

    got = [(one["title"][:5], one.get("priority", 3)) for one in received(ntfy)]
    assert got == [("M 4.6", 4), ("M 6.2", 5), ("M 4.9", 3)]


def test_a_long_message_stays_a_text(sqlite_rig, ntfy):
    stage = stage_for(sqlite_rig, ntfy)
    crisis(stage)

    stage.poll()

    (got,) = received(ntfy)
    assert got["message"] == sqlite_rig.deliveries()[0].to_json()["recipients"][0]["body"]
    assert "Kaikōura" in got["title"]


def test_a_test_passes_if_only_its_figure_is_refused(sqlite_rig, ntfy, cli):
    stage_for(sqlite_rig, ntfy)

    done = cli("check", "--send-test")

    assert [one["title"] for one in received(ntfy)] == ["TEST of foreshock-monitor"]
    assert "without its figure" in " ".join((done.stdout + done.stderr).split())
