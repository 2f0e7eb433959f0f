"""The regional catalogues, each with the region that its network would configure.

The lowest magnitude is about where the catalogue is complete, or the preset's. The target is an
earthquake that would matter there. Neither was chosen by any result.
"""

import gzip
from functools import cache
from typing import NamedTuple

from monitor.config import Region
from monitor.config.model import Watch
from monitor.files.read import read_files
from monitor.forecasting.history import History
from tests.helpers.support import VRANCEA, real_data


class Catalogue(NamedTuple):
    stem: str
    region: Region


CATALOGUES = {
    "Italy": Catalogue(
        "italy_2005-2019", Region(latitude=(35, 48), longitude=(6, 19), min_magnitude=1.5)
    ),
    "Southern California": Catalogue(
        "socal_1993-2007", Region(latitude=(32, 37), longitude=(-122, -114), min_magnitude=1.5)
    ),
    "Vrancea": Catalogue("romania_2014-2023", VRANCEA),
    "New Zealand": Catalogue(
        "new_zealand_2014-2017",
        Region(latitude=(-48, -34), longitude=(165, -179), min_magnitude=3.0, target_magnitude=5.0),
    ),
    # With southern Kansas, where the same injection goes on.
    "Oklahoma": Catalogue(
        "oklahoma_2000-2016",
        Region(
            latitude=(33.6, 37.7), longitude=(-103, -94.4), min_magnitude=2.6, target_magnitude=4.0
        ),
    ),
    # The caldera is about 10 km wide, and a town stands on its shallow earthquakes.
    "Campi Flegrei": Catalogue(
        "campi_flegrei_2014-2025",
        Region(
            latitude=(40.75, 40.9),
            longitude=(14.0, 14.25),
            min_magnitude=0.5,
            target_magnitude=3.5,
            watch=Watch(radius_km=5),
        ),
    ),
}


def unpacked(stem, folder):
    """Write a catalogue into a folder as plain CSV, and return its path."""
    path = folder / f"{stem}.csv"
    path.write_bytes(gzip.decompress(real_data(f"catalogs/{stem}.csv.gz").read_bytes()))
    return path


@cache
def history_of(name):
    """Return a catalogue's earthquakes in its region, with their neighbours."""
    stem, region = CATALOGUES[name]
    return History.of(read_files([real_data(f"catalogs/{stem}.csv.gz")]).catalog, region)
