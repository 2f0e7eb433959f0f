"""``foreshock explain``."""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.inputs import FileOptions, stored_events
from monitor.cli.options import AsJson, FilesOrStore, MinMagnitude, Plot, RegionName
from monitor.cli.output import print_json
from monitor.cli.settings import Settings, opened, pick_regions
from monitor.errors import InputError
from monitor.messages import caveats
from monitor.printing import cell, print_table
from monitor.text import excerpt, one_line
from monitor.times import iso_seconds

if TYPE_CHECKING:
    from monitor.catalog import Catalog
    from monitor.config import Config, Region
    from monitor.law.explanation import Candidate, Explanation

_MOST_ROWS = 40


def explain(
    settings: Settings,
    file_options: FileOptions,
    files: FilesOrStore = None,
    event_id: Annotated[
        str | None, typer.Option("--event", metavar="ID", help="The law at this earthquake.")
    ] = None,
    sequence_id: Annotated[
        str | None, typer.Option("--sequence", metavar="ID", help="This sequence's probability.")
    ] = None,
    region: RegionName = None,
    min_magnitude: MinMagnitude = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Explain the law at an earthquake, or a probability."""
    if (event_id is None) == (sequence_id is None):
        raise InputError("give either --event or --sequence")
    config = settings.load(required=not files)
    if sequence_id is not None:
        if files or plot or region or min_magnitude is not None:
            raise InputError("--sequence explains a stored forecast, and takes only --json")
        _explain_sequence(config, one_line(sequence_id), as_json)
        return
    on_file = file_options.read(files).catalog if files else None
    found = _explanations(config, pick_regions(config, region, min_magnitude), on_file, event_id)
    if plot:
        from monitor.figures.fitted_law import explanations_figure
        from monitor.figures.style import save

        save(explanations_figure(found), plot)
    if as_json:
        print_json([one.to_json() for one in found])
        return
    for one in found:
        _print_explanation(one)
    print(caveats.FIT)


def _explain_sequence(config: "Config", sequence_id: str, as_json: bool) -> None:
    from monitor.cli.stored_forecast import not_in_force
    from monitor.clock import system_clock
    from monitor.store.forecasts import latest_issued
    from monitor.store.sequences import load_sequence
    from monitor.web.why import why_this_number

    with opened(config) as database, database.read() as connection:
        if (sequence := load_sequence(connection, sequence_id)) is None:
            raise InputError(f"--sequence: there is none with the id {excerpt(sequence_id)!r}")
        if (issued := latest_issued(connection, sequence_id)) is None:
            raise InputError("--sequence: no forecast was issued for it")
        lines = why_this_number(connection, config, sequence_id)
    lines = [*filter(None, [not_in_force(sequence, issued, system_clock())]), *lines]
    if as_json:
        causes = issued.causes and issued.causes.to_json()
        print_json({"outlook": issued.outlook.to_json(), "causes": causes, "lines": lines})
    else:
        print(*map(one_line, lines), caveats.FORECAST, sep="\n")


def _explanations(
    config: "Config", regions: dict[str, "Region"], on_file: "Catalog | None", event_id: str | None
) -> list["Explanation"]:
    from monitor.forecasting.history import History
    from monitor.law import explanation
    from monitor.law.advice import left_out
    from monitor.law.rule import rules_of

    found: list[Explanation] = []
    doubts = []
    for name, region in regions.items():
        catalog = stored_events(config, region)[0] if on_file is None else on_file
        earthquakes = History.of(catalog, region).events
        rows = (earthquakes.id == event_id).nonzero()[0]
        if len(rows) and region.detectors:
            rules = rules_of({name: region})
            found += (explanation.explain(rule, earthquakes, int(rows[0])) for rule in rules)
        elif len(rows):
            doubts.append(f"region {name} has no detector")
        elif len(event := catalog.take(catalog.id == event_id)):
            why = left_out(event, region) or "it is a duplicate, or a fallback's solution"
            doubts.append(f"in region {name}, {why}")
    if not found:
        cause = "; ".join(doubts) or "no event in or near a region has that id"
        raise InputError(f"--event: the law was not tried at {excerpt(event_id or '')!r}: {cause}")
    return found


def _print_explanation(one: "Explanation") -> None:
    print(f"Region {one.region}, detector {one.detector}, at {one.event.id}", end="\n\n")
    print(f"The window has {len(one.window):,} earthquakes, and keeps {len(one.kept):,}.", end=" ")
    print(f"These are the last {_MOST_ROWS}." * (len(one.window) > _MOST_ROWS))
    rows = (
        (e.id, iso_seconds(e.time_us), cell(e.magnitude, "g"), "yes" if e in one.kept else "no")
        for e in one.window[-_MOST_ROWS:]
    )
    print_table(("id", "time", "mag", "kept"), rows)
    if one.candidates:
        print("\nThe candidates:")
        header = ("from", "events", "error", "fitted time", "log10 τ0", "M0", "refused by")
        print_table(header, map(_cells, one.candidates))
    print("", one.verdict, sep="\n", end="\n\n")


def _cells(one: "Candidate") -> tuple[str, ...]:
    fit, verdict = one.fit, ", ".join(one.refused_by) or "nothing: it passes"
    if fit is None or fit.mainshock_time_us is None:
        return one.first.id, str(one.events), cell(one.error, ".3f"), "-", "-", "-", verdict
    size = cell(fit.mainshock_magnitude, ".2f")
    size += " (not valid)" * (fit.mainshock_magnitude is not None and fit.magnitude_is_doubtful)
    law = iso_seconds(fit.mainshock_time_us), cell(fit.log10_tau0_days, ".3f"), size
    return one.first.id, str(one.events), cell(one.error, ".3f"), *law, verdict
