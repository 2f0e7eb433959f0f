"""One sequence's fit in full: the time, its interval, the magnitude, and what to distrust."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from scipy.special import fdtri

from monitor.catalog.columns import Floats, Ints
from monitor.config import Background
from monitor.errors import InputError
from monitor.science.law import HANKS_KANAMORI, mainshock_magnitude
from monitor.science.search import fit_many, max_ln_lead, squared_misfit
from monitor.times import DAY_US, SECOND_US, iso_or_none, parse_iso, to_datetime

MIN_EVENTS = 3
CONFIDENCE = 0.9
_STEPS = np.linspace(0, 1, 101)
MAX_MAINSHOCK_MAGNITUDE = 9.5


@dataclass(frozen=True)
class Fit:
    """The law fitted to a sequence. Where the magnitudes do not fall, only the misfit is set."""

    events: int
    error: float
    rms: float
    mainshock_time_us: int | None = None
    interval_us: tuple[int, int | None] | None = None
    """The 90% range of the mainshock time. Its end is None where it is open."""
    log10_tau0_days: float | None = None
    mainshock_magnitude: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def mainshock_time(self) -> datetime | None:
        """The fitted t_ms, in UTC."""
        return None if self.mainshock_time_us is None else to_datetime(self.mainshock_time_us)

    def to_json(self) -> dict[str, Any]:
        """Return the fit as commands and webhooks write it."""
        return {
            "mainshock_time": iso_or_none(self.mainshock_time_us),
            "interval": self.interval_us and [iso_or_none(end) for end in self.interval_us],
            "log10_tau0_days": self.log10_tau0_days,
            "error": self.error,
            "rms": self.rms,
            "events": self.events,
            "mainshock_magnitude": self.mainshock_magnitude,
            "warnings": list(self.warnings),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Fit":
        """Undo :meth:`to_json`."""
        start, end = data["interval"] or (None, None)
        return cls(
            data["events"],
            data["error"],
            data["rms"],
            parse_iso(data["mainshock_time"]) if data["mainshock_time"] else None,
            (parse_iso(start), parse_iso(end) if end else None) if start else None,
            data["log10_tau0_days"],
            data["mainshock_magnitude"],
            tuple(data["warnings"]),
        )


def fit_sequence(time_us: Ints, magnitudes: Floats, background: Background | None = None) -> Fit:
    """Fit the law to events that all have a magnitude."""
    count = len(time_us)
    if count < MIN_EVENTS:
        raise InputError(f"a fit needs {MIN_EVENTS} earthquakes with a magnitude; got {count}")
    last_us = int(time_us.max())
    ages_s = ((last_us - time_us) / SECOND_US)[:, None]
    fits = fit_many(ages_s, magnitudes[:, None])
    error, rms, lead_s = float(fits.error[0]), float(fits.rms[0]), float(fits.lead_s[0])
    if not fits.gives_time[0]:
        warning = "The magnitudes do not fall with time, so the fit gives no mainshock time."
        return Fit(count, error, rms, warnings=(warning,))

    def after_last_us(seconds: float) -> int:
        return last_us + round(seconds * 1000) * 1000

    shortest_s, longest_s = lead_interval_s(ages_s, magnitudes[:, None], lead_s)
    log10_tau0_days = (float(fits.ln_tau0_s[0]) - math.log(DAY_US / SECOND_US)) / math.log(10)
    open_end = ("The interval is open: the data set no latest mainshock time.",)
    fit = Fit(
        count,
        error,
        rms,
        mainshock_time_us=after_last_us(lead_s),
        interval_us=(after_last_us(shortest_s), after_last_us(longest_s) if longest_s else None),
        log10_tau0_days=log10_tau0_days,
        warnings=open_end if longest_s is None else (),
    )
    return with_magnitude(fit, float(magnitudes.max()), background) if background else fit


def with_magnitude(fit: Fit, largest_foreshock: float, background: Background) -> Fit:
    """Add the mainshock magnitude that a background implies."""
    if fit.log10_tau0_days is None:
        return fit
    magnitude, warnings = _judge_magnitude(fit.log10_tau0_days, largest_foreshock, background)
    return replace(
        fit,
        mainshock_magnitude=magnitude,
        warnings=tuple(dict.fromkeys([*fit.warnings, *warnings])),
    )


def lead_interval_s(
    ages_s: Floats, magnitudes: Floats, best_s: float
) -> tuple[float, float | None]:
    """Return the profile-likelihood range of one sequence's lead; None for an open end.

    A lead is inside if its sum of squares is within 1 + F(1, n − 2)/(n − 2) of the least. The
    large-sample χ² limit would be too narrow for sequences of five or six events.
    """
    freedom = len(ages_s) - 2

    def cost(ln_leads: Floats) -> Floats:
        return squared_misfit(ln_leads[:, None], ages_s, HANKS_KANAMORI * magnitudes)[:, 0]

    best = np.log([best_s])
    limit = cost(best)[0] * (1 + fdtri(1, freedom, CONFIDENCE) / freedom)

    def edge(bound: float) -> float | None:
        """Close in on the last lead inside, going from the best towards a bound."""
        if cost(np.array([bound]))[0] <= limit:
            return None
        inside, outside = float(best[0]), bound
        for _ in range(3):
            trials = inside + (outside - inside) * _STEPS
            last = np.flatnonzero(cost(trials[:-1]) <= limit).max(initial=0)
            inside, outside = trials[last], trials[last + 1]
        return math.exp(inside)

    return edge(0) or 1.0, edge(float(max_ln_lead(ages_s)[0]))


def _judge_magnitude(
    log10_tau0_days: float, largest: float, background: Background
) -> tuple[float | None, list[str]]:
    try:
        magnitude = mainshock_magnitude(log10_tau0_days, background.beta, background.minus_ln_t0)
    except ValueError as error:
        return None, [f"No mainshock magnitude: {error}."]
    outside = f"The mainshock magnitude, {magnitude:.1f}, is outside the law's range: it is"
    if magnitude <= largest:
        return magnitude, [f"{outside} not above the largest foreshock, {largest:.1f}."]
    if magnitude > MAX_MAINSHOCK_MAGNITUDE:
        return magnitude, [f"{outside} above {MAX_MAINSHOCK_MAGNITUDE}."]
    return magnitude, []
