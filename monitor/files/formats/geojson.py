"""GeoJSON as USGS, EMSC, GeoNet and INGV write it, and our own JSON list of events."""

from typing import Any, TextIO

from monitor.catalog.event import Event
from monitor.files.collector import Collector, NotThisFormatError
from monitor.files.dates import TimeReader, numeric_format
from monitor.files.fields import build_event
from monitor.files.formats.json_stream import records
from monitor.text import one_line

_KEYS = {
    "id": ("id", "publicid", "eventid", "event_id", "unid"),
    "time": ("time", "origintime", "origin_time", "datetime"),
    "updated": ("updated", "lastupdate", "modificationtime"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng"),
    "depth": ("depth_km", "depth"),
    "magnitude": ("magnitude", "mag"),
    "magnitude_type": ("magnitude_type", "magtype", "magnitudetype", "mag_type"),
    "event_type": ("event_type", "eventtype", "evtype", "type"),
    "place": ("place", "flynn_region", "locality", "region"),
}
_STATE_KEYS = ("quality", "status", "evaluationstatus", "evaluationmode", "review")
_read_iso = TimeReader()


def read_geojson(stream: TextIO, collector: Collector) -> None:
    """Read a document's events."""
    collector.note("GeoJSON")
    collector.warn_of_table_options("JSON", but="--depth-unit")
    for position, record in enumerate(records(stream), 1):
        fields = _flatten(record) if isinstance(record, dict) else {}
        if position == 1 and not (fields.keys() & {*_KEYS["time"], "geometry"}):
            raise NotThisFormatError("JSON, but not a list of events")
        try:
            event = _event(fields, 1000 if collector.options.depth_unit == "m" else 1)
        except ValueError as error:
            collector.reject(f"feature {position}", ValueError(error), _pick(fields, "id"))
            continue
        collector.add(event, _updated_us(fields))
        if not fields.get("ids"):
            continue
        others = [one_line(name) for name in str(fields["ids"]).split(",")]
        others = [name for name in others if name and name != event.id]
        if others:
            collector.reading.aliases[event.id] = others


def _flatten(record: dict[str, Any]) -> dict[str, Any]:
    properties = record.get("properties")
    if not isinstance(properties, dict):
        return {key.lower(): value for key, value in record.items()}
    fields = {key.lower(): value for key, value in properties.items()}
    if record.get("id") is not None:
        fields["id"] = record["id"]
    fields["geometry"] = geometry = record.get("geometry")
    point = geometry.get("coordinates") if isinstance(geometry, dict) else None
    for name, value in zip(("longitude", "latitude", "depth"), _as_list(point), strict=False):
        # EMSC's third coordinate is a height, so a depth among the properties comes first.
        if name != "depth" or not _pick(fields, name):
            fields[name] = value
    return fields


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _pick(fields: dict[str, Any], name: str) -> str:
    for key in _KEYS[name]:
        value = fields.get(key)
        if value is not None:
            return str(value)
    return ""


def _time_us(fields: dict[str, Any], name: str) -> int:
    text = _pick(fields, name)
    if not text:
        raise ValueError("the event has no time")
    kind = numeric_format(text)
    if "ids" in fields and kind is not None:  # USGS, whose times near 1970 look like seconds
        kind = "epoch-ms"
    return _read_iso(text) if kind is None else TimeReader(kind or "epoch-ms")(text)


def _updated_us(fields: dict[str, Any]) -> int:
    try:
        return _time_us(fields, "updated")
    except ValueError:
        return 0


def _event(fields: dict[str, Any], depth_units_per_km: float) -> Event:
    return build_event(
        _pick(fields, "id"),
        _time_us(fields, "time"),
        _pick(fields, "latitude"),
        _pick(fields, "longitude"),
        _pick(fields, "depth"),
        _pick(fields, "magnitude"),
        _pick(fields, "magnitude_type"),
        _pick(fields, "event_type"),
        _pick(fields, "place"),
        depth_units_per_km=depth_units_per_km,
        states=[str(fields[key]) for key in _STATE_KEYS if key in fields],
    )
