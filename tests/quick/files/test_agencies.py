"""Made-up catalogues in the layouts of real agencies and programs."""

import io
import json
import zipfile

import pytest

from monitor.catalog.event_types import is_earthquake
from monitor.catalog.selection import earthquakes
from monitor.config import Region
from monitor.errors import InputError
from monitor.times import iso
from tests.helpers.layouts import SAMPLES, TIMES
from tests.helpers.samples import AGENCIES, PLAIN, read
from tests.helpers.support import as_json

EXPECTED = json.loads((AGENCIES / "expected.json").read_text(encoding="utf-8"))
REFUSED = "table.parquet", "excel_minutes_and_seconds_only.csv", "centennial_touching_columns.txt"
WITH_BAD_ROWS = ("one_ancient_year_refuses_all.tsv",)


@pytest.mark.parametrize("name", EXPECTED)
def test_agency_files(cli, name):
    expected = EXPECTED[name]

    is_refused = name in REFUSED
    options = "--json", *["--strict"] * (name not in WITH_BAD_ROWS), *expected.get("options", [])

    done = cli("events", AGENCIES / name, *options, code=2 if is_refused else 0)

    doubts = [line for line in done.stderr.splitlines() if not line.startswith("note")]
    assert expected.get("says", "") in " ".join(doubts)
    if is_refused:
        return
    events, first = as_json(done), expected.get("first", {})
    if expected.get("only_earthquakes"):
        events = [event for event in events if is_earthquake(event["event_type"])]
    assert len(events) == expected.get("events", 3)
    assert {key: events[0][key] for key in first} == first
    if "event_types" in expected:
        assert {event["event_type"] for event in events} <= set(expected["event_types"])


@pytest.mark.parametrize("name", SAMPLES)
def test_layouts(name):
    sample = SAMPLES[name]

    reading = read(sample.text, timezone=sample.timezone, strict=True)

    assert [iso(event.time_us) for event in reading.catalog] == TIMES
    assert [event[2:6] for event in reading.catalog] == sample.values
    assert {event.event_type for event in reading.catalog} <= {None, "earthquake"}


@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if sample.timezone])
def test_an_agency_that_publishes_local_time_is_read_in_it_with_a_warning(name):
    reading = read(SAMPLES[name].text)

    assert [iso(event.time_us) for event in reading.catalog] == TIMES
    assert f"read as {SAMPLES[name].timezone}" in str(reading.warnings)


def test_jma_writes_negative_magnitudes_with_letters_and_marks_blasts():
    text = SAMPLES["JMA's hypocentre records"].text.replace("42D   511", "A3V   513")

    catalog = read(text.replace("29V", "-4V")).catalog

    assert list(catalog.magnitude) == [-1.3, -0.4]
    assert list(catalog.event_type) == ["anthropogenic event", "earthquake"]


@pytest.mark.parametrize(
    "name", ["JMA's hypocentre records", "GrowClust's event list", "HYPOINVERSE's archive"]
)
def test_a_damaged_first_line_is_reported_and_not_taken_for_a_title(name):
    reading = read(SAMPLES[name].text.replace("2020", "2O20", 1))

    assert (len(reading.catalog), reading.rejects[0].where[:9]) == (1, "f: line 1")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("JMA's intensity database", "cp932"),
        ("JMA's intensity database", "euc_jp"),
        ("CENC's data centre", "gb18030"),
        ("Korean", "cp949"),
        ("Russian", "cp1251"),
        ("Russian", "koi8_r"),
        ("Russian", "cp866"),
    ],
)
def test_a_code_page_is_known_by_the_header(name, encoding):
    text = SAMPLES[name].text

    reading = read(text.encode(encoding))

    assert list(reading.catalog) == list(read(text).catalog)
    assert f"read as {encoding}" in reading.warnings[0]


@pytest.mark.parametrize(
    ("place", "encoding"),
    [
        ("四川甘孜州泸定县", "gb18030"),
        ("花蓮縣政府東方近海", "cp950"),
        ("トカラ列島近海", "cp932"),
        ("제주 서귀포시 해역", "cp949"),
        ("Северный Кавказ", "cp1251"),
        ("Città di Forlì", "cp1252"),
        ("Mýrdalsjökull, Þórsmörk", "cp1252"),
        ("Océan à côté d'Évian", "cp1252"),
    ],
)
def test_a_code_page_is_known_by_the_names_of_places(place, encoding):
    reading = read(PLAIN.replace("Forlì", f'"{place}"').encode(encoding))

    assert reading.catalog[0].place == place


def test_one_stray_byte_does_not_spoil_utf8():
    content = SAMPLES["Russian"].text.encode() + b"# \xe9\n"

    assert read(content).catalog[1].place == "Камчатка"


def test_an_old_binary_workbook():
    reading = read((AGENCIES.parent / "old_workbook.xls").read_bytes(), strict=True)

    assert [(iso(event.time_us), *event[2:6], event.place) for event in reading.catalog] == [
        ("2024-03-13T04:05:06.000Z", -45.61, -26.52, 131, 4.2, "Buzău"),
        ("2024-03-14T23:10:00.000Z", -45.7, -26.6, 98.5, 2.9, "Buzău"),
    ]


def test_a_cut_off_binary_workbook_is_refused():
    content = (AGENCIES.parent / "old_workbook.xls").read_bytes()[:1500]

    with pytest.raises(InputError, match="damaged"):
        read(content)


def test_an_opendocument_workbook():
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ("".join(map(cell.format, line.split(","))) for line in PLAIN.splitlines())
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{table}</table:table>')

    reading = read(buffer.getvalue())

    assert list(reading.catalog) == list(read(PLAIN).catalog)


@pytest.mark.parametrize(
    "text",
    [
        "time,lat,lon,mag,evaluationstatus\n2024-01-01,42,13,5.9,Rejected\n2024-01-02,42,13,2.9,\n",
        """[{"time": "2024-01-01", "mag": 5.9, "status": "rejected"},
            {"time": "2024-01-02", "mag": 2.9, "status": "reviewed"}]""",
        (AGENCIES / "quakeml_rejected_origin.xml").read_text(),
    ],
    ids=["table", "JSON", "QuakeML"],
)
def test_a_rejected_solution_is_no_earthquake(text):
    assert earthquakes(read(text).catalog, Region()).magnitude.tolist() == [2.9]


def test_with_no_preferred_origin_a_rejected_one_is_passed_over():
    origin = (
        "<origin><time>2024-01-01</time><latitude>{}</latitude><longitude>13</longitude>{}</origin>"
    )
    rejected = origin.format(41, "<evaluationStatus>rejected</evaluationStatus>")

    (event,) = read(f"<quakeml><event>{rejected}{origin.format(42, '')}</event></quakeml>").catalog

    assert (event.latitude, event.event_type) == (42, None)


def test_a_deleted_feature_is_withdrawn_whatever_its_quality_says():
    reading = read('[{"id": "a", "time": "2024-01-01", "quality": "best", "status": "deleted"}]')

    assert (len(reading.catalog), reading.withdrawn) == (0, ["a"])
