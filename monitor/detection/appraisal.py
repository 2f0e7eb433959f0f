"""Work out what an alert is worth. Whatever fails here, the alert itself stands."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from monitor.catalog import Catalog
from monitor.detection.alert import Alert
from monitor.detection.chain import Pass
from monitor.detection.chance import chance
from monitor.detection.rule import Rule
from monitor.detection.windows import Windows
from monitor.detection.worth import Ending, Outlook, TrackRecord
from monitor.forecast.region_model import RegionModel
from monitor.science.clustering import Disc
from monitor.science.fit import with_magnitude

_T = TypeVar("_T")
GENERIC_WARNING = "The mainshock magnitude rests on a generic background, for want of history."


class Appraiser:
    """Appraises one detector's alerts, each from nothing later than its own moment."""

    def __init__(
        self,
        rule: Rule,
        load_catalog: Callable[[], Catalog],
        model_at: Callable[[int], RegionModel],
        on_failure: Callable[[Exception], None],
    ) -> None:
        self._watch, self._load_catalog = rule, load_catalog
        self._model_at, self._on_failure = model_at, on_failure

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self._load_catalog(), self._watch.detector)

    def chance(self, passed: Pass) -> float:
        """Return the chance of a pass's window."""
        catalog = self._windows.catalog
        event = int(catalog.time_us.searchsorted(passed.time_us))
        while catalog.id[event] != passed.sequence[-1]:
            event += 1
        members = self._windows.members(event)
        return chance(catalog.time_us[members], catalog.magnitude[members], self._watch.detector)

    def outlook(self, passed: Pass) -> Outlook:
        """Return the outlook at a pass, for the place and time in which it could be followed."""
        region, detector = self._watch.region, self._watch.detector
        limited = math.isfinite(detector.radius_km)
        disc = Disc(passed.latitude or 0, passed.longitude or 0, detector.radius_km)
        model = self._model_at(passed.time_us).outlook(region)
        when = passed.time_us, detector.horizon_us
        forecast = model.forecast(self._windows.catalog, *when, region.target_magnitude, disc)
        return Outlook(
            passed.time_us,
            region.target_magnitude,
            detector.horizon_us,
            detector.radius_km if limited else None,
            forecast.probability,
            forecast.background_probability,
            model.name,
        )

    def passes_gates(self, passed: Pass) -> bool:
        """Tell whether a pass is evidence enough to page. A gate that cannot be judged is open."""
        detector = self._watch.detector
        if detector.min_probability is not None:
            outlook = self._tried(self.outlook, passed)
            if outlook and outlook.probability < detector.min_probability:
                return False
        if detector.max_chance is None:
            return True
        return (self._tried(self.chance, passed) or 0) <= detector.max_chance

    def appraised(
        self,
        alert: Alert,
        latest: Pass,
        ungated: Sequence[Pass],
        endings: Iterable[Ending],
        backtest: dict[str, Any] | None = None,
    ) -> Alert:
        """Add the measures. ``ungated`` are the passes that have not met the gates before."""
        fit = alert.fit
        if model := self._tried(self._model_at, latest.time_us):
            background, origin = model.background(self._watch.region)
            fit = with_magnitude(fit, alert.sequence[0].magnitude or 0, background)
            fit = replace(fit, warnings=fit.warnings + (GENERIC_WARNING,) * (origin == "generic"))
        record = TrackRecord.before(latest.time_us, endings, alert.target_magnitude)
        return replace(
            alert,
            fit=fit,
            chance=self._tried(self.chance, latest),
            outlook=self._tried(self.outlook, latest),
            track_record=record._replace(backtest=backtest),
            gates_passed_us=next((s.time_us for s in ungated if self.passes_gates(s)), None),
        )

    def _tried(self, work: Callable[[Any], _T], argument: object) -> _T | None:
        try:
            return work(argument)
        except Exception as error:
            self._on_failure(error)
            return None
