"""What a channel must do, and the parts that channels share."""

import os
import socket
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from monitor.config import Channel
from monitor.config.values import check_http_url
from monitor.errors import InputError, OutsideError
from monitor.messages.message import Message
from monitor.messages.routing import Incident
from monitor.messages.wording import Words, words
from monitor.net import Http, TransferError, http_date_us, is_loopback, retry_after_s
from monitor.store.outbox import SOLE_RECIPIENT
from monitor.times import SECOND_US


class DeliveryError(OutsideError):
    """A message was not accepted. The text holds no URL or secret."""

    def __init__(
        self,
        message: str,
        permanent: bool = False,
        retry_after_s: float | None = None,
        status: int | None = None,
    ) -> None:
        """``status`` is that of the HTTP answer, if a service for people gave one."""
        super().__init__(message)
        self.permanent, self.retry_after_s, self._status = permanent, retry_after_s, status

    @property
    def of_content(self) -> bool:
        """Whether the fault lies in this message, so that another may pass."""
        return self._status in (400, 413, 422)

    @property
    def may_have_arrived(self) -> bool:
        """Whether nobody knows. A gateway may pass a message on, and lose the answer."""
        return self._status in (None, 502, 504)


class Outgoing(NamedTuple):
    """One attempt to send a message to one recipient."""

    message_id: str
    body: str
    """The message's JSON, with any news that the recipient has missed."""
    recipient: str
    steps: set[str]
    """The requests that have succeeded, where a message takes several. The sender adds to it."""
    words: Words | None = None
    incident: Incident | None = None
    """What it opens, updates or resolves at a pager. Both are set for a sender in words."""
    closes: Sequence[Incident] = ()
    """The incidents whose place it takes."""


class Sender(ABC):
    """One type of channel. It is made from the channel's name and its settings."""

    recipients: Sequence[str] = (SOLE_RECIPIENT,)
    """A stable key for each recipient. Each has its own queue. Keys are stored: use no secret."""
    in_words = False
    """Whether a person reads what it sends. If not, it sends the JSON."""
    has_incidents = False
    """Whether it is a pager, at which an ending resolves an incident."""
    has_one_incident = False
    """Whether its URL fixes a pager's key or action, so that all messages may share an incident."""

    def words(self, message: Message, now_us: int) -> Words:
        """Word a message that goes now. The words are stored as they were sent."""
        return words(message, None, now_us)

    def shorter_words(self, message: Message, now_us: int) -> Words | None:
        """Word a message whose content was refused, if there is a shorter form to try."""
        return None

    @abstractmethod
    def send(self, outgoing: Outgoing) -> str | None:
        """Send, or raise :class:`DeliveryError`. If only the figure failed, return why."""

    @abstractmethod
    def probe(self) -> str:
        """Check the channel without sending anything, and say what was checked."""

    def close(self) -> None:  # noqa: B027 (by default, a send ends at its timeout)
        """Interrupt a send. For another thread to call."""


class HttpSender(Sender):
    """A channel that posts JSON to one URL."""

    def __init__(self, name: str, channel: Channel) -> None:
        url = url_of(name, channel)
        try:
            self.url = check_http_url(url)
        except ValueError as error:
            raise InputError(f"channels.{name}.url_env: {channel.url_env} {error}") from None
        self._http = Http(channel.timeout_us / SECOND_US)

    def post(self, body: str, headers: Mapping[str, str] | None = None) -> int | None:
        """POST ``body``, and raise unless the answer is 2xx. Return the answer's Date, in µs.

        The answer's body is not read, because it may echo a token.
        """
        headers = {"Content-Type": "application/json", **(headers or {})}
        try:
            reply = self._http.request("POST", self.url, headers, body.encode())
        except TransferError as error:
            raise DeliveryError(str(error)) from None
        if not reply.is_success:
            # Only 410 says "never": any other refusal may be a mistake that someone will mend.
            raise DeliveryError(
                f"HTTP {reply.status}",
                permanent=reply.status == 410,
                retry_after_s=retry_after_s(reply),
            )
        return http_date_us(reply.headers.get("Date", ""))

    def probe(self) -> str:
        """Connect to the receiver."""
        return probe_url(self.url)

    def close(self) -> None:
        """Interrupt the request under way."""
        self._http.close()


@contextmanager
def as_refusal() -> Iterator[None]:
    """Turn any exception into a refusal, so that one bad message blocks no other."""
    try:
        yield
    except DeliveryError:
        raise
    except Exception as error:  # its text may hold the URL
        raise DeliveryError(f"unexpected {type(error).__name__}") from None


def from_environment(key: str, variable: str) -> str:
    """Read a secret from the environment ``variable``, which the setting ``key`` names."""
    if value := os.environ.get(variable, "").strip():
        return value
    raise InputError(f"{key}: the environment variable {variable} is not set")


def url_of(name: str, channel: Channel) -> str:
    """Return a channel's URL, from the file or the environment."""
    return channel.url or from_environment(f"channels.{name}.url_env", channel.url_env or "")


def probe_url(url: str) -> str:
    """Connect to a URL's host, and send nothing."""
    parts = urlsplit(url)
    has_proxy = {parts.scheme, "all"} & getproxies().keys()
    if has_proxy and not proxy_bypass(parts.netloc) and not is_loopback(url):
        return "it is behind a proxy, so it was not tried"
    try:
        port = parts.port or (443 if parts.scheme == "https" else 80)
        socket.create_connection((parts.hostname, port), timeout=10).close()
    except (OSError, UnicodeError) as error:
        raise DeliveryError(
            f"cannot connect: {getattr(error, 'strerror', None) or error}"
        ) from None
    return "it accepts connections"
