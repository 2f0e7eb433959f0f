"""A seeded run of the real daemon under kill -9 and every other fault at once.

    python -m tests.faultrun [--kills 200] [--seed 1]

The seed fixes the events and the order of faults. Where each kill lands is up to the machine.
"""

import argparse
import json
import multiprocessing
import os
import random
import sqlite3
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from monitor.alerts.replay import replay
from monitor.clock import system_clock
from monitor.config import load_config
from monitor.daemon.service import Daemon
from monitor.demo.profiles import PROFILES
from monitor.logs import configure_logs
from monitor.store.outbox import history
from monitor.times import DAY_US, HOUR_US, SECOND_US
from tests import faults
from tests.postgres import Postgres
from tests.rig import Rig
from tests.support import catalog_of, essence, swarms, wait_for

SOURCE_FAULTS = [
    *(faults.hang, faults.drip_body, faults.drip_headers, faults.hang_up, faults.web_page),
    *(faults.status(500), faults.status(503, Retry_After="1"), faults.status(429)),
    *(faults.cut_off(announced=True), faults.cut_off(announced=False), faults.flood),
    faults.status(204),  # gone stale, or lost its catalogue
    faults.edited(lambda text: text.replace("|42.", "|north ", 1)),
    faults.edited(lambda text: text + "soon|2999-01-01T00:00:00|42|13|5|||||Mw|7|||earthquake\n"),
]
RECEIVER_FAULTS = [faults.hang, faults.hang_up, faults.status(500), faults.status(429)]

# Forked from a process that has done the imports, a daemon spends its short life at work.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["tests.rig", "monitor.web.app", "monitor.web.server"])


def live(path, secret, skew_us):
    os.environ["TEST_SECRET"] = secret
    os.dup2(os.open(path.with_name("daemon.log"), os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    configure_logs()
    daemon = Daemon(load_config(path), lambda: system_clock() + skew_us)
    daemon.pollers[0].feed.query_gap_s = 0
    daemon.run()


@contextmanager
def daemon_until_killed(rig, skew_us=0):
    process = _PROCESSES.Process(target=live, args=(rig.path, rig.receiver.secret, skew_us))
    process.start()
    try:
        yield
        log = rig.path.with_name("daemon.log")
        said = log.read_text() if log.exists() else ""
        assert process.is_alive(), said[-3000:]
        assert "Traceback" not in said, said[said.find("Traceback") :][:5000]
    finally:
        process.kill()
        process.join()


@contextmanager
def database_trouble(rig, postgres):
    if postgres:
        postgres.stop()
        try:
            yield
        finally:
            postgres.start()
    else:
        with closing(sqlite3.connect(rig.database.path, isolation_level=None, timeout=30)) as other:
            other.execute("BEGIN EXCLUSIVE")
            yield


def sometimes(choices, rng, share):
    return lambda exchange: rng.random() < share and rng.choice(choices)(exchange)


def meddle(served, rng):
    """Revise, rename, reclassify or delete one recent event."""
    event = served.pop(rng.choice(list(served)[-60:]))
    versions = [
        event._replace(magnitude=round(event.magnitude + rng.uniform(-0.5, 0.8), 1)),
        event._replace(id=f"{event.id}r", time_us=event.time_us - SECOND_US),
        event._replace(event_type="quarry blast"),
    ]
    if rng.random() < 0.75:
        version = rng.choice(versions)
        served[version.id] = version


def fault_run(rig, postgres, kills, seed):
    rng, attempts = random.Random(seed), []
    start_us = (system_clock() - 12 * HOUR_US) // SECOND_US * SECOND_US
    coming = swarms(seed, 12 * kills, 11 * HOUR_US, start_us, places=2 + kills // 4)
    rig.configure(source="timeout = '1s'", channel="timeout = '1s'")
    rig.service.profile = replace(PROFILES["seiscomp"], cap=500)
    rig.service.fault = sometimes(SOURCE_FAULTS, random.Random(seed + 1), 0.12)
    refuse = sometimes(RECEIVER_FAULTS, random.Random(seed + 2), 0.1)
    rig.receiver.fault = lambda exchange: (
        attempts.append(exchange.headers["webhook-id"]) or refuse(exchange)
    )
    served = {}
    for life in range(kills):
        served |= {event.id: event for event in coming[12 * life : 12 * life + 12]}
        meddle(served, rng)
        rig.service.events = dict(served)
        with daemon_until_killed(rig, rng.choices([0, -3 * DAY_US, 3 * DAY_US], [30, 1, 1])[0]):
            time.sleep(rng.uniform(0, 1.3))
            with database_trouble(rig, postgres) if rng.random() < 0.07 else nullcontext():
                time.sleep(rng.uniform(0, 0.3))

    rig.service.fault = rig.receiver.fault = None
    final = catalog_of(served.values())
    expected = [
        essence(alert.to_json()) for alert in replay(final, rig.config.regions, system_clock())
    ]
    with daemon_until_killed(rig):
        wait_for(lambda: rig.events() == list(final), 120)
        wait_for(
            lambda: sorted(map(essence, standing(rig)), key=str) == sorted(expected, key=str), 120
        )
        wait_for(lambda: not rig.deliveries("pending"), 120)
    check_messages(rig, attempts)
    return {
        "kills": kills,
        "events": len(final),
        "alerts": dict(Counter(alert["status"] for alert in rig.alerts())),
        "messages": len(rig.deliveries()),
        "repeats": len(rig.receiver.received) - len(rig.deliveries()),
    }


def standing(rig):
    return [alert for alert in rig.alerts() if alert["status"] != "retracted"]


def check_messages(rig, attempts):
    received = rig.receiver.received
    assert {m.id for m in received} == {d.message_id for d in rig.deliveries()} >= set(attempts)
    assert (
        len({m.id for m in received})
        == len({m.body for m in received})
        == len({(m.id, m.body) for m in received})
    )
    heard = defaultdict(dict)
    for message in received:
        heard[message.alert["id"]][message.id] = message
    assert standing(rig)
    assert {alert["id"] for alert in standing(rig)} <= heard.keys()
    with rig.database.read() as connection:
        for alert in (alert for alert in rig.alerts() if alert["id"] in heard):
            messages = list(heard[alert["id"]].values())
            assert [m.id for m in messages] == [m["id"] for m in history(connection, alert["id"])]
            assert [m.type == "alert.opened" for m in messages] == [True] + [False] * (
                len(messages) - 1
            )
            assert (messages[-1].alert["status"] == "firing") == (alert["status"] == "firing")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for server in (nullcontext(), Postgres()):
        with server as postgres, tempfile.TemporaryDirectory() as folder:
            url = postgres.new_database() if postgres else f"sqlite:///{folder}/faults.db"
            with Rig(Path(folder), url) as rig:
                result = fault_run(rig, postgres, options.kills, options.seed)
        print("postgres" if postgres else "sqlite", json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
