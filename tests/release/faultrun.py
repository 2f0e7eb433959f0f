"""A seeded run of the real daemon under kill -9 and every other fault at once.

    python -m tests.release.faultrun [--kills 200] [--seed 1] [--only sqlite]

The seed fixes the events and the order of faults. Where each kill lands is up to the machine.
"""

import argparse
import json
import multiprocessing
import os
import random
import re
import sqlite3
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from sqlalchemy import func, select

from monitor.clock import system_clock
from monitor.config import load_config
from monitor.daemon.service import Daemon
from monitor.evaluation.replay import Replay, replay
from monitor.forecasting.history import History
from monitor.logs import configure_logs
from monitor.messages.outage_news import outage_id
from monitor.messages.pace import SETTLE_US
from monitor.store.events import latest_revision
from monitor.store.outbox import history
from monitor.store.sequences import sequences_since, watch_states
from monitor.store.solutions import solutions_by_id
from monitor.store.sources import source_state
from monitor.store.tables import revisions
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, SECOND_US, parse_iso
from tests.helpers import faults
from tests.helpers.agencies import fallback_of, table
from tests.helpers.mail import MailServer
from tests.helpers.postgres import Postgres
from tests.helpers.providers import PROFILES
from tests.helpers.rig import Rig
from tests.helpers.stage import moved
from tests.helpers.support import T0_US, catalog_of, essence, swarms, wait_for

LIFE_US = HOUR_US // 2
"""The story moves on by this much between two starts of the daemon."""
HORIZON_US = HOUR_US
OUTAGE_LIVES = 4  # twice the horizon
TELLING_LIFE = 11
"""The first outage's last life. It lasts until the outage is told, even on a busy machine."""
DUTY, RELIEF = "duty@example.org", "relief@example.org"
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
_PROCESSES.set_forkserver_preload(["tests.release.preloaded"])


def live(path, secret, skew_us):
    os.environ["TEST_SECRET"] = secret
    os.dup2(os.open(path.with_name("daemon.log"), os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    configure_logs()
    daemon = Daemon(load_config(path), lambda: system_clock() + skew_us)
    for poller in daemon.pollers:
        poller.feed.query_gap_s = 0
    daemon.run()


@contextmanager
def daemon_until_killed(rig, skew_us):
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
    with MailServer() as mail:
        rig.emsc = fallback_of(rig)
        emsc = table(
            "emsc", rig.emsc, "format = 'json'\ninterval = '1s'\ntimeout = '1s'\npush = true"
        )
        rig.configure(
            "target_magnitude = 4.0\nwatch = { horizon = '1h', radius_km = 10 }\n"
            "[[regions.here.detectors]]\nmin_events = 4\n"
            f"window = '6h'\nhorizon = '{HORIZON_US // SECOND_US}s'",
            source=f"timeout = '1s'\nfallback = ['emsc']\n{emsc}",
            channel="timeout = '1s'\nhears = ['alerts', 'sequences', 'sources']",
            top="public_url = 'https://example.org'",
            more=f"[channels.mail]\ntype = 'apprise'\nurl = '{mail.url(DUTY, RELIEF)}'\n"
            # A throttle keeps the machine's time, so the default would outlast the run.
            "throttle = { messages = 1, per = '10s' }",
        )
        attempts, served, now_us = live_and_die(rig, postgres, mail, kills, seed)
        rig.service.fault = rig.emsc.fault = rig.receiver.fault = None
        mail.accept(RELIEF)
        final = catalog_of(e.with_provenance(source="net") for e in served.values())
        with daemon_until_killed(rig, story_time(rig, now_us + HORIZON_US)):
            wait_for(lambda: set(final) <= set(rig.events()) and has_followed_all(rig), 120)
        now_us += 2 * HORIZON_US + SETTLE_US  # a small change is told only when it has lasted
        with daemon_until_killed(rig, story_time(rig, now_us)):
            wait_for(lambda: only_the_rules_keep_more(rig, final), 120)
            stored, region = catalog_of(rig.events()), rig.config.regions["here"]
            expected = [essence(a.to_json()) for a in replay(stored, rig.config.regions, now_us)]
            replayed = Replay("here", History.of(stored, region), now_us)
            expected_sequences = list(map(sequence_essence, replayed.sequences))
            wait_for(lambda: list(map(essence, standing(rig))) == expected, 120)
            wait_for(lambda: standing_sequences(rig) == expected_sequences, 120)
            wait_for(lambda: has_told_every_status(rig), 120)
            wait_for(lambda: not rig.deliveries("pending"), 120 + kills)
        for _ in range(3):  # after many outages in a day, good news waits long
            now_us += DAY_US
            rig.service.publish([final[-1]._replace(id=f"{now_us}", time_us=now_us, magnitude=0.0)])
            with daemon_until_killed(rig, story_time(rig, now_us)):
                wait_for(lambda: rig.query(source_state, "net").read_through_us > now_us, 120)  # noqa: B023
                wait_for_a_query(rig)
                wait_for(lambda: not rig.deliveries("pending"), 120)
    check_webhooks(rig, attempts)
    mail_repeats = check_mail(rig, mail, kills)
    hooked = [delivery for delivery in rig.deliveries() if delivery.channel == "hook"]
    return {
        "kills": kills,
        "events": len(final),
        "alerts": dict(Counter(alert["status"] for alert in rig.alerts())),
        "sequences": dict(Counter(sequence["status"] for sequence in rig.sequences())),
        "messages": len(hooked),
        "by_type": dict(Counter({m.id: m.type for m in rig.receiver.received}.values())),
        "source_down_notes": sum(
            bool(m.alert.get("source_unread_since")) for m in rig.receiver.received
        ),
        "stand_ins": rig.query(count_stand_ins),
        "pushes": rig.emsc.websocket.sent,
        "webhook_repeats": len(rig.receiver.received) - len(hooked),
        "mail_repeats": mail_repeats,
    }


def only_the_rules_keep_more(rig, final):
    """Tell whether every served event is stored, and any other is one that outlasts its absence."""
    stored = set(rig.events())
    with rig.database.read() as connection:
        ids = [event.id for event in stored - set(final)]
        kept = [one for name in ("net", "emsc") for one in solutions_by_id(connection, name, ids)]
    return set(final) <= stored and all(
        one.listing in ("lost", "doubtful")
        or (one.listing == "missing" and (one.came_back or one.event.magnitude >= 4.0))
        for one in kept
    )


def count_stand_ins(connection):
    return connection.scalar(select(func.count()).where(revisions.c.fallback.is_not(None)))


def second_solution(event):
    """Return the fallback's solution. It deletes what the first source has deleted."""
    return moved(event, 5, 0.5, id=f"emsc-{event.id.rstrip('r')}")


def wait_for_a_query(rig):
    asked = len(rig.service.queries)
    wait_for(lambda: len(rig.service.queries) > asked)


def story_time(rig, now_us):
    """Set the source's clock, and return how far the story is from the machine's time."""
    offset_us = now_us - system_clock()
    rig.service.date_clock = rig.emsc.date_clock = lambda: system_clock() + offset_us
    return offset_us


def live_and_die(rig, postgres, mail, kills, seed):
    """Start and kill the daemon, amid faults. Check after each life that no expiry is false."""
    rng, attempts, served, read_us = random.Random(seed), [], {}, T0_US
    coming = swarms(seed, 12 * kills, kills * LIFE_US)
    rig.service.profile = replace(PROFILES["seiscomp"], cap=500)
    flaky = sometimes(SOURCE_FAULTS, random.Random(seed + 1), 0.12)
    refuse = sometimes(RECEIVER_FAULTS, random.Random(seed + 2), 0.1)
    rig.receiver.fault = lambda exchange: (
        attempts.append(exchange.headers["webhook-id"]) or refuse(exchange)
    )
    for life in range(kills):
        now_us = T0_US + (life + 1) * LIFE_US
        served |= {e.id: e for e in coming if now_us - LIFE_US <= e.time_us < now_us}
        meddle(served, rng)
        rig.service.events = dict(served)
        outage = 8 <= life % 15 < 8 + OUTAGE_LIVES
        rig.service.fault = faults.status(503) if outage else flaky
        theirs = [second_solution(event) for event in served.values() if event.magnitude >= 2.2]
        rig.emsc.events = {event.id: event for event in theirs}
        blind = outage and life % 15 >= 9 + life // 15 % 3  # the fallback covers the start of each
        rig.emsc.fault = faults.status(503) if blind else flaky
        (mail.refuse if life % 10 < 6 else mail.accept)(RELIEF)
        wrong_us = rng.choices([0, -3 * DAY_US, 3 * DAY_US], [30, 1, 1])[0]
        with daemon_until_killed(rig, story_time(rig, now_us) + wrong_us):
            if rng.random() < 0.8:  # else it may be killed while it starts
                wait_for_a_query(rig)
            if life == TELLING_LIFE:
                wait_for(lambda: any(d.type == "source.down" for d in rig.deliveries()), 120)
            time.sleep(rng.uniform(0, 0.4))
            rig.emsc.websocket.send(rng.choice(["", "{}", "x" * 100_000, "[]"]))
            for event in theirs[-2:]:
                rig.emsc.push(event)
            time.sleep(rng.uniform(0, 0.9))
            if life % 2:  # or on a slow machine every kill would come before the work
                wait_for(lambda: has_followed_all(rig), 120)
            with database_trouble(rig, postgres) if rng.random() < 0.07 else nullcontext():
                time.sleep(rng.uniform(0, 0.3))
        read_us = read_us if blind else rig.service.date_clock()
        expired = [alert for alert in rig.alerts() if alert["status"] == "expired"]
        assert all(parse_iso(alert["expires_at"]) < read_us for alert in expired)
    return attempts, served, now_us


def standing(rig):
    return [alert for alert in rig.alerts() if alert["status"] != "retracted"]


def ending(alert):
    return alert["status"], alert["ended_at"]


def sequence_essence(sequence):
    return sequence.status, sequence.opened_us, sequence.ended_us, sequence.largest, sequence.events


def standing_sequences(rig):
    with rig.database.read() as connection:
        stored = sequences_since(connection, "here", EARLIEST_US)
    return [sequence_essence(sequence) for sequence in stored if not sequence.progress.set_aside]


def has_followed_all(rig):
    state = rig.query(watch_states).get("here")
    return state and state.seen_revision == rig.query(latest_revision, "net")


def has_told_every_status(rig):
    stored = rig.query(sequences_since, "here", EARLIEST_US)
    return all(s.progress.told.status == s.status for s in stored if s.progress.told)


def check_webhooks(rig, attempts):
    """Every message came, in order and under one id, and the last one is true."""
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
    assert heard
    notices = [m.type for m in heard[outage_id("net")].values()]
    assert (notices[0], notices[-1]) == ("source.down", "source.back")
    with rig.database.read() as connection:
        for alert in rig.alerts() + rig.sequences():
            messages = list(heard[alert["id"]].values())
            assert [m.id for m in messages] == [m["id"] for m in history(connection, alert["id"])]
            assert sum(m.type.endswith(".opened") for m in messages) == bool(messages)
            assert messages or alert["status"] not in ("firing", "active")
            if messages and "detector" in alert:
                assert ending(messages[-1].alert) == ending(alert)
            elif messages:
                assert (messages[-1].alert["status"] == "active") == (alert["status"] == "active")


def check_mail(rig, mail, kills):
    """Both recipients know how everything ended, and neither was flooded."""
    statuses = {one["id"]: one["status"] for one in rig.alerts() + rig.sequences()}
    sent = [d for d in rig.deliveries("delivered") if d.channel == "mail"]
    repeats = 0
    for place, address in enumerate((DUTY, RELIEF)):
        inbox = mail.inbox(address)
        links = ((re.search(r"/(?:alerts|sequences)/(\w+)", m.text), m) for m in inbox)
        last = {link[1] if link else outage_id("net"): m for link, m in links}
        assert last.keys() == {d.subject_id for d in rig.deliveries() if d.channel == "mail"}
        if about_the_source := last.pop(outage_id("net"), None):
            assert about_the_source.subject.startswith("Data are back")
        for name, one in last.items():
            if "/alerts/" in one.text:
                said = re.search("followed|expired|retracted", one.subject.lower())
            else:
                said = re.search("has ended|become part of|is no longer followed", one.text)
            assert bool(said) == (statuses[name] != "active"), one.subject
            assert statuses[name] not in ("followed", "expired") or said[0] == statuses[name]
        accepted = sum(d.to_json()["recipients"][place]["status"] == "delivered" for d in sent)
        repeats += len(inbox) - accepted
    assert repeats <= kills  # a kill can repeat the one message that was on its way
    return repeats


def check_that_it_was_a_test(result):
    """Daemons that die before they detect anything find it all afterwards, and send nothing."""
    for kind in ("alert", "sequence"):
        sent, found = result["by_type"].get(f"{kind}.opened", 0), sum(result[f"{kind}s"].values())
        assert sent >= found / 3, f"only {sent} of {found} {kind}s were sent: is the machine busy?"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=["sqlite", "postgres"])
    options = parser.parse_args()
    servers = {"sqlite": nullcontext, "postgres": Postgres}
    for name in [options.only] if options.only else servers:
        with servers[name]() as postgres, tempfile.TemporaryDirectory() as folder:
            url = postgres.new_database() if postgres else f"sqlite:///{folder}/faults.db"
            with Rig(Path(folder), url) as rig:
                result = fault_run(rig, postgres, options.kills, options.seed)
        print(name, json.dumps(result), flush=True)
        check_that_it_was_a_test(result)


if __name__ == "__main__":
    main()
