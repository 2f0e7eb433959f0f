"""Reports on what follows an earthquake."""

from typing import Any

import numpy as np

from monitor.catalog.columns import Bools, Ints
from monitor.errors import InputError
from monitor.evaluation.stats.sizes import completeness_of, gap_fields
from monitor.forecast.history import History
from monitor.science import bath
from monitor.science.decluster import aftershocks, reach_days, reach_km
from monitor.science.law import growth_exponent
from monitor.science.magnitudes import SLACK_MAG
from monitor.science.next_event import by_day, split_half_confidence
from monitor.science.omori import decay_integral, fit_omori
from monitor.science.periods import gap_warnings, gaps_json
from monitor.times import DAY_US, YEAR_DAYS

ROOM_BELOW_MAINSHOCK = 2.0
"""A gap can be seen only where the catalogue is complete this far below the mainshock."""
_MAX_DAYS = 3650


def bath_report(
    beta: float, minus_ln_t0: float | None, mainshock: float, history: History | None
) -> dict[str, Any]:
    """Give the three gaps and the partner's curve, beside the gaps in a catalogue, if any."""
    r, gaps = growth_exponent(beta), bath.gaps(beta)
    delays = np.geomspace(*bath.delay_range(mainshock, r), 40)
    t1_years = (
        None if minus_ln_t0 is None else bath.accumulation_years(mainshock, beta, minus_ln_t0)
    )
    return {
        "beta": beta,
        **gaps._asdict(),
        "partner": {
            "mainshock_magnitude": mainshock,
            "magnitude": mainshock - gaps.dynamical,
            "delay_over_t1": bath.partner_delay(r),
            "delay_days": t1_years and t1_years * YEAR_DAYS * bath.partner_delay(r),
            "curve": {
                "delay_over_t1": delays.tolist(),
                "magnitude": bath.partner_magnitude(mainshock, delays, r).tolist(),
            },
        },
        "observed": None
        if history is None
        else _observed_gaps(history, completeness_of(history) + ROOM_BELOW_MAINSHOCK),
        **(gap_fields(history) if history else {}),
    }


def _observed_gaps(history: History, lowest_mainshock: float) -> dict[str, Any]:
    catalog = history.events
    ends_us = catalog.time_us + (reach_days(catalog.magnitude) * DAY_US).astype(np.int64)
    unbroken = history.periods.cover(catalog.time_us, np.minimum(ends_us, catalog.time_us[-1]))
    pairs = bath.observed_pairs(catalog, lowest_mainshock - SLACK_MAG)
    pairs = [pair for pair in pairs if unbroken[pair[0]]]
    found = [
        {
            "mainshock": catalog.id[first],
            "magnitude": float(catalog.magnitude[first]),
            "gap": round(float(catalog.magnitude[first] - catalog.magnitude[second]), 6),
            "delay_days": float(catalog.time_us[second] - catalog.time_us[first]) / DAY_US,
        }
        for first, second in pairs
        if second is not None
    ]
    gaps = np.array([pair["gap"] for pair in found])
    return {
        "min_mainshock_magnitude": round(lowest_mainshock, 6),
        "mainshocks": len(pairs),
        "without_aftershock": len(pairs) - len(found),
        "mean_gap": float(gaps.mean()) if len(gaps) else None,
        "mean_gap_error": float(gaps.std(ddof=1) / len(gaps) ** 0.5) if len(gaps) > 1 else None,
        "pairs": found,
    }


def omori_report(
    history: History,
    name: str | None,
    days: float | None,
    radius_km: float | None,
) -> dict[str, Any]:
    """Fit the decay after the named event, or else after the largest."""
    completeness_of(history)
    catalog, given = history.events, history.given_completeness
    rows = np.flatnonzero(catalog.id == name) if name else [catalog.magnitude.argmax()]
    if not len(rows):
        raise InputError(f"--mainshock: there is no earthquake with the id {name!r}")
    row, mainshock = int(rows[0]), catalog[int(rows[0])]
    size, left_days = catalog.magnitude[row], (catalog.time_us[-1] - mainshock.time_us) / DAY_US
    days, radius_km = (
        float(min(days or reach_days(size), left_days)),
        radius_km or float(reach_km(size)),
    )
    later = catalog.take(aftershocks(catalog, row, days + 1e-9, radius_km))
    lowest = History(later, history.region, None, given).completeness if len(later) else given or 0
    delays_days = (
        later.time_us[later.magnitude >= lowest - SLACK_MAG] - mainshock.time_us
    ) / DAY_US
    observed = history.periods.between(mainshock.time_us, mainshock.time_us + round(days * DAY_US))
    starts, ends = (np.array(observed.spans_us).T - mainshock.time_us) / DAY_US
    try:
        fit = fit_omori(delays_days, starts, ends)
    except InputError as error:
        raise InputError(f"{error} after {mainshock.id}; --mainshock chooses another") from None
    edges = np.geomspace(max(delays_days.min(), days * 1e-6), days, 25)
    seen = np.clip(edges[:, None], starts, ends)
    fitted = fit.k_per_day * decay_integral(
        seen[:-1], np.diff(seen, axis=0), fit.c_days, fit.p
    ).sum(1)
    return {
        "mainshock": mainshock.to_json(),
        "events": len(delays_days),
        "completeness_magnitude": lowest,
        "days": days,
        "radius_km": radius_km,
        **fit._asdict(),
        "bins": {
            "edges_days": edges.tolist(),
            "observed": np.histogram(delays_days, edges)[0].tolist(),
            "fitted": fitted.tolist(),
        },
        "gaps": gaps_json(observed),
        "warnings": gap_warnings(observed),
    }


def next_report(history: History) -> dict[str, Any]:
    """Count successive pairs by the whole days between them and by classes of one magnitude."""
    lowest, events = completeness_of(history), history.complete
    firsts = np.flatnonzero(history.periods.cover(events.time_us[:-1], events.time_us[1:]))
    if not len(firsts):
        raise InputError(f"it takes two earthquakes of M {lowest:g} or more to make a pair")
    waits_us = np.diff(events.time_us)[firsts]
    days = np.minimum(waits_us // DAY_US, _MAX_DAYS)  # the last day holds all longer waits
    classes = np.floor(events.magnitude - lowest + SLACK_MAG).astype(np.int64)
    edges = {int(k): [round(lowest + k, 6), round(lowest + k + 1, 6)] for k in np.unique(classes)}

    def table(after: Bools) -> dict[str, Any]:
        sizes = [
            {"magnitude": edge, **_distribution(days, after, after & (classes[firsts + 1] == k))}
            for k, edge in edges.items()
        ]
        return {**_distribution(days, after, after), "by_magnitude": sizes}

    formers = {k: edge for k, edge in edges.items() if (classes[firsts] == k).any()}
    return {
        "completeness_magnitude": lowest,
        "mean_days": float(waits_us.mean() / DAY_US),
        **table(np.ones(len(days), dtype=bool)),
        "by_former_magnitude": [
            {"former_magnitude": edge, **table(classes[firsts] == k)} for k, edge in formers.items()
        ],
        **gap_fields(history),
    }


def _distribution(days: Ints, after: Bools, chosen: Bools) -> dict[str, Any]:
    counts = by_day(days, chosen, int(days.max()) + 1)
    return {
        "pairs": int(chosen.sum()),
        "by_day": counts.tolist(),
        "probability_by_day": (counts / after.sum()).tolist(),
        "confidence": split_half_confidence(days, after, chosen),
    }
