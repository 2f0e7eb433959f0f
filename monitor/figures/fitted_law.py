"""A sequence with its fitted law."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.catalog import Event
from monitor.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    as_dates,
    date_axis,
    new_figure,
    set_title,
)
from monitor.law.alert import Alert
from monitor.law.explanation import Explanation, best_of
from monitor.messages import caveats
from monitor.science.fit import Fit
from monitor.science.law import foreshock_magnitude
from monitor.times import DAY_US, MINUTE_US


def fit_figure(sequence: Sequence[Event], fit: Fit, others: Sequence[Event], title: str) -> Figure:
    """Plot one fit. ``others`` are events that were thinned out."""
    figure, (axes,) = new_figure()
    draw_events(axes, others, "not fitted", color=GREY, mfc="none")
    draw_fit(axes, sequence, fit)
    set_title(axes, title)
    finish_axes(axes, [*sequence, *others], [fit])
    return figure


def explanations_figure(explanations: Sequence[Explanation]) -> Figure:
    """Plot each window, with the law of the best candidate, and those of the others in grey."""
    figure, all_axes = new_figure(len(explanations), 1, (8.5, 4.5 * len(explanations)))
    for axes, one in zip(all_axes, explanations, strict=True):
        best = best_of(one.candidates)
        thinned = [event for event in one.window if event not in one.kept]
        draw_events(axes, thinned, "thinned out", color=GREY, mfc="none")
        draw_events(axes, one.kept, "kept", color=GREY)
        for other in one.candidates:
            if other.fit and other is not best:
                style = {"color": GREY, "linewidth": 0.7, "label": "other candidates"}
                _draw_law(axes, other.first.time_us, other.fit, **style)
        if best and best.fit:
            draw_fit(axes, one.kept[-best.events :], best.fit)
        set_title(axes, f"{one.verdict} {caveats.PLOT}")
        finish_axes(axes, one.window, [best.fit] if best and best.fit else [])
    return figure


def stories_figure(
    panels: Sequence[tuple[str, Sequence[Event], Sequence[Alert]]],
) -> Figure:
    """Plot each (title, events ending in a mainshock, alerts) with the time under alert."""
    figure, all_axes = new_figure(len(panels), 1, (8.5, 3 * len(panels)))
    for axes, (title, events, alerts) in zip(all_axes, panels, strict=True):
        draw_events(axes, events[:-1], "not fitted", color=GREY, mfc="none")
        draw_events(axes, events[-1:], "mainshock", color=RED, marker="*", markersize=14)
        for alert in alerts:
            draw_fit(axes, alert.sequence, alert.fit, with_interval=False)
            start, end = as_dates(alert.opened_us), as_dates(alert.ended_us or alert.expires_us)
            axes.axvspan(start, end, color=ORANGE, alpha=0.2, linewidth=0, label="alert firing")
        set_title(axes, title)
        finish_axes(axes, events, [])
    return figure


def draw_events(
    axes: Axes, events: Sequence[Event], label: str, marker: str = "o", **style: Any
) -> None:
    """Mark events by time and magnitude."""
    if events:
        times = [as_dates(event.time_us) for event in events]
        magnitudes = np.array([event.magnitude for event in events], dtype=float)
        axes.plot(times, magnitudes, marker=marker, **style, linestyle="", label=label, zorder=3)


def draw_fit(axes: Axes, sequence: Sequence[Event], fit: Fit, with_interval: bool = True) -> None:
    """Draw a sequence, the fitted curve, and the fitted time with its range."""
    draw_events(axes, sequence, "fitted events", color=BLUE)
    _draw_law(axes, sequence[0].time_us, fit, color=BLUE, label="the law")
    if fit.mainshock_time_us is None or fit.interval_us is None:
        return
    longest_days = (fit.mainshock_time_us - sequence[0].time_us) / DAY_US
    mainshock = as_dates(fit.mainshock_time_us)
    if with_interval:
        start_us, end_us = fit.interval_us
        label = "its 90% range" + (", open-ended" if end_us is None else "")
        end = mainshock + 100 * longest_days if end_us is None else as_dates(end_us)
        axes.axvline(
            mainshock, color=RED, linestyle="--", linewidth=1, label="the law's mainshock time"
        )
        axes.axvspan(as_dates(start_us), end, color=RED, alpha=0.1, linewidth=0, label=label)


def _draw_law(axes: Axes, first_us: int, fit: Fit, **style: Any) -> None:
    if fit.mainshock_time_us is None or fit.log10_tau0_days is None:
        return
    tau0_days = 10**fit.log10_tau0_days
    longest_days = (fit.mainshock_time_us - first_us) / DAY_US
    before_days = np.geomspace(longest_days, min(tau0_days, longest_days) * 1e-4, 400)
    curve = foreshock_magnitude(before_days, tau0_days)
    axes.plot(as_dates(fit.mainshock_time_us) - before_days, curve, **style)


def finish_axes(axes: Axes, events: Sequence[Event], fits: Sequence[Fit]) -> None:
    """Frame the events and the fitted times, and add the labels and the legend."""
    times_us = [event.time_us for event in events]
    magnitudes = [event.magnitude for event in events if event.magnitude is not None]
    first_us, last_us = min(times_us), max(times_us)
    span_us = max(last_us - first_us, MINUTE_US)
    for fit in fits:  # a far-off fitted time would squeeze the events out of sight
        last_us = max(last_us, min(fit.mainshock_time_us or last_us, last_us + 3 * span_us))
    margin_us = max(last_us - first_us, span_us) / 20
    axes.set_xlim(
        as_dates(first_us - margin_us), as_dates(last_us + (4 if fits else 1) * margin_us)
    )
    axes.set_ylim(min(magnitudes) - 0.8, max(magnitudes) + 0.6)
    axes.set_ylabel("magnitude")
    date_axis(axes)
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    axes.legend(unique.values(), unique.keys(), fontsize=8.5, loc="best")
