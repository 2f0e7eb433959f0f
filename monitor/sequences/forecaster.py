"""The forecasts that following a sequence needs.

Generic values stand in if a model fails. They also set a floor after an earthquake that is larger
than any which the model was fitted to.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools, Ints
from monitor.config import Region
from monitor.forecasting.model import MEMORY_US, Disc, Forecast, ForecastModel
from monitor.forecasting.outlook import Outlook
from monitor.forecasting.region_model import GENERIC_MODEL, RegionModel
from monitor.forecasting.table import ForecastTable, quick_table
from monitor.science.magnitudes import SLACK_MAG
from monitor.sequences.area import rows_within
from monitor.sequences.track import Step
from monitor.times import DAY_US

_T = TypeVar("_T")
_WORTH_SCREENING_EVENTS = 50
_SCREEN_MARGIN = 0.7  # the bulk method only approximates the single one


class Forecaster:
    """Forecasts for one region, each from nothing later than its own time.

    Parameters
    ----------
    region
        Its settings.
    events
        Its earthquakes, in order.
    model_at
        Returns its model for a time.
    on_failure
        Is told whenever that model fails.
    in_bulk
        Whether to screen many events at once. That is for long histories: it needs compiled code.
    """

    def __init__(
        self,
        region: Region,
        events: Catalog,
        model_at: Callable[[int], RegionModel],
        on_failure: Callable[[Exception], None],
        in_bulk: bool = False,
    ) -> None:
        self._region, self._events, self._model_at = region, events, model_at
        self._on_failure, self._in_bulk = on_failure, in_bulk
        self._target = region.target_magnitude
        self._answers: dict[tuple[int, int, float, Disc], Forecast] = {}
        self._chosen: dict[tuple[int, Disc], RegionModel] = {}
        self._screened = np.full(len(events), np.nan)

    def target(self, at_us: int, area: Disc, horizon_us: int | None = None) -> Forecast:
        """Return the forecast of the target magnitude, by default for the watch's horizon."""
        question = at_us, horizon_us or self._region.watch.horizon_us, self._target, area
        if question not in self._answers:  # a search asks the same again for each threshold
            self._answers[question] = self._tried(
                at_us, area, lambda model: self._of(model).forecast(self._events, *question)
            )
        return self._answers[question]

    def outlook(self, step: Step, horizon_us: int) -> Outlook:
        """Return the outlook at a step."""
        where = self._region, self._events, step.time_us, horizon_us, step.area
        return self._tried(step.time_us, step.area, lambda model: model.outlook(*where))

    def table(self, step: Step) -> ForecastTable:
        """Return the whole forecast at a step, by the quick method."""
        where = self._events, step.time_us, step.area
        sizes = self._target, step.largest.magnitude or 0
        return self._tried(
            step.time_us, step.area, lambda model: quick_table(self._of(model), *where, *sizes)
        )

    def surely_below(self, rows: Ints, probability: float) -> Bools:
        """Tell at which events the watch's probability surely falls short of a given one."""
        if not self._in_bulk:
            return np.zeros(len(rows), dtype=bool)
        self._screen(rows[np.isnan(self._screened[rows]) & ~np.isnan(self._events.latitude[rows])])
        return np.asarray(self._screened[rows] < _SCREEN_MARGIN * probability)

    def _screen(self, rows: Ints) -> None:
        if len(rows) < _WORTH_SCREENING_EVENTS:
            return
        first, last = (self._model_at(int(self._events.time_us[row])) for row in rows[[0, -1]])
        if first is not last:
            for half in np.array_split(rows, 2):
                self._screen(half)
            return
        watch = self._region.watch
        self._screened[rows] = self._of(first).probabilities_after(
            self._events, rows, watch.horizon_us, self._target, watch.radius_km
        )

    def _of(self, model: RegionModel) -> ForecastModel:
        return model.forecast_model_for(self._region)

    def _model_for(self, at_us: int, area: Disc) -> RegionModel:
        own = self._model_at(at_us)
        start, stop = self._events.time_us.searchsorted([at_us - MEMORY_US, at_us], "right")
        sizes = self._events.magnitude[start:stop]
        untried = start + np.flatnonzero(sizes > own.forecast_model.trusted_to_mag + SLACK_MAG)
        if not (len(untried) and rows_within(area, self._events.take(untried)).any()):
            return own
        if (at_us, area) not in self._chosen:
            question = self._events, at_us, DAY_US, self._target, area
            self._chosen[at_us, area] = max(
                own, GENERIC_MODEL, key=lambda model: self._of(model).forecast(*question)[0]
            )
        return self._chosen[at_us, area]

    def _tried(self, at_us: int, area: Disc, work: Callable[[RegionModel], _T]) -> _T:
        try:
            return work(self._model_for(at_us, area))
        except Exception as error:
            self._on_failure(error)
            return work(GENERIC_MODEL)
