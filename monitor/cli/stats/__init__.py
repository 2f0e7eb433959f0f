"""``foreshock stats``."""

import typer

from monitor.cli.options import with_groups
from monitor.cli.stats import ahead, sequences, sizes

app = typer.Typer(
    help="The papers' other results, on a file or the store.",
    no_args_is_help=True,
    rich_markup_mode="markdown",
)

for name, command in {
    "background": with_groups(sizes.background),
    "b-value": with_groups(sizes.b_value),
    "bath": with_groups(sequences.bath),
    "omori": with_groups(sequences.omori),
    "next": with_groups(sequences.next_event),
    "outlook": with_groups(ahead.outlook),
    "shaking": with_groups(ahead.shaking),
}.items():
    app.command(name)(command)
