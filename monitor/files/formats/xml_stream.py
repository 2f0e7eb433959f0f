"""Walk through a large XML document safely, holding one record in memory at a time."""

import re
from collections.abc import Container, Iterator
from typing import TextIO, cast

from lxml import etree

from monitor.errors import InputError
from monitor.files.collector import NotThisFormatError
from monitor.files.limits import MAX_NESTING, MAX_XML_EVENT_BYTES, MAX_XML_EVENT_TAGS, MIB
from monitor.text import excerpt

Element = etree._Element

_CHUNK_CHARS = 65_536
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)")


class WebPageError(NotThisFormatError):
    """The content is HTML."""


def open_records(
    stream: TextIO, containers: Container[str], single: str = ""
) -> tuple[str, Iterator[Element]]:
    """Return the root's name and the records. Entities are refused, and nothing is fetched.

    The records are the children of the elements named in ``containers``. A document whose root
    is named ``single`` is one record.
    """
    head = stream.read(_CHUNK_CHARS)
    # The text is decoded already, so what the declaration says of the bytes no longer holds.
    if declaration := _DECLARATION.match(head):
        head = head[declaration.end() :]
    root = _root_name(head)
    if root not in containers and root != single:
        raise NotThisFormatError("XML, but neither QuakeML nor SeisComP XML")
    return root, _finished_elements(head, stream, root, containers)


def _root_name(head: str) -> str:
    prolog = re.sub(r"(?s)<!--.*?(-->|\Z)|<\?.*?(\?>|\Z)", "", head)
    match = _ROOT.search(prolog)
    if re.search(
        r"(?i)<!doctype\s+html|<(html|head|body)[\s>]|\A\s*<(table|pre)[\s>]", prolog[:2000]
    ):
        raise WebPageError("a web page, not a catalogue")
    if "<!ENTITY" in prolog or "<!DOCTYPE" in prolog[: match.start() if match else None]:
        raise InputError("XML with a DOCTYPE or entities is refused. A catalogue needs neither")
    return match[1] if match else "?"


def _finished_elements(
    head: str, stream: TextIO, root_name: str, containers: Container[str]
) -> Iterator[Element]:
    """Yield each element below the containers once it is whole, then free it."""
    parser = etree.XMLPullParser(
        events=("start",),
        tag="{*}" + root_name,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    root: Element | None = None
    chunk, held_bytes, held_tags = head, 0, 0
    while chunk:
        data = chunk.encode(errors="replace")
        try:
            parser.feed(data)
        except etree.XMLSyntaxError as error:
            if "depth" in error.msg.lower():
                raise InputError(f"nested deeper than the limit, {MAX_NESTING} levels") from None
            raise InputError(f"not well-formed XML: {excerpt(error.msg, 200)}") from None
        for _, element in parser.read_events():
            root = cast(Element, element) if root is None else root
        held_bytes, held_tags = held_bytes + len(data), held_tags + data.count(b"<")
        if root is not None and root_name in containers:
            for element in _drain(root, containers, whole=False):
                held_bytes = held_tags = 0
                yield element
        if held_bytes > MAX_XML_EVENT_BYTES or held_tags > MAX_XML_EVENT_TAGS:
            raise InputError(
                f"one element is larger than the limit, {MAX_XML_EVENT_BYTES // MIB} MiB or "
                f"{MAX_XML_EVENT_TAGS:,} tags"
            )
        chunk = stream.read(_CHUNK_CHARS)
    try:
        root = parser.close()
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"the document ends early, at line {error.lineno}: it is cut off"
        ) from None
    yield from _drain(root, containers, whole=True) if root_name in containers else [root]


def _drain(container: Element, containers: Container[str], whole: bool) -> Iterator[Element]:
    children = list(container)
    for child in children:
        finished = whole or child is not children[-1]  # the parser may still be in the last
        if local_name(child) in containers:
            yield from _drain(child, containers, finished)
        elif finished:
            yield child
        if finished:
            child.clear()  # removing a full subtree would make lxml walk through it
            container.remove(child)


def local_name(element: Element) -> str:
    """Return a tag without its namespace."""
    return str(element.tag).rpartition("}")[2]
