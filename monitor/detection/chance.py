"""How often the same events, with their magnitudes in another order, would fit as well."""

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.config import Detector
from monitor.detection.candidates import best_candidates
from monitor.detection.windows import MAX_PAIRS, NO_EVENT, thinned_tails

SHUFFLES = 999


def chance(time_us: Ints, magnitudes: Floats, detector: Detector) -> float:
    """Return (k + 1)/1000, where k reorderings of a window, given oldest first, do as well."""
    time_us, magnitudes = time_us[::-1], magnitudes[::-1]
    observed = _lowest_errors(time_us, magnitudes[None], detector)[0]
    # Seeded by the moment: the same answer every time, but not the same draws for every window.
    rng = np.random.default_rng(abs(int(time_us[0])))
    count = len(magnitudes)
    if detector.select == "all" and count > 8 * detector.max_events:
        # Only the newest places can be in a candidate, so only they need drawing.
        draws = [rng.choice(count, detector.max_events, replace=False) for _ in range(SHUFFLES)]
        errors = _lowest_errors(
            time_us[: detector.max_events], magnitudes[np.array(draws)], detector
        )
    else:
        rows = np.diff(np.r_[np.arange(0, SHUFFLES, max(MAX_PAIRS // count, 1)), SHUFFLES])
        tails = [
            _tails(time_us, rng.permuted(np.tile(magnitudes, (n, 1)), axis=1), detector)
            for n in rows
        ]
        times_us, sizes = (np.concatenate(part) for part in zip(*tails, strict=True))
        errors = best_candidates(times_us, sizes, detector)[0]
    return (int(np.sum(errors <= observed + 1e-9)) + 1) / (SHUFFLES + 1)


def _lowest_errors(time_us: Ints, orderings: Floats, detector: Detector) -> Floats:
    return best_candidates(*_tails(time_us, orderings, detector), detector)[0]


def _tails(time_us: Ints, orderings: Floats, detector: Detector) -> tuple[Ints, Floats]:
    """Thin each row of magnitudes, newest first, and return the times and sizes of its end."""
    count, length = orderings.shape
    if detector.select == "all":
        width = detector.max_events
        return np.tile(time_us[:width], (count, 1)), orderings[:, :width]
    times_us, sizes = np.tile(time_us, count), orderings.ravel()
    places, _ = thinned_tails(np.repeat(np.arange(count), length), times_us, sizes, detector)
    return times_us[places], np.where(places == NO_EVENT, np.nan, sizes[places])
