"""The forecast at a moment, with what it rests on."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from monitor.api.common import place_doubts
from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import (
    Disc,
    apart_km,
    events_in,
    holds,
    rows_within,
    unit_vectors,
    within_radius,
)
from monitor.catalog.places import NEAR_KM, nearest_town, region_towns
from monitor.config import Region
from monitor.config.model import Town
from monitor.errors import InputError
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.forecasting.results import MEMORY_US, Basis, OnStage
from monitor.forecasting.table import (
    HORIZONS_US,
    MAGNITUDES,
    ForecastTable,
    TownRow,
    most_exposed_first,
)
from monitor.forecasting.towns import SHAKEN_FROM_KM
from monitor.messages import caveats
from monitor.messages.phrases import percent, usual_cell
from monitor.printing import Record, Tabular, print_table
from monitor.science.periods import gap_warnings
from monitor.sequences.area import area_of
from monitor.sequences.issued import Issued
from monitor.serial import Time, Unsent
from monitor.times import DAY_US, iso_seconds, spell_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_RADIUS_KM = 20.0
_HORIZON_NAMES = ("1 day", "7 days", "30 days")
_MOST_AREAS = 4
_IN_A_TOWN_KM = 3
_STALE_US = 30 * DAY_US


@dataclass(frozen=True)
class ForecastReport(ForecastTable, Tabular):
    """A forecast from ordinary clustering, and what it rests on."""

    basis: Basis
    parameters: dict[str, float]
    warnings: tuple[str, ...]
    id: str | None = None
    issued_us: Annotated[Time | None, Field(alias="issued_at")] = None
    revision: int | None = None
    """These three are set if it is a forecast that was issued."""
    in_force: bool = True
    """False if it was issued, and has lapsed or its sequence is over. A warning says which."""
    recent: Unsent[Any] = field(default=None, compare=False, repr=False)
    """The catalogue of the last 90 days in the disc, for the figure."""

    def _records(self) -> list[Record]:
        return [
            {"horizon_days": row.horizon_us / DAY_US}
            | {name: value for name, value in vars(row).items() if name != "horizon_us"}
            for row in self.forecast
        ]

    def _remarks(self) -> list[str]:
        heading = f"From {iso_seconds(self.at_us)}, {_where(self)}, by the {self.model} model."
        return [heading, *(f"Warning: {text}" for text in self.warnings), caveats.FORECAST]

    def show(self) -> None:
        """Print it."""
        _show(self)

    def plot(self) -> "Figure":
        """Draw the recent earthquakes, the probabilities, and the counts with their ranges."""
        return _plot(self, Catalog.from_events([]) if self.recent is None else self.recent)


class Setting(NamedTuple):
    """A model fitted up to a moment, and the place to forecast for."""

    forecaster: Forecaster
    at_us: int
    disc: Disc
    issued: Issued | None = None
    """The forecast that was issued for them, if there is one."""
    town: Town | None = None
    """The town at the disc's centre, if it was asked for by name."""
    not_in_force: str | None = None
    """Why the issued forecast does not hold, if it does not."""

    @property
    def known(self) -> History:
        """What was known at that moment."""
        return self.forecaster.history

    @property
    def recent(self) -> Catalog:
        """The earthquakes of the last 90 days in the disc."""
        events = self.forecaster.events
        events = events.take(events.time_us > self.at_us - MEMORY_US)
        positions = unit_vectors(events.latitude, events.longitude)
        return events.take(within_radius(positions, unit_vectors(*self.disc[:2]), self.disc[2]))

    @property
    def largest(self) -> Event | None:
        """The largest of those, or of the issued forecast's sequence."""
        if self.issued:
            return self.issued.largest
        recent = self.recent
        return recent[int(recent.magnitude.argmax())] if len(recent) else None

    def table(self, horizons_us: tuple[int, ...] = HORIZONS_US) -> ForecastTable:
        """Return the table that was issued, or else work one out."""
        if self.issued and horizons_us == HORIZONS_US:
            return ForecastTable(
                **{f.name: getattr(self.issued, f.name) for f in fields(ForecastTable)}
            )
        largest = self.largest and self.largest.magnitude
        return self.forecaster.table(self.at_us, self.disc, largest, horizons_us)

    def towns(self) -> tuple[TownRow, ...]:
        """Return the shaking that was issued, or else work it out. The disc's centre comes first.

        A place may be shaken by a sequence far outside its own disc.
        """
        if self.issued:
            return self.issued.towns
        region, disc = self.forecaster.region, self.disc
        asked = [self.town or _town_at(disc, region)] if math.isfinite(disc.radius_km) else []
        areas = self._active_areas()
        if asked and not areas:
            areas = [disc]
        located = self.known.events.take(np.isfinite(self.known.events.latitude))
        if not areas and len(located):
            areas = [area_of(located[-1], region.watch.radius_km)]
        first, *others = areas or [disc]
        return self.forecaster.towns(self.at_us, first, asked, others)

    def _active_areas(self) -> list[Disc]:
        """Return the areas of the earthquakes that raise the rate the most, the highest first."""
        forecaster, region, areas = self.forecaster, self.forecaster.region, list[Disc]()
        events = forecaster.events.take(np.isfinite(forecaster.events.latitude))
        reach = self.disc._replace(radius_km=self.disc.radius_km + SHAKEN_FROM_KM)
        events = events_in(events, reach, self.at_us - MEMORY_US, self.at_us)
        while len(areas) < _MOST_AREAS:
            rest = replace(forecaster, history=History(events, region))
            leader = rest.leading_event(self.at_us, DAY_US)
            if leader is None:
                break
            area = area_of(leader, region.watch.radius_km)
            if math.isfinite(self.disc.radius_km) and holds(self.disc, leader) and not areas:
                area = self.disc
            areas.append(area)
            is_strong = events.magnitude >= region.strong_magnitude
            beyond = area._replace(radius_km=2 * area.radius_km)
            events = events.take(is_strong & ~rows_within(beyond, events))
        return areas

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before trusting the forecast."""
        found, events = gap_warnings(self.known.periods), self.known.events
        model = self.forecaster.info()
        if model.failure:
            found.append(f"The fit failed, so generic values are used: {model.failure}.")
        elif model.origin == "generic":
            found.append(caveats.SHORT_HISTORY)
        if not len(self.forecaster.events):
            found.append("No earthquake is known before this moment.")
        elif len(events):
            quiet_us = self.at_us - self.known.periods.spans_us[-1][1]
            if quiet_us > _STALE_US:
                found.append(f"The history ends {spell_duration(quiet_us)} before this moment.")
        if math.isfinite(self.disc.radius_km) and np.isnan(events.latitude).any():
            found.append("Earthquakes with no position are left out of a forecast for one place.")
        return (*filter(None, [self.not_in_force]), *found, *self.doubts)

    @property
    def doubts(self) -> list[str]:
        """The warnings that point to a mistake in the question."""
        return [*self.known.magnitude_warnings, *place_doubts(self.forecaster.events, self.disc)]


def fitted_at(
    history: History, at_us: int, model_name: str | None = None, progress: OnStage = lambda _: None
) -> Forecaster:
    """Fit a model, by default the region's, as the daemon would have at a moment."""
    known = history.until(at_us)
    return Forecaster.fitted(known, known.fit_until_us(at_us), model_name, progress)


def prepare(
    forecaster: Forecaster, at_us: int, near: tuple[float, float] | None, radius_km: float | None
) -> Setting:
    """Choose the disc. With neither ``near`` nor ``radius_km``, it is the whole region.

    With a radius alone, it is centred on the earthquake that matters most at that moment.
    """
    if near is None and radius_km is not None:
        leader = forecaster.leading_event(at_us, DAY_US)
        if not leader:
            raise InputError("a radius needs a centre: no located earthquake of the last 90 days")
        near = leader.latitude or 0, leader.longitude or 0
    return Setting(
        forecaster, at_us, Disc(*near, radius_km or DEFAULT_RADIUS_KM) if near else Disc()
    )


def compute(setting: Setting) -> ForecastReport:
    """Return the forecast for a day, a week and a month."""
    model, issued = setting.forecaster.info(), setting.issued
    report = ForecastReport(
        **vars(replace(setting.table(), towns=setting.towns())),
        basis=model.basis,
        parameters=model.parameters,
        warnings=setting.warnings,
        in_force=setting.not_in_force is None,
        recent=setting.recent,
    )
    if issued:
        return replace(report, id=issued.id, issued_us=issued.issued_us, revision=issued.revision)
    return report


def _where(report: ForecastReport) -> str:
    disc = report.within
    if not disc:
        return "in the whole region"
    return f"within {disc.radius_km:g} km of {disc.latitude:g}, {disc.longitude:g}"


def _show(report: ForecastReport) -> None:
    if not report.in_force:
        print(f"{report.warnings[0]}\n")
    print(f"From {iso_seconds(report.at_us)}, {_where(report)}, by the {report.model} model:\n")
    if report.issued_us is not None:
        print(f"Issued at {iso_seconds(report.issued_us)}, from revision {report.revision}.\n")
    names = dict(zip(HORIZONS_US, _HORIZON_NAMES, strict=True))
    print_table(
        ("within", "M or more", "probability", "usually", "median count", "95% range"),
        (
            [
                names[row.horizon_us],
                f"{row.magnitude:g}",
                percent(row.probability),
                usual_cell(row.background_probability),
                f"{row.median:,}",
                f"{row.low:,} to {row.high:,}",
            ]
            for row in report.forecast
        ),
    )
    largest = report.larger[0].magnitude
    if largest is not None:
        chances = (f"{percent(r.probability or 0)} in {names[r.horizon_us]}" for r in report.larger)
        print(f"\nLarger than M {largest:.1f}, the largest so far: {', '.join(chances)}.")
    if report.towns:
        _show_towns(report)
    print(f"\n{_rests_on(report.basis)}")
    print(caveats.FORECAST)


def _town_at(disc: Disc, region: Region) -> Town:
    """Return a disc's centre as a place. It has the name of the town that stands there, if any."""
    town, km = nearest_town(disc.latitude, disc.longitude, region_towns(region))
    if km <= _IN_A_TOWN_KM and apart_km(disc, Disc(town.latitude, town.longitude, 0)) <= NEAR_KM:
        return town
    name = f"{disc.latitude:g}, {disc.longitude:g}"
    return Town(name=name, latitude=disc.latitude, longitude=disc.longitude)


def _show_towns(report: ForecastReport) -> None:
    print("\nThat table counts epicentres. Earthquakes farther away can shake a place too:\n")
    by_day = {rows[0].place: rows for rows in report.by_town(HORIZONS_US[0])}
    rows = [
        [
            rows[0].name,
            name,
            *(f"{percent(r.probability)} ({percent(r.background_probability)})" for r in rows),
        ]
        for week in most_exposed_first(report.by_town(HORIZONS_US[1]))
        for name, rows in zip(_HORIZON_NAMES, (by_day[week[0].place], week), strict=False)
    ]
    print_table(("shaking at", "within", "felt, IV+", "damaging, VI+", "heavily, VIII+"), rows)
    print("\nEach is the chance of that Modified Mercalli intensity (MMI) or more.")
    print(f"The usual probability is in brackets. {caveats.LOCAL_GROUND}")


def _rests_on(basis: Basis) -> str:
    if basis.events == 0:
        return "The model rests on generic values alone."
    if basis.events is None or basis.years is None or basis.generic_share is None:
        return f"The model was fitted to the earthquakes from M {basis.completeness_magnitude:g}."
    span = f"{basis.years:.1f} years" if basis.years >= 1 else f"{basis.years * 365.25:.0f} days"
    return (
        f"The model rests on {basis.events:,} earthquakes from M {basis.completeness_magnitude:g}, "
        f"over {span}.\nIt finds that recent earthquakes triggered {basis.triggered_share:.0%} of "
        f"them. It leans on generic values by {basis.generic_share:.0%}."
    )


def _plot(report: ForecastReport, recent: Catalog) -> "Figure":
    from matplotlib.ticker import FuncFormatter

    from monitor.figures.style import BLUE, GREEN, GREY, ORANGE, new_figure, set_title

    figure, (past, chances, counts) = new_figure(1, 3, (12.5, 4))
    _plot_recent(past, recent, report.at_us)
    styles = zip(HORIZONS_US, _HORIZON_NAMES, (GREEN, BLUE, ORANGE), strict=True)
    for number, (horizon_us, name, colour) in enumerate(styles):
        rows = [row for row in report.forecast if row.horizon_us == horizon_us]
        sizes = [row.magnitude for row in rows]
        chances.semilogy(sizes, [r.probability for r in rows], "o-", color=colour, label=name)
        chances.plot(sizes, [row.background_probability for row in rows], ":", color=colour)
        rows = [row for row in rows if row.magnitude in MAGNITUDES[:3]]
        median, low, high = np.array([(row.median, row.low, row.high) for row in rows]).T
        places = np.array(MAGNITUDES[:3]) + 0.15 * (number - 1)
        counts.errorbar(
            places, median, (median - low, high - median), fmt="o", color=colour, capsize=3
        )
    chances.plot([], [], ":", color=GREY, label="usually")
    chances.set(xlabel="this magnitude or more", ylim=(None, 1.5))
    chances.yaxis.set_major_formatter(
        FuncFormatter(lambda p, _: f"{100 * p:.10f}".rstrip("0").rstrip(".") + "%")
    )
    chances.legend()
    set_title(chances, "Probability of at least one")
    counts.set_yscale("symlog", linthresh=2)
    counts.yaxis.set_major_formatter("{x:,.0f}")
    top = 1.5 * max(2, *(row.high for row in report.forecast if row.magnitude >= MAGNITUDES[0]))
    counts.set(xlabel="this magnitude or more", xticks=MAGNITUDES[:3], ylim=(-0.15, top))
    set_title(counts, "How many: median and 95% range")
    title = f"Forecast from {iso_seconds(report.at_us)}, {_where(report)} ({report.model})"
    figure.suptitle(title, fontsize=11)
    return figure


def _plot_recent(axes: "Axes", recent: Catalog, at_us: int) -> None:
    from monitor.figures.style import GREY, as_dates, date_axis, set_title

    start_us = at_us - 30 * DAY_US
    shown = recent.take(recent.time_us >= start_us)
    areas = 3 + 3 * np.maximum(shown.magnitude - 1.5, 0) ** 2
    axes.scatter(as_dates(shown.time_us), shown.magnitude, areas, color=GREY, alpha=0.6, lw=0)
    axes.axvline(as_dates(at_us), color="black", lw=0.8)
    axes.set(xlim=(as_dates(start_us), as_dates(at_us + DAY_US)), ylabel="magnitude")
    date_axis(axes)
    set_title(axes, f"The last 30 days: {len(shown):,} earthquake{'s' * (len(shown) != 1)}")
