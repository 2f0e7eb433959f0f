"""What some of Apprise's services need: a pager its key, and an SMS few words."""

from typing import Any, NamedTuple


class Pager(NamedTuple):
    """A service that keeps incidents."""

    key: str
    """The attribute of Apprise's service that holds the incident's key."""
    resolves: bool = True


# Apprise closes an alert at Opsgenie or Jira only by an id from its own store. We keep none.
PAGERS = {
    "Pager Duty": Pager("dedup"),
    "ilert": Pager("dedup"),
    "Splunk On-Call": Pager("entity_id"),
    "SIGNL4": Pager("external_id"),
    "PagerTree": Pager("thirdparty"),
    "Opsgenie": Pager("alias", resolves=False),
    "Jira": Pager("alias", resolves=False),
}
_ONE_SMS_CHARACTERS = 160
_CHATS_BY_PHONE_NUMBER = (
    *("WhatsApp", "WAHA", "Whapi", "Evolution", "Gupshup", "CallMeBot"),
    *("Signal", "Threema", "KakaoTalk", "DingTalk"),
)


def takes_our_key(service: Any) -> bool:
    """Tell whether a service is a pager whose URL leaves the key and the action to us."""
    if (pager := PAGERS.get(str(service.service_name))) is None:
        return False
    # Splunk On-Call has a default key, the same for every message.
    default_key = f"{service.app_id}/{getattr(service, 'routing_key', '')}"
    has_key = getattr(service, pager.key) not in (None, "", default_key)
    return not has_key and service.action in ("map", service.template_args["action"]["default"])


def is_sms(service: Any) -> bool:
    """Tell whether a service sends text messages to phones. Apprise has no flag for it."""
    if service.title_maxlen or any(n in str(service.service_name) for n in _CHATS_BY_PHONE_NUMBER):
        return False
    by_phone = any("phone" in token for token in service.template_tokens)
    return by_phone or service.body_maxlen <= _ONE_SMS_CHARACTERS
