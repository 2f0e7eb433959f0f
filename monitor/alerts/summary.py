"""An alert in words: what was seen, and what it is worth."""

from dataclasses import replace

from monitor.alerts.alert import Alert, TrackRecord
from monitor.forecasting.outlook import Outlook
from monitor.text import percent
from monitor.times import spell_duration, utc_minute

NOT_A_PREDICTION = (
    "This is not a prediction: such fits often arise by chance, and the method has shown no "
    "skill beyond ordinary clustering."
)


def summary(alert: Alert, target_magnitude: float) -> str:
    """Write the alert's summary. It stays true however the alert ends."""
    first, last = alert.sequence[0], alert.sequence[-1]
    return (
        f"{source_note(alert.source_unread_since_us)}Review the {len(alert.sequence)} earthquakes "
        f"falling from M {first.magnitude:.1f} to M {last.magnitude:.1f} in region {alert.region}: "
        f"{_odds(alert.outlook)}, and {_record(alert.track_record, target_magnitude)}; this is not "
        "a prediction, and the method has shown no skill beyond ordinary clustering."
    )


def with_source_state(alert: Alert, unread_since_us: int | None) -> Alert:
    """Make a firing alert say that its source is down, or stop saying so."""
    since_us = unread_since_us if alert.firing else None
    rest = alert.summary.removeprefix(source_note(alert.source_unread_since_us))
    return replace(alert, source_unread_since_us=since_us, summary=source_note(since_us) + rest)


def source_note(unread_since_us: int | None) -> str:
    """Return the sentence that comes first while the source is down, or nothing."""
    if unread_since_us is None:
        return ""
    return (
        f"The source has not been read since {utc_minute(unread_since_us)}, so a larger "
        "earthquake may have been missed. "
    )


def _odds(outlook: Outlook | None) -> str:
    if outlook is None:
        return "no probability has been worked out for it"
    where = "in the region" if outlook.radius_km is None else f"within {outlook.radius_km:g} km"
    generic = ", both from generic values for want of history" * (outlook.model == "generic")
    return (
        f"the probability of M {outlook.magnitude:g} or more {where} in the "
        f"{spell_duration(outlook.horizon_us)} from {utc_minute(outlook.at_us)} is "
        f"{percent(outlook.probability)} (usually {percent(outlook.background_probability)}"
        f"{generic})"
    )


def _record(record: TrackRecord | None, target: float) -> str:
    text = "this detector has no record yet"
    if record and record.alerts:
        text = (
            f"{record.followed_by_target} of this detector's {record.alerts} earlier "
            f"alert{'s' * (record.alerts > 1)} ended in M {target:g} or more"
        )
    if record and (test := record.backtest):
        text += (
            f", and in its backtest it caught {test['caught']} of {test['targets']} such "
            f"earthquakes where a plain count of events caught {test['count_rule_caught']}"
        )
    return text
