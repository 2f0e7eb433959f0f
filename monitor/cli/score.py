"""``foreshock score``."""

from typing import Annotated

import typer

from monitor.cli.inputs import FileOptions
from monitor.cli.options import AsJson, FilesOrStore, RegionName, Scheduler, time_option
from monitor.cli.output import print_json, remark, stages
from monitor.cli.settings import Settings
from monitor.cli.stats import ReportOptions
from monitor.printing import print_table


def score(
    settings: Settings,
    file_options: FileOptions,
    since: Annotated[
        str, typer.Option(metavar="TIME", help="Fit from here. Earlier events are only parents.")
    ],
    split: Annotated[str, typer.Option(metavar="TIME", help="Fit up to here, and score after.")],
    until: Annotated[str, typer.Option(metavar="TIME", help="Score up to here.")],
    files: FilesOrStore = None,
    region: RegionName = None,
    min_magnitude: Annotated[
        float | None,
        typer.Option(metavar="M", help="The completeness magnitude. Default: estimated."),
    ] = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", min=1, help="Models to fit at once. Each uses all cores.")
    ] = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Score forecast models on later earthquakes.

    The score is the log-likelihood per event, as in the EarthquakeNPP benchmark.
    """
    from monitor.evaluation.likelihood import Split, score_models
    from monitor.evaluation.parallel import workers

    times = {"--since": since, "--split": split, "--until": until}
    since_us, split_us, until_us = (time_option(flag, text) for flag, text in times.items())
    history = ReportOptions(files, region, min_magnitude).load(settings, file_options)
    trial = Split.of(history, since_us, split_us, until_us)
    for kind, text in trial.remarks:
        remark(kind, text)
    with workers(jobs, scheduler):
        scores = score_models(trial, stages())
    if as_json:
        print_json([item._asdict() for item in scores])
        return
    print(f"{scores[0].events:,} test events. Scores are in nats per event; higher is better.\n")
    rows = ([item.model, *(f"{value:.3f}" for value in item[2:])] for item in scores)
    print_table(("model", "time", "space", "total"), rows)
