"""Make the sender for each configured channel."""

from collections.abc import Mapping
from pkgutil import resolve_name

from monitor.config import Channel
from monitor.notify.own_templates import check_templates
from monitor.notify.sender import Sender


def senders_for(channels: Mapping[str, Channel]) -> dict[str, Sender]:
    """Return a sender for each channel, by name. This checks URLs and secrets but sends nothing."""
    for name, channel in channels.items():
        if channel.templates:
            check_templates(f"channels.{name}.templates", channel.templates)
    return {
        name: resolve_name(f"monitor.notify.{channel.traits.sender}")(name, channel)
        for name, channel in channels.items()
    }
