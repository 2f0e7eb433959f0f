"""Decide which of the law's messages a channel gets. Programs get all; people get few."""

from collections.abc import Iterable

from monitor.alerts.alert import Alert
from monitor.alerts.messages import Message
from monitor.config import Channel
from monitor.forecasting.outlook import Outlook
from monitor.sequences.area import holds
from monitor.sequences.news import FALL_FACTOR, RISE_FACTOR
from monitor.sequences.sequence import Sequence


def sequence_around(alert: Alert, sequences: Iterable[Sequence]) -> Sequence | None:
    """Return the active sequence that people know of and that holds an alert's latest event."""
    known = (s for s in sequences if s.active and s.progress.told and s.region == alert.region)
    return next((s for s in known if holds(s.area, alert.sequence[-1])), None)


def folds_alerts(channel: Channel) -> bool:
    """Tell whether, for this channel, an alert inside a sequence is only a line in its message."""
    return channel.traits.pages and "sequences" in channel.topics


def wants(channel: Channel, message: Message, last: Alert | None, in_sequence: bool) -> bool:
    """Tell whether a channel that takes an alert gets one message about it.

    Parameters
    ----------
    channel
        The channel's settings.
    message
        The message.
    last
        The alert as the channel last heard of it. None if it has heard nothing.
    in_sequence
        Whether the alert lies in an active sequence.
    """
    folded = in_sequence and folds_alerts(channel)
    if message.type == "alert.ended":  # whoever heard of it must hear how it ended
        return last is not None or not (folds_alerts(channel) or channel.traits.for_people)
    if last is not None and not last.firing:
        return True
    if folded:
        return False
    return last is None or not channel.traits.for_people or is_material(last, message.alert)


def is_material(last: Alert, alert: Alert) -> bool:
    """Tell whether a firing alert has changed in a way that a person would act on."""
    if (last.source_unread_since_us is None) != (alert.source_unread_since_us is None):
        return True
    if last.outlook is None or alert.outlook is None:
        return alert.outlook is not None
    return is_big_change(last.outlook, alert.outlook)


def is_big_change(told: Outlook, outlook: Outlook) -> bool:
    """Tell whether a probability has doubled, or fallen by much."""
    before, now = told.probability, outlook.probability
    return now >= RISE_FACTOR * before or before >= FALL_FACTOR * now
