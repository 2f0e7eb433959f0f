"""``foreshock replay``."""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.alerts import print_alerts
from monitor.cli.options import AsJson, FilesOrStore, MinMagnitude, RegionName, time_option
from monitor.cli.output import remark
from monitor.cli.reading import FileOptions, stored_events
from monitor.cli.settings import Settings, opened, pick_regions

if TYPE_CHECKING:
    from monitor.config import Config, Region


def replay(
    settings: Settings,
    file_options: FileOptions,
    files: FilesOrStore = None,
    region: RegionName = None,
    min_magnitude: MinMagnitude = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Stop here. Default: where the data end."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the alerts that the detectors would have raised.

    Nothing is sent or stored.
    """
    from monitor.alerts.replay import replay as run_replay
    from monitor.detection.selection import earthquakes

    config = settings.load(required=not files)
    regions = pick_regions(config, region, min_magnitude)
    until_us = time_option("--until", until) if until else None
    on_file = file_options.read(files).catalog if files else None
    found = []
    for name, bounds in regions.items():
        catalog, coverage = stored_events(config, bounds) if on_file is None else (on_file, None)
        end_us = until_us if files or until else read_through_us(config, bounds)
        alerts = run_replay(catalog, {name: bounds}, end_us, coverage)
        if not alerts and not len(earthquakes(catalog, bounds)):
            remark("warning", f"none of the events is an earthquake in region {name}")
        found += alerts
    found.sort(key=lambda alert: (alert.opened_us, alert.id))
    print_alerts(found, as_json)


def read_through_us(config: "Config", region: "Region") -> int:
    """Return the time up to which the store knows a region's events."""
    from monitor.clock import system_clock
    from monitor.store.events import newest_times
    from monitor.store.health import read_state

    source = config.source_of(region)
    with opened(config) as database, database.read() as connection:
        read_us = read_state(connection, config, source, system_clock()).through_us
        return max([read_us, *newest_times(connection, source)])
