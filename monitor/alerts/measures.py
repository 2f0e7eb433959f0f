"""Work out what an alert is worth, and judge its gates. If a measure fails, the alert stands."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from monitor.alerts.alert import Alert
from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import distance_km
from monitor.detection.bulk import bulk_windows
from monitor.detection.chain import Pass
from monitor.detection.chance import chance
from monitor.detection.rule import Rule
from monitor.detection.windows import Windows
from monitor.forecasting.model import MEMORY_US, Disc
from monitor.forecasting.outlook import Outlook
from monitor.forecasting.region_model import RegionModel
from monitor.science.decluster import reach_days, reach_km
from monitor.science.fit import Fit, fit_sequence, with_magnitude
from monitor.times import DAY_US, EARLIEST_US, LATEST_US

_T = TypeVar("_T")
_GENERIC = "The mainshock magnitude rests on a generic background, for want of history."


class Measures:
    """Measures one rule's passes, each from nothing later than its own time.

    Parameters
    ----------
    rule
        The detector and its region.
    load
        Returns the region's ordered earthquakes, from the given time or earlier. It is called
        only when they are needed.
    model_at
        Returns the region's model for a time.
    on_failure
        Is told of each measure that could not be worked out.
    in_bulk
        Allows compiled code, for a large catalogue. The daemon must not wait for that.
    """

    def __init__(
        self,
        rule: Rule,
        load: Callable[[int], Catalog],
        model_at: Callable[[int], RegionModel],
        on_failure: Callable[[Exception], None],
        in_bulk: bool = False,
    ) -> None:
        self._make_windows = bulk_windows if in_bulk else Windows
        self._rule, self._load, self._model_at, self._on_failure = rule, load, model_at, on_failure
        self._loaded_for_us = LATEST_US
        self._windows = Windows(Catalog.from_events([]), rule.detector)

    def earthquakes(self, time_us: int) -> Catalog:
        """Return the earthquakes that bear on a time, and all later ones."""
        if time_us < self._loaded_for_us:
            catalog = self._load(time_us - max(MEMORY_US, self._rule.detector.window_us))
            if catalog is not self._windows.catalog:
                self._windows = self._make_windows(catalog, self._rule.detector)
            self._loaded_for_us = time_us
        return self._windows.catalog

    def chance(self, passed: Pass, enough: float = 1.0) -> float:
        """Return the share of reorderings of a pass's window that fit as well.

        It is exact up to ``enough``. Beyond that it is only some larger value.
        """
        catalog = self.earthquakes(passed.time_us)
        members = self._windows.members(_row_of(passed, catalog))
        window = catalog.time_us[members], catalog.magnitude[members]
        return chance(*window, self._rule.detector, self._windows.compiled, enough)

    def outlook(self, passed: Pass) -> Outlook:
        """Return the outlook at a pass, for the place and time in which it could be followed."""
        region, detector = self._rule.region, self._rule.detector
        disc = Disc(passed.latitude or 0, passed.longitude or 0, detector.radius_km)
        model, catalog = self._model_at(passed.time_us), self.earthquakes(passed.time_us)
        return model.outlook(region, catalog, passed.time_us, detector.horizon_us, disc)

    def first_gate_pass_us(self, passes: Iterable[Pass]) -> int | None:
        """Return the time of the first pass that is evidence enough to send the alert."""
        return next((p.time_us for p in passes if self.passes_gates(p)), None)

    def measured(self, alert: Alert, judged_before_us: int = EARLIEST_US) -> Alert:
        """Return an alert with fresh measures, but for its track record.

        The gates' verdict on its passes before ``judged_before_us`` is taken to still hold.
        """
        passes, gate_us = alert.progress.passes, alert.progress.first_gate_pass_us
        if gate_us is None or gate_us >= judged_before_us:
            gate_us = self.first_gate_pass_us(p for p in passes if p.time_us >= judged_before_us)
        mainshock = self._tried(lambda: self._mainshock_before(alert))
        return replace(
            alert,
            fit=self._fit(alert, mainshock),
            chance=self._tried(lambda: self.chance(passes[-1])),
            outlook=self._tried(lambda: self.outlook(passes[-1])),
            preceded_by=mainshock,
            progress=replace(alert.progress, measured=True, first_gate_pass_us=gate_us),
        )

    def passes_gates(self, passed: Pass) -> bool:
        """Judge both gates. One that cannot be judged is open."""
        detector = self._rule.detector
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
        catalog = self.earthquakes(last.time_us)
        start, stop = catalog.time_us.searchsorted([last.time_us - MEMORY_US, last.time_us])
        larger = catalog.take(
            start + np.flatnonzero(catalog.magnitude[start:stop] > (first.magnitude or 0))
        )
        here = np.array([last.latitude, last.longitude], dtype=float)
        far = distance_km(larger.latitude, larger.longitude, *here) > reach_km(larger.magnitude)
        old = last.time_us - larger.time_us > reach_days(larger.magnitude) * DAY_US
        near = larger.take(~far & ~old)
        return near[int(near.magnitude.argmax())] if len(near) else None

    def _fit(self, alert: Alert, mainshock: Event | None) -> Fit:
        fit, warnings = plain_fit(alert.sequence), []
        if model := self._tried(lambda: self._model_at(alert.sequence[-1].time_us)):
            background, origin = model.background(self._rule.region)
            largest = alert.sequence[0].magnitude or 0
            fit = with_magnitude(fit, largest, background.beta, background.minus_ln_t0)
            warnings += [_GENERIC] * (origin == "generic")
        if mainshock:
            warnings.append(
                f"The fitted events follow an M {mainshock.magnitude:.1f} and are probably its "
                "aftershocks. The law is about foreshocks, so its time and magnitude mean nothing."
            )
        return replace(fit, warnings=(*fit.warnings, *warnings))

    def _tried(self, work: Callable[[], _T]) -> _T | None:
        try:
            return work()
        except Exception as error:
            self._on_failure(error)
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
