"""The operator's own GeoJSON layers for maps, such as faults."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from monitor.catalog.columns import Floats
from monitor.errors import InputError
from monitor.text import excerpt

MAX_BYTES = 20_000_000
_DEPTHS = {
    **{"Point": 0, "MultiPoint": 1, "LineString": 1},
    **{"MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3},
}
"""How many lists lie around a position in each type of geometry."""
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


class Layer(NamedTuple):
    """One file's shapes, as rows of longitude and latitude. A point is a shape of one row."""

    name: str
    shapes: list[Floats]


def read_layers(paths: Iterable[Path]) -> list[Layer]:
    """Read the files of ``map_layers``, or say which one is wrong and why."""
    layers = []
    for path in paths:
        try:
            if path.stat().st_size > MAX_BYTES:
                raise ValueError(f"it is over {MAX_BYTES // 10**6} MB; cut it to your region")
            if not (shapes := list(_shapes(json.loads(path.read_bytes())))):
                raise ValueError("it has no point, line or polygon")
        except OSError as error:
            raise InputError(f"map_layers: {path}: {error.strerror}") from None
        except (json.JSONDecodeError, UnicodeError) as error:
            raise InputError(f"map_layers: {path}: it is not JSON ({error})") from None
        except ValueError as error:
            raise InputError(f"map_layers: {path}: {excerpt(str(error), 160)}") from None
        except (LookupError, TypeError, OverflowError, RecursionError):
            raise InputError(f"map_layers: {path}: it is not valid GeoJSON") from None
        layers.append(Layer(path.stem, shapes))
    return layers


def _shapes(item: Any) -> Iterator[Floats]:
    kind = item["type"]
    if kind in _MEMBERS:
        for member in item[_MEMBERS[kind]]:
            yield from _shapes(member)
    elif kind == "Feature":
        yield from _shapes(item["geometry"]) if item["geometry"] else ()
    elif kind not in _DEPTHS:
        raise ValueError(f"{kind!r} is not a GeoJSON type, such as Feature or LineString")
    else:
        parts = [[item["coordinates"]]]
        for _ in range(_DEPTHS[kind]):
            parts = [inner for part in parts for inner in part]
        if kind == "MultiPoint":
            parts = [[position] for position in parts[0]]
        yield from (_positions(part) for part in parts if part)


def _positions(part: list[Any]) -> Floats:
    rows = np.array([(position[0], position[1]) for position in part], dtype=float)
    if rows.ndim != 2 or not np.all(np.abs(rows) <= (360, 90)):
        raise ValueError("its positions must be [longitude, latitude] in degrees (WGS 84)")
    rows[:, 0] = np.unwrap(rows[:, 0], period=360)  # so that a line can cross 180°
    return rows
