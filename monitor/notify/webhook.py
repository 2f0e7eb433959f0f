"""Standard Webhooks: a JSON POST, signed where the channel has a secret."""

import base64
import binascii

from standardwebhooks import Webhook

from monitor.clock import system_clock
from monitor.config import Channel
from monitor.errors import InputError
from monitor.notify.sender import HttpSender, Outgoing, from_environment
from monitor.times import SECOND_US, to_datetime

_MIN_SECRET_BYTES = 16


class WebhookSender(HttpSender):
    """Posts each message as it was stored."""

    def __init__(self, name: str, channel: Channel) -> None:
        super().__init__(name, channel)
        self._signer = _signer(name, channel.secret_env) if channel.secret_env else None

    def send(self, outgoing: Outgoing) -> None:
        """Sign afresh at each attempt, since receivers refuse an old timestamp."""
        message_id, body = outgoing.message_id, outgoing.body
        now_s = system_clock() // SECOND_US
        headers = {"webhook-id": message_id, "webhook-timestamp": str(now_s)}
        if self._signer:
            moment = to_datetime(now_s * SECOND_US)
            headers["webhook-signature"] = self._signer.sign(message_id, moment, body)
        self.post(body, headers)


def _signer(name: str, variable: str) -> Webhook:
    key = f"channels.{name}.secret_env"
    encoded = from_environment(key, variable).removeprefix("whsec_").rstrip("=")
    try:
        secret = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except (binascii.Error, ValueError):
        secret = b""
    if len(secret) < _MIN_SECRET_BYTES:
        raise InputError(
            f"{key}: {variable} must hold whsec_ and the base64 of {_MIN_SECRET_BYTES} or more "
            'random bytes; make one with: echo "whsec_$(openssl rand -base64 32)"'
        )
    return Webhook(secret)
