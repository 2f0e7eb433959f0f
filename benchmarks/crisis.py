"""An M 7 with 100,000 aftershocks in a week, played to the real daemon with revisions."""

import multiprocessing
import os
import tempfile
import time
from bisect import bisect_left, bisect_right
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import memory_mb, report, require
from monitor.catalog import Event
from monitor.clock import system_clock
from monitor.config import load_config
from monitor.daemon.service import Daemon
from monitor.evaluation.simulate import Recipe, simulate
from monitor.files.write import fdsn_line
from monitor.logs import configure_logs
from monitor.sources.files import store_catalog
from monitor.store.schema import prepare
from monitor.store.sequences import list_sequences
from monitor.times import DAY_US, HOUR_US, SECOND_US, parse_iso
from tests.helpers.postgres import Postgres
from tests.helpers.rig import Rig, get
from tests.helpers.support import T0_US, free_port, wait_for

AFTERSHOCKS = 100_000
STEP_US = 6 * HOUR_US


def aftershocks(rng):
    """Omori's law with c = 0.1 days, from M 1.5, along a rupture of 50 km."""
    days = np.sort(0.1 * (71 ** rng.random(AFTERSHOCKS) - 1))
    along = rng.uniform(-0.22, 0.22, AFTERSHOCKS)
    columns = (
        (T0_US + (days * DAY_US).astype(int) // 1000 * 1000 + SECOND_US).tolist(),
        (42 + along + rng.normal(0, 0.02, AFTERSHOCKS)).round(3).tolist(),
        (13 + rng.normal(0, 0.03, AFTERSHOCKS)).round(3).tolist(),
        np.minimum(1.5 + rng.exponential(1 / 2.3, AFTERSHOCKS), 6.5).round(1).tolist(),
    )
    rows = enumerate(zip(*columns, strict=True))
    return [Event(f"a{i}", t, y, x, 8.0, m, "Mw", "earthquake") for i, (t, y, x, m) in rows]


def mainshock(name, time_us, magnitude):
    return Event(name, time_us, 42.0, 13.0, 8.0, magnitude, "Mw", "earthquake")


class Provider:
    """Serves ready-made lines, so that it takes little of the machine that it shares."""

    def __init__(self, header, events, clock):
        self.header, self.events, self.clock = header, events, clock
        self.lines, self.replied_s, self.awaited = list(map(fdsn_line, events)), None, None

    def add(self, event):
        row = bisect_right(self.events, event.time_us, key=lambda e: e.time_us)
        self.replied_s, self.awaited = None, f"\n{event.id}|"
        self.events = [*self.events[:row], event, *self.events[row:]]
        self.lines = [*self.lines[:row], fdsn_line(event), *self.lines[row:]]

    def revise_some(self, rng, count):
        """Revise magnitudes of the last five hours."""
        for row in rng.integers(*self.rows(self.clock() - 5 * HOUR_US, self.clock()), count):
            event = self.events[row]
            if event.magnitude < 6:
                self.events[row] = event._replace(magnitude=round(event.magnitude + 0.1, 1))
                self.lines[row] = fdsn_line(self.events[row])

    def rows(self, start_us, end_us):
        first = bisect_left(self.events, start_us, key=lambda e: e.time_us)
        return first, bisect_right(self.events, min(end_us, self.clock()), key=lambda e: e.time_us)

    def answer(self, exchange, query):
        rows = self.rows(parse_iso(query["starttime"]), parse_iso(query["endtime"]))
        body = "\n".join([self.header, *self.lines[slice(*rows)], ""])
        if self.replied_s is None and self.awaited and self.awaited in body:
            self.replied_s = time.monotonic()
        exchange.reply(200, body)
        return True


def daemon(path, secret, offset_us):
    os.environ["TEST_SECRET"] = secret
    configure_logs("error")
    Daemon(load_config(path), lambda: system_clock() + offset_us.value).run()


def children_mb(pid):
    """Return the peak memory of a process's largest child."""
    peaks = [0]
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError, StopIteration):
            peaks += map(memory_mb, listing.read_text().split())
    return max(peaks)


def play(rig, name):
    rng, context, port = np.random.default_rng(1), multiprocessing.get_context("spawn"), free_port()
    offset_us = context.Value("q", T0_US - system_clock())
    events = [mainshock("main", T0_US, 7.0), *aftershocks(rng)]
    provider = Provider(
        rig.service.profile.text_header, events, lambda: system_clock() + offset_us.value
    )
    rig.service.fault = lambda exchange: provider.answer(exchange, rig.service.queries[-1])
    rig.configure(channel="hears = ['alerts', 'sequences']", source="timeout = '120s'")
    rig.path.write_text(rig.path.read_text().replace("127.0.0.1:0", f"127.0.0.1:{port}"))
    past = simulate(Recipe(years=3, seed=1))
    past = replace(past, time_us=past.time_us + (T0_US - 5 * DAY_US - past.time_us[-1]))
    prepare(rig.database)
    with rig.database.write() as connection:
        store_catalog(connection, rig.config, "net", past, [], T0_US)
    process = context.Process(target=daemon, args=(rig.path, rig.receiver.secret, offset_us))
    process.start()
    upkeep_mb, latencies_s, scrapes_s = [0], {}, []

    def told(event_id):
        upkeep_mb.append(children_mb(process.pid))
        sent = (m for m in rig.receiver.received if m.type.startswith("sequence."))
        return next((m for m in sent if m.alert["largest"]["id"] == event_id), None)

    def caught_up(time_us):
        upkeep_mb.append(children_mb(process.pid))
        time.sleep(0.3)
        return any(s.active and s.outlook.at_us >= time_us for s in rig.query(list_sequences))

    try:
        wait_for(lambda: told("main"), 120)
        for step in range(1, 7 * DAY_US // STEP_US + 1):
            offset_us.value = T0_US + step * STEP_US - system_clock()
            provider.revise_some(rng, 50)
            wait_for(lambda step=step: caught_up(T0_US + step * STEP_US - 3 * HOUR_US), 600)
            if step % 4 == 0:
                larger = mainshock(f"larger{step}", provider.clock(), 7 + step / 40)
                provider.revise_some(rng, 50)
                provider.add(larger)
                message = wait_for(lambda larger=larger: told(larger.id), 600)
                assert message.alert["outlook"]["probability"] > 0
                latencies_s[step // 4] = message.at_s - provider.replied_s
                scrapes_s += [
                    get(f"http://127.0.0.1:{port}/metrics").elapsed.total_seconds()
                    for _ in range(3)
                ]
        peak_mb = memory_mb(process.pid)
    finally:
        process.kill()
        process.join()
    for day in (1, 7):
        report(
            f"{name}: reply to webhook for a new largest, day {day}",
            latencies_s[day],
            " s",
            at_most=1,
        )
    require(f"{name}: the slowest of the seven days", max(latencies_s.values()), " s", at_most=1)
    report(f"{name}: a scrape, median", np.median(scrapes_s), " s", at_most=0.1)
    report(f"{name}: peak memory", peak_mb, " MB", at_most=450)
    report(f"{name}: peak memory of the upkeep", max(upkeep_mb), " MB", at_most=1000)


def main():
    for server in (nullcontext(), Postgres()):
        with server as postgres, tempfile.TemporaryDirectory() as folder:
            url = postgres.new_database() if postgres else f"sqlite:///{folder}/bench.db"
            with Rig(Path(folder), url) as rig:
                play(rig, "Postgres" if postgres else "SQLite")
