"""Choose one of an event's magnitudes, by the same rule in every format."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.files.values import is_moment_magnitude


class Magnitude(NamedTuple):
    """One of an event's magnitudes, as the file spells it."""

    id: str
    value: str
    type: str
    origin_id: str
    stations: int = 0


def preferred_magnitude(
    magnitudes: Iterable[Magnitude], preferred_id: str, origin_id: str
) -> Magnitude:
    """Take the one marked as preferred. Else prefer Mw, then the origin's own, then most stations.

    Of equal ones the first is taken. With none, the result has an empty value.
    """
    return max(
        magnitudes,
        key=lambda m: (
            bool(m.id) and m.id == preferred_id,
            bool(m.value),
            is_moment_magnitude(m.type),
            m.origin_id == origin_id,
            m.stations,
        ),
        default=Magnitude("", "", "", ""),
    )
