"""Forecasts with a known truth, and a store that holds them."""

import numpy as np
from scipy.stats import poisson

from monitor.catalog.geometry import Disc
from monitor.forecasting.results import Outlook
from monitor.forecasting.table import HORIZONS_US, ROUNDING_MAG, Larger, Row, Within
from monitor.science.magnitudes import LN10
from monitor.science.omori import decay_integral
from monitor.sequences.issued import Issued
from monitor.store.event_writer import EventWriter
from monitor.store.forecasts import save_issued
from monitor.store.schema import prepare
from monitor.store.sources import update_source
from monitor.times import DAY_US
from tests.helpers.support import T0_US, quake

DAY_S = 86_400
_OMORI = 0.02, 1.0
_PRODUCTIVITY = 0.02
_SIZES = np.array([3.0, 4.0, 4.5, 5.0])


def forecast(largest, days=0.0, sequence="s", rows=None, larger=0.1, late_us=0, area=None):
    """Issue a forecast some days after an earthquake: by default, 20% for M 5 within a day."""
    at_us = largest.time_us + round(days * DAY_US)
    rows = rows or [Row(DAY_US, 5.0, 0.2, 0.01, 0.3, 0, 0, 1)]
    area = area or Disc(largest.latitude, largest.longitude, 20.0)
    outlook = Outlook(at_us, 4.5, DAY_US, 20.0, 0.3, 0.01, "generic", "etas")
    return Issued(
        at_us,
        "etas",
        Within(*area) if np.isfinite(area.radius_km) else None,
        tuple(rows),
        (Larger(DAY_US, largest.magnitude, larger),),
        *(f"{sequence}-{at_us}", sequence, at_us + late_us, 0, None, None),
        *(largest, outlook, outlook),
    )


def simulated(seed, sequences=100, factor=1):
    """Return Reasenberg-Jones sequences, and forecasts from their true rates times a factor.

    The forecasts overlap, and a larger mainshock gets more of them, as in the daemon.
    """
    rng, events, issued = np.random.default_rng(seed), [], []
    days = np.repeat(np.array(HORIZONS_US) / DAY_US, len(_SIZES))
    sizes = np.tile(_SIZES, len(HORIZONS_US))
    for number in range(sequences):
        size = round(min(4.5 + rng.exponential(1 / LN10), 6.5), 1)
        events.append(main := quake(f"m{number}", 4 * DAY_S * number, size, 40 + number % 20))
        scale = _PRODUCTIVITY * 10 ** (size + ROUNDING_MAG)
        count = rng.poisson(scale / 10**3 * decay_integral(0, 60, *_OMORI))
        ages = _OMORI[0] * ((1 + 60 / _OMORI[0]) ** rng.random(count) - 1)
        for n, age in enumerate(ages):
            after = main._replace(
                id=f"a{number}-{n}", magnitude=round(2.95 + rng.exponential(1 / LN10), 1)
            )
            events.append(after._replace(time_us=main.time_us + round(age * DAY_US)))
        for age in np.r_[0, np.geomspace(0.01, 20, round(5 * 10 ** ((size - 4.5) / 2)))]:
            means = factor * scale / 10**sizes * decay_integral(age, days, *_OMORI)
            counts = poisson.ppf([[0.5], [0.025], [0.975]], means).astype(int).T.tolist()
            rows = [
                Row(round(d * DAY_US), float(m), float(-np.expm1(-mean)), 0.0, float(mean), *ends)
                for d, m, mean, ends in zip(days, sizes, means, counts, strict=True)
            ]
            issued.append(forecast(main, age, f"s{number}", rows, larger=None))
    return events, issued


def store(rig, events, issued, until_us, region="here"):
    """Write them as a daemon would have, which has polled without a break until a time."""
    prepare(rig.database)
    with rig.database.write() as connection:
        EventWriter(connection, "net", until_us).add(events)
        read = {"polled_through_us": until_us, "read_through_us": until_us}
        update_source(connection, "net", polled_from_us=T0_US - DAY_US, **read)
        save_issued(connection, region, issued, None)
