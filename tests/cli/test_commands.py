import subprocess
import sys
from pathlib import Path

import pytest

from monitor.clock import system_clock
from monitor.config import load_config
from monitor.config.presets import PRESETS
from tests import faults
from tests.providers import FdsnService
from tests.support import PAPER, as_json, foreshock, izmit_ending, on_loopback, quake

pytestmark = pytest.mark.slow

IZMIT = PAPER / "izmit_1999.csv"


def test_help_loads_nothing_heavy():
    code = "import sys, monitor.cli; print({'numpy', 'sqlalchemy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("group", [[], ["stats"]], ids=["top", "stats"])
def test_no_help_is_cut_short_on_a_narrow_terminal(cli, monkeypatch, group):
    monkeypatch.setenv("COLUMNS", "80")
    listing = cli(*group, "--help").stdout.partition("Commands:\n")[2].splitlines()
    assert len(listing) >= 7
    for line in listing:
        name, summary = line.split(maxsplit=1)
        done = cli(*group, name, "--help")
        assert f"\n  {summary}\n" in done.stdout


def test_the_demo_tells_both_the_hit_and_the_misses(monkeypatch):
    monkeypatch.setenv("FORESHOCK_DATABASE", "sqlite:///real.db")
    out = foreshock("demo").stdout
    assert "expired on 1986-08-27, 3.9 days before the mainshock" in out
    assert "followed 2.1 min later by the mainshock, M 7.6" in out
    assert out.count("a miss") == 2
    assert "not a prediction" in out
    assert [path.name for path in Path().iterdir()] == ["foreshock-demo.png"]


def test_fit_prints_and_plots(cli):
    Path("v.csv").write_text(
        "".join((PAPER / "vrancea_1986.csv").read_text().splitlines(True)[:12])
    )
    arguments = ("fit", "v.csv", "--select", "peaks", "--beta", 2.3, "--minus-ln-t0", 11.32)
    fit = as_json(cli(*arguments, "--json", "--plot", "fit.png"))
    assert (fit["events"], round(fit["mainshock_magnitude"], 2)) == (7, 4.44)
    assert fit["interval"][0] < fit["mainshock_time"] < fit["interval"][1]
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    done = cli(*arguments)
    assert "not a prediction" in done.stdout


def test_fit_plots_magnitudes_that_do_not_fall(cli):
    done = cli("fit", IZMIT, "--json", "--plot", "a.png")
    assert as_json(done)["mainshock_time"] is None
    assert Path("a.png").exists()


def test_replay_gives_the_documented_fields_and_stores_nothing(cli):
    first, _ = as_json(cli("replay", IZMIT, "--json"))
    assert first.keys() >= {
        *("id", "region", "detector", "status", "opened_at", "expires_at", "ended_at", "sequence"),
        *("fit", "chance", "outlook", "track_record", "followed_by", "url"),
    }
    assert "not a prediction" in first["summary"].lower()
    assert not list(Path().iterdir())
    (early,) = as_json(cli("replay", IZMIT, "--json", "--until", "1999-08-16T23:44"))
    assert (early["id"], early["status"]) == (first["id"], "firing")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv: No such file"),
        (["fit", "."], "Is a directory"),
        (["fit", IZMIT, "--select", "envelope"], "needs 3 earthquakes"),
        (["fit", IZMIT, "--beta", 2], "give both"),
        (["fit", IZMIT, "--bin", "day"], "--bin: 'day' is not a duration"),
        (["fit", IZMIT, "--plot", "no/such.png"], "no/such.png: No such file"),
        (["simulate", "--years", 0.1, "-o", "no/such.csv"], "no/such.csv: No such file"),
        (["alerts"], "foreshock.toml: no such file"),
        (["init", "--preset", "vranca"], "did you mean 'vrancea'"),
        (["replay", IZMIT, "--preset", "marmara", "--region", "x"], "choose from marmara"),
        (["events", IZMIT, "--since", "May"], "--since: 'May' is not"),
        (["events", IZMIT, "--latitude", 5, 1], "--latitude: the lower bound"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, message):
    done = cli(*arguments, code=2)
    assert message in done.stderr
    assert not done.stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"EMSC"',
            '"EMCS"',
            "sources.emsc.url: not a provider's name or a URL; did you mean 'EMSC'",
        ),
        ('"EMSC"', '"IRIS"', "sources.emsc.url: IRIS has no event service"),
        ('"EMSC"', '"ftp://x/y"', "sources.emsc.url: must be a URL"),
        ("sqlite:///foreshock.db", "mysql://u:hunter2@h/x", "database: must be sqlite"),
        ("max_error", "max_eror", "max_eror: unknown key"),
    ],
)
def test_a_bad_configuration_exits_2_with_the_key(cli, old, new, message):
    cli("init")
    path = Path("foreshock.toml")
    path.write_text(path.read_text().replace(old, new).replace('"EMSC"', '"http://127.0.0.1:9"'))
    stderr = cli("check", code=2).stderr
    assert stderr.startswith("error: foreshock.toml: ")
    assert message in stderr
    assert "hunter2" not in stderr


def test_init_writes_the_database_that_it_is_given(cli):
    cli("init", "--database", url := 'sqlite:////data/a "b"\\ì.db')
    assert load_config(Path("foreshock.toml")).database == url


def test_init_keeps_an_existing_file(cli):
    Path("foreshock.toml").write_text("mine")
    done = cli("init", code=2)
    assert "already exists" in done.stderr
    assert Path("foreshock.toml").read_text() == "mine"


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_runs_with_its_addresses_swapped_for_loopback(cli, name):
    preset, path = PRESETS[name], Path("foreshock.toml")
    event = quake("a", 0, 3.0, preset.latitude[0], preset.longitude[1], depth_km=90.0)
    with FdsnService([event._replace(time_us=system_clock())]) as service:
        cli("init", "--preset", name)
        path.write_text(on_loopback(path.read_text(), service.url))
        foreshock("run", "--once")
    assert [e["id"] for e in as_json(cli("events", "--region", name, "--json"))] == ["a"]
    done = cli("init", "--help")
    assert name in done.stdout


def test_run_once_then_look_at_the_store(cli, sqlite_rig):
    done = cli("alerts", "--json")
    assert as_json(done) == []
    assert not sqlite_rig.database.path.exists()
    sqlite_rig.service.publish(izmit_ending(system_clock(), 7))
    done = foreshock("run", "--once", "--json")
    assert as_json(done)["delivered"] == 2
    (alert,) = as_json(cli("alerts", "--json"))
    assert [a["id"] for a in as_json(cli("replay", "--json"))] == [alert["id"]]
    done = cli("events", "--json")
    assert len(as_json(done)) == 7
    done = cli("alerts")
    assert "followed by M 2.2" in done.stdout
    done = cli("alerts", alert["id"])
    assert "alert.opened" in done.stdout
    done = cli("alerts", "--status", "firing", "--json")
    assert as_json(done) == []


def test_run_once_exits_1_when_the_source_is_down(sqlite_rig):
    sqlite_rig.service.fault = faults.status(503)
    done = foreshock("run", "--once", code=1)
    assert "source net: HTTP 503" in done.stderr


def test_check_tries_everything_and_changes_nothing(cli, sqlite_rig):
    assert [finding["ok"] for finding in as_json(cli("check", "--json"))] == [True] * 3
    assert not sqlite_rig.database.path.exists()
    assert not sqlite_rig.receiver.received
    cli("check", "--send-test")
    (message,) = sqlite_rig.receiver.received
    assert (message.type, message.alert["summary"][:4]) == ("alert.test", "TEST")
    sqlite_rig.service.fault = faults.web_page
    done = cli("check", code=1)
    assert "a web page" in done.stderr


@pytest.mark.parametrize("value", ["", "not base64!"])
def test_a_missing_or_malformed_secret_is_refused_at_the_start(cli, sqlite_rig, monkeypatch, value):
    monkeypatch.setenv("TEST_SECRET", value)
    done = cli("check", code=2)
    assert "channels.hook.secret_env" in done.stderr
