"""Follow a region's sequences through its events: open them, let them grow and merge, end them.

A step is made at each notable earthquake, when smaller ones have overtaken the last step, and by
the clock in between. Following a catalogue whole, or going on from the steps before some time,
gives the same tracks.
"""

import heapq
import math
from collections.abc import Iterable
from datetime import time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from monitor.catalog import Event
from monitor.catalog.columns import Floats
from monitor.catalog.geometry import Disc, apart_km, disc_around, holds
from monitor.config import Region
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.results import OnShare
from monitor.forecasting.rupture import GREAT_MAG, Rupture
from monitor.forecasting.shaking import has_probably_damaged
from monitor.forecasting.towns import SHAKEN_FROM_KM
from monitor.sequences.area import (
    area_of,
    core_of,
    enclosing,
    may_have_triggered,
    member_rows,
    members,
    overlap_much,
    rows_of,
)
from monitor.sequences.track import Step, Track
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, MINUTE_US, to_datetime, to_us

OPENS_AT_TIMES_USUAL = 3
LOW_BELOW_TIMES_USUAL = 1.2
NOTABLE_MAG = 1.0
"""An event gets a step within this of the largest or of the target, whichever is smaller."""
WIDENS_MAG = 0.5
"""Within this, it also widens the area."""
RENEWS_OTHERS_MAG = 6.0
"""Such an earthquake gives a step to every sequence whose towns it can shake."""
OVERTAKEN_FACTOR = 1.05
"""A step is made if a probability has risen so much. The promise is a tenth, and not every small
earthquake is checked."""
_LEAST_COMPARED = 0.01  # a lower probability counts as this, so that a calm sequence has few steps
_CHECKED_LARGEST = 3
MORNING = time(8)
"""A step is made at this local time, so that a daily note wakes nobody."""
_LEAST_GAP_US, _LONGEST_GAP_US = 15 * MINUTE_US, 6 * HOUR_US
_BLOCK_EVENTS = 2000
_SCREEN_MARGIN = 0.7  # an estimate in bulk only approximates the forecast


def follow(
    region: Region,
    forecaster: Forecaster,
    read_through_us: int,
    active: Iterable[Track] = (),
    from_us: int = EARLIEST_US,
    on_progress: OnShare = lambda share: None,
) -> list[Track]:
    """Return the tracks that are active at ``from_us`` or open later, oldest first.

    Parameters
    ----------
    region
        The region's settings.
    forecaster
        Holds its earthquakes, and gives the probabilities.
    read_through_us
        The events are complete up to here. No sequence ends later.
    active
        The tracks that were active just before ``from_us``, with their steps until then.
    from_us
        Earlier events are only history.
    on_progress
        Is told what share of the events is done.
    """
    events, follower = forecaster.events, _Follower(region, forecaster, list(active), from_us)
    for start in range(int(events.time_us.searchsorted(from_us)), len(events), _BLOCK_EVENTS):
        block = events.take(slice(start, start + _BLOCK_EVENTS))
        outside = np.ones(len(block), dtype=bool)
        for track in follower.active:
            outside &= ~rows_of(track.latest.area, block)
        calm = np.zeros(len(block), dtype=bool)
        estimates = forecaster.screened(start + np.flatnonzero(outside))
        calm[outside] = estimates < _SCREEN_MARGIN * region.watch.min_probability
        for event, is_calm in zip(block, calm.tolist(), strict=True):
            follower.run_clock(min(event.time_us - 1, read_through_us))
            follower.add(event, is_calm)
            if _size(event) >= RENEWS_OTHERS_MAG:
                follower.renew_around(event)
            follower.renew_if_overtaken(event)
        on_progress((start + len(block)) / len(events))
    follower.run_clock(read_through_us)
    return follower.tracks


def next_morning_us(time_us: int, timezone: str) -> int:
    """Return the first ``MORNING`` in a time zone that is later than a moment."""
    local = to_datetime(time_us).astimezone(ZoneInfo(timezone))
    morning = local.combine(local.date(), MORNING, local.tzinfo)
    return to_us(morning if morning > local else morning + timedelta(days=1))


def step_gap_us(quiet_us: int, is_low: bool = False) -> int:
    """Return the time until the next forecast, this long after the last notable earthquake."""
    gap_us = max(quiet_us // 2, _LEAST_GAP_US)
    return gap_us if is_low else min(gap_us, _LONGEST_GAP_US)


def next_step_us(step: Step, timezone: str) -> int:
    """Return when the clock makes the next step. The gaps grow after each notable event.

    They grow to six hours, or to a day while the probability is low.
    """
    gap_us = step_gap_us(step.time_us - step.last_event_us, step.low_since_us is not None)
    return min(step.time_us + gap_us, next_morning_us(step.time_us, timezone))


class _Follower:
    def __init__(
        self, region: Region, forecaster: Forecaster, active: list[Track], from_us: int
    ) -> None:
        self.tracks, self.active = list(active), active
        self._events, self._region, self._forecaster = forecaster.events, region, forecaster
        self._least_km, self._target = region.watch.radius_km, region.strong_magnitude
        self._horizon_us = region.watch.horizon_us
        self._due_us = {track: next_step_us(track.latest, region.timezone) for track in active}
        self._unseen = {track: self._sizes_since(track.latest, from_us - 1) for track in active}
        """The magnitudes in and around each track's area since its last step."""

    def run_clock(self, until_us: int) -> None:
        for track in self.active:
            while track.status == "active" and self._due_us[track] <= until_us:
                time_us = self._due_us[track]
                self._step(track, time_us, track.latest.area, track.latest.largest)
                low_since_us = track.latest.low_since_us
                if low_since_us and time_us - low_since_us >= self._horizon_us:
                    self._end(track)

    def add(self, event: Event, is_calm: bool) -> None:
        strong = _size(event) >= self._target
        own = area_of(event, self._least_km) if strong else disc_around(event, self._least_km)
        near = [track for track in self.active if overlap_much(track.latest.area, own)]
        if strong:
            near += (t for t in self.active if t not in near and self._has_triggered(t, event))
        if not near:
            # The whole region's probability is high wherever in it a sequence is active.
            explained = math.isinf(own.radius_km) and bool(self.active)
            explained = explained or any(self._has_triggered(t, event) for t in self.active)
            if strong or (not (is_calm or explained) and self._is_likely(event.time_us, own)):
                self._open(event, own)
            return
        # An event just outside an area opens no second sequence, but only a strong one joins.
        joined = [track for track in near if strong or holds(track.latest.area, event)]
        if joined:
            self._join(max(joined, key=lambda track: _size(track.latest.largest)), event)

    def renew_around(self, event: Event) -> None:
        """Give a step to the other sequences whose towns a large earthquake puts at risk."""
        for track in self.active:
            last = track.latest
            is_near = (
                apart_km(last.area, disc_around(event, 0)) <= last.area.radius_km + SHAKEN_FROM_KM
            )
            if is_near and last.time_us < event.time_us:
                self._step(track, event.time_us, last.area, last.largest)

    def renew_if_overtaken(self, event: Event) -> None:
        """Give a step to the sequences whose probability an earthquake has raised.

        A forecast at every event would be too slow. So it is checked at the largest since the last
        step, and whenever their number has doubled, unless they are lost in a dense sequence.
        """
        for track in self.active:
            last, sizes = track.latest, self._unseen[track]
            is_alike = (event.latitude is None) == math.isinf(last.area.radius_km)
            if not (is_alike and last.time_us < event.time_us and holds(self._around(last), event)):
                continue
            sizes.append(_size(event))
            has_doubled = len(sizes).bit_count() == 1
            is_large = _size(event) > heapq.nlargest(_CHECKED_LARGEST + 1, sizes)[-1]
            is_checked = has_doubled or is_large or len(sizes) <= _CHECKED_LARGEST
            if not is_checked or self._are_few(sizes, last.area, event.time_us):
                continue
            if self._has_risen(last, event.time_us):
                self._step(track, event.time_us, last.area, last.largest)

    def _are_few(self, sizes: list[float], area: Disc, time_us: int) -> bool:
        """Tell whether some new earthquakes add little to the larger ones of the last day."""
        day = self._sizes(area, time_us - DAY_US, time_us)
        return bool(len(sizes) < (OVERTAKEN_FACTOR - 1) * np.sum(day > max(sizes)))

    def _around(self, step: Step) -> Disc:
        return step.area._replace(radius_km=step.area.radius_km + self._least_km)

    def _sizes(self, area: Disc, after_us: int, until_us: int) -> Floats:
        return self._events.magnitude[member_rows(self._events, area, after_us, until_us)]

    def _sizes_since(self, step: Step, until_us: int) -> list[float]:
        return list(self._sizes(self._around(step), step.time_us, until_us).tolist())

    def _has_risen(self, last: Step, time_us: int) -> bool:
        """Compare the day's probability of the least size that was in doubt."""
        ask, size = self._forecaster.forecast, self._region.target_magnitude
        before = last.day_probability
        while before > 0.5:
            size += 1
            before = ask(last.time_us, DAY_US, last.area, size).probability
        now = ask(time_us, DAY_US, last.area, size).probability
        return now > OVERTAKEN_FACTOR * max(before, _LEAST_COMPARED)

    def _has_triggered(self, track: Track, event: Event) -> bool:
        great = self._ruptures(event.time_us - 1, track.latest.area, track.latest.largest)
        return any(may_have_triggered(*pair, event) for pair in great.items())

    def _ruptures(self, time_us: int, area: Disc, largest: Event) -> dict[Event, Rupture | None]:
        if _size(largest) < GREAT_MAG or math.isinf(area.radius_km):
            return {}
        return self._forecaster.ruptures(time_us, area)

    def _is_likely(self, time_us: int, area: Disc) -> bool:
        probability, usual, _ = self._forecaster.forecast(time_us, self._horizon_us, area)
        return probability >= max(self._region.watch.min_probability, OPENS_AT_TIMES_USUAL * usual)

    def _open(self, event: Event, area: Disc) -> None:
        """Open a sequence. The events of the horizon before count as its own."""
        now_us = event.time_us
        earlier = members(self._events, area, now_us - self._horizon_us, now_us)
        for track in self.active:
            earlier = earlier.take(~rows_of(track.latest.area, earlier))
        largest = event
        if len(earlier) and earlier.magnitude.max() > _size(event):
            largest = earlier[int(earlier.magnitude.argmax())]
            area = enclosing(area, core_of(largest, self._least_km), self._least_km)
        track = Track([])
        self.tracks.append(track)
        self.active = [*self.active, track]
        self._step(track, now_us, area, largest, event, added=max(len(earlier), 1))

    def _join(self, track: Track, event: Event) -> None:
        last, size = track.latest, _size(event)
        area, largest = last.area, max(last.largest, event, key=_size)
        below_mag = min(self._target, _size(last.largest)) - size
        if size < self._target and largest is not event and not has_probably_damaged(event):
            # In a dense sequence, the next step of the clock covers what follows so soon.
            too_soon = last.event and event.time_us - last.time_us < _LEAST_GAP_US
            if below_mag > NOTABLE_MAG or (too_soon and last.event and size <= _size(last.event)):
                return
        if size >= self._target and largest is event:
            area = enclosing(area, area_of(event, self._least_km), self._least_km)
        elif below_mag <= WIDENS_MAG:
            wider = enclosing(area, core_of(event, self._least_km), self._least_km)
            # Ordinary activity at the edge must not widen a long sequence without end.
            limit_km = 2 * area_of(largest, self._least_km).radius_km
            area = wider if size >= self._target or wider.radius_km <= limit_km else area
        for rupture in filter(None, self._ruptures(event.time_us, area, largest).values()):
            for end in rupture.ends(self._least_km):
                area = enclosing(area, end, self._least_km)
        group = [track]
        while other := self._neighbour(group, area):
            area = enclosing(area, other.latest.area, self._least_km)
            largest = max(largest, other.latest.largest, key=_size)
            group.append(other)
        track, *absorbed = sorted(group, key=lambda one: -_size(one.latest.largest))
        added = int(not holds(track.latest.area, event)) + sum(t.latest.events for t in absorbed)
        self._step(track, event.time_us, area, largest, event, added)
        for other in absorbed:
            self._end(other, track)
            other.steps.append(track.latest)

    def _neighbour(self, group: list[Track], area: Disc) -> Track | None:
        others = (other for other in self.active if other not in group)
        return next((other for other in others if overlap_much(area, other.latest.area)), None)

    def _step(
        self,
        track: Track,
        time_us: int,
        area: Disc,
        largest: Event,
        event: Event | None = None,
        added: int = 0,
    ) -> None:
        probability, usual, _ = self._forecaster.forecast(time_us, self._horizon_us, area)
        count, last_event_us, low_since_us = added, time_us, time_us
        if track.steps:
            last = track.latest
            count += last.events + len(self._sizes(last.area, last.time_us, time_us))
            last_event_us = time_us if event else last.last_event_us
            if not (event and _size(event) >= self._target):
                low_since_us = last.low_since_us or time_us
        # Not much above usual: after a refit, the usual rate includes this very sequence.
        low_below = max(self._region.watch.min_probability / 2, LOW_BELOW_TIMES_USUAL * usual)
        low = probability < low_below
        day = self._forecaster.forecast(time_us, DAY_US, area).probability
        odds, times_us = (probability, usual, day), (last_event_us, low_since_us if low else None)
        # The earthquakes that showed a rupture are at hand for some months only.
        is_same = bool(track.steps) and track.latest.largest == largest
        known = track.latest.rupture if is_same else None
        rupture = self._ruptures(time_us, area, largest).get(largest, known)
        track.steps.append(Step(time_us, area, count, largest, event, *odds, *times_us, rupture))
        self._unseen[track] = []
        self._due_us[track] = next_step_us(track.latest, self._region.timezone)

    def _end(self, track: Track, merged_into: Track | None = None) -> None:
        track.status, track.merged_into = "merged" if merged_into else "ended", merged_into
        # A new list, since the caller may be going through the old one.
        self.active = [other for other in self.active if other is not track]


def _size(event: Event) -> float:
    return event.magnitude or 0
