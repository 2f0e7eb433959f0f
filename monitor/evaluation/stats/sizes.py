"""Reports on the distribution of magnitudes."""

import math
from typing import Any

import numpy as np

from monitor.catalog import Catalog
from monitor.errors import InputError
from monitor.science import correlations
from monitor.science.background import Method, exceedances, fit_background, recurrence_years
from monitor.science.law import HANKS_KANAMORI, growth_exponent
from monitor.science.magnitudes import (
    LN10,
    Slope,
    at_least,
    bin_width,
    completeness,
    lowest_bin,
    positive_slope,
)
from monitor.science.region_model import span_years
from monitor.science.traffic import light, typical_beta, window_slopes
from monitor.times import iso

_MAX_WINDOWS = 400


def completeness_of(catalog: Catalog, given: float | None) -> float:
    """Return the completeness magnitude: the one given, or else an estimate."""
    if not len(catalog):
        raise InputError("there is no earthquake with a magnitude to study")
    if given is not None and not -9 < given < 10:
        raise InputError(f"--min-magnitude: {given} is not a magnitude")
    lowest = completeness(catalog.magnitude) if given is None else given
    return round(lowest_bin(lowest, bin_width(catalog.magnitude)), 6)


def background_report(catalog: Catalog, given: float | None, method: Method) -> dict[str, Any]:
    """Fit the background, with recurrence times and the roll-off law beside it."""
    lowest, width, years = (
        completeness_of(catalog, given),
        bin_width(catalog.magnitude),
        span_years(catalog),
    )
    fit = fit_background(catalog.magnitude, years, lowest, width, method)
    law = fit.beta, fit.minus_ln_t0
    sizes = np.arange(
        math.ceil(2 * lowest) / 2, min(catalog.magnitude.max() + 1.01, 9.6), 0.5
    ).tolist()
    steps, counts = exceedances(
        catalog.magnitude, math.floor(catalog.magnitude.min() * 10 + 1e-6) / 10
    )
    roll_off = None
    if len(at_least(catalog.magnitude, max(lowest, 0))) >= 10:
        mixed = correlations.fit_roll_off(catalog.magnitude, lowest, width)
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
            "magnitudes": steps.round(1).tolist(),
            "at_least": counts.astype(int).tolist(),
        },
    }


def b_value_report(
    catalog: Catalog, given: float | None, window_events: int, background_beta: float | None
) -> dict[str, Any]:
    """Estimate the slope in sliding windows, the last of which ends with the catalogue."""
    lowest, width = completeness_of(catalog, given), bin_width(catalog.magnitude)
    whole_positive = positive_slope(catalog.magnitude, width)
    beta = background_beta or typical_beta(catalog.magnitude, lowest, width)
    # The two estimators have different biases, so each is held against its own background.
    positive_beta = background_beta or (whole_positive and whole_positive.beta)
    step = max(window_events // 10, len(catalog) // _MAX_WINDOWS, 1)
    windows = []
    for stop in range(len(catalog), min(window_events, len(catalog)) - 1, -step)[::-1]:
        slopes = window_slopes(
            catalog.magnitude[max(stop - window_events, 0) : stop], lowest, width
        )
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
