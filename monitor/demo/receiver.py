"""A webhook receiver that checks signatures as a real one should."""

import base64
import json
import secrets
from typing import Any, NamedTuple

from standardwebhooks import Webhook, WebhookVerificationError

from monitor.demo.loopback import Exchange, Loopback


class Received(NamedTuple):
    """A message that was accepted."""

    type: str
    alert: dict[str, Any]
    body: bytes


class Receiver(Loopback):
    """Keeps what is signed with its secret, repeats included, and refuses the rest."""

    def __init__(self) -> None:
        super().__init__()
        self.secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        self.received: list[Received] = []

    def answer(self, exchange: Exchange) -> None:
        """Verify and keep one message."""
        body = exchange.rfile.read(int(exchange.headers.get("Content-Length", 0)))
        if not self.is_signed(exchange, body):
            exchange.reply(401)
            return
        message = json.loads(body)
        self.received.append(Received(message["type"], message["data"], body))
        exchange.reply(204)

    def is_signed(self, exchange: Exchange, body: bytes) -> bool:
        """Tell whether a request's body is signed with our secret."""
        try:
            Webhook(self.secret).verify(body, dict(exchange.headers))
        except WebhookVerificationError:
            return False
        return True
