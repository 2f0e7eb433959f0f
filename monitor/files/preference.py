"""Choose among an event's magnitudes and descriptions, by the same rule in every format."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from monitor.files.values import is_moment_magnitude

_PLACE_KINDS = ("region name", "flinn-engdahl region", "earthquake name", "nearest cities")
_NORDIC_CODE = re.compile(r"\s*[LRD][A-Z*]?\s*")  # local, regional or distant, and the event's type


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


def preferred_place(descriptions: Mapping[str, str]) -> str:
    """Choose among descriptions, by their kind in lower case. One of no kind comes last."""
    plain = descriptions.get("", "")  # ObsPy puts a Nordic file's code here
    last = "" if _NORDIC_CODE.fullmatch(plain) else plain
    return next(filter(None, map(descriptions.get, _PLACE_KINDS)), last)
