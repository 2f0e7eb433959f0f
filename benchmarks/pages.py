"""The page and the JSON of an alert with 1,845 messages, as released and now."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
from sqlalchemy import text

from benchmarks.measure import report
from benchmarks.released import released_tree
from monitor.clock import system_clock
from tests.rig import Rig, get
from tests.support import ROOT, free_port, izmit_ending, wait_for

MESSAGES = 1845  # as many as the longest alert of the real catalogues has passes
COPY_MESSAGE = """INSERT INTO messages (id, alert_id, type, body)
    SELECT :id, alert_id, 'alert.updated', body FROM messages WHERE number = 1"""
COPY_DELIVERIES = """INSERT INTO deliveries (message, channel, status, attempts)
    SELECT number, 'hook', 'delivered', 1 FROM messages WHERE number > 1"""


def daemon(tree, rig, *flags):
    command = [sys.executable, "-m", "monitor", "run", "--config", rig.path, *flags]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen(
        command, cwd=tree, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def is_ready(url):
    with suppress(httpx.TransportError):
        return get(f"{url}/readyz").status_code == 200


def first_replies(tree, rig, url, paths):
    """Start a tree's daemon, and ask for each path once, so that nothing is cached."""
    with daemon(tree, rig) as process:
        try:
            wait_for(lambda: is_ready(url) and len(rig.service.queries) > 5, 120)
            return [get(url + path) for path in paths]
        finally:
            process.terminate()
            rig.service.queries.clear()


def main():
    with (
        released_tree() as released,
        tempfile.TemporaryDirectory() as name,
        Rig(Path(name), f"sqlite:///{name}/bench.db") as rig,
    ):
        address = f"127.0.0.1:{free_port()}"
        rig.path.write_text(rig.path.read_text().replace("127.0.0.1:0", address))
        rig.service.publish(izmit_ending(system_clock(), 12)[:5])
        assert daemon(released, rig, "--once").wait() == 0
        with rig.database.write() as connection:
            connection.execute(text(COPY_MESSAGE), [{"id": f"m{n}"} for n in range(1, MESSAGES)])
            connection.execute(text(COPY_DELIVERIES))
        page = f"/alerts/{rig.receiver.received[0].alert['id']}"
        paths = {"the alert's page": page, "a page of its JSON": f"/api{page}?limit=100"}
        before = first_replies(released, rig, f"http://{address}", paths.values())
        now = first_replies(ROOT, rig, f"http://{address}", paths.values())
    for what, old, new in zip(paths, before, now, strict=True):
        assert (old.status_code, new.status_code) == (200, 200)
        report(f"{what}, with {MESSAGES:,} messages", new.elapsed.total_seconds(), " s", None, 0.3)
        report("  as released, whole", old.elapsed.total_seconds(), " s")
        report("  its size, against that", len(new.content) / len(old.content), "x")
