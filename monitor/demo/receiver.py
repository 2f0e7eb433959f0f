"""A webhook receiver that checks signatures as a real one should."""

import base64
import json
import secrets
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from standardwebhooks import Webhook, WebhookVerificationError

from monitor.demo.loopback import Exchange, Loopback


class Received(NamedTuple):
    """A message that was accepted."""

    id: str
    type: str
    alert: dict[str, Any]
    body: bytes
    at_s: float
    """On the monotonic clock."""

    @property
    def context(self) -> dict[str, Any]:
        """The message's context: its time zone, and why it was sent."""
        return dict(json.loads(self.body)["context"])


class Receiver(Loopback):
    """Keeps what is signed with its secret, repeats included, and refuses the rest."""

    def __init__(self) -> None:
        super().__init__()
        self.secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        self.received: list[Received] = []
        self.fault: Callable[[Exchange], bool] | None = None
        """Gets each request first, and returns True if it has dealt with it."""

    def answer(self, exchange: Exchange) -> None:
        """Verify and keep one message."""
        body = exchange.rfile.read(int(exchange.headers.get("Content-Length", 0)))
        if (fault := self.fault) and fault(exchange):
            return
        try:
            Webhook(self.secret).verify(body, dict(exchange.headers))
        except WebhookVerificationError:
            exchange.reply(401)
            return
        message, name = json.loads(body), exchange.headers["webhook-id"]
        self.received.append(
            Received(name, message["type"], message["data"], body, time.monotonic())
        )
        exchange.reply(204)
