"""A figure for each of the ``stats`` reports, drawn from its JSON."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from monitor.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    as_dates,
    date_axis,
    new_figure,
    set_title,
)
from monitor.science.correlations import exceedance
from monitor.science.shaking import Grid, Shaking
from monitor.times import SECOND_US, parse_iso, spell_duration

Report = dict[str, Any]
_WIDE = (10, 4)


def background_figure(report: Report) -> Figure:
    """Plot the counts with both laws."""
    figure, (axes,) = new_figure()
    lowest, years, seen = report["completeness_magnitude"], report["years"], report["observed"]
    axes.semilogy(
        seen["magnitudes"],
        np.divide(seen["at_least"], years),
        "o",
        color=GREY,
        ms=4,
        label="observed",
    )
    sizes = np.linspace(lowest, seen["magnitudes"][-1] + 0.2)
    axes.plot(
        sizes, np.exp(report["minus_ln_t0"] - report["beta"] * sizes), color=BLUE, label="plain law"
    )
    if (mixed := report["roll_off"]) and lowest >= 0:
        share = exceedance(sizes, mixed["beta"], mixed["fraction"])
        label = f"roll-off, correlated fraction {mixed['fraction']:.2f}"
        axes.plot(
            sizes, report["events"] / years * share / share[0], "--", color=ORANGE, label=label
        )
    axes.axvline(lowest, color=GREY, linestyle=":", label="completeness")
    axes.set(xlabel="magnitude", ylabel="events a year of this magnitude or more")
    set_title(
        axes,
        "β = {beta:.2f} ± {beta_error:.2f}, −ln t0 = {minus_ln_t0:.2f}".format(**report),
    )
    axes.legend()
    return figure


def b_value_figure(report: Report) -> Figure:
    """Plot the slope through time, and what the papers expect before a mainshock."""
    figure, (axes, theory) = new_figure(1, 2, _WIDE, widths=(2.4, 1))
    times = [as_dates(parse_iso(window["time"])) for window in report["windows"]]
    for name, colour in (("b_positive", PURPLE), ("b_value", BLUE)):
        value, error = (
            np.array([w[key] for w in report["windows"]], float) for key in (name, f"{name}_error")
        )
        axes.plot(times, value, ".-", color=colour, lw=1, ms=2, label=name.replace("_", "-"))
        axes.fill_between(times, value - error, value + error, color=colour, alpha=0.15, lw=0)
    if usual := report["background_b_value"]:
        for factor, colour, label in (
            (1.1, GREEN, "green above"),
            (1, GREY, "background"),
            (0.9, RED, "red below"),
        ):
            axes.axhline(factor * usual, color=colour, linestyle="--", lw=1, label=label)
        papers = report["papers"]
        theory.plot(
            [p["magnitude"] for p in papers["B"]],
            [p["B"] / papers["beta"] for p in papers["B"]],
            color=BLUE,
        )
        theory.axhline(0.9, color=RED, linestyle="--", lw=1)
    date_axis(axes)
    axes.set_ylabel("b-value")
    axes.legend(ncols=3, fontsize=8.5)
    set_title(axes, f"Windows of {report['window_events']} events; the last is {report['light']}")
    theory.set(xlabel="foreshock magnitude, ln θ / 3.45", ylabel="B/β, which is R/r")
    set_title(theory, "The papers' expectation")
    return figure


def bath_figure(report: Report) -> Figure:
    """Plot the gaps, and the partner's magnitude against time."""
    figure, (gaps, curve) = new_figure(1, 2, _WIDE)
    if pairs := (report["observed"] or {}).get("pairs"):
        sizes = [pair["gap"] for pair in pairs]
        gaps.hist(
            sizes,
            np.arange(-0.05, max(sizes) + 0.2, 0.2).tolist(),
            color=GREY,
            alpha=0.5,
            label="observed",
        )
    for name, colour in (("dynamical", BLUE), ("mixed", GREEN), ("statistical", ORANGE)):
        gaps.axvline(report[name], color=colour, label=f"{name}, {report[name]:.2f}")
    gaps.set(xlabel="mainshock minus largest aftershock", ylabel="sequences")
    gaps.legend()
    set_title(gaps, f"Bath's gaps for β = {report['beta']:.2f}")
    partner = report["partner"]
    curve.semilogx(partner["curve"]["delay_over_t1"], partner["curve"]["magnitude"], color=BLUE)
    curve.plot(partner["delay_over_t1"], partner["magnitude"], "o", color=RED, label="Bath partner")
    curve.set(xlabel="time from the mainshock, τ/t1", ylabel="magnitude")
    curve.legend()
    set_title(curve, f"Companions of an M {partner['mainshock_magnitude']:g}")
    return figure


def omori_figure(report: Report) -> Figure:
    """Plot the rate of aftershocks with the fitted decay."""
    figure, (axes,) = new_figure()
    edges = np.array(report["bins"]["edges_days"])
    middles, widths = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
    observed = np.array(report["bins"]["observed"])
    axes.loglog(
        middles[observed > 0], (observed / widths)[observed > 0], "o", color=GREY, label="observed"
    )
    axes.plot(middles, report["bins"]["fitted"] / widths, color=BLUE, label="Omori's law")
    axes.set(
        xlabel="days after the mainshock",
        ylabel=f"events a day, M ≥ {report['completeness_magnitude']:g}",
    )
    shock, law = report["mainshock"], "p = {p:.2f}, c = {c_days:.2g} days".format(**report)
    set_title(
        axes,
        f"M {shock['magnitude']:g} of {shock['time'][:10]}: {law}",
    )
    axes.legend()
    return figure


def next_figure(report: Report) -> Figure:
    """Plot when the next earthquake comes, by its own magnitude and by the former's."""
    figure, panels = new_figure(1, 2, _WIDE)
    groups = (
        ("by_magnitude", "magnitude", "P(M, t)"),
        ("by_former_magnitude", "former_magnitude", "P(t | M0)"),
    )
    for axes, (name, key, title) in zip(panels, groups, strict=True):
        for part in (part for part in report[name] if part["pairs"]):
            label = "M {:g} to {:g}".format(*part[key]) + f" ({part['pairs']})"
            axes.plot(100 * np.array(part["probability_by_day"][:30]), ".-", lw=1, label=label)
        axes.set(xlabel="whole days to the next earthquake", ylabel="%")
        axes.legend(title=key.replace("_", " ") + " (pairs)", fontsize=8.5)
        set_title(axes, title)
    return figure


def outlook_figure(report: Report) -> Figure:
    """Plot the probability against magnitude for each horizon, with the usual one dotted."""
    figure, (axes,) = new_figure()
    horizons = sorted({row["horizon_s"] for row in report["outlook"]})
    for horizon_s, colour in zip(horizons, (GREEN, BLUE, ORANGE), strict=True):
        rows = [row for row in report["outlook"] if row["horizon_s"] == horizon_s]
        sizes, label = [row["magnitude"] for row in rows], spell_duration(horizon_s * SECOND_US)
        axes.semilogy(
            sizes, [row["probability"] for row in rows], "o-", color=colour, label=f"next {label}"
        )
        axes.plot(sizes, [row["background_probability"] for row in rows], ":", color=colour)
    axes.plot([], [], ":", color=GREY, label="usually")
    axes.set(xlabel="magnitude", ylabel="probability of this magnitude or more")
    set_title(axes, f"Outlook at {report['at'][:19]}Z, {report['model']} model")
    axes.legend()
    return figure


def shaking_figure(report: Report, grid: Grid, maps: Shaking) -> Figure:
    """Plot both maps."""
    figure, (mean, damaging) = new_figure(1, 2, (10.5, 4.4))
    latitudes, longitudes = grid.edges()
    top = max(report["max_probability_vi"], 1e-12)
    scale = LogNorm(top / 1000, top, clip=True)
    shades = (
        mean.pcolormesh(longitudes, latitudes, maps.expected_intensity, cmap="YlOrRd"),
        damaging.pcolormesh(
            longitudes,
            latitudes,
            np.maximum(maps.damaging_probability, top / 1000),
            cmap="YlOrRd",
            norm=scale,
        ),
    )
    horizon = spell_duration(report["horizon_s"] * SECOND_US)
    titles = (
        f"Mean intensity, if an M ≥ {report['magnitude']:g} does come",
        f"Probability of VI or more in {horizon}",
    )
    for axes, shade, title in zip((mean, damaging), shades, titles, strict=True):
        figure.colorbar(shade, ax=axes)
        axes.set(
            xlabel="longitude", ylabel="latitude", aspect=np.ptp(longitudes) / np.ptp(latitudes)
        )
        set_title(axes, title)
    figure.suptitle(f"From {report['at'][:19]}Z, {report['model']} model", fontsize=10.5)
    return figure
