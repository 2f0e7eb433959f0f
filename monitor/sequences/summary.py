"""A sequence in a few plain sentences, for the API, the commands and the pages."""

from dataclasses import replace

from monitor.alerts.summary import source_note
from monitor.catalog import Event
from monitor.forecasting.outlook import Outlook
from monitor.sequences.sequence import Sequence
from monitor.sequences.track import Status
from monitor.text import percent
from monitor.times import spell_duration, utc_minute

_ENDINGS = {
    "ended": "The sequence has ended, which is no all-clear.",
    "merged": "The sequence has become part of another.",
    "retracted": "The sequence is retracted: the events or the settings no longer support it.",
}


def summary(status: Status, largest: Event, place: str | None, outlook: Outlook) -> str:
    """Say what has happened and how likely more is."""
    what = f"M {largest.magnitude:.1f}{f' ({place})' if place else ''}"
    area = "in the region" if outlook.radius_km is None else f"within {outlook.radius_km:g} km"
    odds = (
        f"The probability of M {outlook.magnitude:g} or more {area} is "
        f"{percent(outlook.probability)} in the {spell_duration(outlook.horizon_us)} from "
        f"{utc_minute(outlook.at_us)} (usually {percent(outlook.background_probability)}). "
        "This comes from ordinary clustering, and is not a prediction."
    )
    return (
        f"The largest earthquake is {what}, at {utc_minute(largest.time_us)}. "
        f"{_ENDINGS.get(status, odds)}"
    )


def with_source_state(sequence: Sequence, unread_since_us: int | None) -> Sequence:
    """Make an active sequence say that its source is down, or stop saying so."""
    since_us = unread_since_us if sequence.active else None
    rest = sequence.summary.removeprefix(source_note(sequence.source_unread_since_us))
    return replace(sequence, source_unread_since_us=since_us, summary=source_note(since_us) + rest)
