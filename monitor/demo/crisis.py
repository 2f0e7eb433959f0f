"""A made-up crisis for the demo: a swarm, a large earthquake, and its aftershocks."""

import numpy as np

from monitor.catalog import Event
from monitor.times import DAY_US, HOUR_US, MINUTE_US

PLACE = "SIMULATED, not real"
LENGTH_US = 4 * DAY_US
REGION = """
[regions.simulated]
latitude = [42.0, 43.2]
longitude = [12.6, 14.2]
min_magnitude = 2.9
timezone = "Europe/Rome"
model = "california"
"""
# Hours from the start, magnitude, and the number of aftershocks from M 3 up.
_SHOCKS = ((1, 3.9, 2), (9, 4.6, 5), (30, 6.1, 120), (52, 5.2, 15))
_OMORI_C_US = 10 * MINUTE_US


def crisis(start_us: int) -> list[Event]:
    """Return the same made-up earthquakes each time, in order, for four days from ``start_us``."""
    rng, rows = np.random.default_rng(2), []
    for hours, magnitude, count in _SHOCKS:
        time_us = start_us + hours * HOUR_US
        # Omori's law with p = 1 is uniform in the logarithm of the delay.
        ratio = 1 + (LENGTH_US - hours * HOUR_US) / _OMORI_C_US
        delays_us = _OMORI_C_US * (ratio ** rng.random(count) - 1)
        sizes = 2.95 + rng.exponential(1 / np.log(10), count) % (magnitude - 3.5)
        rows += [(time_us, magnitude), *zip(time_us + delays_us, sizes, strict=True)]
    along, across = rng.normal(0, [[0.05], [0.02]], (2, len(rows)))  # a fault that runs north-west
    north, east = (42.6 + along).round(3).tolist(), (13.3 - along + across).round(3).tolist()
    return [
        Event(f"simulated-{i}", int(t), north[i], east[i], 9, round(float(m), 1), "Mw", None, PLACE)
        for i, (t, m) in enumerate(sorted(rows))
    ]


def poll_times_us(events: list[Event], start_us: int) -> list[int]:
    """Return when the demo polls: just after each larger earthquake, and every eight hours."""
    larger = (event.time_us + MINUTE_US for event in events if (event.magnitude or 0) >= 3.9)
    return sorted({*larger, *range(start_us, start_us + LENGTH_US + 1, 8 * HOUR_US)})
