"""How often the same events, with their magnitudes in another order, would fit as well."""

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.config import Detector
from monitor.law.candidates import best_in_tails, candidate_starts, judged_errors
from monitor.law.largest import MAX_PAIRS
from monitor.law.windows import NO_EVENT, thinned_tails
from monitor.science.search import fit_many, least_errors
from monitor.times import SECOND_US

SHUFFLES = 999
_STOPPING_STEP = 100
_DRAWN_CELLS = 500_000  # at a time: a window in a dense sequence holds 50,000 events


def chance(time_us: Ints, magnitudes: Floats, detector: Detector, enough: float = 1.0) -> float:
    """Return (k + 1)/1000, where k reorderings of a window, given oldest first, do as well.

    It stops early once the answer is sure to be above ``enough``, and then returns some value
    above that.
    """

    def errors_of(times_us: Ints, sizes: Floats) -> Floats:
        places = np.where(np.isnan(sizes), NO_EVENT, np.arange(sizes.size).reshape(sizes.shape))
        return best_in_tails(places, times_us.ravel(), sizes.ravel(), detector)[0]

    time_us, magnitudes = time_us[::-1], magnitudes[::-1]
    observed = float(errors_of(*_tails(time_us, magnitudes[None], detector))[0])
    # Seeded by the moment: the same answer every time, but not the same draws for every window.
    rng = np.random.default_rng(abs(int(time_us[0])))
    if detector.select == "all":
        orderings = _drawn(magnitudes, min(len(magnitudes), detector.max_events), rng)
    step = SHUFFLES if enough >= 1 else _STOPPING_STEP
    as_good = 1
    for first in range(0, SHUFFLES, step):
        count = min(step, SHUFFLES - first)
        if detector.select != "all":
            errors = errors_of(*_shuffled_tails(time_us, magnitudes, count, detector, rng))
        else:
            errors = _errors_up_to(observed, time_us, orderings[first : first + count], detector)
        as_good += int(np.sum(errors <= observed + 1e-9))
        if as_good / (SHUFFLES + 1) > enough:
            break
    return as_good / (SHUFFLES + 1)


def _shuffled_tails(
    time_us: Ints, magnitudes: Floats, count: int, detector: Detector, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Shuffle a whole window so many times, and return the thinned ends."""
    rows = np.diff(np.r_[np.arange(0, count, max(MAX_PAIRS // len(magnitudes), 1)), count])
    tails = [
        _tails(time_us, rng.permuted(np.tile(magnitudes, (n, 1)), axis=1), detector) for n in rows
    ]
    times_us, sizes = (np.concatenate(part) for part in zip(*tails, strict=True))
    return times_us, sizes


def _drawn(magnitudes: Floats, places: int, rng: np.random.Generator) -> Floats:
    """Shuffle only the newest places, since no others can be in a candidate."""
    others = [rng.integers(place, len(magnitudes), SHUFFLES) for place in range(places)]
    indices, parts = np.arange(len(magnitudes), dtype=np.int32), []
    step = max(_DRAWN_CELLS // len(magnitudes), 1)
    for first in range(0, SHUFFLES, step):
        rows = np.arange(min(step, SHUFFLES - first))
        order = np.tile(indices, (len(rows), 1))
        for place, drawn in enumerate(others):
            other = drawn[first : first + step]
            order[rows, other], order[:, place] = order[:, place].copy(), order[rows, other]
        parts.append(magnitudes[order[:, :places]])
    return np.concatenate(parts)


def _errors_up_to(limit: float, time_us: Ints, orderings: Floats, detector: Detector) -> Floats:
    """Return, for each ordering, an error within a limit if it has one, or else a larger one."""
    rows, firsts = np.nonzero(candidate_starts(orderings, detector))
    ages_s = (time_us[0] - time_us[: orderings.shape[1]]) / SECOND_US
    sizes, present = orderings.T.take(rows, axis=1), np.arange(len(ages_s))[:, None] <= firsts
    hopeful = np.flatnonzero(least_errors(ages_s, sizes, present, detector.relative) <= limit)
    errors = np.full(len(orderings), np.inf)
    if len(hopeful):
        width = firsts[hopeful].max() + 1
        sizes, present = sizes[:width].take(hopeful, axis=1), present[:width].take(hopeful, axis=1)
        fits = fit_many(ages_s[: len(sizes), None] * present, sizes, present)
        np.minimum.at(errors, rows[hopeful], judged_errors(fits, detector))
    return errors


def _tails(time_us: Ints, orderings: Floats, detector: Detector) -> tuple[Ints, Floats]:
    """Thin each row of magnitudes, newest first, and return the times and sizes of its end."""
    count, length = orderings.shape
    times_us, sizes = np.tile(time_us, count), orderings.ravel()
    places, _ = thinned_tails(np.repeat(np.arange(count), length), times_us, sizes, detector)
    return times_us[places], np.where(places == NO_EVENT, np.nan, sizes[places])
