"""What Apprise's URLs hold and their services need: recipients, a pager's key, few words."""

import hashlib
import re
import sys
from copy import deepcopy
from typing import Any, NamedTuple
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


class Pager(NamedTuple):
    """A service that keeps incidents."""

    key: str
    """The attribute of Apprise's service that holds the incident's key."""
    resolves: bool = True
    rings_for_a_warning: bool = True


# Apprise closes an alert at Opsgenie or Jira only by an id from its own store. We keep none.
PAGERS = {
    "Pager Duty": Pager("dedup"),
    "ilert": Pager("dedup"),
    "Splunk On-Call": Pager("entity_id", rings_for_a_warning=False),
    "SIGNL4": Pager("external_id"),
    "PagerTree": Pager("thirdparty"),
    "Opsgenie": Pager("alias", resolves=False),
    "Jira": Pager("alias", resolves=False),
}
# Apprise's own limit for these is not the service's. A longer text becomes an attachment at ntfy.
_BYTES = {"ntfy": 4096, "Splunk On-Call": 20_000}
_ONE_SMS_CHARACTERS = 160
_ONE_SEGMENT_ONLY = {"VoIPms"}
_CHATS_BY_PHONE_NUMBER = (
    *("WhatsApp", "WAHA", "Whapi", "Evolution", "Gupshup", "CallMeBot"),
    *("Signal", "Threema", "KakaoTalk", "DingTalk"),
)


def takes_our_key(service: Any) -> bool:
    """Tell whether a service is a pager whose URL leaves the key and the action to us."""
    pager = PAGERS.get(str(service.service_name))
    if pager is None:
        return False
    # Splunk On-Call has a default key, the same for every message.
    default_key = f"{service.app_id}/{getattr(service, 'routing_key', '')}"
    has_key = getattr(service, pager.key) not in (None, "", default_key)
    return not has_key and service.action in ("map", service.template_args["action"]["default"])


def most_bytes(service: Any) -> int:
    """Return how long a message may be. Most SMS services join segments, whatever Apprise says."""
    name = str(service.service_name)
    if is_sms(service) and name not in _ONE_SEGMENT_ONLY:
        return sys.maxsize
    return _BYTES.get(name) or int(service.body_maxlen)


def is_sms(service: Any) -> bool:
    """Tell whether a service sends text messages to phones. Apprise has no flag for it."""
    if service.title_maxlen or any(n in str(service.service_name) for n in _CHATS_BY_PHONE_NUMBER):
        return False
    by_phone = any("phone" in token for token in service.template_tokens)
    return by_phone or service.body_maxlen <= _ONE_SMS_CHARACTERS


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
        found += parse_emails(entry) if several else [str(entry)]
    return list(dict.fromkeys(found))


def _position(address: str, url: str) -> int:
    """Find an address in the URL, because Apprise sorts some lists."""
    pattern = rf"(?<![\w.-]){re.escape(address)}(?![\w.-])"
    return max((match.start() for match in re.finditer(pattern, unquote(url))), default=len(url))
