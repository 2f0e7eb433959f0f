"""The reliability of issued forecasts, drawn from a scorecard's JSON."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from monitor.figures.style import BLUE, GREY, new_figure
from monitor.serial import Json

_TICKS = {1e-4: "0.01%\nor less", 1e-3: "0.1%", 0.01: "1%", 0.1: "10%", 1: "100%"}
_FLOOR = min(_TICKS)


def reliability_figure(bins: Sequence[Json]) -> Figure:
    """Plot the share that came true against the mean probability, for each bin."""
    figure, (axes,) = new_figure(size_inches=(4.6, 4.4))
    axes.plot([_FLOOR, 1], [_FLOOR, 1], color=GREY, lw=1, label="a perfect forecast")
    for judged, label in ((True, "with its 95% range"), (False, "too few cases")):
        if chosen := [part for part in bins if bool(part["ranges"]) == judged]:
            said, came, low, high = np.array([_point(part) for part in chosen]).clip(_FLOOR, 1).T
            axes.vlines(said, low, high, color=BLUE)
            axes.plot(said, came, "o", color=BLUE, mfc=BLUE if judged else "white", label=label)
    limits = 0.7 * _FLOOR, 1.3
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    axes.set(xlabel="forecast probability", ylabel="share that came true")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(list(_TICKS), list(_TICKS.values()))
        axis.set_minor_locator(NullLocator())
    axes.legend(loc="upper left", fontsize=9)
    return figure


def _point(part: Json) -> list[float]:
    said, came = part["expected"] / part["forecasts"], part["observed"] / part["forecasts"]
    ends = [said * ratio for ratio in part["ranges"]["ratio"]] if part["ranges"] else [came, came]
    return [said, came, *ends]
