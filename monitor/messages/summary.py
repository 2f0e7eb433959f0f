"""An alert or a sequence as it is shown or sent: its facts, with their words and its address."""

from dataclasses import replace
from typing import TypeVar

from monitor.config.model import Town
from monitor.forecasting.results import Outlook
from monitor.law.alert import Alert
from monitor.messages import caveats
from monitor.messages.outage_news import Outage
from monitor.messages.phrases import area, deep, outside_note, percent, place_of, usually
from monitor.sequences.sequence import Sequence
from monitor.times import spell_duration, utc_minute

_Subject = TypeVar("_Subject", Alert, Sequence)
_ENDINGS = {
    "ended": caveats.ENDED,
    "merged": "The sequence has become part of another.",
    "retracted": "The sequence is retracted: the events or the settings no longer support it.",
}


def worded(
    subject: _Subject, public_url: str | None = None, towns: tuple[Town, ...] = ()
) -> _Subject:
    """Fill in ``summary`` and ``url``, and the warnings that an alert's measures give its fit."""
    if isinstance(subject, Alert):
        subject = replace(subject, fit=replace(subject.fit, warnings=_warnings(subject)))
        pages, summary = "alerts", _of_alert(subject)
    else:
        pages, summary = "sequences", _of_sequence(subject, towns)
    unread_us = subject.source_unread_since_us
    if unread_us is not None:
        unread = f"The source has not been read since {utc_minute(unread_us)}"
        summary = f"{unread}, so a larger {caveats.MISSED}. {summary}"
    url = public_url and f"{public_url.rstrip('/')}/{pages}/{subject.id}"
    return replace(subject, summary=summary, url=url)


def worded_outage(outage: Outage, public_url: str | None) -> Outage:
    """Fill in an outage's ``summary``, and the ``url`` of the overview."""
    source, since = f"Source {outage.source}", utc_minute(outage.opened_us)
    if outage.is_blind:
        summary = f"{source} has given no data since {since}. A large {caveats.MISSED}."
    elif outage.active:
        summary = f"{source} has given no data since {since}. {outage.fallback} stands in."
    elif outage.state == "read":
        summary = f"{source} is read again, after a gap from {since}."
    else:
        summary = f"{source} is no longer watched."
    return replace(outage, summary=summary, url=public_url and f"{public_url.rstrip('/')}/")


def _of_sequence(sequence: Sequence, towns: tuple[Town, ...]) -> str:
    largest, outlook = sequence.largest, sequence.outlook
    place = place_of(largest, own_towns=towns)
    what = f"M {largest.magnitude:.1f}{f' ({place})' if place else ''}{deep(largest.depth_km)}"
    note = outside_note(sequence)
    outside = f" {note}" if note else ""
    odds = (
        f"The probability of {_question(outlook)} is {percent(outlook.probability)} "
        f"{_span(outlook)}{usually(outlook.background_probability)}. "
        "This comes from ordinary clustering, and is not a prediction."
    )
    verb = "was given as" if sequence.status == "retracted" else "is"
    return (
        f"The largest earthquake {verb} {what}, at {utc_minute(largest.time_us)}.{outside} "
        f"{_ENDINGS.get(sequence.status, odds)}"
    )


def _of_alert(alert: Alert) -> str:
    """It stays true however the alert ends."""
    first, last = alert.sequence[0], alert.sequence[-1]
    odds = "no probability has been worked out for it"
    if outlook := alert.outlook:
        generic = ", from generic values for want of history" * (outlook.model == "generic")
        odds = (
            f"the probability of {_question(outlook)} {_span(outlook)} is "
            f"{percent(outlook.probability)}{usually(outlook.background_probability)}{generic}"
        )
    return (
        f"Review the {len(alert.sequence)} earthquakes falling from M {first.magnitude:.1f} to "
        f"M {last.magnitude:.1f} in region {alert.region}: {odds}, and {_record(alert)}; this is "
        f"not a prediction, and the method has shown {caveats.NO_SKILL}."
    )


def _question(outlook: Outlook) -> str:
    return f"M {outlook.magnitude:g} or more {area(outlook.radius_km)}"


def _span(outlook: Outlook) -> str:
    return f"in the {spell_duration(outlook.horizon_us)} from {utc_minute(outlook.at_us)}"


def _record(alert: Alert) -> str:
    record, target, text = (
        alert.track_record,
        alert.target_magnitude,
        "this detector has no record yet",
    )
    if record and record.alerts:
        size = "the target magnitude" if target is None else f"M {target:g}"
        text = (
            f"{record.followed_by_target} of this detector's {record.alerts} earlier "
            f"alert{'s' * (record.alerts > 1)} ended in {size} or more"
        )
    if record and record.backtest:
        test = record.backtest
        text += (
            f", and in its backtest it caught {test['caught']} of {test['targets']} such "
            f"earthquakes where a plain count of events caught {test['count_rule_caught']}"
        )
    return text


def _warnings(alert: Alert) -> tuple[str, ...]:
    warnings = alert.fit.warnings + (caveats.GENERIC_BACKGROUND,) * alert.generic_background
    if mainshock := alert.preceded_by:
        warnings += (
            f"The fitted events follow an M {mainshock.magnitude:.1f} and are probably its "
            "aftershocks. The law is about foreshocks, so its time and magnitude mean nothing.",
        )
    return warnings
