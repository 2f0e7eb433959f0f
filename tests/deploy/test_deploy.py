import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from monitor.config import load_config
from monitor.daemon.service import check_runnable
from tests.rig import get
from tests.servers import alertmanager, prometheus
from tests.support import FORESHOCK, ROOT, free_port, program, wait_for

DEPLOY = ROOT / "deploy"


def passes(name, *arguments, **options):
    done = subprocess.run([program(name), *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_prometheus_settings_and_rules():
    assert "SUCCESS" in passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert "SUCCESS" in passes("promtool", "test", "rules", DEPLOY / "prometheus/rules_test.yml")
    rules = re.findall(r"alert: (\w+)", (DEPLOY / "prometheus/rules.yml").read_text())
    assert set(rules) == set(
        re.findall(r"alertname: (\w+)", (DEPLOY / "prometheus/rules_test.yml").read_text())
    )
    assert rules == re.findall(r"^## (Foreshock\w+)", (ROOT / "docs/runbook.md").read_text(), re.M)


def test_the_alertmanager_example_routes_as_it_says():
    routes = {"ForeshockSequence": "seismologist", "ForeshockDaemonDown": "operator"}
    for name, receiver in routes.items():
        config = f"--config.file={DEPLOY}/alertmanager.yml"
        assert (
            passes("amtool", "config", "routes", "test", config, f"alertname={name}").split()[0]
            == receiver
        )


def test_the_dockerfile_passes_hadolint():
    assert passes("hadolint", ROOT / "Dockerfile") == ""


def test_the_unit_passes_systemds_check():
    text = (DEPLOY / "foreshock.service").read_text()
    Path("foreshock.service").write_text(
        text.replace("/opt/foreshock/bin", str(Path(sys.executable).parent))
    )
    assert "foreshock.service" not in passes("systemd-analyze", "verify", "./foreshock.service")


def test_compose_mounts_what_exists_and_publishes_only_on_loopback():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    mounts = [volume.split(":")[0] for service in services for volume in service["volumes"]]
    assert all((DEPLOY / path).exists() for path in mounts if path.startswith("."))
    assert all(
        port.startswith("127.0.0.1:") for service in services for port in service.get("ports", ())
    )
    check_runnable(load_config(DEPLOY / "foreshock.toml"))


def test_prometheus_scrapes_the_demo_and_every_dashboard_query_has_data(tmp_path):
    program("prometheus")
    address, port = f"127.0.0.1:{free_port()}", free_port()
    shutil.copytree(DEPLOY / "prometheus", folder := tmp_path / "prometheus")
    text = (
        (folder / "prometheus.yml")
        .read_text()
        .replace("15s", "1s")
        .replace("foreshock:9810", address)
    )
    (folder / "prometheus.yml").write_text(text.replace("alertmanager:9093", f"127.0.0.1:{port}"))
    dashboard = json.loads((DEPLOY / "grafana/provisioning/dashboards/foreshock.json").read_text())
    queries = [
        target["expr"] for panel in dashboard["panels"] for target in panel.get("targets", ())
    ]
    assert len(queries) > 10

    demo = subprocess.Popen(
        [*FORESHOCK, "demo", "--serve", "--listen", address], stderr=subprocess.PIPE, text=True
    )
    try:
        with alertmanager(tmp_path, port) as manager, prometheus(folder / "prometheus.yml") as url:
            assert any("serving on" in line for line in demo.stderr)
            for query in queries:
                wait_for(
                    lambda q=query: get(f"{url}/api/v1/query", params={"query": q}).json()["data"][
                        "result"
                    ]
                )
            wait_for(lambda: "ForeshockAlertFiring" in get(f"{manager}/api/v2/alerts").text)
            metrics = get(f"http://{address}/metrics").text
    finally:
        demo.terminate()
    assert demo.wait(30) == 0
    assert passes("promtool", "check", "metrics", input=metrics) == ""
    documented = (ROOT / "docs/metrics.md").read_text()
    assert [
        n for n in re.findall(r"# TYPE (foreshock_\w+)", metrics) if f"`{n}`" not in documented
    ] == []


def test_the_unit_gives_a_home_that_its_own_protection_does_not_hide():
    """libpq drops TLS without a word if it may not look into ~/.postgresql."""
    unit = (DEPLOY / "foreshock.service").read_text()
    home = "/var/lib/" + re.search(r"^StateDirectory=(.+)", unit, re.M)[1]

    assert re.findall(r"^Environment=HOME=(.+)", unit, re.M) == [home]
    assert f"useradd --system --home-dir {home} " in (ROOT / "docs/deployment.md").read_text()


def test_the_image_is_built_where_obspy_can_be_compiled():
    """ObsPy has no wheel for ARM Linux. Python's full image has a compiler; the slim one none."""
    build, final = re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.M)

    assert build == final.replace("-slim", "") != final


def test_make_demo_shows_what_pip_does():
    commands = passes("make", "--dry-run", "--always-make", "-C", ROOT, "demo")

    (install,) = [line.split() for line in commands.splitlines() if "pip install" in line]
    assert not {"--quiet", "-q"} & set(install)
