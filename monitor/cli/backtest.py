"""``foreshock backtest``."""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.inputs import FileOptions, selected_earthquakes, stored_events, warn_of_magnitudes
from monitor.cli.options import (
    AsJson,
    FilesOrStore,
    Jobs,
    MinMagnitude,
    Plot,
    RegionName,
    Report,
    Scheduler,
    time_option,
)
from monitor.cli.output import print_json, remark, writing
from monitor.cli.replay import following
from monitor.cli.settings import Settings, opened, pick_regions
from monitor.errors import InputError
from monitor.printing import print_fields, print_table
from monitor.times import EARLIEST_US

if TYPE_CHECKING:
    from monitor.catalog import Catalog
    from monitor.config import Config, Region
    from monitor.law.rule import Rule


@dataclass
class Effort:
    """How much to compute, and where."""

    shuffles: Annotated[int, typer.Option(metavar="N", min=1, help="How many shuffles.")] = 10
    jobs: Jobs = None
    scheduler: Scheduler = None


def backtest(
    settings: Settings,
    effort: Effort,
    file_options: FileOptions,
    files: FilesOrStore = None,
    region: RegionName = None,
    min_magnitude: MinMagnitude = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Score from here. Earlier events are only history."),
    ] = None,
    as_received: Annotated[
        bool,
        typer.Option("--as-received", help="Use each event as it was when it first arrived."),
    ] = False,
    report: Report = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Compare the alerts and sequences with simple rules.

    With no FILE, the result is saved as the detector's track record, which its alerts show.
    It is not saved with --as-received or --min-magnitude.
    """
    from monitor.catalog.neighbours import neighbours
    from monitor.catalog.selection import earthquakes
    from monitor.evaluation.backtest import backtest as run_backtest
    from monitor.evaluation.inbox import message_counts
    from monitor.evaluation.parallel import workers
    from monitor.evaluation.replay import Replay
    from monitor.evaluation.watches import compare_watches
    from monitor.forecasting.history import History
    from monitor.law.rule import rules_of

    if as_received and files:
        raise InputError("--as-received needs the store: a file does not say what arrived first")
    since_us = time_option("--since", since) if since else EARLIEST_US
    config = settings.load(required=not files)
    regions = pick_regions(config, region, min_magnitude)
    if not rules_of(regions):
        raise InputError("there is no detector to test; `foreshock verify` scores the forecasts")
    on_file = file_options.read(files).catalog if files else None
    results = []
    with workers(effort.jobs, effort.scheduler):
        for name, bounds in regions.items():
            whole, coverage = stored_events(config, bounds) if on_file is None else (on_file, None)
            truth = selected_earthquakes(whole, bounds)
            if len(truth) < 2 and len(regions) > 1:
                remark("warning", f"region {name} has too few earthquakes to test on")
                continue
            warn_of_magnitudes(truth, name, bounds)
            seen, arrivals_us, start_us = truth, None, since_us
            if as_received:
                first, arrivals_us, polled_from_us = _as_received(config, bounds)
                whole, seen, start_us = (
                    first,
                    earthquakes(first, bounds),
                    max(since_us, polled_from_us),
                )
            history = History(seen, bounds, coverage, neighbours=neighbours(whole, bounds))
            end_us = int(seen.time_us.max(initial=0))
            replay = Replay(name, history.until(end_us), end_us, on_progress=following(name))
            for rule in rules_of({name: bounds}):
                remark("note", f"testing {name}/{rule.detector.name} on {len(seen):,} earthquakes")
                known = truth, replay.forecaster, arrivals_us, coverage
                result = run_backtest(seen, rule, effort.shuffles, start_us, *known)
                for warning in result["warnings"]:
                    remark("warning", warning)
                if not files and not as_received and min_magnitude is None:
                    _save(config, rule, result)
                result |= {"watches": None, "messages": None}
                if not as_received:  # sequences are replayed from the final events only
                    result["watches"] = compare_watches(replay, rule.detector.name, start_us)
                    result["messages"] = message_counts(replay, config, start_us)
                results.append(result)
    if not results:
        raise InputError("no region has enough earthquakes to test on")
    _save_pictures(results, report, plot)
    if as_json:
        print_json(results)
        return
    for result in results:
        print_backtest(result)


def _as_received(config: "Config", region: "Region") -> tuple["Catalog", dict[str, int], int]:
    """Return the events' first versions, their arrival times, and when polling began."""
    from monitor.store.events import first_versions
    from monitor.store.sources import source_state

    source = config.source_of(region)
    with opened(config) as database, database.read() as connection:
        polled_from_us = source_state(connection, source).polled_from_us
        if polled_from_us is None:
            raise InputError(f"--as-received needs polled events; source {source} was never polled")
        return *first_versions(connection, source), polled_from_us


def _save(config: "Config", rule: "Rule", result: dict[str, Any]) -> None:
    from monitor.evaluation.backtest import track_record
    from monitor.store.regions import save_backtest

    with opened(config) as database, database.write() as connection:
        save_backtest(connection, config.source_of(rule.region), rule, track_record(result))


def _save_pictures(results: list[dict[str, Any]], report: Path | None, plot: Path | None) -> None:
    """Write the page and the figure, where they were asked for."""
    if report:
        from monitor.evaluation.report import html_report

        with writing(report) as file:
            file.write(html_report(results))
    if plot:
        from monitor.figures.skill import skill_figure
        from monitor.figures.style import save

        save(skill_figure(results), plot)


def print_backtest(result: dict[str, Any]) -> None:
    """Print one detector's result, ending with the verdict."""
    from monitor.evaluation import report

    print(f"Region {result['region']}, detector {result['detector']} (95% ranges in brackets)\n")
    print_fields(report.facts(result))
    print()
    print_table(report.RULES_HEADER, report.rule_rows(result))
    print()
    print_table(report.RELIABILITY_HEADER, report.reliability_rows(result))
    if result.get("watches"):
        print()
        print_table(*report.watch_table(result["watches"]))
    print("", textwrap.fill(result["verdict"], 100), "", sep="\n")
