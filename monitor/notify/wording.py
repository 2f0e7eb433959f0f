"""A message in words, for channels that people read."""

from typing import NamedTuple

from monitor.alerts.alert import Alert
from monitor.alerts.summary import ending
from monitor.catalog.event import Event, whereabouts
from monitor.serial import Json
from monitor.times import iso_seconds

# Services differ in what they take for markup or a mention, and some undo escaping. Characters
# that only look like the active ones are safe in all of them.
_LOOKALIKES = str.maketrans({c: chr(ord(c) + 0xFEE0) for c in "<>@&#*_~`[]|\\{}"})
_TEST_TITLE = "TEST of foreshock-monitor"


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


def words(message: Json) -> Words:
    """Word a message of any type."""
    alert, kind = Alert.from_json(message["data"]), message["type"].removeprefix("alert.")
    state = alert.status if kind == "ended" else kind
    title = _TEST_TITLE if kind == "test" else f"Falling sequence in {alert.region}: {state}"
    chance = "not known" if alert.chance is None else f"{alert.chance:.3f}"
    lines = [
        f"This alert has ended. {end} It had said:" if (end := ending(alert)) else None,
        alert.summary,
        alert.url,
        alert.preceded_by and f"These are probably aftershocks of {_event(alert.preceded_by)}.",
        f"Latest event: {_event(alert.sequence[-1])}.",
        f"Fit error {alert.fit.error:.2f}, chance {chance}, detector {alert.detector}.",
    ]
    return Words(title, [line for line in lines if isinstance(line, str)])


def _event(event: Event) -> str:
    text = f"M {event.magnitude:.1f} at {iso_seconds(event.time_us)}"
    where = whereabouts(event)
    return f"{text}, {inert(where)}" if where else text
