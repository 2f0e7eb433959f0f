"""A first start with nothing cached, by a user who can write to almost nothing."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from monitor.clock import system_clock
from monitor.sources.files import store_catalog
from monitor.store.schema import prepare
from monitor.times import DAY_US
from tests.helpers.rig import Rig, get
from tests.helpers.support import ROOT, catalog_of, izmit_ending, missing, swarms, wait_for

AS_NOBODY = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
CACHES = ("MPLCONFIGDIR", "NUMBA_CACHE_DIR")


def runnable_python():
    """Return a Python of this version that the user may run. Ours may be in root's home."""
    for python in (sys.executable, f"/usr/bin/python3.{sys.version_info.minor}"):
        with suppress(OSError):
            subprocess.run([python, "-c", ""], check=True, cwd="/", **AS_NOBODY)
            return python
    return missing("no Python can be run by an unprivileged user")


@pytest.fixture(scope="module")
def packages():
    """The installed packages, or a copy if they lie in a folder that the user may not enter."""
    ours = sysconfig.get_path("purelib")
    if subprocess.run(["test", "-r", ours], check=False, cwd="/", **AS_NOBODY).returncode == 0:
        yield ours
        return
    with tempfile.TemporaryDirectory() as name:
        shutil.copytree(ours, f"{name}/packages", ignore=shutil.ignore_patterns("__pycache__"))
        subprocess.run(["chmod", "-R", "a+rX", name], check=True)
        yield f"{name}/packages"


@pytest.fixture
def top():
    """A read-only installation and home, beside the writable folders ``state`` and ``cache``."""
    with tempfile.TemporaryDirectory() as name:
        folder, uncached = Path(name), shutil.ignore_patterns("__pycache__")
        for package in ("monitor", "migrations"):
            shutil.copytree(ROOT / package, folder / "installed" / package, ignore=uncached)
        for part in ("home", "state", "cache"):
            (folder / part).mkdir()
        subprocess.run(["chmod", "-R", "a=rX", folder], check=True)
        for part in ("state", "cache"):
            (folder / part).chmod(0o777)
        yield folder


@pytest.mark.parametrize("has_cache", [True, False], ids=["cache folder", "no cache folder"])
def test_a_first_start_is_healthy_and_sends_without_waiting_for_the_refit(top, packages, has_cache):
    environment = {
        "HOME": f"{top}/home",
        "PYTHONPATH": f"{top}/installed:{packages}",
        "PYTHONPYCACHEPREFIX": f"{top}/home",  # so no bytecode is found, and none can be saved
    } | {name: f"{top}/cache/{name}" for name in CACHES if has_cache}
    log = Path("daemon.log")

    def logged(event):
        lines = [line for line in log.read_text().splitlines(True) if line.endswith("}\n")]
        return [record for record in map(json.loads, lines) if record["event"] == event]

    with Rig(top / "state", f"sqlite:///{top}/state/test.db") as rig, log.open("w") as stderr:
        history = swarms(1, 3000, 400 * DAY_US, system_clock() - 440 * DAY_US)
        rig.configure("model = 'etas'")
        prepare(rig.database)
        with rig.database.write() as connection:
            store_catalog(connection, rig.config, "net", catalog_of(history), [], system_clock())
        for path in (top / "state").iterdir():
            path.chmod(0o666)
        rig.service.publish(izmit_ending(system_clock(), 5))
        environment["TEST_SECRET"] = rig.receiver.secret
        command = [runnable_python(), "-m", "monitor", "run", "--config", rig.path]
        options = {"cwd": top / "home", "env": environment, "stderr": stderr, **AS_NOBODY}
        with subprocess.Popen(command, **options) as daemon:
            try:
                wait_for(lambda: logged("started") or daemon.poll() is not None, 200)
                assert daemon.poll() is None, log.read_text()
                health = get(logged("started")[0]["url"] + "/healthz").status_code
                sent = wait_for(rig.types, 200)
                refits_by_then = logged("refitted")
                wait_for(lambda: logged("refitted") or logged("upkeep_failed"), 400)
                libraries = Path(f"/proc/{daemon.pid}/maps").read_text()
            finally:
                daemon.terminate()

    assert (health, sent[0], refits_by_then) == (200, "alert.opened", [])
    assert [refit["model"] for refit in logged("refitted")] == ["fitted"]
    assert "llvmlite" not in libraries  # only the upkeep compiles
    assert "Traceback" not in log.read_text()
    assert any((top / "cache").rglob("*.nbi")) == has_cache


@pytest.mark.parametrize("name", CACHES)
def test_the_unit_and_the_image_keep_each_cache_where_they_can_write(name):
    unit, image = (ROOT / "deploy/foreshock.service").read_text(), (ROOT / "Dockerfile").read_text()

    unit_folder = "/var/cache/" + re.search(r"^CacheDirectory=(.+)", unit, re.M)[1]
    volume = re.search(r"^VOLUME (.+)", image, re.M)[1]

    assert f"\nEnvironment={name}={unit_folder}" in unit
    assert f" {name}={volume}/" in image
