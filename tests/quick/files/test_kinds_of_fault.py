"""The faults of the agencies' files, in other forms than those files have."""

import gzip
import io
import pickle
import zipfile

import pytest

from monitor.errors import InputError
from monitor.files.read import read_files
from monitor.times import iso
from tests.helpers.layouts import EAST, TIMES
from tests.helpers.samples import AGENCIES, PLAIN, read

ROWS = [
    ("2020-03-14 05:12:41.2", *EAST[0], "12 km NE of Somewhere, Japan"),
    ("2020-03-14 18:07:09.8", *EAST[1], "Offshore"),
]


def assert_right(reading):
    assert [iso(event.time_us) for event in reading.catalog] == TIMES
    assert [event[2:6] for event in reading.catalog] == EAST


def table(header, form):
    return header + "\n" + "".join(form.format(*row) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    ("names", "newer", "older"),
    [
        ("Last updated date,Last updated time", "2021-05-01,11:00:00", "2021-05-01,09:00:00"),
        ("modified_time,modified_date", "09:00:00,2021-05-02", "11:00:00,2021-05-01"),
        ("Fecha de actualización,x", "2021-05-01,11:00", "2021-05-01,09:00"),
        ("revision,Date of last update", "2,2021-05-02", "1,2021-05-01"),
        ("updated", "1619866800000", "1619860000000"),
    ],
)
def test_the_newer_of_two_rows_wins(names, newer, older):
    row = "a,2020-03-14T05:12:41Z,36,140,"

    reading = read(f"id,time,lat,lon,mag,{names}\n{row}5.4,{newer}\n{row}3.0,{older}\n")

    assert reading.catalog.magnitude.tolist() == [5.4]
    assert "the latest was kept" in str(reading.warnings)


def test_without_a_time_of_update_nobody_claims_to_know_the_latest():
    row = "a,2020-03-14T05:12:41Z,36,140,"
    text = f"id,time,lat,lon,mag,wann\n{row}5.4,2021-05-02\n{row}3.0,2021-05-01\n"

    warnings = str(read(text).warnings)

    assert ("latest" in warnings, "--column updated=" in warnings) == (False, True)
    assert read(text, columns={"updated": "wann"}).catalog.magnitude.tolist() == [5.4]


def test_fpfit_has_one_earthquake_for_all_its_mechanisms():
    text = (AGENCIES / "fpfit_summary_blank_hour.sum").read_text()
    without_ids = "\n".join(line[:131] for line in text.splitlines())

    for catalog in read(text).catalog, read(without_ids).catalog:
        assert catalog.magnitude.tolist() == [3.2, 3.0, 5.0, 3.4]
        assert iso(catalog[2].time_us) == "2003-03-15T00:27:15.800Z"


def test_hypo71_before_one_oclock():
    (event,) = read("20200314    7  9.80 36 45.00 140E30.00   9.00 D 2.90 19 113\n").catalog

    assert iso(event.time_us) == "2020-03-14T00:07:09.800Z"


def test_a_nordic_code_is_no_place_after_a_conversion_either():
    event = "<origin><time>2024-01-01</time></origin><description><text>LE</text></description>"

    assert read(f"<quakeml><event>{event}</event></quakeml>").catalog[0].place is None


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", b"<fonts", b"<broken><fonts"),
        ("xl/styles.xml", b'<name val="Calibri"', b'<family val="99"/><name val="Calibri"'),
        ("xl/worksheets/sheet1.xml", b"<outlinePr", b'<tabColor rgb="FFF"/><outlinePr'),
        ("xl/worksheets/sheet1.xml", b'<pageMargins left="0.75"', b'<pageMargins left="wide"'),
    ],
)
def test_a_workbooks_styles_never_matter(part, old, new):
    from datetime import datetime

    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["time", "lat", "lon", "depth", "mag"])
    for time, *numbers, _ in ROWS:
        book.active.append([datetime.fromisoformat(time), *numbers])
    book.save(sound := io.BytesIO())
    with zipfile.ZipFile(sound) as source, zipfile.ZipFile(odd := io.BytesIO(), "w") as copy:
        assert old in source.read(part)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new if name == part else old))

    reading = read(odd.getvalue(), strict=True)

    assert_right(reading)
    assert reading.warnings == []


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("Date,DecYear", "2020-03-14 05:12:41.2,2020.2", "2020-03-14 18:07:09.8,2020.2"),
        ("date,t", "14/03/2020 05:12:41.2,43904.217", "14/03/2020 18:07:09.8,43904.755"),
        ("date,decyr,x", "2020-03-14,2020.2000,05:12:41.2", "2020-03-14,2020.2015,18:07:09.8"),
        ("date,decyr", "2020-03-14,2020.20004684021", "2020-03-14,2020.20151632387"),
        ("decyr,month,day,hour,min,sec", "2020.2,3,14,5,12,41.2", "2020.2,3,14,18,7,9.8"),
        ("year,mo,day,hr,min,sec,decyr", "2020,3,14,5,12,41.2,2020.2", "2020,3,14,18,7,9.8,2020.2"),
    ],
)
def test_a_number_for_the_whole_time_is_never_joined_to_a_date(names, first, second):
    rows = (
        ",".join(map(str, [*row, time])) for row, time in zip(EAST, (first, second), strict=True)
    )

    assert_right(read("\n".join([f"lat,lon,depth,mag,{names}", *rows])))


SPACED = "{0} {1} {2} {3} {4} {5}"


@pytest.mark.parametrize(
    ("header", "form", "has_place"),
    [
        ("Origin Time Latitude Longitude Depth Magnitude Comments", SPACED, False),
        ("Origin Time Latitude Longitude Depth Magnitude Nearest town", SPACED, False),
        ("Date Time Lat Lon Depth Mag Region and Comment", SPACED, True),
        (
            "Date & Time UTC Latitude degrees Longitude degrees Depth km Mag Region name",
            SPACED,
            True,
        ),
        ("UTC Date UTC Time Lat Lon Depth (km) Magnitude Approximate location", SPACED, True),
        (
            "Event ID Origin Time Lat Lon Depth Magnitude Type Magnitude Location Name",
            "7{4} {0} {1} {2} {3} ML {4} {5}",
            True,
        ),
        (
            "Date Time Lat Lon Depth Depth Error Mag Mag Type Felt report",
            "{0} {1} {2} {3} 1.5 {4} ML {5}",
            False,
        ),
        (
            "Date Time Lat Lon No. Stations Depth Local Magnitude Remarks",
            "{0} {1} {2} 12 {3} {4} {5}",
            False,
        ),
        (
            "Fecha Local Fecha UTC Lat Lon Profundidad [Km] Magnitud Referencia Geográfica",
            "2020-03-13 01:00:00 {0} {1} {2} {3} {4} Ml {5}",
            True,
        ),
        (
            "Origin Time  Lat  Lon  Foo Bar  Depth  Mag  Town",
            "{0}  {1}  {2}  7  {3}  {4}  {5}",
            False,
        ),
    ],
)
def test_names_of_two_words_above_free_text(header, form, has_place):
    reading = read(table(header, form), strict=True)

    assert_right(reading)
    assert reading.warnings == []
    assert reading.catalog[0].place == (ROWS[0][-1] if has_place else None)


def test_a_header_that_can_be_grouped_in_two_ways_brings_advice_that_works():
    text = table("Date Time Lat Lon Foo Bar Depth Mag Baz Comment", "{0} {1} {2} 7 {3} {4} 2.0 {5}")

    (warning,) = read(text).warnings

    assert "5='12.0', 6='4.2'" in warning
    assert_right(mended := read(text, columns={"depth": "5", "magnitude": "6"}))
    assert mended.warnings == []


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        *(("MAGNITUD Ml", "Ml"), ("Magnitudo (Mw)", "Mw"), ("Büyüklük ML", "ML"), ("震级Ms", "Ms")),
        *(("Магнитуда Ms", "Ms"), ("mb magnitude", "mb"), ("Magnitudine locală", "ML")),
        *(("magnitud de momento", "Mw"), ("Duration Magnitude", "Md"), ("Stärke", None)),
    ],
)
def test_a_scale_beside_the_word_for_magnitude(name, scale):
    event = read(PLAIN.replace(",mag,", f",{name},")).catalog[0]

    assert (event.magnitude, event.magnitude_type) == (4.2, scale)


@pytest.mark.parametrize("name", ["Tipo de magnitud", "Büyüklük Türü", "tip magnitudine"])
def test_the_type_of_magnitude_in_other_languages(name):
    text = PLAIN.replace("place", name).replace("Forlì", "Md")

    assert read(text).catalog[0].magnitude_type == "Md"


def test_the_agency_of_a_location_is_no_place():
    assert read(PLAIN.replace("place", "locationSource")).catalog[0].place is None


NDK = """\
PDE  2020/03/14 05:12:41.2  36.50  140.25  -1.0 5.0 0.0 A MADE-UP PLACE         
C202003140512A   B:  4    4  40 S: 27   33  50 M:  0    0   0 CMT: 1 TRIHD:  0.6
CENTROID:     -0.3 0.9  36.50 0.06  140.25 0.09  12.0 12.5 FREE S-20200622125201
23  0.838 0.201 -0.005 0.231 -0.833 0.270  1.050 0.121 -0.369 0.161  0.044 0.240
V10   1.581 56  12  -0.537 23 140  -1.044 24 241   1.312   9 29  142 133 72   66
"""  # noqa: W291


def test_one_unusual_first_value_does_not_hide_a_format():
    nordic = (AGENCIES / "nordic_distance_code_as_place.out").read_text()

    assert read(NDK).catalog[0][2:5] == (36.5, 140.25, 12.0)
    assert read(nordic.replace("41.2", "    ", 1)).catalog.magnitude.tolist() == [4.7, 2.3, 1.9]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64 \xff\xfe", "MATLAB.*CSV"),
        (b"\x89HDF\r\n\x1a\n" + bytes(50), "HDF5.*CSV"),
        (b"SQLite format 3\x00" + bytes(50), "SQLite.*CSV"),
        (pickle.dumps([1.5]), "pickle.*CSV"),
        (gzip.compress(b"RDX3\nX\n\x00\x00\x00\x03"), "R data.*CSV"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive.*Unpack"),
        (bytes(range(1, 256)) * 3, "binary data.*CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_format_is_named_and_gets_advice_that_works(content, says):
    with pytest.raises(InputError, match=says) as refusal:
        read(content)

    assert "--encoding" not in str(refusal.value)


def test_an_unknown_header_with_a_name_of_two_words_is_not_taken_for_a_title():
    """The rows would also fit CSEP's layout, which has the magnitude in the third column."""
    text = (
        "leveys pituus syvyys (km) tidspunkt voimakkuus rms nsta\n"
        "42.1 13.2 8.5 2016-08-24T01:36:32Z 6.0 0.2 31\n"
        "42.2 13.1 7.0 2016-08-24T02:33:29Z 5.4 0.3 28\n"
    )
    with pytest.raises(InputError, match="Say which is which"):
        read(text)

    columns = {"latitude": "1", "longitude": "2", "depth": "3", "time": "4", "magnitude": "5"}
    assert read(text, columns=columns).catalog.magnitude.tolist() == [6.0, 5.4]


def test_whole_hours_under_a_name_for_the_time_are_hours():
    text = "hora,minuutti,dato,lat,lon,Mw\n14,43,1956-01-17,42,13,4.0\n1,53,1956-02-25,42,13,1.3\n"

    reading = read(text, columns={"minute": "minuutti"})
    unaided = read(text)

    assert iso(reading.catalog.time_us[0]).startswith("1956-01-17T14:43")
    assert iso(unaided.catalog.time_us[0]).startswith("1956-01-17T14:00")
    assert "minute=" in str(unaided.warnings)


def read_text(tmp_path, text):
    (path := tmp_path / "events.txt").write_text(text)
    return read_files([path])


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [("-1 3.2 -1.0 2.5", [None, 3.2, None, 2.5]), ("-1 -0.7 -1 0.3", [-1, -0.7, -1, 0.3])],
)
def test_minus_one_is_no_magnitude_unless_others_are_that_small(tmp_path, sizes, expected):
    rows = (f"2024-03-1{n}T01:02:03Z,42,13,{size}\n" for n, size in enumerate(sizes.split()))

    reading = read_text(tmp_path, "time,lat,lon,mag\n" + "".join(rows))

    assert [event.magnitude for event in reading.catalog] == expected


def test_short_years_refuse_the_file_only_if_it_has_no_others(tmp_path):
    text = "year,month,day,lat,lon,mag\n79,8,24,40.8,14.4,6.3\n"

    reading = read_text(tmp_path, text + "1980,11,23,40.8,15.3,6.8\n")

    assert (len(reading.catalog), reading.rejected) == (1, 1)
    with pytest.raises(InputError, match="no century"):
        read_text(tmp_path, text + "80,11,23,40.8,15.3,6.8\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time lat lon depth mag\n2024-03-13T01:02:03 21.500-106.250 15 7.1\n", "fixed width"),
        ("time;lat;lon;mag\n12:41,2;42,5;13,3;5,1\n", "spreadsheet"),
    ],
)
def test_a_file_that_no_option_can_mend_is_refused_with_its_true_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def test_the_advice_names_every_column_of_moment_magnitudes(tmp_path):
    text = "time,lat,lon,mag,Mww,Mwr\n2024-03-13T01:02:03Z,42,13,5.0,5.2,5.3\n"

    (warning,) = (one for one in read_text(tmp_path, text).warnings if "moment" in one)

    assert "--column 'magnitude=Mww' or --column 'magnitude=Mwr'" in warning
