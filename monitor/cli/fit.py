"""``foreshock fit``."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from monitor.cli.inputs import FileOptions, selected_earthquakes
from monitor.cli.options import AsJson, Files, Plot, RegionName, duration_option, time_option
from monitor.cli.output import print_json
from monitor.cli.settings import Settings
from monitor.errors import InputError
from monitor.messages import caveats
from monitor.printing import cell, print_fields
from monitor.times import EARLIEST_US, LATEST_US, iso_seconds

if TYPE_CHECKING:
    from monitor.config import Background
    from monitor.science.fit import Fit


def fit(
    files: Files,
    settings: Settings,
    file_options: FileOptions,
    select: Annotated[
        Literal["all", "peaks", "envelope"],
        typer.Option(help="peaks: the largest of each bin. envelope: each above all later ones."),
    ] = "all",
    bin_: Annotated[
        str, typer.Option("--bin", metavar="DURATION", help="The bin for --select peaks.")
    ] = "1d",
    beta: Annotated[
        float | None, typer.Option(metavar="B", help="The background's b-value × ln 10.")
    ] = None,
    minus_ln_t0: Annotated[
        float | None,
        typer.Option(metavar="X", help="Its −ln t0, in years. With --beta, gives a magnitude."),
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Fit from here.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="And up to here.")] = None,
    region: RegionName = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Fit the foreshock law to the earthquakes in a file.

    With --region or --preset, only that region's part of the file is fitted.
    """
    from monitor.config import Region
    from monitor.law.windows import thin
    from monitor.science.fit import fit_sequence, with_magnitude

    bin_us, background = duration_option("--bin", bin_), _background(beta, minus_ln_t0)
    bounds = settings.asked_region(region) or Region()
    since_us = time_option("--since", since) if since else EARLIEST_US
    until_us = time_option("--until", until) if until else LATEST_US
    if since_us > until_us:
        raise InputError("--since is later than --until")
    catalog = selected_earthquakes(file_options.read(files).catalog, bounds)
    catalog = catalog.take((catalog.time_us >= since_us) & (catalog.time_us <= until_us))
    sequence = thin(catalog, select, bin_us)
    try:
        result = fit_sequence(sequence.time_us, sequence.magnitude)
    except InputError as error:
        thinned = "" if select == "all" else f" after --select {select}"
        raise InputError(f"{', '.join(files)}: {error}{thinned}") from None
    known = background or bounds.background
    if known:
        result = with_magnitude(result, sequence.magnitude.max(), known.beta, known.minus_ln_t0)
    if plot:
        from monitor.figures.fitted_law import fit_figure
        from monitor.figures.style import save

        kept = set(sequence.id)
        others = [event for event in catalog if event.id not in kept]
        title = f"{result.events} events, error {result.error:.3f}. {caveats.PLOT}"
        save(fit_figure(list(sequence), result, others, title), plot)
    if as_json:
        print_json(result.to_json())
    else:
        print_fields(fit_fields(result))
        print("", *result.warnings, caveats.FIT, sep="\n")


def _background(beta: float | None, minus_ln_t0: float | None) -> "Background | None":
    from monitor.config import Background

    if beta is None and minus_ln_t0 is None:
        return None
    if beta is None or minus_ln_t0 is None:
        raise InputError("--beta and --minus-ln-t0 go together; give both")
    try:
        return Background(beta=beta, minus_ln_t0=minus_ln_t0)
    except ValueError:
        raise InputError("--beta must be above 0, and --minus-ln-t0 finite") from None


def fit_fields(result: "Fit") -> dict[str, str]:
    """Spell a fit out for a person."""
    fields = {
        "events": str(result.events),
        "error": f"{result.error:.3f}",
        "rms": f"{result.rms:.3f}",
    }
    if result.mainshock_time_us is not None and result.interval_us is not None:
        start_us, end_us = result.interval_us
        end = "open" if end_us is None else iso_seconds(end_us)
        fields |= {
            "fitted mainshock time": iso_seconds(result.mainshock_time_us),
            "its 90% range": f"{iso_seconds(start_us)} to {end}",
            "log10 τ0 (days)": cell(result.log10_tau0_days, ".3f"),
            "fitted mainshock magnitude": cell(result.mainshock_magnitude, ".2f")
            + " (not valid: see below)" * result.magnitude_is_doubtful,
        }
    return fields
