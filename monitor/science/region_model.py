"""All that is fitted to a region's history, and the generic values for when that is too short."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from monitor.catalog import Catalog
from monitor.config import Background, Region
from monitor.errors import InputError
from monitor.science.background import fit_background
from monitor.science.clustering import Clustering
from monitor.science.magnitudes import SLACK_MAG, bin_width, completeness
from monitor.science.traffic import typical_beta
from monitor.times import DAY_US, YEAR_DAYS

MIN_EVENTS = 200
MIN_DAYS = 60
GENERIC_BACKGROUND = Background(beta=2.3, minus_ln_t0=11.32)
"""The papers' reference slope, with the only rate that they give, Vrancea's."""


@dataclass(frozen=True)
class RegionModel:
    """A region's statistics. The default is the generic one."""

    fitted_background: Background | None = None
    clustering: Clustering = field(default_factory=Clustering)
    typical_beta: float | None = None
    """What the traffic light compares with."""

    def background(self, region: Region) -> tuple[Background, str]:
        """Return the background to use, and whether it is configured, fitted or generic."""
        if region.background:
            return region.background, "configured"
        if self.fitted_background:
            return self.fitted_background, "fitted"
        return GENERIC_BACKGROUND, "generic"

    def outlook(self, region: Region) -> Clustering:
        """Return the clustering model. A generic one uses the configured background."""
        return self.clustering if self.fitted_background else Clustering(known=region.background)

    def to_json(self) -> dict[str, Any]:
        """Return the model for the store."""
        background = self.fitted_background and self.fitted_background.model_dump()
        return {
            "background": background,
            "clustering": self.clustering.to_json(),
            "typical_beta": self.typical_beta,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "RegionModel":
        """Undo :meth:`to_json`."""
        background = data["background"] and Background(**data["background"])
        return cls(background, Clustering.from_json(data["clustering"]), data["typical_beta"])


def span_years(catalog: Catalog) -> float:
    """Return the time from a catalogue's first event to its last."""
    return float(np.ptp(catalog.time_us)) / DAY_US / YEAR_DAYS if len(catalog) else 0.0


def fit_region(catalog: Catalog, lowest: float | None = None) -> RegionModel:
    """Fit a region's ordered earthquakes, complete from ``lowest`` up, if there are enough."""
    if len(catalog) < MIN_EVENTS:
        return RegionModel()
    lowest = completeness(catalog.magnitude) if lowest is None else lowest
    times_us = catalog.time_us[catalog.magnitude >= lowest - SLACK_MAG]
    # The last week's events have no known outcome yet, so they teach the outlook nothing.
    settled = times_us[times_us < times_us[-1] - 7 * DAY_US] if len(times_us) else times_us
    if len(settled) < MIN_EVENTS or np.ptp(times_us) < MIN_DAYS * DAY_US:
        return RegionModel()
    from monitor.science.clustering_fit import fit_clustering  # the daemon itself never needs it

    try:
        fit = fit_background(
            catalog.magnitude, span_years(catalog), lowest, bin_width(catalog.magnitude)
        )
    except InputError:  # the magnitudes are all the same
        return RegionModel()
    background = Background(beta=fit.beta, minus_ln_t0=fit.minus_ln_t0)
    typical = typical_beta(catalog.magnitude, lowest, bin_width(catalog.magnitude))
    return RegionModel(background, fit_clustering(catalog, lowest, fit.beta), typical)


class ModelHistory:
    """The model that could have been had at each past moment: refitted as the count doubles."""

    def __init__(self, catalog: Catalog) -> None:
        self._time_us = catalog.time_us
        self._fit = cache(lambda count: fit_region(catalog.take(slice(count))))

    def __call__(self, at_us: int) -> RegionModel:
        """Return a model fitted to nothing later than a moment."""
        known = int(self._time_us.searchsorted(at_us, "right"))
        return self._fit(0 if known < 512 else 1 << (known.bit_length() - 1))
