"""What a channel must do, and the parts that channels share."""

import os
import socket
from collections.abc import Mapping
from typing import Protocol
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from monitor.config import Channel
from monitor.config.values import check_http_url
from monitor.errors import InputError, OutsideError
from monitor.net import Http, TransferError, is_loopback, retry_after_s


class DeliveryError(OutsideError):
    """A message was not accepted. The text holds no URL or secret."""

    def __init__(
        self, message: str, permanent: bool = False, retry_after_s: float | None = None
    ) -> None:
        super().__init__(message)
        self.permanent, self.retry_after_s = permanent, retry_after_s


class Sender(Protocol):
    """One kind of channel."""

    def send(self, message_id: str, body: str) -> None:
        """Hand over one message, or raise :class:`DeliveryError`."""

    def probe(self) -> str:
        """Try the channel as far as can be done without sending, and say how far that was."""

    def close(self) -> None:
        """Break off, from another thread."""


def send_guarded(sender: Sender, message_id: str, body: str) -> None:
    """Send, and count any failure as a refusal, or one message could hold up all others unseen."""
    try:
        sender.send(message_id, body)
    except DeliveryError:
        raise
    except Exception as error:  # its text may hold the URL
        raise DeliveryError(f"unexpected {type(error).__name__}") from None


def from_environment(key: str, variable: str) -> str:
    """Read the secret that a setting names."""
    if value := os.environ.get(variable, "").strip():
        return value
    raise InputError(f"{key}: the environment variable {variable} is not set")


def url_of(name: str, channel: Channel) -> str:
    """Return a channel's URL, from the file or the environment."""
    return channel.url or from_environment(f"channels.{name}.url_env", channel.url_env or "")


def http_url_of(name: str, channel: Channel) -> str:
    """Return the URL of a channel that is reached over HTTP."""
    url = url_of(name, channel)
    try:
        return check_http_url(url)
    except ValueError as error:
        raise InputError(f"channels.{name}.url_env: {channel.url_env} {error}") from None


def probe_url(url: str) -> str:
    """Connect to a URL's host, and send nothing."""
    parts = urlsplit(url)
    if parts.scheme in getproxies() and not proxy_bypass(parts.netloc) and not is_loopback(url):
        return "it is behind a proxy, so it was not tried"
    try:
        port = parts.port or (443 if parts.scheme == "https" else 80)
        socket.create_connection((parts.hostname, port), timeout=10).close()
    except (OSError, UnicodeError) as error:
        raise DeliveryError(
            f"cannot connect: {getattr(error, 'strerror', None) or error}"
        ) from None
    return "it accepts connections"


def post_json(http: Http, url: str, body: str, headers: Mapping[str, str] | None = None) -> None:
    """POST, and raise unless the answer is 2xx. Its body is not read: it may echo a token."""
    headers = {"Content-Type": "application/json", **(headers or {})}
    try:
        with http.request("POST", url, headers, body.encode()) as response:
            status, wait_s = response.status_code, retry_after_s(response)
    except TransferError as error:
        raise DeliveryError(str(error)) from None
    if not 200 <= status < 300:
        # Only 410 says "never": any other refusal may be a mistake that someone will mend.
        raise DeliveryError(f"HTTP {status}", permanent=status == 410, retry_after_s=wait_s)
