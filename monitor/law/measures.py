"""Work out what an alert is worth, and judge its gates. If a measure fails, the alert stands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import Disc, distance_km
from monitor.config import Detector
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.results import MEMORY_US, Outlook
from monitor.forecasting.world import depth_loss_mag
from monitor.law.alert import Alert
from monitor.law.chance import chance
from monitor.law.rule import Pass
from monitor.law.windows import Windows
from monitor.science.decluster import reach_days, reach_km
from monitor.science.fit import Fit, fit_sequence, with_magnitude
from monitor.times import DAY_US, EARLIEST_US

_T = TypeVar("_T")


class Unmeasured(NamedTuple):
    """An alert that needs fresh measures."""

    alert: Alert
    judged_before_us: int = EARLIEST_US
    """The gates' verdict on its earlier passes still holds."""

    def unjudged(self) -> list[Pass] | None:
        """Return the passes that the gates must judge, or None if an earlier one has passed."""
        progress, start_us = self.alert.progress, self.judged_before_us
        if progress.first_gate_pass_us is not None and progress.first_gate_pass_us < start_us:
            return None
        return [passed for passed in progress.passes if passed.time_us >= start_us]

    def events_from_us(self, detector: Detector) -> int:
        """Return the time from which measuring it needs the region's earthquakes."""
        passes = (detector.gated and self.unjudged()) or self.alert.progress.passes[-1:]
        return passes[0].time_us - max(MEMORY_US, detector.window_us)


@dataclass(frozen=True)
class Measures:
    """Measures one detector's passes, each from nothing later than its own time."""

    detector: Detector
    forecaster: Forecaster
    """Holds the region's earthquakes."""
    on_failure: Callable[[Exception], None]
    """Is told of each measure that could not be worked out."""
    _chances: dict[Pass, float] = field(init=False, default_factory=dict, compare=False)

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self.forecaster.history.events, self.detector)

    def _whole_chance(self, passed: Pass) -> float:
        """A replay measures an alert's last pass for its message, and again for its end."""
        if passed not in self._chances:
            self._chances[passed] = self.chance(passed)
        return self._chances[passed]

    def measured(self, job: Unmeasured) -> Alert:
        """Return an alert with fresh measures, but for its track record."""
        alert, gate_us = job.alert, job.alert.progress.first_gate_pass_us
        unjudged = job.unjudged()
        if unjudged is not None:
            gate_us = next((p.time_us for p in unjudged if self.passes_gates(p)), None)
        latest, fit = alert.progress.passes[-1], plain_fit(alert.sequence)
        if model := self._tried(lambda: self.forecaster.info(latest.time_us)):
            largest, background = alert.sequence[0].magnitude or 0, model.background
            fit = with_magnitude(fit, largest, background.beta, background.minus_ln_t0)
        return replace(
            alert,
            fit=fit,
            generic_background=model is not None and model.background_origin == "generic",
            chance=self._tried(lambda: self._whole_chance(latest)),
            outlook=self._tried(lambda: self.outlook(latest)),
            preceded_by=self._tried(lambda: self._mainshock_before(alert)),
            progress=replace(alert.progress, measured=True, first_gate_pass_us=gate_us),
        )

    def chance(self, passed: Pass, enough: float = 1.0) -> float:
        """Return the share of reorderings of a pass's window that fit as well.

        It is exact up to ``enough``. Beyond that it is only some larger value.
        """
        catalog = self.forecaster.history.events
        members = self._windows.members(_row_of(passed, catalog))
        window = catalog.time_us[members], catalog.magnitude[members]
        return chance(*window, self.detector, enough)

    def outlook(self, passed: Pass) -> Outlook:
        """Return the outlook at a pass, for the place and time in which it could be followed."""
        disc = Disc(passed.latitude or 0, passed.longitude or 0, self.detector.radius_km)
        return self.forecaster.outlook(passed.time_us, self.detector.horizon_us, disc)

    def passes_gates(self, passed: Pass) -> bool:
        """Judge both gates. One that cannot be judged is open."""
        detector = self.detector
        if detector.min_probability is not None:
            outlook = self._tried(lambda: self.outlook(passed))
            if outlook and outlook.probability < detector.min_probability:
                return False
        if detector.max_chance is None:
            return True
        return (self._tried(lambda: self.chance(passed)) or 0) <= detector.max_chance

    def _mainshock_before(self, alert: Alert) -> Event | None:
        """Find the largest earlier event whose Gardner-Knopoff window holds the fitted ones."""
        first, last = alert.sequence[0], alert.sequence[-1]
        catalog = self.forecaster.history.inside
        start, stop = catalog.time_us.searchsorted([last.time_us - MEMORY_US, last.time_us])
        larger = catalog.take(
            start + np.flatnonzero(catalog.magnitude[start:stop] > (first.magnitude or 0))
        )
        here = np.array([last.latitude, last.longitude], dtype=float)
        far = distance_km(larger.latitude, larger.longitude, *here) > reach_km(larger.magnitude)
        # Those windows are for the crust. A deep earthquake has far fewer aftershocks.
        days = reach_days(larger.magnitude) / 10 ** depth_loss_mag(larger.depth_km)
        old = last.time_us - larger.time_us > days * DAY_US
        near = larger.take(~far & ~old)
        return near[int(near.magnitude.argmax())] if len(near) else None

    def _tried(self, work: Callable[[], _T]) -> _T | None:
        try:
            return work()
        except Exception as error:
            self.on_failure(error)
            return None


@lru_cache(maxsize=1)  # a new alert is made with this fit, and then measured from it
def plain_fit(sequence: tuple[Event, ...]) -> Fit:
    """Fit the law to events, without a mainshock magnitude."""
    events = Catalog.from_events(sequence)
    return fit_sequence(events.time_us, events.magnitude)


def _row_of(passed: Pass, catalog: Catalog) -> int:
    row = int(catalog.time_us.searchsorted(passed.time_us))
    while catalog.id[row] != passed.sequence[-1]:
        row += 1
    return row
