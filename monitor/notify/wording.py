"""A message in words, for channels that people read."""

from typing import Any, NamedTuple

from monitor.catalog.event import Event, whereabouts
from monitor.times import iso_seconds, parse_iso

# Services differ in what they take for markup or a mention, and some undo escaping. Characters
# that only look like the active ones are safe in all of them.
_LOOKALIKES = str.maketrans({c: chr(ord(c) + 0xFEE0) for c in "<>@&#*_~`[]|\\{}"})
_TEST_TITLE = "TEST of foreshock-monitor"
_ENDINGS = {
    "expired": "It expired with no larger earthquake nearby.",
    "retracted": "It is retracted: revised events no longer support it.",
}


class Words(NamedTuple):
    """A title, and the lines of a body with the most needed first."""

    title: str
    lines: list[str]


def inert(text: str) -> str:
    """Make outside text harmless in any chat, mail or template.

    >>> {"<", "@"} & set(inert("<!channel> @here"))
    set()
    """
    return text.translate(_LOOKALIKES).replace("://", ": //")


def ending(alert: dict[str, Any]) -> str | None:
    """Say how an alert ended, if it has."""
    if follower := alert["followed_by"]:
        when = iso_seconds(parse_iso(follower["time"]))
        return f"It was followed by M {follower['magnitude']:.1f} at {when}."
    return _ENDINGS.get(alert["status"])


def words(message: dict[str, Any]) -> Words:
    """Word a message of any type."""
    alert, kind = message["data"], message["type"].removeprefix("alert.")
    state = alert["status"] if kind == "ended" else kind
    title = _TEST_TITLE if kind == "test" else f"Falling sequence in {alert['region']}: {state}"
    chance = "not known" if alert["chance"] is None else f"{alert['chance']:.3f}"
    lines = [
        f"This alert has ended. {end} It had said:" if (end := ending(alert)) else None,
        alert["summary"],
        alert["url"],
        f"Latest event: {_event(alert['sequence'][-1])}.",
        f"Fit error {alert['fit']['error']:.2f}, chance {chance}, detector {alert['detector']}.",
    ]
    return Words(title, list(filter(None, lines)))


def _event(event: dict[str, Any]) -> str:
    text = f"M {event['magnitude']:.1f} at {iso_seconds(parse_iso(event['time']))}"
    where = whereabouts(Event.from_json(event))
    return f"{text}, {inert(where)}" if where else text
