"""Make the sender for each configured channel."""

from collections.abc import Mapping

from monitor.config import Channel
from monitor.notify.alertmanager import AlertmanagerSender
from monitor.notify.sender import Sender
from monitor.notify.webhook import WebhookSender


def senders_for(channels: Mapping[str, Channel]) -> dict[str, Sender]:
    """Check each channel's address and secret. Nothing is sent."""
    return {name: _sender(name, channel) for name, channel in channels.items()}


def _sender(name: str, channel: Channel) -> Sender:
    if channel.type == "apprise":
        from monitor.notify.apprise_sender import AppriseSender  # slow to load

        return AppriseSender(name, channel)
    return (WebhookSender if channel.type == "webhook" else AlertmanagerSender)(name, channel)
