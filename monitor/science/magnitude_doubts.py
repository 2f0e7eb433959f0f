"""Say where a b-value rests on something that the magnitudes do not bear out."""

import math
from collections.abc import Iterator

from monitor.science.bins import find_bins, is_uneven
from monitor.science.magnitudes import Magnitudes

_HIGHER_CUTS = 5
_LEAST_EVENTS = 30
_SIGMAS = 3.3  # with five cuts, about one sound catalogue in 200 is doubted


def step_doubts(magnitudes: Magnitudes, stated_mag: float) -> Iterator[str]:
    """Warn if the commonest type of magnitude does not fit a step that the user has stated."""
    if not len(written := magnitudes.written[magnitudes.is_main]):
        return
    found, stated = find_bins(written), magnitudes.main.bins
    if found.width > 1.02 * stated.width + 1e-9 or not stated.holds(written, 0.011):
        how = f"in steps of {found.width:.3g}" if found.width else "not rounded"
        yield (
            f"The magnitudes do not fit the stated step of {stated_mag:g}: they seem to be {how}. "
            "The b-value may be wrong."
        )


def slope_doubts(magnitudes: Magnitudes, lowest: float) -> Iterator[str]:
    """Warn if the b-value from ``lowest`` up may be wrong by more than its error."""
    if not (slope := magnitudes.classic_slope(lowest)):
        return
    main, own = magnitudes.main, magnitudes[magnitudes.is_main].at_least(lowest)
    if len(own) and is_uneven(own.values - own.first_bins(lowest), main.width, slope.beta):
        yield (
            "Some magnitudes are far commoner than their neighbours. Several steps may be mixed, "
            "or the magnitudes were converted and rounded again. The b-value may be off by more "
            "than its error. If you know the true step, give --magnitude-step."
        )
    worst = _SIGMAS, "", 0.0
    for cut in (
        main.first_bin(lowest) + k * main.tenth * main.slope for k in range(1, 1 + _HIGHER_CUTS)
    ):
        higher = magnitudes.classic_slope(cut)
        if higher and _LEAST_EVENTS <= higher.events < slope.events:
            # The higher sample is a part of the lower, so their variances are subtracted.
            spread = math.sqrt(1 / higher.events - 1 / slope.events)
            sigmas = abs(math.log(higher.beta / slope.beta)) / spread
            worst = max(worst, (sigmas, f"{cut:.3g}", higher.b_value))
    if worst[1]:
        yield (
            f"The b-value is {slope.b_value:.2f} from M {lowest:.3g}, but {worst[2]:.2f} from "
            f"M {worst[1]}. That is more than its error allows. If small earthquakes are missing, "
            "give a higher --min-magnitude."
        )
