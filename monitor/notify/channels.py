"""Make the sender for each configured channel."""

from collections.abc import Mapping

from monitor.config import Channel
from monitor.notify.sender import Sender
from monitor.notify.webhook import WebhookSender


def senders_for(channels: Mapping[str, Channel]) -> dict[str, Sender]:
    """Check each channel's address and secret. Nothing is sent."""
    return {name: WebhookSender(name, channel) for name, channel in channels.items()}
