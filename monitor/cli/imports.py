"""``foreshock import``."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from monitor.cli.inputs import FileOptions, warn_of_left_out
from monitor.cli.options import AsJson, Files, SourceName
from monitor.cli.output import print_json, progress, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.catalog import Catalog
    from monitor.config import Config
    from monitor.store import Database


def import_files(
    files: Files,
    settings: Settings,
    file_options: FileOptions,
    source: SourceName = None,
    as_json: AsJson = False,
) -> None:
    """Add catalogue files to a source's history.

    If it fails, no event is added. An event that is already stored is not added twice.
    """
    from monitor.clock import system_clock
    from monitor.config.model import FILES_SOURCE
    from monitor.logs import configure_logs
    from monitor.sources.files import store_catalog

    configure_logs("warning")
    config = settings.load()
    if source is None and config.sources and config.default_source == FILES_SOURCE:
        raise InputError(
            f"there are several sources; choose with --source: {', '.join(config.sources)}"
        )
    pick("--source", source, dict.fromkeys([*config.sources, FILES_SOURCE]))
    name, now_us = source or config.default_source, system_clock()
    reading = file_options.read(files)
    catalog = _without_future(reading.catalog, now_us, file_options.strict)
    if not config.regions_of(name):
        remark("warning", f"no region reads source {name}, so no detector will see these events")
    warn_of_left_out(catalog, config.regions_of(name))
    with opened(config, create=True) as database:
        with progress("storing", len(catalog)) as advance, database.write() as connection:
            counts = store_catalog(
                connection, config, name, catalog, reading.withdrawn, now_us, advance
            )
        _warn_of_outranked(database, name, catalog)
        refit_and_detect(database, config, name)
    rejected = reading.rejected + len(reading.catalog) - len(catalog)
    print_counts({name: dict(counts) | {"rejected": rejected}}, as_json)


def _warn_of_outranked(database: "Database", source: str, catalog: "Catalog") -> None:
    from monitor.store.solutions import outranked_in_files

    if not len(catalog):
        return
    with database.read() as connection:
        found = outranked_in_files(connection, source, (catalog[0].time_us, catalog[-1].time_us))
    if found:
        remark(
            "warning",
            f"imported magnitudes that are not used: {len(found):,}, the largest for {found[0]}. "
            "The source's own solution, or the operator's, outranks a file. "
            "To overrule the source, use `foreshock correct`",
        )


def _without_future(catalog: "Catalog", now_us: int, strict: bool) -> "Catalog":
    from monitor.sources.fdsn.feed import FUTURE_TOLERANCE_US

    past = int(catalog.time_us.searchsorted(now_us + FUTURE_TOLERANCE_US, "right"))
    if count := len(catalog) - past:
        doubt = f"events dated in the future: {count:,}, the first {catalog.id[past]}"
        if strict:
            raise InputError(f"{doubt}; check --timezone")
        remark("warning", f"left out {doubt}; check --timezone")
    return catalog.take(slice(past))


def refit_and_detect(database: "Database", config: "Config", source: str) -> None:
    """Refit a source's regions to their new history, and find and appraise the alerts in it."""
    from monitor.clock import system_clock
    from monitor.daemon.cycle import follow_history, update_alerts_and_sequences
    from monitor.daemon.upkeep import measure_old_alerts, refit

    for name in config.regions_of(source):
        refit(database, config, name, system_clock())
    update_alerts_and_sequences(database, config, source, system_clock())
    for name in config.regions_of(source):
        with progress(f"appraising alerts in {name}", 1) as advance:
            fits = measure_old_alerts(database, config, name, advance)
        with progress(f"following sequences in {name}", 1) as advance:
            follow_history(database, config, name, system_clock, fits, advance)


def print_counts(counts: Mapping[str, Mapping[str, int]], as_json: bool) -> None:
    """Print what became of each source's events."""
    if as_json:
        print_json([{"source": name, **changes} for name, changes in counts.items()])
        return
    for name, changes in counts.items():
        print(f"{name}: " + ", ".join(f"{count:,} {change}" for change, count in changes.items()))
