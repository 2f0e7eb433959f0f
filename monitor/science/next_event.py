"""When the next earthquake comes, and how large: P(M, t | M0) (apoma Laboratory, Table 1)."""

import numpy as np

from monitor.catalog.columns import Bools, Ints


def by_day(days: Ints, chosen: Bools, length: int) -> Ints:
    """Count the chosen pairs by the whole days between their two events."""
    return np.bincount(days[chosen], minlength=length)


def split_half_confidence(days: Ints, given: Bools, chosen: Bools) -> float | None:
    """Compare a distribution in the two halves of the data: 1 if they agree, 0 if not at all.

    The paper names the measure, a relative mean square deviation, but gives no formula. This is
    1 − √(Σ(p1 − p2)²/Σp²), with p the mean of the halves' probabilities, and not below zero.
    """
    first = np.arange(len(days)) < len(days) // 2
    if not (chosen.any() and (given & first).any() and (given & ~first).any()):
        return None
    length = int(days.max()) + 1
    a, b = (by_day(days, chosen & half, length) / (given & half).sum() for half in (first, ~first))
    return max(0.0, 1 - float(np.sqrt(np.sum((a - b) ** 2) / np.sum(((a + b) / 2) ** 2))))
