"""The manual's examples run, and its links lead somewhere."""

import json
import os
import re
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from monitor.clock import system_clock
from monitor.config import model, parse_config
from monitor.config.presets import preset_text
from monitor.demo.service import FdsnService
from monitor.evaluation.simulate import Recipe, simulate
from tests.notify.test_channels import Recorder
from tests.rig import get
from tests.support import FORESHOCK, ROOT, foreshock, free_port, program, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, *pages):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.M | re.S)
    return [block for page in pages or PAGES for block in pattern.findall(page.read_text("utf-8"))]


def commands(page):
    return [
        shlex.split(line, comments=True)
        for block in blocks("sh", page)
        for line in block.splitlines()
    ]


def test_every_configuration_example_loads():
    assert [bool(parse_config(block).model_fields_set) for block in blocks("toml")] == [True] * 3


def test_every_key_is_documented():
    text = (ROOT / "docs/configuration.md").read_text("utf-8")
    fields = (item for table in model.Table.__subclasses__() for item in table.model_fields.items())
    assert [key for name, field in fields if (key := field.alias or name) not in text] == []


def test_the_python_example_runs(capsys):
    (block,) = blocks("python")
    exec(block, {})
    assert "followed Review" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def serves_its_page(arguments, prelude="pass"):
    address = f"127.0.0.1:{free_port()}"
    command = [FORESHOCK[0], "-c", f"{prelude}; from monitor.cli import main; main()", *arguments]
    environment = os.environ | {"FORESHOCK_LISTEN": address}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(json.loads(line)["event"] == "started" for line in process.stderr)
            wait_for(lambda: get(f"http://{address}/readyz").is_success)
            return "Regions" in get(f"http://{address}/").text
        finally:
            process.terminate()


def test_the_readmes_commands():
    demo, test, (_, *live) = commands(ROOT / "README.md")
    # A test cannot run the tests, so make is asked what it would do.
    for (_, target), wanted in ((demo, "foreshock demo"), (test, "pytest")):
        assert wanted in subprocess.check_output(
            [program("make"), "-n", target], cwd=ROOT, text=True
        )
    with FdsnService() as service:
        swap = (
            f"from obspy.clients.fdsn.header import URL_MAPPINGS as u; u['EMSC'] = '{service.url}'"
        )
        assert serves_its_page(live, swap)
    assert service.queries


def test_getting_started_leads_to_a_test_alert(monkeypatch):
    page, path = ROOT / "docs/getting-started.md", Path("foreshock.toml")
    init, *steps, run = [words[1:] for words in commands(page) if words[0] == "foreshock"]
    catalog = simulate(Recipe(years=0.5, latitude=(42, 43), longitude=(13, 14)))
    catalog = replace(
        catalog, time_us=catalog.time_us + system_clock() - catalog.time_us[-1] - 10**12
    )
    with FdsnService(catalog) as service, Recorder() as rota:
        foreshock(*init)
        assert path.read_text() == preset_text("central-italy")
        path.write_text(
            path.read_text().replace('"INGV"', f'"{service.url}"') + blocks("toml", page)[0]
        )
        monkeypatch.setenv("ONCALL_URL", rota.url.replace("http", "json"))
        outputs = [foreshock(*step).stdout for step in steps]
        assert b"TEST of foreshock-monitor" in rota.requests[0][1]
        assert "skill" in outputs[-1]
        assert serves_its_page(run)
