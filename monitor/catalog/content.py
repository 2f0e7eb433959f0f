"""Tell a stream's format from its content, and read it with the matching reader."""

import codecs
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import BinaryIO, TextIO

from monitor.catalog.formats.geojson import read_geojson
from monitor.catalog.formats.quakeml import read_xml
from monitor.catalog.limits import MIB
from monitor.catalog.reading import Collector, NotThisFormatError
from monitor.catalog.table.layout import Table, find_table
from monitor.catalog.table.rows import read_table
from monitor.errors import InputError
from monitor.text import LEGACY_FALLBACK, sniff_encoding

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_JSON = re.compile(r"""\{\s*["}]|\[\s*[\[{\]]""")
_BELOW_TITLE = re.compile(r"""((?:.*\n){1,20}?) *(<\?xml |\{\s*"|\[\s*\{)""")


@contextmanager
def as_text(stream: BinaryIO, collector: Collector) -> Iterator[TextIO]:
    """Decode a seekable stream as it was saved, and leave it open."""
    stream.seek(0)
    head = stream.read(1024)
    encoding = sniff_encoding(head)
    if encoding == "utf-8" and collector.options.encoding:
        encoding = collector.options.encoding
    elif encoding == "utf-8" and not _is_utf8(stream):
        encoding = _declared_encoding(head) or encoding
        if encoding == "utf-8":
            collector.warn(
                "not UTF-8, so read as Windows-1252; if names look wrong, give --encoding"
            )
    stream.seek(0)
    errors = LEGACY_FALLBACK if encoding.startswith("utf-8") else "replace"
    text = io.TextIOWrapper(stream, encoding, errors)
    try:
        yield text
    except UnicodeError as error:
        raise InputError(f"cannot be read as {encoding}: {error}") from None
    finally:
        text.detach()


def read_structured(text: TextIO, collector: Collector) -> bool:
    """Read XML or JSON, and tell whether it was either."""
    head = text.read(65_536)
    text.seek(0)
    if head.count("\x00", 0, 1000) > 5:
        raise NotThisFormatError("binary data, not a catalogue in any known form")
    start = head.lstrip()
    if not start:
        raise NotThisFormatError("the file is empty")
    if start.startswith("<"):
        read_xml(text, collector)
    elif _JSON.match(start):
        read_geojson(text, collector)
    else:
        return False
    return True


def table_in(text: TextIO, chosen: Mapping[str, str]) -> Table:
    """Find a file's table, without taking XML or JSON below a title for one."""
    try:
        table = find_table(text, chosen)
    except InputError:
        _refuse_titled_document(text)
        raise
    if table.delimiter == " ":  # a line of JSON, split at its spaces, passes for a header
        _refuse_titled_document(text)
    return table


def read_reply(body: bytes) -> Collector:
    """Read a service's reply. Only FDSN text, QuakeML and GeoJSON are accepted."""
    collector = Collector()
    with as_text(io.BytesIO(body), collector) as text:
        if not read_structured(text, collector):
            read_table(_fdsn_table(text), collector)
    return collector


def _fdsn_table(text: TextIO) -> Table:
    try:
        table = find_table(text, {})
    except NotThisFormatError:
        table = None
    if table is None or table.delimiter != "|":
        raise NotThisFormatError("neither FDSN text, QuakeML nor GeoJSON")
    return table


def _refuse_titled_document(text: TextIO) -> None:
    text.seek(0)
    if match := _BELOW_TITLE.match(text.read(4096)):
        kind, line = "XML" if match[2].startswith("<") else "JSON", match[1].count("\n") + 1
        raise NotThisFormatError(
            f"{kind} begins at line {line}, and allows no title or comment above it; remove that"
        )


def _is_utf8(stream: BinaryIO) -> bool:
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := stream.read(MIB):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _declared_encoding(head: bytes) -> str | None:
    """Return the code page that an XML declaration names, if it is one."""
    match = _DECLARED.match(head)
    name = match[1].decode().lower() if match else ""
    if not re.fullmatch(r"(iso-?8859-|windows-|cp|latin-?|koi8-)\w+|shift_jis|gbk|big5", name):
        return None
    try:
        return codecs.lookup(name).name
    except LookupError:
        return None
