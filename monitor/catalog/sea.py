"""Where the sea is, roughly. ``make towns`` builds ``sea.npz`` from the coasts of GSHHG."""

from functools import cache
from importlib.resources import files

import numpy as np

from monitor.catalog.columns import Bools

SQUARE_DEGREES = 0.25


@cache
def _squares() -> Bools:
    with files(__package__).joinpath("sea.npz").open("rb") as file, np.load(file) as stored:
        return np.unpackbits(stored["bits"]).astype(bool).reshape(round(180 / SQUARE_DEGREES), -1)


def is_at_sea(latitude: float, longitude: float) -> bool:
    """Tell whether a position is at sea, or within about 30 km of it.

    >>> tohoku, kaikoura, gaziantep = (38.3, 142.4), (-42.74, 173.05), (37.23, 37.01)
    >>> is_at_sea(*tohoku), is_at_sea(*kaikoura), is_at_sea(*gaziantep)
    (True, True, False)
    """
    squares = _squares()
    row = min(int((latitude + 90) / SQUARE_DEGREES), len(squares) - 1)
    return bool(squares[row, int((longitude + 180) % 360 / SQUARE_DEGREES)])
