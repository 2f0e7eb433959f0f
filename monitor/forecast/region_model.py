"""All that is fitted to a region's history, and the generic values for when that is too short."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

from monitor.config import Background, Region
from monitor.forecast.history import History
from monitor.science.clustering import Clustering
from monitor.science.traffic import typical_beta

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


def fit_region(history: History) -> RegionModel:
    """Fit a region's history, if it is long enough."""
    if not (fit := history.background):
        return RegionModel()
    from monitor.science.clustering_fit import fit_clustering  # the daemon itself never needs it

    lowest = history.completeness
    return RegionModel(
        Background(beta=fit.beta, minus_ln_t0=fit.minus_ln_t0),
        fit_clustering(history.complete, history.complete_periods, lowest, fit.beta),
        typical_beta(history.magnitudes, lowest),
    )


class ModelHistory:
    """The model that could have been had at each past moment: refitted as the count doubles."""

    def __init__(self, history: History) -> None:
        time_us = self._time_us = history.events.time_us
        self._fit = cache(
            lambda count: fit_region(history.until(time_us[count - 1])) if count else RegionModel()
        )

    def __call__(self, at_us: int) -> RegionModel:
        """Return a model fitted to nothing later than a moment."""
        known = int(self._time_us.searchsorted(at_us, "right"))
        return self._fit(0 if known < 512 else 1 << (known.bit_length() - 1))
