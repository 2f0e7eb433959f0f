"""The recipes of docs/architecture.md work. Each is followed on a copy of the source."""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.helpers.support import ROOT, T0_US, as_json, foreshock, quake, saved


@pytest.fixture
def follow_recipe(tmp_path):
    """Add one file to a copy of the source, and change one other. Return a way to run the copy."""
    copy = tmp_path / "copy/monitor"
    shutil.copytree(ROOT / "monitor", copy)
    shutil.copytree(ROOT / "migrations", copy.with_name("migrations"))

    def follow(new_file, source, listed_in, old, new):
        (copy / new_file).parent.mkdir(exist_ok=True)
        (copy / new_file).write_text(source)
        text = (copy / listed_in).read_text()
        assert text.count(old) == 1
        (copy / listed_in).write_text(text.replace(old, new))
        environment = os.environ | {"PYTHONPATH": str(copy.parent)}
        return lambda *arguments: foreshock(*arguments, env=environment)

    return follow


MODEL = """
import math
from dataclasses import dataclass
from monitor.forecasting.grid import Sources
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.scatter import Scatter
from monitor.forecasting.results import Forecast

@dataclass(frozen=True, kw_only=True)
class Steady(ForecastModel):
    name = "steady"
    per_day: float

    @classmethod
    def fit(cls, history, progress):
        return cls(per_day=0.25)

    def forecast(self, past, at_us, horizon_us, magnitude, disc):
        count = self.per_day * horizon_us / 86_400e6
        return Forecast(-math.expm1(-count), 0.01, count)

    def sources(self, past, at_us, horizon_us, disc):
        return Sources([], [], [], 1.0, 1.0, Scatter(0), 2.3)
"""


def test_a_model_takes_one_line(follow_recipe):
    line = '"steady": "monitor.forecasting.steady.model:Steady",'
    run = follow_recipe(
        "forecasting/steady/model.py",
        MODEL,
        "forecast_models.py",
        "MODELS = {",
        "MODELS = {" + line,
    )
    Path("foreshock.toml").write_text('[regions.here]\nmodel = "steady"')
    name = saved([quake("shock", 0, 6.0)])

    report = as_json(run("forecast", name, "--model", "steady", "--json"))
    run("import", name)
    (stored,) = as_json(run("sequences", "--json"))

    assert report["forecast"][0]["expected_events"] == 0.25
    assert stored["outlook"]["model_name"] == "steady"
    assert "is 22% in the 24 h" in stored["summary"]


SENDER = """
from pathlib import Path
from monitor.notify.sender import Sender

class FileSender(Sender):
    def __init__(self, name, channel):
        self.path = Path(channel.url)

    def send(self, outgoing):
        self.path.write_text(outgoing.body)

    def probe(self):
        return "it is a file"
"""


def test_a_type_of_channel_takes_one_line(follow_recipe, sqlite_rig):
    line, table = '"file": ChannelType("file:FileSender", http=False),', "CHANNEL_TYPES = {"
    run = follow_recipe("notify/file.py", SENDER, "config/channel_types.py", table, table + line)
    with sqlite_rig.path.open("a") as file:
        file.write('[channels.desk]\ntype = "file"\nurl = "sent.json"')

    run("check", "--send-test")

    assert json.loads(Path("sent.json").read_text())["type"] == "alert.test"


READER = """
from monitor.files.fields import build_event

def is_toy(text):
    text.seek(0)
    return text.readline() == "TOY\\n"

def read_toy(text, collector):
    for name, time_us, magnitude in map(str.split, text):
        collector.add(build_event(name, int(time_us), "42", "13", "", magnitude, "", "", ""))
"""


def test_a_file_format_takes_one_branch(follow_recipe):
    branch = """
    from monitor.files.formats.toy import is_toy, read_toy
    if is_toy(text):
        return read_toy(text, collector)
    if is_isf(text):"""
    run = follow_recipe(
        "files/formats/toy.py", READER, "files/read.py", "\n    if is_isf(text):", branch
    )
    Path("events.toy").write_text(f"TOY\na {T0_US} 6.1\n")

    (sequence,) = as_json(run("sequences", "events.toy", "--json"))

    assert (sequence["largest"]["id"], sequence["largest"]["magnitude"]) == ("a", 6.1)


def test_a_report_takes_one_command(follow_recipe):
    source = (
        "def compute(history):\n    return {'events': len(history.events)}\nshow = plot = print"
    )
    command = """
def count(options: ReportOptions, settings: Settings, file_options: FileOptions):
    from monitor.api.count import compute, plot, show
    options.write(compute(options.load(settings, file_options)), show, plot)
for command in (count, """
    run = follow_recipe("api/count.py", source, "cli/stats.py", "for command in (", command)

    done = run("stats", "count", saved([quake("a", 0), quake("b", 60)]), "--json")

    assert as_json(done) == {"events": 2}
