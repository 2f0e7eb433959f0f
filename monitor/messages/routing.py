"""Decide which channels get a message. Programs get all of the law's messages; people get few."""

from collections.abc import Callable, Collection

from monitor.alerts.alert import Alert
from monitor.config import Channel, Config
from monitor.forecasting.results import Outlook
from monitor.messages.corrections import compare
from monitor.messages.pace import FALL_FACTOR, RISE_FACTOR


def listeners(
    config: Config, region: str, detector: str | None = None, heard: Collection[str] = ()
) -> dict[str, Channel]:
    """Return the channels for a region's sequences, or for one detector's alerts.

    One that has ``heard`` the start hears the rest, even if its settings have changed.
    """
    names = {*config.channels_for(region, detector), *heard}
    return {name: channel for name, channel in config.channels.items() if name in names}


def wants(
    channel: Channel,
    kind: str,
    last: Alert | None,
    in_sequence: bool,
    source_down: bool,
    outlook: Callable[[], Outlook | None],
) -> bool:
    """Tell whether a channel that takes an alert gets one message about it.

    Parameters
    ----------
    channel, kind
        The channel's settings, and the type of the message.
    last
        The alert as the channel last heard of it. None if it has heard nothing.
    in_sequence, source_down
        Whether the alert now lies in an active sequence, and whether its source is down.
    outlook
        Gives its outlook. A replay works that out only if it matters.
    """
    # For a pager that hears of the sequence, an alert inside it is only a line in that message.
    folds = channel.traits.pages and "sequences" in channel.topics
    if kind == "alert.ended":  # whoever heard of it must hear how it ended
        return last is not None or not (folds or channel.traits.for_people)
    if last is not None and not last.firing:
        return True
    if in_sequence and folds:
        return False
    if last is None or not channel.traits.for_people:
        return True
    source_changed = source_down != (last.source_unread_since_us is not None)
    return source_changed or _is_big_change(last.outlook, outlook())


def knows_ending(channel: Channel, last: Alert | None, alert: Alert) -> bool:
    """Tell whether a person has heard how an alert ended, but for a small revision since."""
    if last is None or alert.firing or last.status != alert.status or not channel.traits.for_people:
        return False
    return not (
        last.followed_by and alert.followed_by and compare(last.followed_by, alert.followed_by)
    )


def _is_big_change(told: Outlook | None, outlook: Outlook | None) -> bool:
    """Tell whether a probability has doubled, has fallen by much, or is known at last."""
    if told is None or outlook is None:
        return outlook is not None
    before, now = told.probability, outlook.probability
    return now >= RISE_FACTOR * before or before >= FALL_FACTOR * now
