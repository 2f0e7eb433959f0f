"""To and from ObsPy and pandas, which are imported only when asked for."""

import io
import re
import warnings
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from monitor.catalog.columns import Catalog
from monitor.catalog.event import Event
from monitor.errors import InputError
from monitor.files.collector import Collector
from monitor.files.fields import build_event
from monitor.files.limits import MAX_OBSPY_BYTES
from monitor.files.preference import Magnitude, preferred_magnitude, preferred_place
from monitor.files.table.layout import Table
from monitor.files.table.lines import Row
from monitor.files.table.rows import read_table
from monitor.files.values import from_uri
from monitor.files.write import as_cell, write_quakeml
from monitor.text import excerpt

_OUR_FORMATS = {"QUAKEML", "SC3ML", "SCML", "ZMAP", "CSV", "CSZ", "EVENTTXT"}
# ObsPy makes up a new UUID at each reading where a format has no ids.
_RANDOM_ID = re.compile(r"^smi:local/.*[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_PLUGINS = "obspy.plugin.event"
_MARKS = {
    "NDK": r"^CENTROID: .*\n[ \d]\d( +-?\d*\.\d+){6}",
    "CMTSOLUTION": r"^event name:.*\ntime shift:",
    "NORDIC": r"^ \d{4} [ \d]{4}.[ \d]{4}.{6}[LRD ].{57}1 *$",
    "HYPODDPHA": r"^# *\d{4}( +-?[\d.]+){13} *\n\S+( +-?[\d.]+){2} +[PS]",
}
"""The shape of some formats. ObsPy's own checks refuse them for one unusual value at the top."""


def read_with_obspy(stream: BinaryIO, collector: Collector) -> bool:
    """Read NDK, Nordic or another format that only ObsPy knows; tell whether it was one."""
    if stream.seek(0, io.SEEK_END) > MAX_OBSPY_BYTES:
        return False
    stream.seek(0)
    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        path = Path(folder, "catalogue")  # some of ObsPy's readers take nothing but a path
        with path.open("wb") as file:
            copyfileobj(stream, file)
        name = _obspy_format(str(path))
        if name is None:
            return False
        import obspy

        caught.clear()
        try:
            events = obspy.read_events(str(path), format=name)
        except Exception as error:  # its readers raise whatever they meet
            raise InputError(
                f"it looks like {name}, but ObsPy cannot read it: {excerpt(str(error), 200)}"
            ) from None
    if not len(events):  # any header that begins with "Event ID" passes one of its checks
        return False
    collector.note(f"{name}, read by ObsPy")
    collector.warn_of_table_options(name)
    for warning in caught:
        if warning.category is UserWarning:
            collector.warn(f"ObsPy: {excerpt(str(warning.message), 200)}")
    collect_obspy(events, collector)
    return True


def _obspy_format(path: str) -> str | None:
    points = entry_points()
    for name in sorted(points.select(group=_PLUGINS).names - _OUR_FORMATS):
        for check in points.select(group=f"{_PLUGINS}.{name}", name="isFormat"):
            try:
                if check.load()(path):
                    return name
            except Exception:  # a check that trips over the file has not recognised it
                continue
    with Path(path).open(encoding="latin-1") as file:
        head = file.read(16_384)
    return next((name for name, mark in _MARKS.items() if re.search(mark, head, re.M)), None)


def collect_obspy(events: Any, collector: Collector) -> None:
    """Take an ObsPy Catalog's events. The origin and magnitude are chosen as in QuakeML."""
    for position, event in enumerate(events, 1):
        name = from_uri(str(event.resource_id or ""))
        try:
            collector.add(_from_obspy(event, "" if _RANDOM_ID.search(name) else name))
        except ValueError as error:
            collector.reject(f"event {position}", error, name)


def _from_obspy(event: Any, name: str) -> Event:
    origin = event.preferred_origin() or next(iter(event.origins), None)
    if origin is None or origin.time is None:
        raise ValueError("the event has no origin time")
    magnitudes = (
        Magnitude(
            as_cell(m.resource_id),
            as_cell(m.mag),
            as_cell(m.magnitude_type),
            as_cell(m.origin_id),
            m.station_count or 0,
        )
        for m in event.magnitudes
    )
    magnitude = preferred_magnitude(
        magnitudes, as_cell(event.preferred_magnitude_id), as_cell(origin.resource_id)
    )
    return build_event(
        name,
        (origin.time.ns + 500) // 1000,
        as_cell(origin.latitude),
        as_cell(origin.longitude),
        as_cell(origin.depth),
        magnitude.value,
        magnitude.type,
        event.event_type or "",
        preferred_place(
            {as_cell(d.type).lower(): as_cell(d.text) for d in event.event_descriptions[::-1]}
        ),
        depth_units_per_km=1000,
        states=(as_cell(origin.evaluation_status), as_cell(origin.evaluation_mode)),
    )


def to_obspy(catalog: Catalog) -> Any:
    """Return an ObsPy Catalog."""
    import obspy

    document = io.StringIO()
    write_quakeml(catalog, document)
    return obspy.read_events(io.BytesIO(document.getvalue().encode()), format="QUAKEML")


def collect_dataframe(frame: Any, collector: Collector) -> None:
    """Take a pandas DataFrame's rows, finding its columns as in any table."""
    if frame.index.name is not None or frame.index.dtype.kind == "M":
        frame = frame.reset_index(names=frame.index.name or "time")

    def rows() -> Iterator[Row]:
        for number, row in enumerate(frame.itertuples(index=False, name=None), 1):
            yield number, list(map(as_cell, row))

    read_table(Table("a DataFrame", [str(name) for name in frame.columns], rows, "\t"), collector)
