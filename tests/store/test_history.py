"""``import`` and ``backfill``."""

import pytest

from monitor.clock import system_clock
from monitor.ingest import files
from monitor.store.database import DatabaseError
from monitor.store.event_writer import EventWriter
from monitor.times import DAY_US, SECOND_US, iso, parse_iso
from tests import faults
from tests.support import (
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


def fates(done):
    (counts,) = as_json(done)
    return {fate: count for fate, count in counts.items() if count and fate != "source"}


def test_import_is_repeatable_and_its_old_alerts_page_nobody(rig, cli):
    first = cli("import", PAPER / "izmit_1999.csv", "--json")
    assert (fates(first), "storing: 100%" in first.stderr) == ({"new": 13}, True)
    assert fates(cli("import", PAPER / "izmit_1999.csv", "--json")) == {"unchanged": 13}
    assert [alert["status"] for alert in rig.alerts()] == ["followed", "followed"]
    assert rig.once() == []


def test_an_imported_alert_within_its_horizon_is_delivered(rig, cli):
    rig.clock.now_us = system_clock()
    cli("import", saved(izmit_ending(rig.clock(), 5)))
    assert rig.once(3) == ["alert.opened"]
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
    assert fates(cli("import", saved(events, "zmap"), "--json")) == {"unchanged": 300}


def test_files_that_each_count_from_one_lose_nothing(rig, cli):
    for day in (0, 1, 1):
        cli("import", saved([quake(1, day * 86_400), quake(2, day * 86_400 + 60)]))
    assert len(rig.events()) == 4


def test_a_corrected_file_revises_and_withdraws(rig, cli):
    cli("import", saved([quake("a", 0), quake("b", 60)]))
    corrected = [quake("a", 1, 3.0), quake("b", 60, event_type="not existing")]
    assert fates(cli("import", saved(corrected), "--json")) == {"revised": 1, "withdrawn": 1}
    assert rig.events() == corrected[:1]


def test_import_is_all_or_nothing(rig, cli, monkeypatch):
    good = saved(swarms(1, 30))
    cli("import", good, AWKWARD / "cut_off.xml", code=2)
    add = EventWriter.add

    def add_until_full(writer, *arguments, **options):
        if writer.counts.new:
            raise DatabaseError("disk full")
        add(writer, *arguments, **options)

    monkeypatch.setattr(files, "_BLOCK_ROWS", 10)
    monkeypatch.setattr(EventWriter, "add", add_until_full)
    cli("import", good, code=1)
    assert rig.events() == []


def test_events_dated_in_the_future_are_left_out_or_fatal(sqlite_rig, cli):
    name = saved([quake("a", 0), quake("soon", 0)._replace(time_us=system_clock() + DAY_US)])
    assert "the first soon" in cli("import", name, "--strict", code=2).stderr
    assert fates(cli("import", name, "--json")) == {"new": 1, "rejected": 1}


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
    assert "goes on from there" in cli(*arguments, code=1).stderr
    stored = len(rig.events())
    assert 0 < stored < 333
    rig.service.fault = None
    resumed = cli(*arguments)
    assert (fates(resumed), "net: 100%" in resumed.stderr) == ({"new": 333 - stored}, True)
    assert rig.events() == events
    assert fates(cli(*arguments)) == {"unchanged": 333}
    assert not rig.deliveries()
