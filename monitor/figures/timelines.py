"""Magnitudes and probabilities against time, sized to be read on a phone."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from monitor.alerts.alert import Alert
from monitor.catalog import Catalog
from monitor.figures.style import BLUE, GREY, ORANGE, RED, as_dates, as_png, date_axis, new_figure
from monitor.forecasting.results import Outlook
from monitor.sequences.track import Step
from monitor.times import spell_duration

_MOST_EVENTS = 20_000


def _draw_magnitudes(axes: Axes, events: Catalog, span_us: tuple[int, int]) -> None:
    shown = events.take(events.magnitude.argsort()[-_MOST_EVENTS:])
    sizes = (0.7 * 2**shown.magnitude).clip(12 if len(shown) < 200 else 4, 70)
    axes.scatter(as_dates(shown.time_us), shown.magnitude, sizes, color=BLUE, linewidths=0)
    margin_us = (span_us[1] - span_us[0]) // 40
    limits = as_dates(span_us[0] - margin_us), as_dates(span_us[1] + margin_us)
    axes.set(xlim=limits, ylabel="magnitude")
    axes.margins(y=0.1)
    date_axis(axes)


def recent_png(events: Catalog, alerts: list[Alert], span_us: tuple[int, int]) -> bytes:
    """Draw the magnitudes of ``events`` over ``span_us``, with the times under ``alerts``."""
    figure, (axes,) = new_figure(size_inches=(4.8, 2.2))
    for alert in alerts:
        start, end = as_dates(alert.opened_us), as_dates(alert.ended_us or span_us[1])
        axes.axvspan(start, end, color=ORANGE, alpha=0.3, zorder=0)
    _draw_magnitudes(axes, events, span_us)
    return as_png(figure, 160)


def course_png(
    steps: Sequence[Step], watch: Outlook, events: Catalog, span_us: tuple[int, int]
) -> bytes:
    """Draw the probability at a sequence's ``steps``, above the magnitudes of its ``events``.

    ``watch`` gives the magnitude and the horizon that the probability is for.
    """
    figure, (above, below) = new_figure(2, size_inches=(4.8, 5.2))
    times, horizon = [as_dates(step.time_us) for step in steps], spell_duration(watch.horizon_us)
    for label, colour, style, values in (
        (f"in {horizon}", RED, "-", [step.probability for step in steps]),
        ("in 24 h", BLUE, "-", [step.day_probability for step in steps]),
        (f"usual, in {horizon}", GREY, ":", [step.usual_probability for step in steps]),
    ):
        above.step(
            times, values, style, where="post", color=colour, label=label, linewidth=1.2,
            marker="o", markersize=4, markevery=[-1],
        )  # fmt: skip
    above.set(yscale="log", ylabel=f"probability of M {watch.magnitude:g}+")
    above.set_ylim(top=1.3)
    above.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    above.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, fontsize=9, frameon=False)
    _draw_magnitudes(below, events, span_us)
    above.sharex(below)
    above.tick_params(labelbottom=False)
    return as_png(figure, 160)
