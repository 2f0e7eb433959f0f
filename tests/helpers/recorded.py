"""Play recorded feeds to the daemon on a stepped clock, and show what a person was sent.

    python -m tests.helpers.recorded noto_2024_emsc
    python -m tests.helpers.recorded turkiye_2023_emsc turkiye_2023_usgs    # with a fallback
    python -m tests.helpers.recorded romania_2023_emsc --preset vrancea

A recording has a row for each version of each event, with the time at which it was first seen.
Its name ends with its provider. It is served on loopback, in that provider's own format.
"""

import argparse
import csv
import gzip
import re
import tempfile
from collections import deque
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from obspy.clients.fdsn.header import URL_MAPPINGS

from monitor.catalog import Event
from monitor.catalog.rules import Limits, are_within, unlikeness
from monitor.clock import ManualClock
from monitor.config import parse_config
from monitor.config.presets import preset_text
from monitor.forecasting.history import History
from monitor.logs import configure_logs
from monitor.sequences.sequence import tenths
from monitor.store.event_writer import rows_by_id
from monitor.store.events import load_catalog
from monitor.store.outbox import history
from monitor.store.revisions import event_history
from monitor.store.schema import prepare
from monitor.store.sequences import list_sequences
from monitor.times import HOUR_US, MINUTE_US, SECOND_US, iso_seconds, parse_iso
from tests.helpers.providers import PROFILES, FdsnService
from tests.helpers.rig import in_process_daemon
from tests.helpers.stage import Person
from tests.helpers.support import real_data

# Each is about the box that was recorded. All other settings are the defaults.
REGIONS = {
    "crete": "latitude = [34, 39]\nlongitude = [20, 30]\ntimezone = 'Europe/Athens'",
    "mendocino": "latitude = [36, 45]\nlongitude = [-129, -118]\ntimezone = 'America/Los_Angeles'",
    "noto": "latitude = [33, 41.5]\nlongitude = [133, 142]\ntimezone = 'Asia/Tokyo'",
    "romania": "latitude = [45, 46]\nlongitude = [26, 27]\ntimezone = 'Europe/Bucharest'",
    "turkiye": "latitude = [34, 42]\nlongitude = [33, 42]\ntimezone = 'Europe/Istanbul'",
    "world": "target_magnitude = 6.0",
}


class Row(NamedTuple):
    """One version of an event."""

    seen_us: int
    event: Event
    is_missing: bool
    """Whether the id had left the feed."""
    replaced_by: str


def recording(name):
    """Return a recorded feed's rows, in the order in which they were seen."""
    with gzip.open(real_data(f"feeds/{name}.csv.gz"), "rt", encoding="utf-8") as file:
        return [_row(fields) for fields in csv.DictReader(file)]


def _row(fields):
    """Keep the provider's own words. Reading them is the daemon's work."""
    numbers = {
        name: float(fields[name]) if fields[name] else None
        for name in ("latitude", "longitude", "depth_km", "magnitude")
    }
    event = Event(
        fields["id"],
        parse_iso(fields["time"]),
        magnitude_type=fields["magnitude_type"] or None,
        event_type=fields["event_type"] or None,
        **numbers,
    )
    return Row(
        seen_us=parse_iso(fields["seen_at"]),
        event=event.with_provenance(review=fields["status"] or None),
        is_missing=fields["missing"] == "1",
        replaced_by=fields.get("replaced_by", ""),
    )


def provider_of(name):
    return name.rpartition("_")[2]


class RecordedService(FdsnService):
    """Serves each id's latest row as of a clock."""

    def __init__(self, provider, rows, clock):
        super().__init__(clock=clock, profile=PROFILES[provider])
        self.date_clock = clock
        self.unseen = deque(rows)

    def formats_asked_for(self):
        """Name the formats of the polls. QuakeML is asked for too, about strong events."""
        return {query["format"] for query in self.queries if "format" in query}

    def catch_up(self, now_us):
        while self.unseen and self.unseen[0].seen_us <= now_us:
            row = self.unseen.popleft()
            if row.replaced_by:
                self.aliases.setdefault(row.replaced_by, []).append(row.event.id)
            if row.is_missing:
                self.events.pop(row.event.id, None)
            else:
                self.events[row.event.id] = row.event


def default_settings(source, fallback=None):
    """Return a configuration for a recording's place, with its provider as the source."""
    place, first = source.partition("_")[0], provider_of(source)
    text = f"[regions.{place}]\nsource = '{first}'\n{REGIONS[place]}\n"
    text += f"[sources.{first}]\nurl = '{first.upper()}'\n"
    if fallback:
        second = provider_of(fallback)
        text += f"fallback = ['{second}']\n[sources.{second}]\nurl = '{second.upper()}'\n"
    return text


class Playback(ExitStack):
    """The daemon between some recorded feeds and one person.

    The ``settings`` name their providers as a user's do. Every provider's address is swapped for
    loopback, and one that has no recording serves no events. The daemon starts at the time
    ``since``, or else with the first row.
    """

    def __init__(self, folder, *names, settings=None, since=None):
        rows = {provider_of(name): recording(name) for name in names}
        super().__init__()
        first_us = min(some[0].seen_us for some in rows.values())
        self.clock = ManualClock(parse_iso(since) if since else first_us)
        self.end_us = max(some[-1].seen_us for some in rows.values()) + HOUR_US
        self.person = self.enter_context(Person(self.clock))
        self.services = {
            provider: self.enter_context(
                RecordedService(provider, rows.get(provider, ()), self.clock)
            )
            for provider in ("emsc", "usgs")
        }
        addresses = dict.fromkeys(URL_MAPPINGS, self.services["usgs"].url)
        addresses["EMSC"] = self.services["emsc"].url
        self.enter_context(mock.patch.dict(URL_MAPPINGS, addresses))
        channel = f"\n[channels.duty]\ntype = 'apprise'\nurl = '{self.person.address}'\n"
        config = parse_config((settings or default_settings(*names)) + channel)
        # Set afterwards, so that the environment cannot send the feed into a real store.
        own = {"database": f"sqlite:///{folder}/recorded.db", "public_url": "https://example.org"}
        self.config = config.model_copy(update=own)
        self.daemon = in_process_daemon(
            self.config, self.clock, delivery_clock=self.clock, timer=self._seconds
        )
        self.daemon.is_leader = lambda: True
        prepare(self.enter_context(self.daemon.database))

    def _seconds(self):
        return self.clock() / SECOND_US

    def play(self, until=None, shortest_step_us=MINUTE_US, longest_step_us=HOUR_US):
        """Play on to a time, or to the end. Return what the person got meanwhile.

        The daemon polls when a feed changes, but no sooner and no later than the two steps allow.
        """
        had = len(self.person.got)
        until_us = parse_iso(until) if until else self.end_us
        while self.clock() < until_us:
            self._poll()
            changes_us = (s.unseen[0].seen_us for s in self.services.values() if s.unseen)
            step_us = min(changes_us, default=until_us) - self.clock()
            step_us = min(max(step_us, shortest_step_us), longest_step_us)
            self.clock.now_us = min(self.clock() + step_us, until_us)
        self._poll()
        return self.person.got[had:]

    def _poll(self):
        for service in self.services.values():
            service.catch_up(self.clock())
        for poller in self.daemon.pollers:
            self.daemon.cycle(poller)
        for courier in self.daemon.couriers:
            courier.deliver_due(once=True)
        self.daemon.upkeep()

    def earthquakes(self):
        """Return the earthquakes that the only region counts."""
        (region,) = self.config.regions.values()
        with self.daemon.database.read() as connection:
            stored = load_catalog(connection, self.config.source_of(region))
        return list(History.of(stored, region).events)

    def sequences(self):
        with self.daemon.database.read() as connection:
            return list_sequences(connection)


def assert_told_and_still_the_largest(playback, minute, magnitude):
    """Check a mainshock in the store, and in every message that the person got after it."""
    (sequence,) = (
        one
        for one in playback.sequences()
        if iso_seconds(one.largest.time_us).startswith(minute) and one.status != "merged"
    )
    assert (tenths(sequence.largest), sequence.status != "retracted") == (magnitude, True)
    own = [got for got in playback.person.got if f"/sequences/{sequence.id}" in got.body]
    size = f"M {magnitude:.1f}"
    first = next(number for number, got in enumerate(own) if size in got.title)
    assert own[first].time_us - sequence.largest.time_us < 3 * HOUR_US, transcript(own)
    for got in own[first:]:
        assert size in got.title, got.text
        assert not re.search(f"(Deleted|Rejected): the {size}|Revised from {size}", got.text)


def assert_strong_earthquakes_stood(playback, least=5.5):
    """Check each strong earthquake of the feeds' last state, in the store and in all messages.

    It is stored once. It was never withdrawn, shrunk by a unit, or told as two.
    """
    (region,) = playback.config.regions.values()
    source = playback.config.source_of(region)
    last_state = playback.services[source].events.values()
    with playback.daemon.database.read() as connection:
        stored = list(load_catalog(connection, source))
        for event in (e for e in last_state if (e.magnitude or 0) >= least):
            alike = Limits(15 * SECOND_US, 100, 0.4)
            near = [e for e in stored if are_within(e, event, alike)]
            assert len(near) == sum(are_within(e, event, alike) for e in last_state), near
            found = min(near, key=partial(unlikeness, event))
            key = rows_by_id(connection, source, [found.id])[found.id].key
            versions = [r for r in event_history(connection, found.id) if r.event_key == key]
            sizes = [one.event.magnitude for one in versions]
            assert not any(one.withdrawn for one in versions), versions
            assert all(max(sizes[: n + 1]) - size < 1 for n, size in enumerate(sizes)), versions
        messages = [m for one in playback.sequences() for m in history(connection, one.id)]
    for message in messages:
        for change in (message["context"].get("news") or {}).get("corrections", ()):
            before = Event.from_json(change["before"])
            if change["cause"] in ("deleted", "rejected", "duplicate", "unlisted"):
                near = Limits(30 * SECOND_US, 200, 1)
                real = [e for e in last_state if (e.magnitude or 0) >= least]
                is_gone = not change["after"].get("unlisted")
                assert not (is_gone and any(are_within(e, before, near) for e in real)), change


def transcript(messages):
    """Write what a person got, each message under the time at which it came."""
    return "\n\n".join(f"{iso_seconds(got.time_us)}\n{got.text}" for got in messages)


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.helpers.recorded",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("source", help="a recording's name")
    parser.add_argument("fallback", nargs="?", help="another provider's recording")
    parser.add_argument("--preset", help="use a preset's settings")
    parser.add_argument("--since", metavar="TIME", help="start late")
    parser.add_argument("--until", metavar="TIME", help="stop early")
    given = parser.parse_args()
    configure_logs("error")
    names = filter(None, [given.source, given.fallback])
    settings = given.preset and preset_text(given.preset)
    with (
        tempfile.TemporaryDirectory() as folder,
        Playback(Path(folder), *names, settings=settings, since=given.since) as playback,
    ):
        messages = playback.play(given.until)
        print(transcript(messages))
        print(f"\n{len(messages)} messages about {len(playback.earthquakes()):,} earthquakes")
        if not given.until:
            assert_strong_earthquakes_stood(playback)


if __name__ == "__main__":
    main()
