"""``foreshock stats background`` and ``b-value``."""

from typing import Annotated, Literal

import typer

from monitor.cli.output import cell, print_fields, print_table, when
from monitor.cli.reading import FileOptions
from monitor.cli.settings import Settings
from monitor.cli.stats.study import Report, Study, with_error

_SHOWN_WINDOWS = 15


def background(
    study: Study,
    settings: Settings,
    file_options: FileOptions,
    method: Annotated[
        Literal["likelihood", "least-squares"], typer.Option(help="The papers use least squares.")
    ] = "likelihood",
) -> None:
    """Completeness, β, r, t0, recurrence and the roll-off law."""
    from monitor.evaluation.stats.sizes import background_report

    history = study.load(settings, file_options)
    study.finish(background_report(history, method), _show_background, "background")


def _show_background(report: Report) -> None:
    names = {
        "beta": "β",
        "b_value": "b-value",
        "r": "r = β/3.45",
        "minus_ln_t0": "−ln t0 (t0 in years)",
    }
    fields = {
        "events": f"{report['events']:,} in {report['years']:.1f} years",
        "completeness magnitude": f"{report['completeness_magnitude']:g}",
        **{name: with_error(report[key], report[f"{key}_error"]) for key, name in names.items()},
    }
    if mixed := report["roll_off"]:
        fields["correlated fraction"] = "{:.2f} (95%: {:.2f} to {:.2f})".format(
            mixed["fraction"], *mixed["fraction_range"]
        )
        fields["preferred by AIC"] = (
            f"the {mixed['preferred']} law, by {abs(mixed['aic_gain']):.1f}"
        )
    print_fields(fields)
    print()
    rows = (
        [f"{r['magnitude']:.1f}", f"{r['years']:.3g}", f"{r['years_in_tenth']:.3g}"]
        for r in report["recurrence"]
    )
    print_table(("M", "years between events ≥ M", "between events of M to M + 0.1"), rows)


def b_value(
    study: Study,
    settings: Settings,
    file_options: FileOptions,
    window_events: Annotated[
        int, typer.Option(metavar="N", min=50, help="Events in each window.")
    ] = 250,
) -> None:
    """The b-value through time, with the traffic light.

    Both the classic estimate and b-positive are given.
    """
    from monitor.evaluation.stats.sizes import b_value_report

    history = study.load(settings, file_options)
    beta = history.region.background.beta if history.region.background else None
    study.finish(b_value_report(history, window_events, beta), _show_b_value, "b_value")


def _show_b_value(report: Report) -> None:
    fields = {
        "traffic light": report["light"],
        "background b-value": cell(report["background_b_value"], ".2f"),
    }
    if papers := report["papers"]:
        drops = (
            f"{p['B'] / papers['beta'] - 1:+.0%} at M {p['magnitude']:g}"
            for p in papers["B"][2:9:2]
        )
        fields["papers: in foreshocks"] = ", ".join(drops)
        fields["papers: in aftershocks"] = (
            f"{papers['aftershock_rise']:+.0%} below M {papers['crossover_magnitude']:.2f}"
        )
    print_fields(fields)
    windows = report["windows"][-_SHOWN_WINDOWS:]
    print(f"\nThe last {len(windows)} of {len(report['windows'])} windows:")
    rows = (
        [
            *(when(w["time"]), f"{w['completeness_magnitude']:g}"),
            *(with_error(w["b_value"], w["b_value_error"]), w["light"]),
            *(with_error(w["b_positive"], w["b_positive_error"]), w["light_positive"]),
        ]
        for w in windows
    )
    print_table(("ending", "Mc", "b-value", "light", "b-positive", "light"), rows)
