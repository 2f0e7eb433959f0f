"""``import`` and ``backfill``."""

import pytest

from monitor.clock import system_clock
from monitor.sources import files
from monitor.store.database import DatabaseError
from monitor.store.event_writer import EventWriter
from monitor.times import DAY_US, SECOND_US, iso, parse_iso
from tests.helpers import faults
from tests.helpers.support import (
    AWKWARD,
    PAPER,
    T0_US,
    as_json,
    catalog_of,
    izmit_ending,
    quake,
    saved,
    swarms,
)


def changes(done):
    (counts,) = as_json(done)
    return {change: count for change, count in counts.items() if count and change != "source"}


def test_import_is_repeatable_and_its_old_alerts_page_nobody(rig, cli):
    first = cli("import", PAPER / "izmit_1999.csv", "--json")
    second = cli("import", PAPER / "izmit_1999.csv", "--json")
    imported = rig.alerts()
    sent = rig.once()

    assert (changes(first), changes(second)) == ({"new": 13}, {"unchanged": 13})
    assert "storing: 100%" in first.stderr
    assert [alert["status"] for alert in imported] == ["followed", "followed"]
    assert sent == []


def test_an_imported_alert_within_its_horizon_is_delivered(rig, cli):
    rig.clock.now_us = system_clock()

    cli("import", saved(izmit_ending(rig.clock(), 5)))
    sent = rig.once(3)

    assert sent == ["alert.opened"]
    assert len(rig.events()) == 5  # the source does not serve them, which withdraws nothing


@pytest.mark.parametrize("file_first", [True, False])
def test_import_does_not_double_what_the_source_serves(rig, cli, file_first):
    served = [quake(f"n{i}", 60 * i) for i in range(20)]
    copies = [
        e._replace(id=f"f{e.id}", time_us=e.time_us + SECOND_US, magnitude=2.2) for e in served
    ]
    rig.service.publish(served)
    steps = [lambda: cli("import", saved([*copies, quake("only", 30)])), rig.once]

    for step in (steps if file_first else steps[::-1]) * 2:
        step()

    assert rig.events() == list(catalog_of([*served, quake("only", 30)]))


def test_the_same_events_in_another_format_are_not_doubled(rig, cli):
    events = swarms(1, 300)
    cli("import", saved(events))

    done = cli("import", saved(events, "zmap"), "--json")

    assert changes(done) == {"unchanged": 300}


def test_files_that_each_count_from_one_lose_nothing(rig, cli):
    for day in (0, 1, 1):
        cli("import", saved([quake(1, day * 86_400), quake(2, day * 86_400 + 60)]))

    assert len(rig.events()) == 4


def test_a_corrected_file_revises_and_withdraws(rig, cli):
    cli("import", saved([quake("a", 0), quake("b", 60)]))
    corrected = [quake("a", 1, 3.0), quake("b", 60, event_type="not existing")]

    done = cli("import", saved(corrected), "--json")

    assert changes(done) == {"revised": 1, "withdrawn": 1}
    assert rig.events() == corrected[:1]


def test_a_bad_file_keeps_the_good_ones_beside_it_out(rig, cli):
    cli("import", saved(swarms(1, 30)), AWKWARD / "cut_off.xml", code=2)

    assert rig.events() == []


def test_an_import_that_fails_halfway_stores_nothing(rig, cli, monkeypatch):
    good = saved(swarms(1, 30))
    add, added = EventWriter.add, []

    def add_until_full(writer, *arguments, **options):
        if added:
            raise DatabaseError("disk full")
        added.extend(add(writer, *arguments, **options))
        return added

    monkeypatch.setattr(files, "_BLOCK_ROWS", 10)
    monkeypatch.setattr(EventWriter, "add", add_until_full)

    cli("import", good, code=1)

    assert rig.events() == []


def test_events_dated_in_the_future_are_left_out_or_fatal(sqlite_rig, cli):
    name = saved([quake("a", 0), quake("soon", 0)._replace(time_us=system_clock() + DAY_US)])

    strict = cli("import", name, "--strict", code=2)
    lenient = cli("import", name, "--json")

    assert "the first soon" in strict.stderr
    assert changes(lenient) == {"new": 1, "rejected": 1}


def test_odd_text_and_old_dates_come_back_as_they_went_in(rig, cli):
    odd = quake("'; --", 0, place="=1+1 <b>Forlì</b> %s :x 🌋")._replace(
        time_us=parse_iso("1348-01-25")
    )

    cli("import", saved([odd]))

    assert rig.events() == [odd]


def test_backfill_resumes_where_it_was_cut_off(rig, cli):
    events = swarms(1, 333, span_us=300 * DAY_US)
    rig.service.publish(events)
    arguments = ("backfill", "--since", iso(T0_US), "--until", iso(T0_US + 300 * DAY_US), "--json")
    rig.service.fault = lambda exchange: (
        len(rig.service.queries) > 3 and faults.status(503)(exchange)
    )

    cut_off = cli(*arguments, code=1)
    at_first = len(rig.events())
    rig.service.fault = None
    resumed = cli(*arguments)
    at_last = rig.events()
    repeated = cli(*arguments)

    assert "goes on from there" in cut_off.stderr
    assert 0 < at_first < 333
    assert (changes(resumed), changes(repeated)) == ({"new": 333 - at_first}, {"unchanged": 333})
    assert "net: 100%" in resumed.stderr
    assert at_last == events
    assert not rig.deliveries()
