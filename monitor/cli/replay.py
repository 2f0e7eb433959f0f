"""``foreshock replay``."""

from typing import Annotated

import typer

from monitor.cli.alerts import print_alerts
from monitor.cli.options import AsJson, FilesOrStore, MinMagnitude, RegionName, time_option
from monitor.cli.output import remark
from monitor.cli.reading import FileOptions, stored_catalog
from monitor.cli.settings import Settings, pick_regions


def replay(
    settings: Settings,
    file_options: FileOptions,
    files: FilesOrStore = None,
    region: RegionName = None,
    min_magnitude: MinMagnitude = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Stop here. Default: a file's last event, or now."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the alerts that the detectors would have raised.

    Nothing is sent or stored.
    """
    from monitor.clock import system_clock
    from monitor.detection.replay import replay as run_replay
    from monitor.detection.selection import earthquakes

    config = settings.load(required=not files)
    regions = pick_regions(config, region, min_magnitude)
    until_us = time_option("--until", until) if until else None if files else system_clock()
    on_file = file_options.read(files).catalog if files else None
    found = []
    for name, bounds in regions.items():
        catalog = stored_catalog(config, bounds) if on_file is None else on_file
        alerts = run_replay(catalog, {name: bounds}, until_us)
        if not alerts and not len(earthquakes(catalog, bounds)):
            remark("warning", f"none of the events is an earthquake in region {name}")
        found += alerts
    found.sort(key=lambda alert: (alert.opened_us, alert.id))
    print_alerts([alert.to_json() for alert in found], as_json)
