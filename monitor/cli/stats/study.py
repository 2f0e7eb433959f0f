"""What all the ``stats`` commands take, and how they end."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import AsJson, FilesOrStore, Plot, RegionName
from monitor.cli.output import print_json, remark
from monitor.cli.reading import FileOptions, stored_history
from monitor.cli.settings import Settings, pick_one_region
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.forecast.history import History

Report = dict[str, Any]


@dataclass
class Study:
    """Which earthquakes to study, and where the result goes."""

    files: FilesOrStore = None
    region: RegionName = None
    min_magnitude: Annotated[
        float | None,
        typer.Option(metavar="M", help="The completeness magnitude. Default: estimated."),
    ] = None
    plot: Plot = None
    as_json: AsJson = False

    def load(self, settings: Settings, file_options: FileOptions) -> "History":
        """Return the region's history."""
        from monitor.detection.selection import earthquakes
        from monitor.forecast.history import History

        if self.min_magnitude is not None and not -9 < self.min_magnitude < 10:
            raise InputError(f"--min-magnitude: {self.min_magnitude} is not a magnitude")
        config = settings.load(required=not self.files)
        name, region = pick_one_region(config, self.region)
        if self.files:
            history = History(earthquakes(file_options.read(self.files).catalog, region), region)
        else:
            history = stored_history(config, region)
        if config.regions:
            remark(
                "note",
                f"region {name} of {settings.origin} holds {len(history.events):,} earthquakes",
            )
        return replace(history, given_completeness=self.min_magnitude)

    def finish(
        self, report: Report, show: Callable[[Report], None], figure: str, *more: Any
    ) -> None:
        """Save the named figure if asked to, and print the report."""
        for warning in report.get("warnings", ()):
            remark("warning", warning)
        if self.plot:
            from monitor.figures import stats
            from monitor.figures.style import save

            save(getattr(stats, f"{figure}_figure")(report, *more), self.plot)
        (print_json if self.as_json else show)(report)


def with_error(value: float | None, error: float | None, form: str = ".2f") -> str:
    """Write an estimate with its standard error."""
    if value is None:
        return "-"
    return format(value, form) + ("" if error is None else f" ± {error:{form}}")
