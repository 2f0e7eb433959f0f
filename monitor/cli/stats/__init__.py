"""``foreshock stats``."""

from collections.abc import Callable

import typer

from monitor.cli.options import with_groups
from monitor.cli.stats import ahead, sequences, sizes

app = typer.Typer(
    help="Report the papers' other statistics.", no_args_is_help=True, rich_markup_mode=None
)
_REPORTS: dict[str, Callable[..., None]] = {
    "background": sizes.background,
    "b-value": sizes.b_value,
    "bath": sequences.bath,
    "omori": sequences.omori,
    "next": sequences.next_event,
    "outlook": ahead.outlook,
    "shaking": ahead.shaking,
}
for name, report in _REPORTS.items():
    app.command(name)(with_groups(report))
