"""Molchan diagrams and the outlook's reliability, drawn from backtests' JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, new_figure, set_title

_CURVES = {
    "law": ("the law", BLUE),
    "count_rule": ("count rule", ORANGE),
    "outlook_rule": ("outlook alone", GREEN),
}


def skill_figure(results: Sequence[dict[str, Any]]) -> Figure:
    """Plot a row for each backtest."""
    figure, panels = new_figure(len(results), 2, (10, 3.9 * len(results)), widths=(1.4, 1))
    for result, left, right in zip(results, panels[::2], panels[1::2], strict=True):
        _molchan(left, result)
        _reliability(right, result)
    return figure


def _molchan(axes: Axes, result: dict[str, Any]) -> None:
    shares = np.geomspace(1e-5, 1, 200)
    axes.semilogx(shares, 1 - shares, ":", color=GREY, label="random alarms")
    for name, curve in result["molchan"].items():
        label, colour = _CURVES[name]
        axes.plot(curve["alarm_fraction"], curve["miss_rate"], ".-", color=colour, label=label)
    marks = ((result, "*", BLUE, "as configured"), (result["shuffled"], "x", PURPLE, "shuffled"))
    for rule, marker, colour, label in marks if result["targets"] else ():
        missed = 1 - rule["caught"] / result["targets"]
        axes.plot(rule["alarm_fraction"], missed, marker, color=colour, ms=11, label=label)
    axes.set(xlabel="share of space-time under alert", ylabel="share of targets missed")
    axes.set(xlim=(1e-5, 1), ylim=(0, 1.03))
    axes.legend(loc="lower left", fontsize=8.5)
    set_title(axes, f"{result['region']}: {result['targets']} targets; lower is better")


def _reliability(axes: Axes, result: dict[str, Any]) -> None:
    bins = result["outlook"]["reliability"]
    places = np.arange(len(bins))
    for shift, key, colour in ((-0.2, "expected", GREEN), (0.2, "observed", GREY)):
        axes.bar(places + shift, [part[key] for part in bins], 0.4, color=colour, label=key)
    labels = [f"{100 * b['expected'] / b['alerts']:.2g}%\n({b['alerts']})" for b in bins]
    axes.set_xticks(places, labels, fontsize=8.5)
    axes.set(
        xlabel="mean outlook (alerts)",
        ylabel=f"alerts with M ≥ {result['target_magnitude']:g} after",
    )
    if bins:
        axes.legend(fontsize=8.5)
    set_title(axes, "The outlook's reliability")
