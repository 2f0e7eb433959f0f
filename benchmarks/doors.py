"""Every command, Python function and route, against release 0.3.0 in the same run.

That release is taken from git, and installed into an environment of its own. Southern California
is the large input that nothing was tuned to.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.catalogues import unpacked
from benchmarks.measure import report
from benchmarks.pages import is_ready
from tests.helpers.rig import get
from tests.helpers.support import ROOT, free_port, real_data, wait_for

RELEASE = "5b81c8b"
QUICK_S = 8  # a quicker command is run again, since its first run may compile
SETTINGS = """
listen = "{address}"
[sources.net]
url = "http://127.0.0.1:{closed_port}"
[regions.here]
min_magnitude = 2
"""
STATISTICS = "background", "b-value", "bath", "omori", "next", "outlook", "shaking"

GOALS = {
    "import {italy}": 3,
    "replay {italy} --messages": 2,
    "events {italy} --json": 2,
    "forecast {italy}": 1.5,
    "verify {laquila} --config files.toml": 2,
    "backtest {romania} --preset vrancea": 2,
}
"""How many times as fast each should be. Any other command should be no slower."""
COMMANDS = (
    *GOALS,
    "--help",
    "init --preset vrancea --config new.toml --force",
    "events --json",
    "sequences",
    "alerts",
    "deliveries",
    "bulletin {sequence}",
    "forecast",
    "verify",
    "demo",
    "simulate --years 10",
    "fit {izmit}",
    "score {laquila} --since 2009-01-01 --split 2009-04-06T12:00 --until 2009-04-08",
    "calibrate {romania} --preset vrancea --sequences-per-year 4",
    *(
        f"{command} {{{name}}}"
        for name in ("laquila", "socal")
        for command in (
            "events --format csv",
            "forecast",
            "sequences",
            "replay",
            "replay --messages",
            *(f"stats {kind}" for kind in STATISTICS),
        )
    ),
)

FUNCTIONS = """
import json, sys, time, warnings
import monitor
warnings.simplefilter("ignore")
times = {}
def timed(function, *arguments, **settings):
    start = time.process_time()
    result = function(*arguments, **settings)
    times[function.__name__] = time.process_time() - start
    return result
events = timed(monitor.read_catalog, sys.argv[1])
timed(monitor.from_dataframe, timed(monitor.to_dataframe, events))
timed(monitor.from_obspy, timed(monitor.to_obspy, events[:2000]))
timed(monitor.fit, events[:20])
for function in monitor.forecast, monitor.replay, monitor.find_sequences, monitor.verify:
    timed(function, events, region={"min_magnitude": 2.5})
print(json.dumps(times))
"""
ROUTES = (
    *("/", "/review", "/record", "/metrics", "/readyz", "/regions/here/map.png"),
    *(f"/sequences/{{sequence}}{part}" for part in ("", "/bulletin", "/map.png")),
    *(f"/alerts/{{alert}}{part}" for part in ("", "/fit.png", "/map.png")),
    *(f"/api/{name}" for name in ("regions", "events", "alerts", "sequences", "record")),
    *(f"/api/sequences/{{sequence}}{part}" for part in ("", "/forecasts", "/map.geojson")),
    "/api/alerts/{alert}",
)


class Version(NamedTuple):
    """An installed version, with a folder for its settings and its database."""

    python: Path
    folder: Path
    address: str

    @classmethod
    def set_up(cls, python, folder):
        folder.mkdir()
        address = f"127.0.0.1:{free_port()}"
        settings = SETTINGS.format(address=address, closed_port=free_port())
        (folder / "foreshock.toml").write_text(settings)
        (folder / "files.toml").write_text("[regions.here]")
        return cls(python, folder, address)

    def start(self, *arguments, **streams):
        hidden = "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"
        environment = {name: value for name, value in os.environ.items() if name not in hidden}
        command = [self.python, *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=environment, **streams)

    def run(self, *arguments):
        """Return the CPU time and the output."""
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            process = self.start(*arguments, stdout=output, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
            output.seek(0)
            errors.seek(0)
            assert status == 0, (arguments, errors.read().decode())
            return usage.ru_utime + usage.ru_stime, output.read()

    def command_s(self, command, names):
        arguments = "-m", "monitor", *shlex.split(command.format(**names, **self.ids(command)))
        first_s = self.run(*arguments)[0]
        return min(first_s, self.run(*arguments)[0]) if first_s < QUICK_S else first_s

    def ids(self, text):
        """Name the stored sequence with the most earthquakes, and the last alert, if needed."""
        if "{sequence}" not in text:
            return {}
        sequences, alerts = (
            json.loads(self.run("-m", "monitor", listing, "--json")[1])
            for listing in ("sequences", "alerts")
        )
        largest = max(sequences, key=lambda sequence: sequence["events"])
        return {"sequence": largest["id"], "alert": alerts[-1]["id"]}

    def functions_s(self, path):
        return json.loads(self.run("-c", FUNCTIONS, path)[1])

    def routes_s(self):
        """Return how long each route's first answer takes, with nothing kept from before."""
        ids, url, found = self.ids("".join(ROUTES)), f"http://{self.address}", {}
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        with self.start("-m", "monitor", "run", **quiet) as daemon:
            try:
                wait_for(lambda: is_ready(url, "/healthz"), 60)
                time.sleep(5)  # its first cycle is over by then
                for route in ROUTES:
                    reply = get(url + route.format(**ids))
                    assert reply.status_code == 200 or route == "/readyz", (route, reply.text)
                    found[route] = reply.elapsed.total_seconds()
            finally:
                daemon.terminate()
        return found


def installed_release(folder):
    """Return the Python of an environment that has the release."""
    source, python = folder / "source", folder / "venv/bin/python"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", RELEASE], check=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    install = python, "-m", "pip", "install", source, "pandas"
    subprocess.run(install, check=True, capture_output=True)
    return python


def compare(what, ours_s, theirs_s, goal=None):
    report(f"{what}: {ours_s:.2f} s against {theirs_s:.2f} s", theirs_s / ours_s, "x", goal)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {
            "italy": unpacked("italy_2005-2019", folder),
            "socal": unpacked("socal_1993-2007", folder),
            "laquila": real_data("catalogs/laquila_2009.csv"),
            "romania": real_data("catalogs/romania_2014-2023.csv.gz"),
            "izmit": ROOT / "monitor/demo/data/izmit_1999.csv",
        }
        both = (
            Version.set_up(Path(sys.executable), folder / "ours"),
            Version.set_up(installed_release(folder), folder / "theirs"),
        )
        for version in both:
            version.command_s("forecast {laquila}", files)  # this compiles the fit
        for command in COMMANDS:
            times_s = (version.command_s(command, files) for version in both)
            compare(command, *times_s, GOALS.get(command, 1))
        for size in ("laquila", "socal"):
            ours, theirs = (version.functions_s(files[size]) for version in both)
            for function, ours_s in ours.items():
                compare(f"monitor.{function}, {size}", ours_s, theirs[function])
        ours, theirs = (version.routes_s() for version in both)
        for route in ROUTES:
            compare(route, ours[route], theirs[route])
