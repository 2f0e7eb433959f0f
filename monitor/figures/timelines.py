"""Magnitudes and probabilities against time, sized to be read on a phone."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.catalog import Catalog
from monitor.figures.style import BLUE, GREY, ORANGE, RED, as_dates, as_png, date_axis, new_figure
from monitor.forecasting.results import Outlook
from monitor.law.alert import Alert
from monitor.science.periods import Periods
from monitor.serial import Json
from monitor.times import parse_iso, spell_duration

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


def recent_png(
    events: Catalog, alerts: list[Alert], known: Periods, span_us: tuple[int, int]
) -> bytes:
    """Draw the magnitudes of ``events`` over ``span_us``, with the times under ``alerts``.

    Time outside the ``known`` periods is grey, so that it does not look quiet.
    """
    figure, (axes,) = new_figure(size_inches=(4.8, 2.2))
    edges_us = [(time_us, time_us) for time_us in span_us]
    for start_us, end_us in Periods.union([*known.between(*span_us).spans_us, *edges_us]).gaps_us:
        axes.axvspan(as_dates(start_us), as_dates(end_us), color=GREY, alpha=0.25, linewidth=0)
        share = (end_us - start_us) / (span_us[1] - span_us[0])
        if share > 1 / 30:
            middle, across = as_dates((start_us + end_us) // 2), axes.get_xaxis_transform()
            turn = 0 if share > 1 / 6 else 90
            axes.text(
                middle, 0.5, "not read", transform=across, ha="center", va="center", rotation=turn
            )
    for alert in alerts:
        start, end = as_dates(alert.opened_us), as_dates(alert.ended_us or span_us[1])
        axes.axvspan(start, end, color=ORANGE, alpha=0.3, zorder=0)
    _draw_magnitudes(axes, events, span_us)
    return as_png(figure, 160)


def course_figure(
    made: Sequence[Json],
    watch: Outlook,
    events: Catalog,
    span_us: tuple[int, int],
    pales: bool = True,
) -> Figure:
    """Draw a sequence's ``forecast_history``, above the magnitudes of its ``events``.

    An issued forecast is drawn from when it was issued. It ``pales`` those that were not.
    ``watch`` gives the magnitude and the horizon that the probability is for.
    """
    figure, (above, below) = new_figure(2, size_inches=(4.8, 5.2))
    times = [as_dates(parse_iso(one["issued_at"] or one["at"])) for one in made]
    horizon, first = spell_duration(watch.horizon_us), sum(not one["issued"] for one in made)
    first = first if pales else 0
    for label, colour, style, key in (
        (f"in {horizon}", RED, "-", "probability"),
        ("in 24 h", BLUE, "-", "day_probability"),
        (f"usual, in {horizon}", GREY, ":", "background_probability"),
    ):
        values = [one[key] for one in made]
        draw = partial(above.step, where="post", color=colour, linestyle=style, linewidth=1.2)
        draw(times[: first + 1], values[: first + 1], alpha=0.35)
        last = [-1] if values[first:] else []
        draw(times[first:], values[first:], label=label, marker="o", markersize=4, markevery=last)
    above.set(yscale="log", ylabel=f"probability of M {watch.magnitude:g}+")
    above.set_ylim(top=1.3)
    above.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    above.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, fontsize=9, frameon=False)
    _draw_magnitudes(below, events, span_us)
    above.sharex(below)
    above.tick_params(labelbottom=False)
    return figure
