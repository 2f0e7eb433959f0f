"""What a source is asked for: one box around all its regions, and a little more.

Providers differ on whether bounds are inclusive, and some filter before rounding, so the
exact bounds are applied here and not there. Depth is never sent, since events may lack one.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from monitor.catalog import Event
from monitor.config import Region

MARGIN_DEGREES = 0.1
MARGIN_MAGNITUDE = 0.2


@dataclass(frozen=True)
class Scope:
    """The bounds of a query, without the margins. None is no bound."""

    latitude: tuple[float, float] | None
    longitude: tuple[float, float] | None
    """The western edge and the width, in degrees."""
    min_magnitude: float | None

    @classmethod
    def around(cls, regions: Iterable[Region]) -> "Scope":
        """Return the least scope that holds every region."""
        regions = list(regions)
        latitudes = [edge for region in regions for edge in region.latitude or (-90, 90)]
        lowest = [m for m in map(_lowest_reported, regions) if m is not None]
        south, north = min(latitudes, default=-90), max(latitudes, default=90)
        return cls(
            latitude=None if (south, north) == (-90, 90) else (south, north),
            longitude=_covering_arc([region.longitude or (-180, 180) for region in regions]),
            min_magnitude=min(lowest) if lowest and len(lowest) == len(regions) else None,
        )

    def boxes(self) -> list[dict[str, float]]:
        """Return query parameters: two sets across 180°, where no one spelling suits all."""
        common = {}
        if self.min_magnitude is not None:
            common["minmagnitude"] = self.min_magnitude - MARGIN_MAGNITUDE
        if self.latitude:
            common["minlatitude"] = max(self.latitude[0] - MARGIN_DEGREES, -90)
            common["maxlatitude"] = min(self.latitude[1] + MARGIN_DEGREES, 90)
        boxes = [common]
        if self.longitude:
            west = (self.longitude[0] - MARGIN_DEGREES + 180) % 360 - 180
            east = west + self.longitude[1] + 2 * MARGIN_DEGREES
            edges = [(west, east)] if east <= 180 else [(west, 180), (-180, east - 360)]
            boxes = [common | {"minlongitude": w, "maxlongitude": e} for w, e in edges]
        return [{name: round(value, 6) for name, value in box.items()} for box in boxes]

    def covers(self, event: Event) -> bool:
        """Tell whether an event is inside by at least half the margin."""
        slack, lowest = MARGIN_DEGREES / 2, self.min_magnitude
        if lowest is not None and (
            event.magnitude is None or event.magnitude < lowest - MARGIN_MAGNITUDE / 2
        ):
            return False
        if event.latitude is None or event.longitude is None:
            return not (self.latitude or self.longitude)
        south, north = self.latitude or (-90, 90)
        west, width = self.longitude or (-180, 360)
        eastward = (event.longitude - west + slack) % 360
        return south - slack <= event.latitude <= north + slack and eastward <= width + 2 * slack


def _lowest_reported(region: Region) -> float | None:
    """Return the least magnitude, on any of the provider's scales, that the region takes."""
    if (lowest := region.min_magnitude) is None:
        return None
    lines = region.magnitude_conversions.values()
    return min([lowest, *((lowest - line.intercept) / line.slope for line in lines)])


def _covering_arc(bounds: list[tuple[float, float]]) -> tuple[float, float] | None:
    """Return the shortest arc over all bounds; None past half the globe, which GeoNet misreads.

    >>> _covering_arc([(170, 175), (-178, -170)])
    (170, 20)
    """
    arcs = [(west, east - west if east >= west else east - west + 360) for west, east in bounds]
    options = [
        (max((west - start) % 360 + width for west, width in arcs), start) for start, _ in arcs
    ]
    width, start = min(options, default=(360, 0))
    return (start, width) if width <= 180 else None
