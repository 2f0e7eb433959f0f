"""Two fits of one model as a weighted mean, while a region goes over from one to the other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import Disc
from monitor.forecasting.grid import Sources, scaled, share_from
from monitor.forecasting.history import History
from monitor.forecasting.model import ForecastModel
from monitor.forecasting.results import Forecast, OnStage, Rates, Simulated

_MATCHED_MAGNITUDE = 5.0  # a map has one slope, so the two fits' counts are added up here


@dataclass(frozen=True, kw_only=True)
class Blend(ForecastModel):
    """The ``later`` fit with a weight of ``share``, and the ``former`` with the rest.

    What cannot be averaged, such as a simulation, comes from the fit with more weight.
    """

    former: ForecastModel
    later: ForecastModel
    share: float

    @classmethod
    def of(cls, former: ForecastModel, later: ForecastModel, share: float) -> Self:
        """Blend two fits. The blend goes by the later one's name and rounding."""
        shared = {
            name: getattr(later, name)
            for name in ForecastModel.__dataclass_fields__
            if name != "name"
        }
        blend = cls(former=former, later=later, share=share, **shared)
        object.__setattr__(blend, "name", later.name)
        return blend

    @classmethod
    def fit(cls, history: History, progress: OnStage = lambda _: None) -> Self:
        raise TypeError("a blend is made of two fits, and is not fitted itself")

    @property
    def _heavier(self) -> ForecastModel:
        return self.later if self.share >= 0.5 else self.former

    def _mean(self, ask: Callable[[ForecastModel, float], Any], magnitude: float) -> Floats:
        """Ask both fits. Each has its own rounding, and so its own name for the same threshold."""
        former = ask(self.former, magnitude + (self.former.bin_mag - self.bin_mag) / 2)
        return np.average([former, ask(self.later, magnitude)], 0, [1 - self.share, self.share])

    def forecast(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> Forecast:
        mean = self._mean(
            lambda m, size: m.forecast(past, at_us, horizon_us, size, disc), magnitude
        )
        return Forecast(*mean.tolist())

    def count_range(
        self, past: Catalog, at_us: int, horizon_us: int, magnitude: float, disc: Disc
    ) -> tuple[int, int, int]:
        mean = self._mean(
            lambda m, size: m.count_range(past, at_us, horizon_us, size, disc), magnitude
        )
        median, low, high = map(round, mean.tolist())
        return median, low, high

    def probabilities_after(
        self, past: Catalog, rows: Ints, horizon_us: int, magnitude: float, radius_km: float
    ) -> Floats:
        return self._mean(
            lambda m, size: m.probabilities_after(past, rows, horizon_us, size, radius_km),
            magnitude,
        )

    def sources(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Sources:
        former, later = (
            m.sources(past, at_us, horizon_us, disc) for m in (self.former, self.later)
        )
        old, new = (share_from(_MATCHED_MAGNITUDE, one.beta) for one in (former, later))
        share, rest = self.share, (1 - self.share) * old / new
        return later._replace(
            steady=scaled(later.steady, share) + scaled(former.steady, rest),
            triggered=scaled(later.triggered, share) + scaled(former.triggered, rest),
            usual=scaled(later.usual, share) + scaled(former.usual, rest),
            even_steady=share * later.even_steady + rest * former.even_steady,
            even_usual=share * later.even_usual + rest * former.even_usual,
        )

    def simulate(self, *question: Any, **more: Any) -> Simulated | None:
        return self._heavier.simulate(*question, **more)

    def rates(self, past: Catalog, at_us: int, horizon_us: int, disc: Disc) -> Rates | None:
        return self._heavier.rates(past, at_us, horizon_us, disc)

    def scatter(self, past: Catalog, at_us: int, disc: Disc) -> float | None:
        return self._heavier.scatter(past, at_us, disc)

    def leading_parent(self, past: Catalog, at_us: int, horizon_us: int) -> Event | None:
        return self._heavier.leading_parent(past, at_us, horizon_us)
