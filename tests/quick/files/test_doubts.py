"""What may be misread brings a warning, and following its advice gives the right reading."""

import re
import shlex
from pathlib import Path

import obspy
import pytest
from obspy.core.event import Magnitude

import monitor
from monitor.errors import InputError
from monitor.files.content import read_reply
from monitor.files.read import read_files
from tests.helpers.samples import AGENCIES, PLAIN, read
from tests.helpers.support import as_json, real_data

VALUES = {
    "date": ("2024-03-13", "2024-03-14", "2024-03-16"),
    "clock": ("04:05:06", "23:10:30", "11:42:07"),
    "packed": ("040506", "231030", "114207"),
    "short": ("04:05", "23:10", "11:42"),
    "hour": ("4", "23", "11"),
    "minute": ("5", "10", "42"),
    "second": ("6", "30", "7"),
    "depth": ("131", "98.5", "12"),
    "size": ("4.2", "2.9", "3.3"),
    "other": ("4.6", "3.0", "3.1"),
    "gaps": ("4.2", "0", "3.3"),
    "zeros": ("0", "0.0", "0"),
    "codes": ("BDC", "BDC", ""),
}


def table(**columns):
    """Write three events. Each keyword is a column's name, and its value names the content."""
    rows = zip(*(VALUES[content] for content in columns.values()), strict=True)
    return "".join(f"{','.join(row)},45.6,26.5\n" for row in rows).join(
        [f"{','.join(columns)},lat,lon\n", ""]
    )


RIGHT = table(date="date", time="clock", depth="depth", mag="size")


def numbers(cli, *options):
    events = as_json(cli("events", "f", "--json", *options))
    return [(event["time"], event["depth_km"], event["magnitude"]) for event in events]


@pytest.mark.parametrize(
    "content",
    [
        table(date="date", klokke="packed", depth="depth", mag="size"),
        table(date="date", time="short", xx="second", depth="depth", mag="size"),
        table(date="date", time="clock", dybde="depth", mag="size"),
        table(date="date", time="clock", depth="depth", mag="other", Mw="size"),
        table(date="date", time="clock", depth="depth", ML="other", Mw_gcmt="size"),
    ],
    ids=lambda content: content.partition("\n")[0],
)
def test_the_option_in_a_warning_gives_the_right_reading(cli, content):
    Path("f").write_text(RIGHT)
    right = numbers(cli)
    Path("f").write_text(content)

    (advice,) = re.findall(r"^warning: .*give (--column '.*')$", cli("events", "f").stderr, re.M)

    assert numbers(cli, *shlex.split(advice)) == right


@pytest.mark.parametrize(
    "content",
    [
        RIGHT,
        table(date="date", klokke="clock", depth="depth", mag="size"),
        table(time="date", hour="clock", hypo_depth="depth", depth_err="other", mag="size"),
        table(fecha="date", hora="hour", min="minute", seg="second", prof="depth", mag="size"),
        table(date="date", time="clock", se="other", depth="depth", mag="size", rms="other"),
    ],
    ids=lambda content: content.partition("\n")[0],
)
def test_what_is_clear_is_read_without_a_warning(content):
    reading = read(content)

    assert (list(reading.catalog), reading.warnings) == (list(read(RIGHT).catalog), [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(date="date", depth="depth", mag="size"), "no time of day"),
        (table(date="date", hour="hour", xx="minute", mag="size"), "on the hour.*'minute=xx'"),
        (table(date="date", time="clock", mag="gaps"), "--missing-magnitude 0"),
        (table(date="date", time="clock", mag="size", type="codes"), "'BDC'.*'event_type=type'"),
    ],
)
def test_an_implausible_result_brings_a_warning(content, message):
    reading = read(content)

    assert re.search(message, " ".join(reading.warnings))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(date="date", a="clock", b="short", mag="size"), "could be the time: 'a', 'b'"),
        (table(date="date", xx="hour", min="minute", mag="size"), "--column hour=NAME"),
        (table(date="date", hr="hour", xx="minute", sec="second", mag="size"), "minute=NAME"),
        (table(time="packed", mag="size"), "--column date=NAME"),
        ("year,month,xx,mag\n2024,3,13,4.2\n", "--column day=NAME"),
        ("a;b;c\n2024-03-13;45,6;4,2\n", "line 2 are 1='2024-03-13', 2='45,6', 3='4,2'"),
    ],
)
def test_a_refusal_names_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("first", ["Mw", "mag"])
def test_a_zero_gives_way_to_the_magnitude_beside_it(first):
    content = table(date="date", time="clock", **{first: "gaps"}, MD="zeros", ML="size")

    catalog = read(content).catalog

    assert (list(catalog.magnitude), catalog[1].magnitude_type) == ([4.2, 2.9, 3.3], "ML")


def test_a_zero_among_small_magnitudes_is_a_magnitude():
    content = "time,Mw,ML\n2024-03-13T04:05:06,0.0,-0.3\n2024-03-13T05:05:06,0.2,0.1\n"

    reading = read(content)

    assert list(reading.catalog.magnitude) == [0, 0.2]
    assert "not measured" not in str(reading.warnings)


@pytest.mark.parametrize(("extra_zeros", "warned"), [(0, False), (100, True)])
def test_a_spike_of_zeros_is_seen_among_small_magnitudes(extra_zeros, warned):
    sizes = [tenths / 10 for tenths in range(-10, 20)] * 20 + [0] * extra_zeros
    rows = "".join(f"{1710302706 + i},{size}\n" for i, size in enumerate(sizes))

    reading = read(f"time,mag\n{rows}")

    assert ("--missing-magnitude 0" in str(reading.warnings)) == warned


def test_the_option_for_missing_magnitudes(cli):
    Path("f").write_text(table(date="date", time="clock", mag="gaps"))

    found = numbers(cli, "--missing-magnitude", "0")

    assert [size for _, _, size in found] == [4.2, None, 3.3]


def test_a_column_named_type_is_not_trusted_because_its_first_rows_are_empty():
    rows = [f"{1000 + year}-03-13T04:05:06,4.2," for year in range(1000)]
    content = "\n".join(["time,mag,type", *rows, "2020-01-01,3,BDC", "2020-01-02,3,qb"])

    catalog = read(content).catalog

    assert list(catalog.event_type[-2:]) == [None, "quarry blast"]


def test_a_clock_that_lost_its_first_zeros():
    reading = read("date,time,mag\n20240313,6.5,2\n20240313,506,2\n20240313,231000,2\n")

    clocks = [str(event.time.time()) for event in reading.catalog]
    assert clocks == ["00:00:06.500000", "00:05:06", "23:10:00"]


def test_ids_that_a_spreadsheet_rounded_do_not_merge_events():
    rows = "2.02E+13,2024-03-13T04:05:06,2\n2.02E+13,2024-03-13T04:06:06,3\n"

    assert len(read(f"id,time,mag\n{rows}").catalog) == 2


def test_numbered_columns_below_a_title_and_an_unknown_header():
    rows = "2024-03-13 04:05:06 45.6 26.5 4.2 Far away\n2024-03-14 23:10:30 45.6 26.5 2.9 Near\n"
    columns = {"time": "1", "latitude": "3", "longitude": "4", "magnitude": "5"}

    reading = read(f"2 events of 2024 near 45 N\nc1 c2 c3 c4 c5 c6\n{rows * 2}", columns=columns)

    assert [(e.time.hour, e.magnitude) for e in reading.catalog] == [(4, 4.2), (23, 2.9)]
    assert not reading.rejects


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "time,mag\n1710302706,2\n",
        '[{"time": "2024-03-13T04:05:06Z", "mag": 2}]',
        (AGENCIES / "isf_event_header.isf").read_text(),
    ],
)
def test_a_timezone_that_has_no_effect_is_warned_of(content):
    reading = read(content, timezone="Asia/Tokyo")

    assert re.search("--timezone.* was not applied", str(reading.warnings))


def test_obspy_events_get_the_magnitude_that_quakeml_would():
    events = obspy.read_events()[:1]
    events[0].preferred_magnitude_id = None
    events[0].magnitudes.append(Magnitude(mag=5.5, magnitude_type="Mw"))

    assert monitor.from_obspy(events)[0].magnitude == 5.5


def test_real_replies_and_files_bring_no_false_warnings():
    replies = [path for path in real_data("responses").iterdir() if "error" not in path.name]

    readings = [read_reply(path.read_text("utf-8")) for path in replies]
    warnings = [text for collector in readings for text in collector.reading.warnings]
    warnings += read_files(real_data("files").iterdir()).warnings

    assert [text for text in warnings if "types are mixed" not in text] == []


def test_a_refusal_says_that_the_encoding_was_guessed():
    with pytest.raises(InputError, match=r"was read as cp1252.*--encoding"):
        read("time,lat,lon,jačina\n2024-03-13,1,2,3\n".encode("cp1250"))


@pytest.mark.parametrize("year", ["2.024", "2,024"])
def test_a_year_with_grouped_thousands(year):
    reading = read(f"year;month;day;mag\n{year};12;31;4\n")

    assert str(reading.catalog[0].time.date()) == "2024-12-31"


def test_zeros_far_below_all_other_magnitudes_are_not_measurements():
    rows = "".join(f"{1710302706 + n},{size}\n" for n, size in enumerate([3.1, 0, 2.7, 0]))

    reading = read(f"time,mag\n{rows}")

    assert [event.magnitude for event in reading.catalog] == [3.1, None, 2.7, None]
    assert 'taken to mean "not measured" in 2 rows' in str(reading.warnings)
