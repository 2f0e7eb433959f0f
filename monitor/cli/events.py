"""``foreshock events``."""

import math
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.inputs import FileOptions
from monitor.cli.options import (
    AsJson,
    AsKnownAt,
    FileFormat,
    FilesOrStore,
    RegionName,
    SourceName,
    time_option,
)
from monitor.cli.output import print_json, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError
from monitor.printing import cell, print_table
from monitor.text import excerpt, one_line
from monitor.times import EARLIEST_US, LATEST_US, iso, iso_seconds

if TYPE_CHECKING:
    from monitor.catalog import Catalog, Event
    from monitor.config import Config
    from monitor.store.revisions import Opinion

_EVENT_HEADER = "id time latitude longitude depth_km mag type"
Bounds = tuple[float, float] | None


def _filter(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass
class Filters:
    """Which events to list."""

    since: Annotated[str | None, _filter("TIME", "From this time.")] = None
    until: Annotated[str | None, _filter("TIME", "Up to this time.")] = None
    latitude: Annotated[Bounds, _filter("SOUTH NORTH", "Degrees north.")] = None
    longitude: Annotated[Bounds, _filter("WEST EAST", "Degrees; 170 -170 crosses 180°.")] = None
    depth_km: Annotated[Bounds, _filter("TOP BOTTOM", "Depths in km.")] = None
    min_magnitude: Annotated[float | None, _filter("M", "From this magnitude.")] = None
    max_magnitude: Annotated[float | None, _filter("M", "Up to this magnitude.")] = None

    def span_us(self) -> tuple[int, int]:
        """Return the bounds in time."""
        return (
            time_option("--since", self.since) if self.since else EARLIEST_US,
            time_option("--until", self.until) if self.until else LATEST_US,
        )

    def apply(self, catalog: "Catalog") -> "Catalog":
        """Return the events that pass."""
        from monitor.catalog.geometry import within_bounds, within_longitudes

        low, high = self.min_magnitude, self.max_magnitude
        sizes = (-math.inf if low is None else low, math.inf if high is None else high)
        start_us, end_us = self.span_us()
        ordered = {
            "--latitude": self.latitude,
            "--depth-km": self.depth_km,
            "--min-magnitude": sizes,
        }
        for flag, bounds in (ordered | {"--since": (start_us, end_us)}).items():
            if bounds and not bounds[0] <= bounds[1]:
                raise InputError(f"{flag}: the lower bound lies above the upper")
        wanted = (
            (catalog.time_us >= start_us)
            & (catalog.time_us <= end_us)
            & within_bounds(catalog.latitude, self.latitude)
            & within_longitudes(catalog.longitude, self.longitude)
            & within_bounds(catalog.depth_km, self.depth_km)
            & within_bounds(catalog.magnitude, None if low is None and high is None else sizes)
        )
        return catalog if wanted.all() else catalog.take(wanted)


def events(
    settings: Settings,
    filters: Filters,
    file_options: FileOptions,
    files: FilesOrStore = None,
    form: Annotated[
        FileFormat | None, typer.Option("--format", help="Write in this format. text is FDSN text.")
    ] = None,
    region: RegionName = None,
    source: SourceName = None,
    as_known_at: AsKnownAt = None,
    history: Annotated[
        str | None, typer.Option(metavar="ID", help="List one event's revisions and solutions.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List or convert events of every type, oldest first.

    Withdrawn events are left out. Each filter includes its limits.
    """
    from monitor.catalog.selection import converted, in_region
    from monitor.files.write import WRITERS

    if form and as_json:
        raise InputError("give either --format or --json, not both")
    if files and (as_known_at or history):
        raise InputError("--as-known-at and --history need the store: a file has no revisions")
    known_us = time_option("--as-known-at", as_known_at) if as_known_at else LATEST_US
    if history is not None:
        if form:
            raise InputError("--history prints a table or --json, and no other format")
        _print_history(settings.load(), history, source, known_us, as_json)
        return
    bounds = settings.asked_region(region)
    if files:
        catalog = file_options.read(files).catalog
    else:
        config = settings.load()
        source = config.source_of(bounds) if bounds else source
        catalog = _stored(config, source, filters.span_us(), known_us)
    if bounds:
        catalog = catalog.take(in_region(converted(catalog, bounds), bounds))
    catalog = filters.apply(catalog)
    if form in ("quakeml", "zmap"):
        _warn_of_losses(catalog, form)
    if form or as_json:
        WRITERS[form or "json"](catalog, sys.stdout)
    else:
        _print_listing(catalog)


def _stored(
    config: "Config", source: str | None, span_us: tuple[int, int], known_us: int
) -> "Catalog":
    from monitor.catalog import Catalog
    from monitor.store.events import load_catalog, stored_sources
    from monitor.store.revisions import catalog_as_of, revision_at

    with opened(config) as database, database.read() as connection:
        known = dict.fromkeys([*stored_sources(connection), *config.sources, config.default_source])
        names = set(pick("--source", source, known)) - (set() if source else config.only_fallbacks)
        parts = [
            load_catalog(connection, name, None, *span_us)
            if known_us == LATEST_US
            else catalog_as_of(
                connection, name, revision_at(connection, name, known_us), None, span_us
            )
            for name in sorted(names)
        ]
    return Catalog.concatenate(parts).in_order()


def _print_history(
    config: "Config", event_id: str, source: str | None, known_us: int, as_json: bool
) -> None:
    from monitor.store.revisions import event_history, last_revision, opinions_of

    with opened(config) as database, database.read() as connection:
        every = event_history(connection, one_line(event_id))
        found = [r for r in every if r.received_us <= known_us and source in (None, r.source)]
        last = last_revision(found, one_line(event_id), config.only_fallbacks)
        if last is None:
            raise InputError(f"--history: no event has had the id {excerpt(event_id)!r}")
        opinions = opinions_of(connection, last.event_key) if known_us == LATEST_US else []
    if as_json:
        solutions = {"solutions": [one.to_json() for one in opinions]}
        print_json([one.to_json() | (solutions if opinions else {}) for one in found])
        return
    rows = (
        (
            str(one.number),
            iso_seconds(one.received_us),
            one.source,
            *_cells(one.event),
            " ".join(filter(None, ["withdrawn" * one.withdrawn, one.withdrawal])),
        )
        for one in found
    )
    print_table(f"revision received source {_EVENT_HEADER} state".split(), rows)
    if opinions[1:]:
        _print_solutions(opinions)


def _print_solutions(opinions: list["Opinion"]) -> None:
    from monitor.catalog.solution import REASONS

    print("\nIts solutions now:")
    rows = (
        (solution.source, solution.came_by, *_cells(solution.event), solution.listing)
        for solution, _ in opinions
    )
    print_table(f"source came_by {_EVENT_HEADER} listing".split(), rows)
    print(f"The first is preferred. {REASONS[opinions[0].why or 'source']}")


def _cells(event: "Event") -> list[str]:
    return [
        event.id,
        iso(event.time_us),
        cell(event.latitude, ".4f"),
        cell(event.longitude, ".4f"),
        cell(event.depth_km, ".1f"),
        cell(event.magnitude, ".2f"),
        cell(event.event_type),
    ]


def _warn_of_losses(catalog: "Catalog", form: str) -> None:
    import numpy as np

    from monitor.catalog.event_types import is_earthquake

    if form == "quakeml" and np.isnan(catalog.latitude).any():
        remark("warning", "some events have no position, which QuakeML's schema requires")
    if form == "zmap" and not all(map(is_earthquake, catalog.event_type)):
        remark("warning", "ZMAP has no event types, so the blasts here will pass for earthquakes")


def _print_listing(catalog: "Catalog") -> None:
    """Print at fixed widths, so that millions of rows need not be held to align them."""
    line = "{:<24} {:>8} {:>9} {:>8} {:>5} {:<5} {:<13} {}  {}".format
    print(line("time", "latitude", "longitude", "depth_km", "mag", "scale", "type", "id", "place"))
    for e in catalog:
        numbers = cell(e.latitude, ".4f"), cell(e.longitude, ".4f"), cell(e.depth_km, ".1f")
        kinds = cell(e.magnitude, ".2f"), cell(e.magnitude_type), cell(e.event_type)
        print(line(iso(e.time_us // 1000 * 1000), *numbers, *kinds, e.id, e.place or "").rstrip())
