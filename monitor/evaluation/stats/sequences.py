"""Reports on what follows an earthquake."""

from typing import Any

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Ints
from monitor.errors import InputError
from monitor.evaluation.stats.sizes import completeness_of
from monitor.science import bath
from monitor.science.decluster import aftershocks, reach_days, reach_km
from monitor.science.law import growth_exponent
from monitor.science.magnitudes import SLACK_MAG
from monitor.science.next_event import by_day, split_half_confidence
from monitor.science.omori import decay_integral, fit_omori
from monitor.times import DAY_US, YEAR_DAYS

ROOM_BELOW_MAINSHOCK = 2.0
"""A gap can be seen only where the catalogue is complete this far below the mainshock."""
_MAX_DAYS = 3650


def bath_report(
    beta: float, minus_ln_t0: float | None, mainshock: float, catalog: Catalog | None, lowest: float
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
        if catalog is None
        else _observed_gaps(catalog, lowest + ROOM_BELOW_MAINSHOCK),
    }


def _observed_gaps(catalog: Catalog, lowest_mainshock: float) -> dict[str, Any]:
    pairs = bath.observed_pairs(catalog, lowest_mainshock - SLACK_MAG)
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
    catalog: Catalog,
    given: float | None,
    name: str | None,
    days: float | None,
    radius_km: float | None,
) -> dict[str, Any]:
    """Fit the decay after the named event, or else after the largest."""
    completeness_of(catalog, given)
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
    lowest = completeness_of(later, given) if len(later) else given or 0
    delays_days = (
        later.time_us[later.magnitude >= lowest - SLACK_MAG] - mainshock.time_us
    ) / DAY_US
    try:
        fit = fit_omori(delays_days, 0, days)
    except InputError as error:
        raise InputError(f"{error} after {mainshock.id}; --mainshock chooses another") from None
    edges = np.geomspace(max(delays_days.min(), days * 1e-6), days, 25)
    fitted = fit.k_per_day * decay_integral(edges[:-1], np.diff(edges), fit.c_days, fit.p)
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
    }


def next_report(catalog: Catalog, given: float | None) -> dict[str, Any]:
    """Count successive pairs by the whole days between them and by classes of one magnitude."""
    lowest = completeness_of(catalog, given)
    events = catalog.take(catalog.magnitude >= lowest - SLACK_MAG)
    if len(events) < 2:
        raise InputError(f"it takes two earthquakes of M {lowest:g} or more to make a pair")
    waits_us = np.diff(events.time_us)
    days = np.minimum(waits_us // DAY_US, _MAX_DAYS)  # the last day holds all longer waits
    classes = np.floor(events.magnitude - lowest + SLACK_MAG).astype(np.int64)
    edges = {int(k): [round(lowest + k, 6), round(lowest + k + 1, 6)] for k in np.unique(classes)}

    def table(after: Bools) -> dict[str, Any]:
        sizes = [
            {"magnitude": edge, **_distribution(days, after, after & (classes[1:] == k))}
            for k, edge in edges.items()
        ]
        return {**_distribution(days, after, after), "by_magnitude": sizes}

    formers = {k: edge for k, edge in edges.items() if (classes[:-1] == k).any()}
    return {
        "completeness_magnitude": lowest,
        "mean_days": float(waits_us.mean() / DAY_US),
        **table(np.ones(len(days), dtype=bool)),
        "by_former_magnitude": [
            {"former_magnitude": edge, **table(classes[:-1] == k)} for k, edge in formers.items()
        ],
    }


def _distribution(days: Ints, after: Bools, chosen: Bools) -> dict[str, Any]:
    counts = by_day(days, chosen, int(days.max()) + 1)
    return {
        "pairs": int(chosen.sum()),
        "by_day": counts.tolist(),
        "probability_by_day": (counts / after.sum()).tolist(),
        "confidence": split_half_confidence(days, after, chosen),
    }
