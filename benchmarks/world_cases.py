"""The world's large earthquakes as cases for a forecast, each with what followed it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import Disc, disc_around, events_in, rupture_length_km
from monitor.catalog.selection import earthquakes
from monitor.config import Region
from monitor.files.read import read_files
from monitor.forecasting.world import MAINSHOCK_MAG, STRONG_FROM
from monitor.times import DAY_US, EARLIEST_US, LATEST_US, parse_iso
from tests.helpers.support import real_data

SPLIT_US = parse_iso("2007-01-01")
"""The generic values are fitted before this time, and tested from it on."""
WEEK_US, MONTH_US = 7 * DAY_US, 30 * DAY_US


class Case(NamedTuple):
    """An M 6 or more with no larger one in its disc in the 30 days before."""

    shock: Event
    disc: Disc
    later: Catalog
    """The disc's earthquakes of the next week."""

    @property
    def larger_came(self):
        return bool(np.any(self.later.magnitude > self.shock.magnitude))

    def count(self, days):
        """Return the number of M 5 or more within some days."""
        soon = self.later.time_us <= self.shock.time_us + days * DAY_US
        return int(np.sum(soon & (self.later.magnitude >= STRONG_FROM)))


@cache
def world(path=None):
    """Return a worldwide catalogue's earthquakes: by default, the USGS's of 1990 to 2014."""
    path = path or real_data("catalogs/world_1990-2014.csv.gz")
    return earthquakes(read_files([path]).catalog, Region())


def cases(events, since_us, until_us):
    """Return the cases between two times whose month before and week after are in the catalogue."""
    since_us = max(since_us, events.time_us[0] + MONTH_US)
    until_us = min(until_us, events.time_us[-1] - WEEK_US)
    wanted = (events.time_us >= since_us) & (events.time_us < until_us)
    found = []
    for shock in events.take(wanted & (events.magnitude >= MAINSHOCK_MAG)):
        disc, at_us = disc_around(shock, 15 + rupture_length_km(shock.magnitude)), shock.time_us
        if np.all(events_in(events, disc, at_us - MONTH_US, at_us).magnitude <= shock.magnitude):
            found.append(Case(shock, disc, events_in(events, disc, at_us, at_us + WEEK_US)))
    return found


def worlds():
    """Return the USGS's catalogues: of 1990 to 2014, and of 2021 to 2022."""
    return world(), world(real_data("catalogs/world_2021-2022.csv.gz"))


def all_cases(since_us=EARLIEST_US, until_us=LATEST_US):
    """Return the cases of both catalogues, each with its catalogue."""
    return [(events, case) for events in worlds() for case in cases(events, since_us, until_us)]
