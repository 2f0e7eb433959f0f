"""Damaged and hostile files get a clear refusal: no crash, no hang, no filling of memory."""

import gzip
import io
import os
import random
import resource
from pathlib import Path

import openpyxl
import pytest

from monitor.catalog import read as read_module
from monitor.catalog.write import WRITERS
from monitor.errors import InputError
from tests.catalog.samples import LAYOUTS, PLAIN, read, zipped
from tests.support import AWKWARD, foreshock, swarms

MIB = 1 << 20
FUZZ_ROUNDS = int(os.environ.get("FORESHOCK_FUZZ_ROUNDS", "4000"))
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t ,;|\"'<>{}[]&#%-+.:/eE9"),
    *(
        b"1e999",
        b"nan",
        b"9" * 400,
        b"\xef\xbb\xbf",
        b"&#0;",
        b"null",
        b"\\ud800",
        b"\xc2\xb2",
        b"0000",
    ),
]


def seeds():
    yield from (path.read_bytes() for path in sorted(AWKWARD.iterdir()))
    yield from (text.encode() for text in LAYOUTS.values())
    for write in WRITERS.values():
        write(swarms(1, 3), out := io.StringIO())
        yield out.getvalue().encode()
    book = openpyxl.Workbook()
    for line in PLAIN.splitlines():
        book.active.append(line.split(","))
    book.save(buffer := io.BytesIO())
    yield from (buffer.getvalue(), zipped({"a": PLAIN}), gzip.compress(PLAIN.encode(), mtime=0))


def mutated(content, rng):
    for _ in range(rng.randint(1, 6)):
        at, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        insert = rng.choice(
            [b"", rng.choice(SPLINTERS), rng.randbytes(1), content[other : other + 30]]
        )
        content = content[:at] + insert + content[at + rng.choice([0, 1, 1, 5, 40]) :]
    return content


def test_a_seeded_fuzz_gives_only_sound_events_or_refusals(monkeypatch):
    monkeypatch.setattr(read_module, "read_with_obspy", lambda *_: False)  # our parsers alone
    rng, corpus, accepted = random.Random(1), list(seeds()), 0
    for _ in range(FUZZ_ROUNDS):
        try:
            catalog = read(mutated(rng.choice(corpus), rng)).catalog
        except InputError:
            continue
        accepted += 1
        assert len(set(catalog.id)) == len(catalog)
        assert all(abs(event.latitude or 0) <= 90 and event.id for event in catalog)
        for write in WRITERS.values():
            write(catalog, io.TextIOWrapper(io.BytesIO(), "utf-8"))
    assert 0.2 < accepted / FUZZ_ROUNDS < 0.9


def sparse_giant():
    with Path("f").open("wb") as file:
        file.truncate(3000 * MIB)


ENTITIES = b'<!DOCTYPE q [<!ENTITY a SYSTEM "file:///tmp/own-test-file">]><quakeml>&a;</quakeml>'
HOSTILE = {
    "size": (sparse_giant, "larger than the limit, 2,048 MiB"),
    "line": (lambda: PLAIN.encode() + b"x" * 100 * MIB, "line 4: longer than the limit"),
    "bad rows": (lambda: PLAIN.encode() + b"1,2\n" * 5 * MIB, "giving up after 1000 bad rows"),
    "gzip bomb": (lambda: gzip.compress(b"\n" * 10 * MIB) * 100, "200 times its size"),
    "zip bomb": (lambda: zipped({"a": zipped({"b": bytes(100 * MIB)})}), "200 times its size"),
    "workbook bomb": (lambda: zipped({"xl/workbook.xml": bytes(100 * MIB)}), "200 times its size"),
    "nested archives": (lambda: zipped({"a": zipped({"b": zipped({"c": zipped({})})})}), "nested"),
    "deep xml": (lambda: b"<quakeml>" + b"<a>" * MIB, "256 levels"),
    "wide xml": (lambda: b"<quakeml><event>" + b"<a/>" * 10 * MIB, "500,000 tags"),
    "entities": (lambda: ENTITIES, "entities is refused"),
    "late entities": (lambda: b"<!--" + b" " * MIB + b"-->" + ENTITIES, "neither QuakeML"),
    "deep json": (lambda: b"[" * 300 + b"]" * 300, "256 levels"),
    "wide json": (
        lambda: b'{"features": [{"a": [' + b"[]," * 20 * MIB,
        "larger than the limit, 1 MiB",
    ),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_limits_hold_under_a_memory_cap(name):
    make, message = HOSTILE[name]
    if content := make():
        Path("f").write_bytes(content)

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (400 * MIB, 400 * MIB))

    done = foreshock("events", "f", code=2, preexec_fn=cap)
    Path("f").unlink()

    assert message in done.stderr


@pytest.mark.parametrize("title", ["# exported\n", "Events of 2024\n\n// by time\n"])
@pytest.mark.parametrize(
    ("form", "kind", "line_end"),
    [("geojson", "JSON", "\n"), ("geojson", "JSON", ""), ("quakeml", "XML", "\n")],
)
def test_a_document_below_a_title_is_not_taken_for_an_empty_table(title, form, kind, line_end):
    WRITERS[form](swarms(1, 3), out := io.StringIO())
    line = title.count("\n") + 1
    with pytest.raises(InputError, match=f"{kind} begins at line {line},"):
        read(title + out.getvalue().replace("\n", line_end))


@pytest.mark.parametrize("delimiter", ",;|\t")
def test_a_row_that_begins_like_json_is_still_a_row(delimiter):
    rows = [["place", "time", "mag"], ['{"a": 1}', "2024-03-13T04:05:06Z", "4.2"]]
    reading = read("\n".join(delimiter.join(row) for row in rows))
    assert list(reading.catalog.magnitude) == [4.2]
