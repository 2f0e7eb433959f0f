"""After revisions, tell which of the alerts found now are the ones that were found before.

Ids of events cannot tell, since they change too. Two alerts are the same if their evidence
overlaps in time and lies in the same place.
"""

from collections.abc import Sequence

import numpy as np

from monitor.catalog.geometry import unit_vectors, within_radius
from monitor.detection.chain import Chain


def pair_episodes(
    found: Sequence[Chain], known: Sequence[Chain], announced: Sequence[bool], radius_km: float
) -> dict[int, int]:
    """Pair positions in ``found`` with positions in ``known``, one to one.

    Where there is a choice, the alert that people were told of keeps its id.
    """
    began_us = np.array([_began_us(chain) for chain in known], dtype=np.int64)
    latest_us = np.array([chain.latest.time_us for chain in known], dtype=np.int64)
    ranked = []
    for i, new in enumerate(found):
        overlapping = (began_us <= new.latest.time_us) & (latest_us >= _began_us(new))
        times_us = {passed.time_us for passed in new.passes}
        for j in np.flatnonzero(overlapping).tolist():
            old = known[j]
            if _near(new, old, 2 * radius_km):
                shared = sum(passed.time_us in times_us for passed in old.passes)
                same_opening = old.passes[0][:3] == new.passes[0][:3]
                merit = (shared > 0, announced[j], old.status != "retracted", same_opening, shared)
                ranked.append((merit, -abs(old.opened_us - new.opened_us), -i, -j))
    pairs: dict[int, int] = {}
    taken = set()
    for *_, minus_i, minus_j in sorted(ranked, reverse=True):
        if -minus_i not in pairs and -minus_j not in taken:
            pairs[-minus_i] = -minus_j
            taken.add(-minus_j)
    return pairs


def _began_us(chain: Chain) -> int:
    return min(passed.began_us for passed in chain.passes)


def _near(new: Chain, old: Chain, reach_km: float) -> bool:
    places = np.array([(s.latitude, s.longitude) for s in old.passes], dtype=float)
    positions = unit_vectors(places[:, 0], places[:, 1])
    ends = new.passes[0], new.latest
    same_start = old.passes[0] == ends[0]  # which holds without positions, too
    return same_start or any(within_radius(positions, end.position, reach_km).any() for end in ends)
