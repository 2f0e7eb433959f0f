"""The real daemon with a large store: latency, memory, and a replica taking over."""

import multiprocessing
import statistics
import tempfile
import time
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import memory_mb, report, require
from benchmarks.soak import poll_without_pause
from monitor.catalog import Catalog
from monitor.clock import system_clock
from monitor.daemon.cycle import update_alerts_and_sequences
from monitor.daemon.upkeep import Job, do_job
from monitor.evaluation.simulate import Recipe, simulate
from monitor.sources.files import store_catalog
from monitor.store.schema import prepare
from monitor.times import DAY_US, HOUR_US, SECOND_US
from tests.helpers.postgres import Postgres
from tests.helpers.rig import Rig
from tests.helpers.support import catalog_of, izmit_ending, swarms, wait_for

REGIONS = 50
EVENTS_A_DAY = 275


def corner(region):
    return 30 + region // 10, region % 10


def history(count, end_us):
    """Events over all regions at one rate, so that a larger store is a longer one."""
    rng = np.random.default_rng(1)
    time_us = np.sort(end_us - rng.integers(0, count * DAY_US // EVENTS_A_DAY, count))
    south, west = corner(rng.integers(0, REGIONS, count))
    return Catalog(
        np.array([f"h{i}" for i in range(count)], dtype=object),
        time_us,
        (south + rng.uniform(0.3, 0.7, count)).round(3),
        (west + rng.uniform(0.3, 0.7, count)).round(3),
        np.full(count, 10.0),
        (1.5 + rng.exponential(1 / 2.3, count)).round(1),
        *(np.full(count, text, dtype=object) for text in ("Mw", "earthquake", None)),
    )


@contextmanager
def filled(postgres, catalog, regions):
    with tempfile.TemporaryDirectory() as folder:
        url = postgres.new_database() if postgres else f"sqlite:///{folder}/bench.db"
        with Rig(Path(folder), url) as rig:
            rig.configure(*regions)
            prepare(rig.database)
            with rig.database.write() as connection:
                store_catalog(connection, rig.config, "net", catalog, [], system_clock())
            update_alerts_and_sequences(rig.database, rig.config, "net", system_clock())
            rig.service.publish(catalog.take(catalog.time_us > system_clock() - 5 * DAY_US))
            yield rig


def fifty_regions():
    boxes = [
        f"latitude = [{s}, {s + 0.99}]\nlongitude = [{w}, {w + 0.99}]\n"
        for s, w in map(corner, range(REGIONS))
    ]
    return (boxes[0] + "".join(f"[regions.r{i}]\n{box}" for i, box in enumerate(boxes[1:], 1)),)


def latencies_s(rig, events):
    """Publish events; return the time to the last one's webhook from the reply, and from now."""
    replied = []

    def note_reply(exchange):
        status, body = rig.service.respond(exchange.path)
        if events[-1].id in body:
            replied.append(time.monotonic())
        exchange.reply(status, body)
        return True

    def arrivals():
        return [
            m.at_s for m in rig.receiver.received if m.alert["sequence"][-1]["id"] == events[-1].id
        ]

    rig.service.fault, published_s = note_reply, time.monotonic()
    rig.service.publish(events)
    arrived_s = wait_for(arrivals)[0]
    return arrived_s - replied[0], arrived_s - published_s


def sequence_in(region):
    south, west = corner(region)
    events = izmit_ending(system_clock() - SECOND_US, 5)
    return [
        e._replace(id=f"r{region}{e.id}", latitude=south + 0.02, longitude=west + 0.02)
        for e in events
    ]


def settled(rig):
    process = rig.start()
    wait_for(lambda: (process.metric("polls_total", outcome="success") or 0) >= 3, 120)
    return process


def soak(rig, name):
    context = multiprocessing.get_context("spawn")
    with context.Pool(1) as pool:
        early_mb, late_mb = pool.apply(poll_without_pause, (rig.path, 10_000))
    report(f"{name}: memory after 1,000 polls", early_mb, " MB")
    report(f"{name}: after 10,000, against that", late_mb / early_mb, "x", at_most=1.02)


def at_scale(postgres):
    name, medians = "Postgres" if postgres else "SQLite", {}
    for count in (100_000, 1_000_000):
        with filled(
            postgres, history(count, system_clock() - 600 * SECOND_US), fifty_regions()
        ) as rig:
            process = settled(rig)
            from_reply, from_event = zip(
                *(latencies_s(rig, sequence_in(r)) for r in range(15)), strict=True
            )
            medians[count] = statistics.median(from_reply)
            if count < 1_000_000:
                continue
            report(f"{name}: reply to webhook, median", medians[count], " s")
            require(f"{name}: the slowest of 15", max(from_reply), " s", at_most=1)
            report(
                f"{name}: the median against 100,000 stored",
                medians[count] / medians[100_000],
                "x",
                at_most=2,
            )
            report(
                f"{name}: publication to webhook, polling every 1 s",
                max(from_event),
                " s",
                at_most=2,
            )
            require(f"{name}: peak memory", memory_mb(process.popen.pid), " MB", at_most=300)
            process.popen.terminate()
            process.popen.wait()
            if not postgres:
                soak(rig, name)


def in_aftershocks():
    """An alert amid 10,000 events in two days, with a fitted model and all its measures."""
    now_us = system_clock()
    past = simulate(Recipe(years=3, seed=1))
    past = replace(past, time_us=past.time_us + (now_us - 3 * DAY_US - past.time_us[-1]))
    swarm = swarms(1, 10_000, 47 * HOUR_US, now_us - 48 * HOUR_US, places=1)
    with filled(None, Catalog.concatenate([past, catalog_of(swarm)]), ()) as rig:
        for work in ("refit", "measure"):
            do_job(rig.config, Job(work, "here"), now_us)
        settled(rig)
        seconds = []
        for attempt in range(10):
            events = izmit_ending(now_us - (10 - attempt) * 300 * SECOND_US, 5)
            events = [
                e._replace(id=f"{attempt}{e.id}", latitude=42.0, longitude=13.0) for e in events
            ]
            seconds.append(latencies_s(rig, events)[0])
        alert = rig.receiver.received[-1].alert
        assert (alert["chance"] > 0, alert["outlook"]["model"]) == (True, "fitted")
        report(
            "amid 10,000 aftershocks: reply to webhook, the slowest of 10",
            max(seconds),
            " s",
            at_most=1,
        )


def handover(postgres):
    with filled(postgres, history(100, system_clock()), fifty_regions()) as rig:
        leader = settled(rig)
        for blow, number in (("killed", 9), ("frozen", 19)):
            standby = rig.start()
            wait_for(lambda standby=standby: standby.logged("standing_by"))
            leader.popen.send_signal(number)
            seconds = latencies_s(rig, sequence_in(number))[1]
            report(
                f"leader {blow}: until the standby has delivered an alert",
                seconds,
                " s",
                at_most=15,
            )
            leader = standby


def main():
    in_aftershocks()
    for server in (nullcontext(), Postgres()):
        with server as postgres:
            at_scale(postgres)
            if postgres:
                handover(postgres)
