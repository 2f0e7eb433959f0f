"""Decide when people hear that a source's regions are blind, or run on a fallback."""

import hashlib
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from monitor.messages.pace import back_wait_us
from monitor.sequences.sequence import Severity
from monitor.serial import Serial, Time
from monitor.times import DAY_US

_GRAVITY = {"read": 0, "unwatched": 0, "covered": 1, "stale": 2, "down": 2}


@dataclass(frozen=True, kw_only=True)
class Outage(Serial):
    """A time in which a source's own data are missing."""

    id: str
    """The same for all outages of one source, so that their messages keep their order."""
    source: str
    regions: tuple[str, ...]
    state: Literal["down", "stale", "covered", "read", "unwatched"]
    """`unwatched` if no region reads the source any more."""
    cause: Literal["down", "stale"] | None
    """What is wrong with the source itself, also while it is covered."""
    fallback: str | None = None
    """The source that stands in."""
    opened_us: Annotated[Time, Field(alias="since")]
    unread_since_us: Annotated[Time | None, Field(alias="unread_since")] = None
    """Set while its regions are blind."""
    ended_us: Annotated[Time | None, Field(alias="ended_at")] = None
    summary: str = ""
    url: str | None = None

    @property
    def active(self) -> bool:
        """Whether it goes on."""
        return _GRAVITY[self.state] > 0

    @property
    def is_blind(self) -> bool:
        """Whether its regions get no data at all."""
        return self.unread_since_us is not None

    @property
    def severity(self) -> Severity:
        """How serious it is."""
        return "critical" if self.is_blind else "warning"

    @property
    def region(self) -> str:
        """Its regions, as one label."""
        return ",".join(self.regions)

    def unwatched(self, now_us: int) -> "Outage":
        """End it, because no region reads its source any more."""
        over = replace(self, state="unwatched", ended_us=now_us)
        return replace(over, cause=None, fallback=None, unread_since_us=None)


@dataclass(frozen=True)
class Notices(Serial):
    """What people have been told of one source."""

    told: Outage | None = None
    """The outage that they think goes on."""
    outages_us: tuple[int, ...] = ()
    """When bad news was told in the last day."""
    better_since_us: int | None = None
    """Since when things have been better than they think."""


def outage_id(source: str) -> str:
    """Return the id of a source's outages."""
    return hashlib.sha256(f"source {source}".encode()).hexdigest()[:16]


def notice(
    now: Outage, before: Notices, tell_after_us: int, now_us: int
) -> tuple[Outage | None, Notices]:
    """Compare a source's state with what was told. Return what to tell, and what is then told.

    Bad news waits for ``tell_after_us``. Good news waits longer with each outage of the day.
    """
    told = before.told
    change = _GRAVITY[now.state] - _GRAVITY[told.state if told else "read"]
    since_us = (told and now.unread_since_us) or now.opened_us
    now = replace(now, opened_us=told.opened_us) if told else now
    if change > 0 and now_us - since_us >= tell_after_us:
        recent_us = (time_us for time_us in before.outages_us if 0 <= now_us - time_us < DAY_US)
        return now, Notices(now, (*recent_us, now_us))
    if change >= 0:
        return None, replace(before, better_since_us=None)
    better_us = min(before.better_since_us or now_us, now_us)
    if now_us - better_us < back_wait_us(before.outages_us):
        return None, replace(before, better_since_us=better_us)
    if now.active:
        return now, Notices(now, before.outages_us)
    return replace(now, ended_us=better_us), Notices(None, before.outages_us)
