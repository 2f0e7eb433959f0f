"""Standard Webhooks: a JSON POST, signed where the channel has a secret."""

import base64
import binascii

from standardwebhooks import Webhook

from monitor.clock import system_clock
from monitor.config import Channel
from monitor.errors import InputError
from monitor.net import Http
from monitor.notify.sender import from_environment, http_url_of, post_json, probe_url
from monitor.times import SECOND_US, to_datetime

_MIN_SECRET_BYTES = 16


class WebhookSender:
    """Posts each message as it was stored."""

    def __init__(self, name: str, channel: Channel) -> None:
        self._url = http_url_of(name, channel)
        self._signer = _signer(name, channel.secret_env) if channel.secret_env else None
        self._http = Http(channel.timeout_us / SECOND_US)

    def send(self, message_id: str, body: str) -> None:
        """Sign afresh at each attempt, since receivers refuse an old timestamp."""
        now_s = system_clock() // SECOND_US
        headers = {"webhook-id": message_id, "webhook-timestamp": str(now_s)}
        if self._signer:
            moment = to_datetime(now_s * SECOND_US)
            headers["webhook-signature"] = self._signer.sign(message_id, moment, body)
        post_json(self._http, self._url, body, headers)

    def probe(self) -> str:
        """Connect to the receiver."""
        return probe_url(self._url)

    def close(self) -> None:
        """Break off."""
        self._http.close()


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
