"""Small pictures for pages and messages, sized to be read on a phone."""

import math
import threading
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from monitor.alerts.alert import Alert
from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import KM_PER_DEGREE
from monitor.figures.sequence import draw_events, draw_fit, finish_axes
from monitor.figures.style import BLUE, GREY, ORANGE, RED, as_dates, as_png, date_axis, new_figure

_SIZE_INCHES, _DOTS_PER_INCH = (4.8, 3.4), 160
_DRAWING = threading.Lock()  # Matplotlib's caches are not made for threads


def _follower(alert: Alert) -> list[Event]:
    return [alert.followed_by] if alert.followed_by else []


def alert_png(alert: Alert) -> bytes:
    """Draw the sequence with its fitted curve. The fitted time is left out for aftershocks."""
    follower, with_time = _follower(alert), alert.preceded_by is None
    with _DRAWING:
        figure, (axes,) = new_figure(size_inches=_SIZE_INCHES)
        draw_fit(axes, alert.sequence, alert.fit, with_interval=with_time)
        draw_events(axes, follower, "followed by", color=RED, marker="*", markersize=13)
        finish_axes(axes, [*alert.sequence, *follower], [alert.fit] * with_time)
        return as_png(figure, _DOTS_PER_INCH)


def map_png(alert: Alert, around: Catalog) -> bytes:
    """Draw the epicentres in km from the latest, over the region's earlier seismicity."""
    sequence, follower = alert.sequence, _follower(alert)
    north, east = sequence[-1].latitude or 0, sequence[-1].longitude or 0

    def in_km(events: Catalog) -> tuple[Any, Any]:
        across = ((events.longitude - east + 180) % 360 - 180) * math.cos(math.radians(north))
        return KM_PER_DEGREE * across, KM_PER_DEGREE * (events.latitude - north)

    fitted, after = Catalog.from_events(sequence), Catalog.from_events(follower)
    radius_km = (alert.outlook and alert.outlook.radius_km) or 0
    farthest_km = np.nan_to_num(np.abs(in_km(Catalog.concatenate([fitted, after])))).max()
    reach_km = 1.3 * max(float(farthest_km), radius_km, 10)
    with _DRAWING:
        figure, (axes,) = new_figure(size_inches=_SIZE_INCHES)
        axes.scatter(*in_km(around), 5, color=GREY, alpha=0.4, linewidths=0, label="90 days before")
        sizes = 12 * np.maximum(fitted.magnitude, 0.7) ** 2
        axes.scatter(
            *in_km(fitted), sizes, color=BLUE, alpha=0.6, edgecolors="white", label="fitted"
        )
        if follower:
            axes.scatter(*in_km(after), 150, color=RED, marker="*", label="followed by")
        if radius_km:
            axes.add_patch(
                Circle((0, 0), radius_km, fill=False, color=ORANGE, label=f"{radius_km:g} km")
            )
        axes.set(xlim=(-1.4 * reach_km, 1.4 * reach_km), ylim=(-reach_km, reach_km), aspect=1)
        axes.set(xlabel=f"km east of {east:.2f}°", ylabel=f"km north of {north:.2f}°")
        axes.legend(loc="upper right", fontsize=8.5)
        return as_png(figure, _DOTS_PER_INCH)


def recent_png(events: Catalog, alerts: list[Alert], span_us: tuple[int, int]) -> bytes:
    """Draw magnitudes against time, with the times under alert."""
    with _DRAWING:
        figure, (axes,) = new_figure(size_inches=(4.8, 2.2))
        axes.scatter(as_dates(events.time_us), events.magnitude, 10, color=BLUE, linewidths=0)
        for alert in alerts:
            start, end = as_dates(alert.opened_us), as_dates(alert.ended_us or span_us[1])
            axes.axvspan(start, end, color=ORANGE, alpha=0.3, zorder=0)
        margin_us = (span_us[1] - span_us[0]) // 50
        axes.set(xlim=(as_dates(span_us[0]), as_dates(span_us[1] + margin_us)), ylabel="magnitude")
        date_axis(axes)
        return as_png(figure, _DOTS_PER_INCH)
