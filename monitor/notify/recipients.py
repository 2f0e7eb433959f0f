"""Split an Apprise URL by recipient, so that each can fail and be retried on its own."""

import hashlib
import re
from copy import deepcopy
from typing import Any
from urllib.parse import unquote

from apprise import Apprise
from apprise.plugins import url_to_dict
from apprise.utils.parse import parse_emails

from monitor.store.outbox import SOLE_RECIPIENT

Options = dict[str, Any]
"""A parsed URL, from which Apprise makes a service."""

# Apprise miscounts the messages that these services send.
_ONE_POST_FOR_ALL = {"DingTalk", "Mastodon"}  # their targets are people to mention
_ONE_POST_FOR_EACH = {"HumHub", "IRC", "Pushplus", "Session Open Group Server", "XMPP"}


def split_by_recipient(url: str) -> dict[str, Options]:
    """Return the options that reach each recipient of a valid URL, in the URL's order.

    The keys are digests of the addresses. So they show no secret, and they stay the same when
    another address is added or removed. A URL that reaches everyone in one request stays whole.
    """
    options: Options = url_to_dict(url)  # type: ignore[no-untyped-call]
    service = make_service(options)
    key = "events" if "events" in options else "targets"  # IFTTT has its own word
    invalid = getattr(service, "invalid_targets", ())
    targets = [target for target in _addresses(options.get(key)) if target not in invalid]
    copies = [copy for copy in _addresses([options.get("cc"), options.get("bcc")]) if "@" in copy]
    without_copies = options | {"cc": None, "bcc": None} if copies else options
    # With no target, a service has a default one, such as the sender's own mailbox.
    split = {} if targets else {SOLE_RECIPIENT: without_copies}
    for address in sorted(targets + copies, key=lambda address: _position(address, url)):
        split[digest(address)] = without_copies | {key: [address]}
    if not targets and not copies:  # the URL itself is the address, so another is someone else
        return {digest(service.url_id() or ""): options}
    name = str(service.service_name)
    sends_to_each = _messages(options) >= len(targets) or name in _ONE_POST_FOR_EACH
    if sends_to_each and name not in _ONE_POST_FOR_ALL and {*map(_messages, split.values())} == {1}:
        return split
    return {SOLE_RECIPIENT: options}


def make_service(options: Options) -> Any:
    """Return a new Apprise service, or None if the options are not valid."""
    return Apprise.instantiate(deepcopy(options))  # it changes what it is given


def digest(text: str) -> str:
    """Return a short, stable name for a text that must not be stored."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _messages(options: Options) -> int:
    """Count the messages that a service sends for one notification, without retries."""
    return len(make_service(options | {"retry": 0}) or ())


def _addresses(entries: Any) -> list[str]:
    """List each address once. Apprise leaves several mail addresses in one string."""
    found: list[str] = []
    for entry in filter(None, entries if isinstance(entries, list | tuple) else [entries]):
        several = str(entry).count("@") > 1
        found += parse_emails(entry) if several else [str(entry)]  # type: ignore[no-untyped-call]
    return list(dict.fromkeys(found))


def _position(address: str, url: str) -> int:
    """Find an address in the URL, because Apprise sorts some lists."""
    pattern = rf"(?<![\w.-]){re.escape(address)}(?![\w.-])"
    return max((match.start() for match in re.finditer(pattern, unquote(url))), default=len(url))
