"""``foreshock backfill``."""

from typing import Annotated

import typer

from monitor.cli.imports import print_counts, refit_and_detect
from monitor.cli.inputs import warn_of_left_out
from monitor.cli.options import AsJson, SourceName, time_option
from monitor.cli.output import progress, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError, OutsideError


def backfill(
    since: Annotated[str, typer.Option(metavar="DATE", help="Fetch from this date or time.")],
    settings: Settings,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="Default: now.")] = None,
    source: SourceName = None,
    as_json: AsJson = False,
) -> None:
    """Fetch history from the sources.

    If it is interrupted, run the same command again to continue.
    """
    from monitor.clock import system_clock
    from monitor.logs import configure_logs
    from monitor.sources.backfill import backfill as fetch_history
    from monitor.sources.fdsn.replies import SourceError
    from monitor.sources.intake import Intake
    from monitor.sources.neighbours import Surroundings
    from monitor.sources.poller import feed_for
    from monitor.store.events import load_catalog

    configure_logs("warning")
    config, now_us = settings.load(), system_clock()
    since_us = time_option("--since", since)
    until_us = min(time_option("--until", until), now_us) if until else now_us
    if since_us >= until_us:
        raise InputError(f"--since: {since} is not before {until or 'now'}")
    names = pick("--source", source, config.watched_sources)
    with settings.blamed():
        feeds = {name: feed_for(config, name, system_clock) for name in names}
        if not feeds:
            raise InputError("sources: no region has a source to fetch from")
    counts, failures = {}, []
    with opened(config, create=True) as database:
        for name, feed in feeds.items():
            intake = Intake(config, name, database, system_clock)
            try:
                with progress(name, until_us - since_us) as advance:
                    counts[name] = fetch_history(
                        database, name, feed, intake, (since_us, until_us), system_clock, advance
                    )
            except SourceError as error:
                failures.append(f"source {name}: {error}")
            else:
                try:
                    around = Surroundings(config, name, system_clock, intake)
                    counts[name].update(around.fetch(since_us, until_us, asks_for_review=False))
                except SourceError as error:
                    remark("warning", f"source {name}: nothing was fetched from around it: {error}")
            with database.read() as connection:
                fetched = load_catalog(connection, name, None, since_us, until_us)
            warn_of_left_out(fetched, config.regions_of(name))
            del fetched  # the refit needs the memory
            refit_and_detect(database, config, name)
    print_counts(counts, as_json)
    if failures:
        raise OutsideError(f"{'; '.join(failures)}. The same command goes on from there")
