"""The page and the JSON of an alert with 1,845 messages."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
from sqlalchemy import text

from benchmarks.measure import require
from monitor.clock import system_clock
from tests.helpers.rig import Rig, get
from tests.helpers.support import free_port, izmit_ending, wait_for

MESSAGES = 1845  # as many as the longest alert of the real catalogues has passes
COPY_MESSAGE = """INSERT INTO messages (id, subject_id, type, body)
    SELECT :id, subject_id, 'alert.updated', body FROM messages WHERE number = 1"""
COPY_DELIVERIES = """INSERT INTO deliveries (message, channel, status, attempts, subject_id)
    SELECT number, 'hook', 'delivered', 1, subject_id FROM messages WHERE number > 1"""


def daemon(rig, *flags):
    command = [sys.executable, "-m", "monitor", "run", "--config", rig.path, *flags]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def is_ready(url, path="/readyz"):
    with suppress(httpx.TransportError):
        return get(url + path).status_code == 200


def first_replies(rig, url, paths):
    """Start the daemon, and ask for each path once, so that nothing is cached."""
    with daemon(rig) as process:
        try:
            wait_for(lambda: is_ready(url) and len(rig.service.queries) > 5, 120)
            return [get(url + path) for path in paths]
        finally:
            process.terminate()


def main():
    with tempfile.TemporaryDirectory() as name, Rig(Path(name), f"sqlite:///{name}/b.db") as rig:
        address = f"127.0.0.1:{free_port()}"
        rig.path.write_text(rig.path.read_text().replace("127.0.0.1:0", address))
        rig.service.publish(izmit_ending(system_clock(), 12)[:5])
        assert daemon(rig, "--once").wait() == 0
        with rig.database.write() as connection:
            connection.execute(text(COPY_MESSAGE), [{"id": f"m{n}"} for n in range(1, MESSAGES)])
            connection.execute(text(COPY_DELIVERIES))
        page = f"/alerts/{rig.receiver.received[0].alert['id']}"
        paths = {"the alert's page": page, "a page of its JSON": f"/api{page}?limit=100"}
        replies = first_replies(rig, f"http://{address}", paths.values())
    for what, reply in zip(paths, replies, strict=True):
        assert reply.status_code == 200
        seconds = reply.elapsed.total_seconds()
        require(f"{what}, with {MESSAGES:,} messages", seconds, " s", at_most=0.3)
