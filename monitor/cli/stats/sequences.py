"""``foreshock stats bath``, ``omori`` and ``next``."""

from typing import Annotated

import typer

from monitor.cli.options import duration_option
from monitor.cli.output import cell, print_fields, print_table, when
from monitor.cli.reading import FileOptions
from monitor.cli.settings import Settings
from monitor.cli.stats.study import Report, Study, with_error
from monitor.times import DAY_US

_SHOWN_DAYS = 10
_WINDOW = "Default: its Gardner-Knopoff window."


def bath(
    study: Study,
    settings: Settings,
    file_options: FileOptions,
    beta: Annotated[
        float | None,
        typer.Option(
            metavar="B", min=0.1, max=20, help="Use this β. Given alone, it needs no catalogue."
        ),
    ] = None,
    magnitude: Annotated[
        float, typer.Option(metavar="M", min=1, max=10, help="The mainshock of the curve.")
    ] = 5.0,
) -> None:
    """The gap from a mainshock to its largest aftershock.

    Bath's three gaps and the partner's curve stand beside the gaps in the catalogue.
    """
    from monitor.evaluation.stats.sequences import bath_report
    from monitor.evaluation.stats.sizes import background_report

    if beta and not (study.files or study.region or settings.config or settings.preset):
        report = bath_report(beta, None, magnitude, None)
    else:
        history = study.load(settings, file_options)
        fitted = {} if beta else background_report(history, "likelihood")
        report = bath_report(beta or fitted["beta"], fitted.get("minus_ln_t0"), magnitude, history)
    study.finish(report, _show_bath, "bath")


def _show_bath(report: Report) -> None:
    partner, seen = report["partner"], report["observed"]
    days = f", {partner['delay_days']:.2g} days" if partner["delay_days"] else ""
    fields = {
        "β": f"{report['beta']:.2f}",
        **{f"{name} gap": f"{report[name]:.3f}" for name in ("dynamical", "mixed", "statistical")},
        f"partner of an M {partner['mainshock_magnitude']:g}": (
            f"M {partner['magnitude']:.1f} at τ/t1 = {partner['delay_over_t1']:.2g}{days}"
        ),
    }
    if seen:
        fields["observed gap"] = with_error(seen["mean_gap"], seen["mean_gap_error"])
        fields["mainshocks"] = (
            f"{seen['mainshocks']} of M {seen['min_mainshock_magnitude']:g} or more, "
            f"{seen['without_aftershock']} of them with no aftershock"
        )
    print_fields(fields)


def omori(
    study: Study,
    settings: Settings,
    file_options: FileOptions,
    mainshock: Annotated[
        str | None, typer.Option(metavar="ID", help="The event. Default: the largest.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--duration", metavar="DURATION", help=f"How long after. {_WINDOW}"),
    ] = None,
    radius_km: Annotated[
        float | None, typer.Option(metavar="KM", min=0, max=20_000, help=f"How far. {_WINDOW}")
    ] = None,
) -> None:
    """The decay of aftershocks after a mainshock."""
    from monitor.evaluation.stats.sequences import omori_report

    days = duration_option("--duration", duration) / DAY_US if duration else None
    history = study.load(settings, file_options)
    study.finish(omori_report(history, mainshock, days, radius_km), _show_omori, "omori")


def _show_omori(report: Report) -> None:
    shock = report["mainshock"]
    within = "M ≥ {completeness_magnitude:g} within {radius_km:.0f} km and {days:.3g} days"
    within = within.format(**report)
    print_fields(
        {
            "mainshock": f"{shock['id']}, M {shock['magnitude']:g}, {when(shock['time'])}",
            "aftershocks": f"{report['events']:,} of {within}",
            "p": with_error(report["p"], report["p_error"]),
            "c (days)": with_error(report["c_days"], report["c_days_error"], ".3g"),
            "K (a day)": f"{report['k_per_day']:.4g}",
        }
    )
    if report["p_error"] is None:
        print("\nThe fit ended on a bound: these events do not show a clear decay.")


def next_event(study: Study, settings: Settings, file_options: FileOptions) -> None:
    """How soon the next earthquake came, and how large it was.

    Successive pairs are counted by the size of the former.
    """
    from monitor.evaluation.stats.sequences import next_report

    history = study.load(settings, file_options)
    study.finish(next_report(history), _show_next, "next")


def _show_next(report: Report) -> None:
    print(f"{report['pairs']:,} pairs, on average {report['mean_days']:.2f} days apart.")
    days = [f"day {day}" for day in range(min(len(report["by_day"]), _SHOWN_DAYS))]
    for table in (report, *report["by_former_magnitude"]):
        print(f"\nFormer M {_class(table.get('former_magnitude'))}:")
        rows = map(_next_row, (table, *table["by_magnitude"]))
        print_table(("next M", "pairs", "confidence", *days), rows)


def _next_row(part: Report) -> list[str]:
    counted = [_class(part.get("magnitude")), str(part["pairs"]), cell(part["confidence"], ".0%")]
    return counted + [f"{p:.1%}" for p in part["probability_by_day"][:_SHOWN_DAYS]]


def _class(edges: list[float] | None) -> str:
    return "{:g} to {:g}".format(*edges) if edges else "any"
