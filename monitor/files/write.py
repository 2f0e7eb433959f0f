"""Write a catalogue as CSV, FDSN text, QuakeML, GeoJSON, ZMAP or JSON, one event at a time."""

import calendar
import csv
import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TextIO
from xml.sax.saxutils import escape

from monitor.catalog.event import Event
from monitor.catalog.event_types import QUAKEML_TYPES, REJECTED, is_earthquake
from monitor.files.table.cells import FORMULA
from monitor.files.values import to_uri
from monitor.times import DAY_US, iso, to_us

FDSN_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|"
    "Magnitude|MagAuthor|EventLocationName|EventType"
)
_MODES = {"automatic": "automatic", "reviewed": "manual"}
_BLOCK_ROWS = 5000


def as_cell(value: object) -> str:
    """Spell a value as a cell of a table. None is an empty cell."""
    return "" if value is None else str(value)


def write_csv(events: Iterable[Event], out: TextIO) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["id", "time", *Event._fields[2:]])
    for event in events:
        writer.writerow(
            f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value
            for value in (event.id, iso(event.time_us), *event[2:])
        )


def fdsn_line(event: Event) -> str:
    """Return an event's line of FDSN text. The format cannot hold a bar, so that becomes ¦."""
    cells = (
        event.id,
        iso(event.time_us).removesuffix("Z"),
        event.latitude,
        event.longitude,
        event.depth_km,
        "",
        "",
        "",
        "",
        event.magnitude_type,
        event.magnitude,
        "",
        event.place,
        event.event_type,
    )
    # An opening quote would make a CSV parser, such as ObsPy's, swallow the lines that follow.
    return "|".join(re.sub('^"', ' "', as_cell(cell).replace("|", "¦")) for cell in cells)


def write_fdsn_text(events: Iterable[Event], out: TextIO) -> None:
    """Write the text format of fdsnws-event 1.2."""
    out.write(FDSN_HEADER + "\n")
    out.writelines(fdsn_line(event) + "\n" for event in events)


def _quantity(tag: str, value: object) -> str:
    return "" if value is None else f"<{tag}><value>{value}</value></{tag}>"


def quakeml_event(event: Event) -> str:
    """Return an event's QuakeML element."""
    uri = escape(to_uri(event.id), {'"': "&quot;"})
    parts = [f'<event publicID="{uri}"><preferredOriginID>{uri}/origin</preferredOriginID>']
    if event.event_type:
        fallback = "earthquake" if is_earthquake(event.event_type) else "other event"
        parts.append(
            f"<type>{event.event_type if event.event_type in QUAKEML_TYPES else fallback}</type>"
        )
    if event.place:
        text = f"<text>{escape(event.place)}</text>"
        parts.append(f"<description>{text}<type>region name</type></description>")
    depth_m = None if event.depth_km is None else round(event.depth_km * 1000, 9)
    parts += [
        f'<origin publicID="{uri}/origin">{_quantity("time", iso(event.time_us))}',
        _quantity("latitude", event.latitude) + _quantity("longitude", event.longitude),
        _quantity("depth", depth_m),
        f"<evaluationMode>{_MODES[event.review]}</evaluationMode>" if event.review else "",
        "<evaluationStatus>rejected</evaluationStatus>" * (event.event_type == REJECTED),
        "</origin>",
    ]
    if event.magnitude is not None:
        scale = f"<type>{escape(event.magnitude_type[:32])}</type>" if event.magnitude_type else ""
        parts += [
            f"<preferredMagnitudeID>{uri}/magnitude</preferredMagnitudeID>",
            f'<magnitude publicID="{uri}/magnitude">{_quantity("mag", event.magnitude)}{scale}',
            f"<originID>{uri}/origin</originID></magnitude>",
        ]
    return "".join(parts) + "</event>\n"


QUAKEML_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
    'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">\n'
    '<eventParameters publicID="smi:local/catalogue">\n'
)
QUAKEML_CLOSING = "</eventParameters>\n</q:quakeml>\n"


def write_quakeml(events: Iterable[Event], out: TextIO) -> None:
    """Write QuakeML 1.2."""
    out.write(QUAKEML_OPENING)
    out.writelines(map(quakeml_event, events))
    out.write(QUAKEML_CLOSING)


def _write_list(items: Iterable[Any], out: TextIO) -> None:
    from pydantic_core import to_json  # four times as fast as json, and slow to import

    lines, separator = (to_json(item, inf_nan_mode="null") for item in items), "\n"
    out.write("[")
    while block := list(islice(lines, _BLOCK_ROWS)):
        out.write(separator + b",\n".join(block).decode())
        separator = ",\n"
    out.write("\n]")


def write_json(events: Iterable[Event], out: TextIO) -> None:
    """Write a list of events as the commands' ``--json`` gives it."""
    _write_list((event.to_json() for event in events), out)
    out.write("\n")


def event_feature(event: Event) -> dict[str, Any]:
    """Return an event as a GeoJSON point."""
    # Depth is a property: a third coordinate is a height in GeoJSON, but a depth at USGS.
    properties = event.to_json()
    point = [properties.pop("longitude"), properties.pop("latitude")]
    geometry = None if None in point else {"type": "Point", "coordinates": point}
    return {"type": "Feature", "id": event.id, "geometry": geometry, "properties": properties}


def write_geojson(events: Iterable[Event], out: TextIO) -> None:
    """Write a FeatureCollection of points."""
    out.write('{"type": "FeatureCollection", "features": ')
    _write_list(map(event_feature, events), out)
    out.write("}\n")


def write_zmap(events: Iterable[Event], out: TextIO) -> None:
    """Write ZMAP's ten columns. It has no place for ids, types or names."""
    for event in events:
        time = event.time
        new_year_us = to_us(time.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0))
        year_us = (365 + calendar.isleap(time.year)) * DAY_US
        # In whole numbers, so that it is never rounded up to the next year.
        fraction = (event.time_us - new_year_us) * 10**12 // year_us
        day = f"{time.year}.{fraction:012d}", time.month, time.day
        clock = time.hour, time.minute, f"{time.second}.{time.microsecond:06d}"
        cells = event.longitude, event.latitude, *day, event.magnitude, event.depth_km, *clock
        out.write("\t".join("NaN" if cell is None else str(cell) for cell in cells) + "\n")


WRITERS: dict[str, Callable[[Iterable[Event], TextIO], None]] = {
    "csv": write_csv,
    "text": write_fdsn_text,
    "quakeml": write_quakeml,
    "geojson": write_geojson,
    "zmap": write_zmap,
    "json": write_json,
}
