"""The ``foreshock`` command. Each module parses, calls and prints.

Anything heavy is imported inside the command that needs it, so that ``--help`` is instant.
"""

import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from monitor import __version__
from monitor.cli import (
    alerts,
    backfill,
    backtest,
    bulletin,
    calibrate,
    check,
    deliveries,
    demo,
    drill,
    events,
    exclude,
    explain,
    fit,
    forecast,
    imports,
    init,
    release,
    replay,
    run,
    sequences,
    simulate,
    stats,
    verify,
)
from monitor.cli.options import with_groups
from monitor.cli.output import remark
from monitor.errors import ForeshockError
from monitor.messages import caveats

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # a command keeps most objects, so looking often is in vain

app = typer.Typer(
    name="foreshock",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
    rich_markup_mode=None,  # at 80 columns the boxed help cuts options' names short
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "init": init.init,
    "check": check.check,
    "run": run.run,
    "drill": drill.drill,
    "events": events.events,
    "sequences": sequences.sequences,
    "bulletin": bulletin.bulletin,
    "alerts": alerts.alerts,
    "deliveries": deliveries.deliveries,
    "import": imports.import_files,
    "backfill": backfill.backfill,
    "exclude": exclude.exclude,
    "correct": exclude.correct,
    "note": sequences.note,
    "release": release.release,
    "explain": explain.explain,
    "fit": fit.fit,
    "forecast": forecast.forecast,
    "score": verify.score,
    "verify": verify.verify,
    "replay": replay.replay,
    "backtest": backtest.backtest,
    "calibrate": calibrate.calibrate,
    "simulate": simulate.simulate,
}
for name, command in _COMMANDS.items():
    app.command(name)(with_groups(command))
app.add_typer(stats.app, name="stats")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"foreshock-monitor {__version__}")
        raise typer.Exit


@app.callback(
    help="Follow earthquake sequences, forecast them, and fit Apostol's foreshock law.\n\n"
    + caveats.COMMANDS
)
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Take the options that come before a command."""
    if context.invoked_subcommand not in ("run", "demo"):  # a daemon must keep its memory low
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def main() -> None:
    """Run the command, and turn our errors into one message and an exit code."""
    # The arrays are small and parallel work has its own processes; BLAS threads only contend.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    warnings.showwarning = lambda message, *_, **__: remark("warning", str(message))
    try:
        app(prog_name="foreshock")
    except ForeshockError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
