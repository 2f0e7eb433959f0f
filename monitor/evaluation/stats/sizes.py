"""Reports on the distribution of magnitudes."""

import math
from typing import Any

import numpy as np

from monitor.errors import InputError
from monitor.forecast.history import History
from monitor.science import correlations
from monitor.science.background import Method, exceedances, fit_background, recurrence_years
from monitor.science.law import HANKS_KANAMORI, growth_exponent
from monitor.science.magnitudes import LN10, Slope
from monitor.science.periods import gap_warnings, gaps_json
from monitor.science.traffic import light, typical_beta, window_slopes
from monitor.times import iso

_MAX_WINDOWS = 400


def completeness_of(history: History) -> float:
    """Return the completeness magnitude: the one given, or else an estimate."""
    if not len(history.events):
        raise InputError("there is no earthquake with a magnitude to study")
    return history.completeness


def gap_fields(history: History) -> dict[str, Any]:
    """Return the fields that tell of the gaps that were left out."""
    return {"gaps": gaps_json(history.periods), "warnings": gap_warnings(history.periods)}


def background_report(history: History, method: Method) -> dict[str, Any]:
    """Fit the background, with recurrence times and the roll-off law beside it."""
    lowest, magnitudes, years = completeness_of(history), history.magnitudes, history.periods.years
    catalog, scale, width = history.events, magnitudes.main, magnitudes.main.width
    try:
        fit = fit_background(magnitudes, years, lowest, method)
    except InputError as error:
        raise InputError(f"{error}. --min-magnitude sets the lowest magnitude") from None
    law = fit.beta, fit.minus_ln_t0
    sizes = np.arange(
        math.ceil(2 * lowest) / 2, min(catalog.magnitude.max() + 1.01, 9.6), 0.5
    ).tolist()
    smallest = scale.convert(math.floor(magnitudes.on_main_scale.min() * 10 + 1e-6) / 10)
    steps, counts = exceedances(catalog.magnitude, smallest, scale.slope / 10)
    roll_off = None
    if len(magnitudes.at_least(max(lowest, 0))) >= 10:
        mixed = correlations.fit_roll_off(magnitudes, lowest)
        roll_off = mixed._asdict() | {"preferred": "roll-off" if mixed.aic_gain > 0 else "plain"}
    return {
        **fit._asdict(),
        "completeness_magnitude": lowest,
        "bin_width": width,
        "years": years,
        "method": method,
        "b_value": fit.beta / LN10,
        "b_value_error": fit.beta_error / LN10,
        "r": growth_exponent(fit.beta),
        "r_error": fit.beta_error / HANKS_KANAMORI,
        "recurrence": [
            {
                "magnitude": size,
                "years": recurrence_years(size, *law),
                "years_in_tenth": recurrence_years(size, *law, bin_mag=0.1),
            }
            for size in sizes
        ],
        "roll_off": roll_off,
        "observed": {
            "magnitudes": steps.round(6).tolist(),
            "at_least": counts.astype(int).tolist(),
        },
        **gap_fields(history),
    }


def b_value_report(
    history: History, window_events: int, background_beta: float | None
) -> dict[str, Any]:
    """Estimate the slope in sliding windows, the last of which ends with the catalogue."""
    catalog, lowest, magnitudes = history.events, completeness_of(history), history.magnitudes
    whole_positive = magnitudes.positive_slope()
    beta = background_beta or typical_beta(magnitudes, lowest)
    # The two estimators have different biases, so each is held against its own background.
    positive_beta = background_beta or (whole_positive and whole_positive.beta)
    step = max(window_events // 10, len(catalog) // _MAX_WINDOWS, 1)
    windows = []
    for stop in range(len(catalog), min(window_events, len(catalog)) - 1, -step)[::-1]:
        slopes = window_slopes(magnitudes[max(stop - window_events, 0) : stop], lowest)
        windows.append(
            {
                "time": iso(int(catalog.time_us[stop - 1])),
                "completeness_magnitude": slopes.completeness_magnitude,
                **_slope_fields("b_value", slopes.classic),
                **_slope_fields("b_positive", slopes.positive),
                "light": light(slopes.classic, beta) if beta else "unknown",
                "light_positive": light(slopes.positive, positive_beta)
                if positive_beta
                else "unknown",
            }
        )
    return {
        "completeness_magnitude": lowest,
        "window_events": window_events,
        "background_b_value": beta and beta / LN10,
        "background_b_positive": positive_beta and positive_beta / LN10,
        "light": windows[-1]["light"],
        "windows": windows,
        "papers": _expected_by_the_papers(beta) if beta else None,
    }


def _slope_fields(name: str, slope: Slope | None) -> dict[str, float | None]:
    return {name: slope and slope.b_value, f"{name}_error": slope and slope.beta_error / LN10}


def _expected_by_the_papers(beta: float) -> dict[str, Any]:
    r = growth_exponent(beta)
    return {
        "beta": beta,
        "B": [
            {"magnitude": m / 2, "B": correlations.apparent_beta(m / 2, beta)} for m in range(15)
        ],
        "R": [{"log10_theta": k, "R": correlations.apparent_r(10.0**k, r)} for k in range(11)],
        "aftershock_rise": correlations.aftershock_rise(beta),
        "crossover_magnitude": correlations.crossover_magnitude(beta),
    }
