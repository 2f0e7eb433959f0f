"""However the events arrive, people end up told what a replay of the final events gives."""

import random
from collections import Counter

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from monitor.catalog.rules import LAPSE_US
from monitor.catalog.selection import earthquakes
from monitor.daemon.cycle import update_alerts_and_sequences
from monitor.daemon.upkeep import measure_old_alerts
from monitor.evaluation.replay import Replay, replay
from monitor.forecasting.history import History
from monitor.messages.pace import SETTLE_US
from monitor.sources.files import store_catalog
from monitor.store import events as event_queries
from monitor.store import tables
from monitor.store.outbox import history
from monitor.store.schema import prepare
from monitor.store.sequences import sequences_since
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, SECOND_US, parse_iso
from tests.helpers import faults
from tests.helpers.support import T0_US, catalog_of, swarms, unsourced

HORIZON_US = 3 * HOUR_US
SETTINGS = [
    ("", "max_error = 0.25"),
    ("target_magnitude = 3.5\nwatch = { horizon = '1h' }", "max_error = 0.18"),
    ("", "max_error = 0.25\nradius_km = 35"),
    ("", "max_error = 0.25\nmax_chance = 0.1"),
    ("", "max_error = 0.25\nmin_probability = 0.001"),
    ("target_magnitude = 3.0\nwatch = { horizon = '2h', radius_km = 10 }", "max_error = 0.25"),
    ("target_magnitude = 3.5", "max_error = 0.25\nmin_probability = 0.001"),
]


def mishap(event, rng):
    """A wrong first version of an event."""
    return rng.choice(
        [
            event._replace(magnitude=round(event.magnitude + rng.uniform(-1, 1.5), 1)),
            event._replace(time_us=event.time_us - rng.randrange(3000) * SECOND_US),
            event._replace(latitude=event.latitude + rng.choice([0.3, 5])),
            event._replace(event_type="quarry blast"),
            event._replace(id=f"tmp{event.id}"),
        ]
    )


def publications(events, rng):
    """List when each version of each event is published. A version of None deletes it."""
    steps = []
    for event in events:
        times_us = sorted(event.time_us + int(rng.expovariate(1) * HOUR_US) for _ in range(3))
        versions = [mishap(event, rng), mishap(event, rng), rng.choices([event, None], [9, 1])[0]]
        steps += list(zip(times_us, [event.id] * 3, versions, strict=True))[
            rng.choice([0, 1, 2, 2]) :
        ]
    return sorted(steps, key=lambda step: step[0])


class Story:
    """A source with outages, an operator who imports and changes settings, and the daemon."""

    def __init__(self, rig, seed, select):
        self.rig, self.seed, self.select, self.rng = rig, seed, select, random.Random(seed)
        self.served, self.imported, self.read_us = {}, [], 0
        prepare(rig.database)
        with rig.database.write() as connection:
            for table in reversed(tables.metadata.sorted_tables):
                connection.execute(table.delete())
        self.change_settings()

    def change_settings(self):
        region, detector = self.rng.choice(SETTINGS)
        routing = self.rng.choice(["['here']", "['here']", "['far']"])
        self.rig.configure(
            f"latitude = [41, 44]\nmin_magnitude = 1.6\n{region}\n[[regions.here.detectors]]\n"
            f"select = '{self.select}'\nbin = '10m'\nwindow = '4h'\nhorizon = '3h'\n"
            f"min_events = 4\n{detector}",
            more="[regions.far]\nlatitude = [0, 1]\n[channels.second]\ntype = 'webhook'\n"
            f"url = '{self.rig.receiver.url}'\nregions = {routing}",
            channel="hears = ['alerts', 'sequences']",
        )

    def import_history(self):
        """Import a morning of an earlier day. It is old, but recent enough to move outlooks."""
        day = len(self.imported) // 20 + 2
        old = swarms(self.seed + day, 20, 2 * HOUR_US, T0_US - day * DAY_US, places=1)
        old = [event._replace(id=f"day{day}-{event.id}") for event in old]
        self.imported += old
        with self.rig.database.write() as connection:
            store_catalog(connection, self.rig.config, "net", catalog_of(old), [], self.rig.clock())

    def cycle(self, source_is_down=False):
        rig = self.rig
        rig.service.events = {e.id: e for e in self.served.values() if e}
        rig.service.fault = faults.status(503) if source_is_down else None
        rig.daemon().pollers[0].poll()
        update_alerts_and_sequences(rig.database, rig.config, "net", rig.clock())
        self.read_us = self.read_us if source_is_down else rig.clock()
        expired = [a for a in rig.alerts() if a["status"] == "expired" and self.read_us]
        assert all(parse_iso(alert["expires_at"]) < self.read_us for alert in expired)

    def play(self, events):
        outage_us = T0_US + self.rng.randrange(2, 12) * HOUR_US
        for now_us, name, version in publications(events, self.rng):
            self.rig.clock.now_us, self.served[name] = now_us, version
            if self.rng.random() < 0.08:
                if self.rng.random() < 0.15:
                    self.change_settings()
                if self.rng.random() < 0.15 and len(self.imported) < 60:
                    self.import_history()
                self.cycle(0 < self.rig.clock() - outage_us < HORIZON_US + HOUR_US)
                if self.rng.random() < 0.2:
                    measure_old_alerts(self.rig.database, self.rig.config, "here")
        self.cycle()
        self.rig.clock.now_us += LAPSE_US
        self.cycle()  # an event is withdrawn when it is missed twice
        measure_old_alerts(self.rig.database, self.rig.config, "here")
        self.cycle()
        self.rig.clock.now_us += SETTLE_US  # a small change waits
        self.cycle()

    def final_events(self):
        """Return the stored events. One that merely vanished may be among them, by the rules."""
        stored = self.rig.events()
        served = [e for e in self.served.values() if e and e.magnitude >= 1.6]
        assert {e[1:] for e in (*self.imported, *served)} <= {e[1:] for e in stored}
        return catalog_of(stored)


def last_words(rig, subjects):
    """Return the last message that each channel was sent about each alert or sequence."""
    with rig.database.read() as connection:
        sent = {m["id"]: m["data"] for a in subjects for m in history(connection, a["id"])}
    return {
        (d.channel, d.subject_id): sent[d.message_id]
        for d in rig.deliveries()
        if d.message_id in sent
    }


def without(alert, *keys):
    return {key: value for key, value in alert.items() if key not in keys}


def ending(alert):
    follower = alert["followed_by"]
    return alert["status"], alert["ended_at"], follower and follower["magnitude"]


def as_told(alert):
    keys = ("status", "summary", "sequence", "chance", "gates_passed_at", "expires_at")
    return [alert[key] for key in keys]


@settings(max_examples=15, phases=[Phase.generate])  # a smaller seed is no simpler
@given(seed=st.integers(0, 10**6), select=st.sampled_from(["all", "all", "peaks", "envelope"]))
def test_any_order_of_events_outages_imports_and_settings_ends_as_a_replay(
    rig, monkeypatch, seed, select
):
    monkeypatch.setattr(event_queries, "_BLOCK_ROWS", 40)  # so that blocks meet within alerts
    story = Story(rig, seed, select)

    story.play(swarms(seed, 130))

    check_alerts(rig, story)
    check_sequences(rig, story)
    opened = Counter((d.channel, d.subject_id) for d in rig.deliveries() if "opened" in d.type)
    assert set(opened.values()) <= {1}


def check_sequences(rig, story):
    region = rig.config.regions["here"]
    events = earthquakes(story.final_events(), region)
    replayed = Replay("here", History(events, region), rig.clock()).sequences
    with rig.database.read() as connection:
        stored = sequences_since(connection, "here", EARLIEST_US)
    standing = [sequence for sequence in stored if not sequence.progress.set_aside]
    told = last_words(rig, rig.sequences())
    assert len(standing) == len(replayed)
    for ours, theirs in zip(standing, replayed, strict=True):
        ignored = ("id", "merged_into", "alerts")  # ids may differ
        one, other = unsourced([ours.to_json(), theirs.to_json()])
        assert without(one, *ignored) == without(other, *ignored)
        assert ours.progress.steps == theirs.progress.steps
        assert len(ours.alerts) == len(theirs.alerts)
        assert ("hook", ours.id) in told or not ours.active
    for sequence in (sequence for sequence in stored if ("hook", sequence.id) in told):
        word = told["hook", sequence.id]
        assert (word["status"] == "active") == sequence.active
        if sequence.active:
            assert abs(word["largest"]["magnitude"] - sequence.largest.magnitude) < 0.29


def check_alerts(rig, story):
    replayed = [a.to_json() for a in replay(story.final_events(), rig.config.regions, rig.clock())]
    stored = {alert["id"]: alert for alert in rig.alerts()}
    standing = [
        a for a in stored.values() if a["status"] != "retracted" and not a["earlier_settings"]
    ]
    told = last_words(rig, rig.alerts())
    assert len(standing) == len(replayed)
    for ours, theirs in zip(standing, replayed, strict=True):
        # A gate cannot take back an alert that was sent before its events were revised.
        sent_before = ("hook", ours["id"]) in told and theirs["gates_passed_at"] is None
        ignored = ("id", "gates_passed_at") if sent_before else ("id",)
        assert without(unsourced(ours), *ignored) == without(unsourced(theirs), *ignored)
        if theirs["status"] == "firing" and theirs["gates_passed_at"]:
            assert ("hook", ours["id"]) in told
    for (channel, alert_id), word in told.items():
        alert = stored[alert_id]
        if alert["status"] != "firing":
            assert ending(word) == ending(alert), channel
        else:
            assert as_told(word) == as_told(alert), channel
