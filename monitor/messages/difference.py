"""The difference between what is true of a sequence and what its messages have said."""

from collections import abc
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import holds
from monitor.catalog.matching import counted_as
from monitor.catalog.rules import REVISED_MAG
from monitor.catalog.solution import Latest
from monitor.config import Region
from monitor.messages import pace
from monitor.messages.corrections import Cause, Correction, compare, largest_first, review
from monitor.messages.news import News
from monitor.messages.strong_events import strong_events, unnamed
from monitor.sequences.area import members
from monitor.sequences.sequence import Told, tenths
from monitor.sequences.track import Track
from monitor.times import DAY_US

REMEMBERED_US = 30 * DAY_US
"""An earthquake is corrected for this long. The largest is, for as long as its sequence lasts."""
LATE_US = 3 * DAY_US
"""A late earthquake is named if it struck at most this long before the last message."""
_FIRST_MESSAGE_US = 7 * DAY_US  # how far back the first message names earthquakes


@dataclass(frozen=True, kw_only=True)
class Situation:
    """What is true of one sequence now."""

    track: Track
    now_us: int
    region: Region
    events: Catalog
    """The region's recent earthquakes."""
    alerts: abc.Sequence[str] = ()
    """The ids of the law's alerts inside it."""
    unread_since_us: int | None = None
    """Set while its source is down."""
    latest: Mapping[Event, Latest] = field(default_factory=dict)
    """What has become of the earthquakes that were named. Those left out are unchanged."""
    inherited: abc.Sequence[Event] = ()
    """Its earthquakes that were named under another sequence, if it has had no message itself."""
    absorbed: abc.Sequence[Track] = ()
    """The tracks that have merged into it, if they may have changed."""
    is_lost: bool = False
    """Whether the present events no longer give it, so that its track is out of date."""
    has_heir: bool = False
    """Whether it has merged into an active sequence, whose messages then give its news."""
    new_settings: bool = False
    """Whether it is the settings that have changed, and not the events."""


class Difference:
    """What a reader of every message does not know yet. Before the first, ``told`` is None."""

    def __init__(self, now: Situation, told: Told | None) -> None:
        self.now, self._told, track = now, told, now.track
        self.step, self.is_active = track.latest, track.status == "active"
        self.is_followed = self.is_active or (told is not None and told.status == "active")
        """False if it is over, and people know that."""
        # A message that ends a sequence in any other way gives no figures.
        self._gives_largest = track.status in ("active", "ended") and not now.is_lost
        named = told.earthquakes if told else now.inherited
        self.known, self.corrections = review(named, now.latest)
        if now.has_heir:
            self.corrections = []
        elif told and told.status == track.status == "active":
            self.corrections += self._lost_largest(told)
        elif told and told.status == track.status:
            oldest_us = now.now_us - REMEMBERED_US
            self.corrections = [c for c in self.corrections if c.before.time_us > oldest_us]
        self.strong: list[Event] = []
        self.unnamed: list[Event] = []
        """The earthquakes that people should hear of and have not, largest first."""
        if self.is_followed and not (now.is_lost or now.has_heir):
            since_us = told.step_us - LATE_US if told else self.step.time_us - _FIRST_MESSAGE_US
            self.strong = strong_events([track, *now.absorbed], now.region, since_us)
            self.unnamed = self._find_unnamed(since_us)

    def present(self, named: Event) -> Event:
        """Return the latest version of an earthquake that was named."""
        return self.now.latest.get(named, Latest(named)).event

    def is_larger(self, event: Event) -> bool:
        """Tell whether an earthquake is the largest, and above the one that people know as such."""
        above = self._told is None or tenths(event) > tenths(self._told.largest)
        return above and event.id == self.step.largest.id

    def growth_mag(self, told: Told) -> float:
        """Return by how much the largest is above the one that was told."""
        return round(tenths(self.step.largest) - tenths(told.largest), 1)

    def is_of_largest(self, correction: Correction) -> bool:
        """Tell whether a correction is of what was, or has become, the largest earthquake."""
        was = self._told is not None and correction.before == self._told.largest
        return was or (self._gives_largest and correction.after.id == self.step.largest.id)

    def if_unknown(self, event: Event | None) -> Event | None:
        """Return an earthquake, unless a message has named it."""
        return None if event is None or event.id in self.known else event

    def tell(self, news: News) -> tuple[News, Told]:
        """Add all else that is new to the subject of a message. Return what is then told, too."""
        told, now = self._told, self.now
        if told and self._gives_largest:
            news = self._with_events_since(news, told.step_us)
        given = self._given(news)
        first_named = {e.id: e for e in (*self.unnamed, *given) if e.id not in self.known}
        small = (compare(self.known[e.id], e, restated=True) for e in given if e.id in self.known)
        corrections = {c.before: c for c in (*small, *self.corrections, news.correction) if c}
        news = replace(
            news,
            earthquakes=tuple(sorted(first_named.values(), key=tenths, reverse=True)),
            corrections=largest_first(corrections.values()),
            activity=self._activity() if self.is_active and not news.event else None,
            gap_from_us=told.unread_since_us if told and now.unread_since_us is None else None,
            previous_magnitude=told.largest.magnitude if told else None,
            previous_probability=told.probability if told else None,
            alerts_since=len(set(now.alerts) - set(told.alerts if told else ())),
        )
        return news, self._told_after(news, given)

    def _find_unnamed(self, since_us: int) -> list[Event]:
        found = unnamed(self.strong, self.known, self.now.region, since_us)
        withdrawn = self._told.withdrawn if self._told else ()
        returned = filter(None, map(self._if_back, withdrawn))
        found += (event for event in returned if holds(self.step.area, event))
        if self._gives_largest and self.is_larger(self.step.largest):
            found.append(self.step.largest)
        by_id = {event.id: event for event in found if event.id not in self.known}
        return sorted(by_id.values(), key=tenths, reverse=True)

    def _if_back(self, withdrawn: Event) -> Event | None:
        """Return an earthquake that a message has taken back, if it counts again."""
        return counted_as(self.present(withdrawn), self.now.events)

    def _lost_largest(self, told: Told) -> list[Correction]:
        """Return a correction if the largest is as it was, but belongs here no longer."""
        is_corrected = any(c.before == told.largest for c in self.corrections)
        if is_corrected or self.growth_mag(told) > -REVISED_MAG:
            return []
        cause: Cause | None = "settings" if self.now.new_settings else None
        return [Correction(cause, told.largest, self.present(told.largest))]

    def _with_events_since(self, news: News, since_us: int) -> News:
        since = members(self.now.events, self.step.area, since_us, self.step.time_us)
        since = since.take(np.fromiter((name not in self.known for name in since.id), bool))
        largest = since[int(since.magnitude.argmax())] if len(since) else None
        return replace(news, events_since=len(since), largest_since=largest)

    def _given(self, news: News) -> list[Event]:
        """Return the earthquakes that a message gives in passing, whether they are new or not."""
        given = [self.step.largest if self._gives_largest else None, news.event]
        if news.largest_since and tenths(news.largest_since) >= self.now.region.strong_magnitude:
            given.append(news.largest_since)
        given += (c.after for c in self.corrections if c.cause == "duplicate")
        return list(filter(None, given))

    def _activity(self) -> Event | None:
        """Return the largest earthquake of the last day, or else the latest one."""
        events, area, until_us = self.now.events, self.step.area, self.step.time_us
        day = members(events, area, until_us - DAY_US, until_us)
        if len(day):
            return day[int(day.magnitude.argmax())]
        month = members(events, area, until_us - REMEMBERED_US, until_us)
        return month[-1] if len(month) else None

    def _told_after(self, news: News, given: list[Event]) -> Told:
        told, step, now = self._told, self.step, self.now
        said = (*(c.standing for c in news.corrections), *given, *news.earthquakes)
        known = self.known | {event.id: event for event in said if event}
        largest = step.largest
        if told and not self._gives_largest:
            largest = known.get(self.present(told.largest).id, told.largest)
        gone = [c.before for c in news.corrections if c.is_gone and c.cause != "duplicate"]
        gone += (e for e in (told.withdrawn if told else ()) if not self._if_back(e))
        oldest_us = step.time_us - REMEMBERED_US
        sent_us, outages_us = pace.counted(told, news.reason, step, now.unread_since_us, now.now_us)
        return Told(
            status=now.track.status,
            largest=largest,
            earthquakes=tuple(e for e in known.values() if e == largest or e.time_us > oldest_us),
            withdrawn=tuple(event for event in gone if event.time_us > oldest_us),
            probability=step.probability,
            alerts=tuple(now.alerts),
            unread_since_us=now.unread_since_us if self.is_active else None,
            step_us=step.time_us,
            sent_us=sent_us,
            outages_us=outages_us,
        )
