"""``foreshock forecast`` from the store: an issued forecast, or a new one from the stored fit."""

from typing import NamedTuple

from sqlalchemy import Connection

from monitor.api.forecast import DEFAULT_RADIUS_KM, Setting, fitted_at, prepare
from monitor.catalog.geometry import Disc, apart_km
from monitor.cli.inputs import selected_history
from monitor.cli.output import remark, stages
from monitor.cli.settings import Settings, opened, pick_one_region
from monitor.cli.stats import ReportOptions
from monitor.clock import system_clock
from monitor.config.digests import fit_digest
from monitor.errors import InputError
from monitor.forecasting.forecaster import Forecaster
from monitor.sequences.issued import Issued
from monitor.sequences.sequence import Sequence
from monitor.store.forecasts import in_force, issued_model, latest_issued
from monitor.store.periods import load_coverage
from monitor.store.regions import fit_states, load_model
from monitor.store.revisions import catalog_as_of, revision_at
from monitor.store.sequences import load_sequence
from monitor.store.sources import seen_now
from monitor.text import excerpt, one_line
from monitor.times import DAY_US, LATEST_US, utc_minute

_SAME_CENTRE_KM = 1.0  # `foreshock sequences` prints a centre to two decimals


class Question(NamedTuple):
    """What was asked for. None is what was not given."""

    at_us: int | None
    known_us: int | None
    near: tuple[float, float] | None
    radius_km: float | None
    sequence_id: str | None
    model: str | None
    own_fit: bool
    """Whether an option calls for a fit of its own."""


def from_store(
    settings: Settings, options: ReportOptions, asked: Question, of_a_mainshock: bool
) -> Setting:
    """Answer with an issued forecast where there is one for the question, or else make one."""
    config, known_us = settings.load(), asked.known_us or LATEST_US
    with opened(config) as database, database.read() as connection:
        sequence = load_sequence(connection, one_line(asked.sequence_id or ""))
        if asked.sequence_id and not sequence:
            raise InputError(
                f"--sequence: there is none with the id {excerpt(asked.sequence_id)!r}"
            )
        name, region = pick_one_region(config, sequence.region if sequence else options.region)
        source, standing = config.source_of(region), in_force(connection, name, known_us)
        issued = _issued(connection, asked, standing, of_a_mainshock)
        sequence = load_sequence(connection, issued.sequence_id) if issued else None
        revision = issued.revision if issued else revision_at(connection, source, known_us)
        catalog = catalog_as_of(connection, source, revision, region)
        history = selected_history(catalog, region, load_coverage(connection, source, region))
        fit, model_json = fit_states(connection).get(name), None
        if issued or standing:
            model_json = issued_model(
                connection, issued or max(standing, key=lambda i: i.issued_us)
            )
        if not issued and fit and fit.fitted_us <= known_us:
            is_current = fit.selection == fit_digest(source, region)
            model_json = load_model(connection, source, name, region) if is_current else None
        seen = seen_now(connection, config, source, system_clock())
    options.describe(settings, name, history)
    if issued:
        forecaster = Forecaster.stored(history.until(issued.at_us), model_json)
        why = not_in_force(sequence, issued, asked.known_us or system_clock())
        return Setting(forecaster, issued.at_us, issued.area, issued, not_in_force=why)
    for other in standing:
        remark("note", f"--sequence {other.sequence_id} gives the forecast of an active sequence")
    at_us = asked.at_us or asked.known_us or system_clock()
    unread_us = seen.unread_since_us
    if seen.was_read and unread_us and unread_us < at_us:
        remark("warning", f"no data since {utc_minute(unread_us)}, so this may be far too low")
    if model_json and not (asked.own_fit or asked.at_us):
        forecaster = Forecaster.stored(history.until(at_us), model_json)
    else:
        forecaster = fitted_at(options.applied(history), at_us, asked.model, stages())
    return prepare(forecaster, at_us, asked.near, asked.radius_km)


def not_in_force(sequence: Sequence | None, issued: Issued, at_us: int) -> str | None:
    """Say so, if an issued forecast no longer holds at a moment."""
    if sequence and sequence.ended_us is not None and sequence.ended_us <= at_us:
        how = {"retracted": "was retracted", "merged": "became part of another"}
        why = f"its sequence {how.get(sequence.status, 'ended')} at {utc_minute(sequence.ended_us)}"
    elif issued.at_us + DAY_US < at_us:
        why = f"it lapsed at {utc_minute(issued.at_us + DAY_US)}"
    else:
        return None
    return f"This forecast is not in force: {why}."


def _issued(
    connection: Connection, asked: Question, standing: list[Issued], of_a_mainshock: bool
) -> Issued | None:
    if asked.sequence_id:
        if issued := latest_issued(connection, asked.sequence_id, asked.known_us or LATEST_US):
            return issued
        raise InputError("--sequence: no forecast had been issued for it")
    if asked.own_fit:
        return None
    standing = [one for one in standing if asked.at_us in (None, one.at_us)]
    if asked.near or asked.radius_km:
        standing = [one for one in standing if _is_its_area(asked, one.area)]
    elif not (asked.known_us or of_a_mainshock):
        return None  # the question is about the whole region
    return max(standing, key=lambda one: one.largest.magnitude or 0, default=None)


def _is_its_area(asked: Question, area: Disc) -> bool:
    disc = Disc(*(asked.near or area[:2]), asked.radius_km or DEFAULT_RADIUS_KM)
    return disc.radius_km == area.radius_km and apart_km(disc, area) <= _SAME_CENTRE_KM
