"""QuakeML 1.2, its real-time form, loose QuakeML and SeisComP XML, one event at a time.

In the real-time form and in SeisComP's, origins and magnitudes stand beside the events that
refer to them, before or after, so such events are put together at the end.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TextIO

from monitor.catalog.event_types import NOT_EXISTING, REJECTED, standard_type
from monitor.errors import InputError
from monitor.files.collector import Collector
from monitor.files.dates import TimeReader
from monitor.files.fields import build_event
from monitor.files.formats.xml_stream import Element, local_name, open_records
from monitor.files.limits import MAX_EVENTS
from monitor.files.preference import Magnitude, preferred_magnitude, preferred_place
from monitor.files.values import from_uri
from monitor.text import one_line

_CONTAINERS = ("quakeml", "seiscomp", "eventParameters", "EventParameters")
_read_time = TimeReader()


class _Origin(NamedTuple):
    id: str
    time: str
    latitude: str
    longitude: str
    depth: str
    region: str
    status: str
    mode: str


@dataclass(slots=True)
class _Parts:
    """An event as the document gives it, before the preferred solution is picked."""

    id: str
    line: int | None
    type: str = ""
    place: str = ""
    origin_id: str = ""
    magnitude_id: str = ""
    origins: list[_Origin] = field(default_factory=list)
    magnitudes: list[Magnitude] = field(default_factory=list)
    references: list[str] = field(default_factory=list)


def read_xml(stream: TextIO, collector: Collector) -> None:
    """Read a document's events."""
    root, records = open_records(stream, _CONTAINERS, single="event")
    collector.note("SeisComP XML" if root == "seiscomp" else "QuakeML")
    collector.warn_of_table_options("XML")
    document = _Document(collector, depth_units_per_km=1 if root == "seiscomp" else 1000)
    for element in records:
        document.take(element)
    document.finish()


def _text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def _value(quantity: Element | None, namespace: str) -> str:
    """Read ``<x><value>1</value></x>``, or the loose ``<x>1</x>``."""
    for child in () if quantity is None else quantity:
        if child.tag == namespace + "value":
            return _text(child)
    return _text(quantity)


def _public_id(element: Element) -> str:
    return (element.get("publicID") or element.get("publicid") or "").strip()


def _origin(element: Element, namespace: str) -> _Origin:
    child = {item.tag: item for item in element}.get
    return _Origin(
        _public_id(element),
        _value(child(namespace + "time"), namespace),
        _value(child(namespace + "latitude"), namespace),
        _value(child(namespace + "longitude"), namespace),
        _value(child(namespace + "depth"), namespace),
        _text(child(namespace + "region")),
        _text(child(namespace + "evaluationStatus")),
        _text(child(namespace + "evaluationMode")),
    )


def _magnitude(element: Element, namespace: str, origin_id: str = "") -> Magnitude:
    child = {item.tag: item for item in element}.get
    stations = _text(child(namespace + "stationCount"))[:9]
    return Magnitude(
        _public_id(element),
        _value(child(namespace + "mag", child(namespace + "magnitude")), namespace),
        _text(child(namespace + "type")),
        _text(child(namespace + "originID")) or origin_id,
        int(stations) if stations.isdecimal() else 0,
    )


def _parts(element: Element, namespace: str) -> _Parts:
    parts = _Parts(from_uri(_public_id(element)), element.sourceline)  # type: ignore[arg-type]
    places: dict[str, str] = {}
    for child in element:
        match str(child.tag).removeprefix(namespace):
            case "origin":
                parts.origins.append(_origin(child, namespace))
            case "magnitude":
                parts.magnitudes.append(_magnitude(child, namespace))
            case "description":
                item = {item.tag: item for item in child}.get
                kind = _text(item(namespace + "type")).lower()
                places.setdefault(kind, _text(item(namespace + "text")) or _text(child))
            case "type":
                parts.type = _text(child)
            case "preferredOriginID":
                parts.origin_id = _text(child)
            case "preferredMagnitudeID":
                parts.magnitude_id = _text(child)
            case "originReference" | "magnitudeReference":
                parts.references.append(_text(child))
    parts.place = preferred_place(places)
    return parts


class _Document:
    def __init__(self, collector: Collector, depth_units_per_km: float) -> None:
        self._collector = collector
        self._depth_units_per_km = depth_units_per_km
        self._origins: dict[str, _Origin] = {}
        self._magnitudes: dict[str, Magnitude] = {}
        self._magnitudes_of: dict[str, list[Magnitude]] = {}
        self._waiting: list[_Parts] = []

    def take(self, element: Element) -> None:
        name = local_name(element)
        namespace = str(element.tag).removesuffix(name)
        if name == "event":
            parts = _parts(element, namespace)
            if parts.origins or not (parts.origin_id or parts.references):
                self._add_event(parts)
            else:
                self._waiting.append(parts)
        elif name == "origin":
            origin = _origin(element, namespace)
            self._origins[origin.id] = origin
            for child in element.iterchildren(namespace + "magnitude"):
                self._keep_magnitude(_magnitude(child, namespace, origin.id))
        elif name == "magnitude":
            self._keep_magnitude(_magnitude(element, namespace))
        if len(self._waiting) + len(self._origins) + len(self._magnitudes) > MAX_EVENTS:
            raise InputError(f"more than {MAX_EVENTS:,} events, origins and magnitudes to match")

    def finish(self) -> None:
        for parts in self._waiting:
            names = [parts.origin_id, parts.magnitude_id, *parts.references]
            parts.origins = [self._origins[name] for name in names if name in self._origins]
            parts.magnitudes += [self._magnitudes[n] for n in names if n in self._magnitudes]
            for origin in parts.origins:
                parts.magnitudes += self._magnitudes_of.get(origin.id, [])
            self._add_event(parts)

    def _keep_magnitude(self, magnitude: Magnitude) -> None:
        self._magnitudes[magnitude.id] = magnitude
        self._magnitudes_of.setdefault(magnitude.origin_id, []).append(magnitude)

    def _add_event(self, parts: _Parts) -> None:
        if parts.id and not parts.origins and standard_type(parts.type) == NOT_EXISTING:
            self._collector.reading.withdrawn.append(one_line(parts.id))
            return
        try:
            origin = _preferred_origin(parts)
            magnitude = preferred_magnitude(parts.magnitudes, parts.magnitude_id, origin.id)
            event = build_event(
                parts.id,
                _read_time(origin.time),
                origin.latitude,
                origin.longitude,
                origin.depth,
                magnitude.value,
                magnitude.type,
                parts.type,
                parts.place or origin.region,
                depth_units_per_km=self._depth_units_per_km,
                states=(origin.status, origin.mode),
            )
        except ValueError as error:
            self._collector.reject(f"line {parts.line}", ValueError(error), parts.id)
        else:
            self._collector.add(event)


def _preferred_origin(parts: _Parts) -> _Origin:
    if not parts.origins:
        raise ValueError("the event has no origin")
    origin = max(
        parts.origins,
        key=lambda o: (bool(o.time), bool(o.id) and o.id == parts.origin_id, o.status != REJECTED),
    )
    if not origin.time:
        raise ValueError("the event's origin has no time")
    return origin
