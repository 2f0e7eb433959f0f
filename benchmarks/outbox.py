"""The CPU time to queue and drain one alert's updates, in the released commit and now.

The receiver does nothing, so the figures are the outbox's own. Postgres's server is counted too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

SHORT, LONG = 450, 1800


def _cpu_s(database):
    """Return this process's CPU time, with that of the Postgres process that serves it."""
    if database.path:
        return time.process_time()
    with database.read() as connection:
        pid = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return time.process_time() + (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _measure(url, count, limit, recipients):
    """Return the seconds to queue and to drain. It runs in either tree."""
    from monitor.config import parse_config
    from monitor.logs import configure_logs
    from monitor.notify.courier import Courier
    from monitor.store import Database, outbox, tables
    from monitor.store.schema import prepare

    configure_logs("error")
    text = "[channels.c]\ntype = 'webhook'\nurl = 'http://127.0.0.1:1'\n"  # never contacted
    channel = parse_config(f"{text}throttle = {{ messages = {limit} }}").channels["c"]
    names = [""] if recipients == 1 else list(map(str, range(recipients)))
    sender = SimpleNamespace(recipients=names, send=lambda *_: None)
    blank = {int: 0, bool: False, str: "a"}
    alert = {c.name: blank[c.type.python_type] for c in tables.alerts.c if not c.nullable}
    with Database(url) as database:
        prepare(database)
        began_s = _cpu_s(database)
        with database.write() as connection:
            connection.execute(tables.alerts.insert().values(alert | {"status": "firing"}))
            for number in range(count):
                data = {"id": "a", "number": number}
                if hasattr(outbox, "last_messages"):
                    outbox.last_messages(connection, "a")
                    outbox.enqueue(connection, {"type": "alert.updated", "data": data}, "c", False)
                else:  # the release
                    outbox.enqueue(connection, "alert.updated", data, "c", 0)
        queued_s = _cpu_s(database)
        Courier("c", channel, sender, database).deliver_due()
        drained_s = _cpu_s(database)
        with database.read() as connection:
            assert len(outbox.list_deliveries(connection, "pending")) <= 1
    return queued_s - began_s, drained_s - queued_s


def _in_tree(tree, *arguments):
    command = [sys.executable, "-P", __file__, json.dumps(arguments)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return json.loads(subprocess.check_output(command, cwd=tree, env=environment))


def _best(tree, new_url, count, *setup, runs):
    """Return the least of each time. The short runs take about a second, and vary much."""
    times = [_in_tree(tree, new_url(), count, *setup) for _ in range(runs)]
    return [min(column) for column in zip(*times, strict=True)]


def main():
    from benchmarks.measure import report
    from benchmarks.released import released_tree
    from tests.postgres import Postgres

    here = Path(__file__).parents[1]
    with Postgres() as postgres, released_tree() as released, tempfile.TemporaryDirectory() as top:
        databases = {
            "SQLite": lambda: f"sqlite:///{tempfile.mkdtemp(dir=top)}/outbox.db",
            "Postgres": postgres.new_database,
        }
        cases = [(here, limit, n) for n in (1, 3) for limit in (10**6, 3)] + [(released, 10**6, 1)]
        for tree, limit, recipients in cases:
            for name, new_url in databases.items():
                runs = 3 if tree == here else 1
                short, long = (
                    _best(tree, new_url, count, limit, recipients, runs=runs)
                    for count in (SHORT, LONG)
                )
                label = "now" if tree == here else "released"
                label += f", {name}, {'throttled' if limit == 3 else 'all sent'}, to {recipients}"
                goal = 5 if tree == here else None  # 4 is linear, and 16 quadratic
                for step, short_s, long_s in zip(("queue", "drain"), short, long, strict=True):
                    what = f"{label}: {step} {LONG} ({long_s:.2f} s) against {SHORT}"
                    report(what, long_s / short_s, " times", at_most=goal)


if __name__ == "__main__":
    print(json.dumps(_measure(*json.loads(sys.argv[1]))))
