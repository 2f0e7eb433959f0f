"""Where the next week's aftershocks are forecast, three hours after each great earthquake."""

import numpy as np

from benchmarks.measure import report
from benchmarks.world_cases import SPLIT_US, WEEK_US, all_cases
from monitor.catalog.geometry import disc_around, distance_km, events_in, rupture_length_km
from monitor.forecasting.etas.model import Etas
from monitor.forecasting.results import MEMORY_US
from monitor.times import HOUR_US

DELAY_US, LEAST_MAG, DEEPEST_KM = 3 * HOUR_US, 7.5, 70
MARKS = {"before 2007": -10.873, "from 2007": -10.983}
"""The scores of 5b81c8b, which had no lines."""


def ln_densities(events, shock, delay_us=DELAY_US):
    """Return ln of the forecast's density per km² at each aftershock of the next week.

    They count within 100 km plus two rupture lengths. Each source is a density over the plane.
    """
    at_us = shock.time_us + delay_us
    disc = disc_around(shock, 100 + 2 * rupture_length_km(shock.magnitude))
    later = events_in(events, disc, at_us, at_us + WEEK_US)
    past = events_in(events, disc, at_us - MEMORY_US, at_us)
    spreads, density = Etas().sources(past, at_us, WEEK_US, disc).triggered, 0
    for spread in spreads:
        km = distance_km(later.latitude[:, None], later.longitude[:, None], *spread[:2])
        ring = spread.share_within(km + 0.1) - spread.share_within(km)
        density += ring / (np.pi * ((km + 0.1) ** 2 - km**2)) @ spread.counts
    return np.log(density / sum(spread.counts.sum() for spread in spreads))


def main():
    scores = {name: [] for name in MARKS}
    for events, case in all_cases():
        shock = case.shock
        if shock.magnitude >= LEAST_MAG and shock.depth_km < DEEPEST_KM:
            found = ln_densities(events, shock)
            period = "before 2007" if shock.time_us < SPLIT_US else "from 2007"
            scores[period] += [found] if len(found) else []
    for name, found in scores.items():
        each, pooled = np.mean([one.mean() for one in found]), np.concatenate(found)
        print(
            f"  {name}: {len(found)} earthquakes, {len(pooled):,} aftershocks; {each:.3f} with "
            f"each earthquake weighing the same, {pooled.mean():.3f} with each aftershock"
        )
        report("  nats above the mark", each - MARKS[name], at_least=0)
