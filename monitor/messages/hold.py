"""News that waits for a person's release: when it waits, and when that person is reminded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from monitor.catalog import Event
from monitor.catalog.event_json import JsonEvent
from monitor.catalog.rules import REVISED_MAG
from monitor.messages.news import is_same
from monitor.sequences.sequence import Severity, tenths
from monitor.serial import Serial, Time
from monitor.times import DAY_US, HOUR_US, LATEST_US, MINUTE_US

HoldStatus = Literal["open", "released", "overdue", "stopped", "lapsed"]
"""``overdue``: it went because nobody had acted. ``lapsed``: nothing was left to say."""

SECRET_MASK = "x" * 32
"""Stands for a link's secret in all that is stored or shown. Only the sender gets the real one."""
LINK_US = DAY_US
_FIRST_REMINDER_US, _LONGEST_SILENCE_US = 15 * MINUTE_US, 12 * HOUR_US


@dataclass(frozen=True, kw_only=True)
class Hold(Serial):
    """One channel's wait for the news of a sequence or an alert."""

    id: str
    channel: str
    by: str
    """The channel whose people are asked."""
    recipient: str
    """The one for whom the words are shown beforehand."""
    subject_id: str
    is_alert: bool = False
    region: str
    status: HoldStatus = "open"
    earthquakes: tuple[JsonEvent, ...]
    """Those that the channel has not heard of, largest first: when last asked, or when decided."""
    shown_magnitude: float
    """The largest that the ``release`` command may let go without showing the words first."""
    since_us: Annotated[Time, Field(alias="since")]
    until_us: Annotated[Time | None, Field(alias="until")]
    asked_us: Annotated[Time, Field(alias="asked_at")]
    link_until_us: Annotated[Time, Field(alias="link_until")]
    decided_by: str | None = None
    exercise: tuple[str, ...] = ()
    """In a drill: the title and the lines that wait. The drill sends them itself."""
    url: str | None = None
    severity: Severity = "critical"
    summary: str = ""

    @property
    def magnitude(self) -> float:
        """That of the largest earthquake that waits."""
        return tenths(self.earthquakes[0])

    @property
    def due_us(self) -> int:
        """When it goes by itself, or else when its people are reminded. Each wait is longer."""
        until_us = self.until_us or LATEST_US
        first_us = min(_FIRST_REMINDER_US, (until_us - self.since_us) // 2)
        wait_us = min(max(first_us, self.asked_us - self.since_us), _LONGEST_SILENCE_US)
        return min(self.asked_us + wait_us, until_us)


def verdict(earthquakes: Iterable[Event], decided: Sequence[Hold]) -> Literal["go", "stop", "ask"]:
    """Judge the earthquakes that a channel has not heard of, by its ``decided`` holds."""
    found = {_last_word(event, decided) for event in earthquakes}
    return "ask" if None in found else "stop" if "stopped" in found else "go"


def _last_word(event: Event, newest_first: Sequence[Hold]) -> HoldStatus | None:
    """A decision holds until the magnitude is revised. A release also holds if it has fallen."""
    for hold in newest_first:
        for seen in (one for one in hold.earthquakes if is_same(one, event)):
            growth_mag = round(tenths(event) - tenths(seen), 1)
            change_mag = abs(growth_mag) if hold.status == "stopped" else growth_mag
            return hold.status if change_mag < REVISED_MAG else None
    return None
