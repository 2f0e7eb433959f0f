"""What all the ``stats`` commands take, and how they end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import AsJson, FilesOrStore, Plot, RegionName
from monitor.cli.output import print_json, remark
from monitor.cli.reading import FileOptions, stored_catalog
from monitor.cli.settings import Settings, pick_one_region

if TYPE_CHECKING:
    from monitor.catalog import Catalog
    from monitor.config import Region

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

    def load(self, settings: Settings, file_options: FileOptions) -> tuple["Catalog", "Region"]:
        """Return the region's ordered earthquakes, and the region."""
        from monitor.detection.selection import earthquakes

        config = settings.load(required=not self.files)
        name, region = pick_one_region(config, self.region)
        whole = (
            file_options.read(self.files).catalog if self.files else stored_catalog(config, region)
        )
        selected = earthquakes(whole, region)
        if config.regions:
            remark(
                "note", f"region {name} of {settings.origin} holds {len(selected):,} earthquakes"
            )
        return selected, region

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
