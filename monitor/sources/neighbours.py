"""Fetch the strong earthquakes around a source's regions. They take one wide query of their own."""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from monitor.catalog import Catalog, Event
from monitor.catalog.geometry import aftershock_radius_km
from monitor.catalog.neighbours import least_magnitude, may_be_neighbours
from monitor.clock import Clock
from monitor.config import Config
from monitor.sources.fdsn.feed import Answer, Feed
from monitor.sources.fdsn.scope import Scope
from monitor.sources.intake import Intake
from monitor.times import DAY_US, SECOND_US

_LARGEST_MAGNITUDE = 9.0  # the query reaches as far as this one's aftershocks
_FIRST_SLICE_US = 60 * DAY_US
_TIMEOUT_US = 10 * SECOND_US  # the regions' own events wait for this query


class Surroundings:
    """What lies beyond the bounds of one source's own query."""

    def __init__(self, config: Config, name: str, clock: Clock, intake: Intake) -> None:
        self._intake, self._regions = intake, list(config.regions_served_by(name).values())
        self._inner, source = Scope.around(self._regions), config.sources[name]
        least_km = max((region.watch.radius_km for region in self._regions), default=0)
        self._least = min((least_magnitude(region, True) for region in self._regions), default=0)
        scope = self._inner.widened(float(aftershock_radius_km(_LARGEST_MAGNITUDE, least_km)))
        hasty = source.model_copy(update={"timeout_us": min(source.timeout_us, _TIMEOUT_US)})
        self.feed = Feed(name, hasty, replace(scope, min_magnitude=self._least), clock)
        self._exist = bool(self._inner.latitude or self._inner.longitude)
        self._settled: tuple[object, ...] | None = None
        """The last answer that left no doubt. The same again need not be stored."""

    def fetch(self, start_us: int, end_us: int, asks_for_review: bool = True) -> Counter[str]:
        """Bring the stored neighbours of a span up to date, and count the changes."""
        counts = Counter[str]()
        for whole in self.feed.slices(start_us, end_us, _FIRST_SLICE_US) if self._exist else ():
            self._intake.health.note_answer(whole)
            events = list(whole.events.values())
            kept = {event.id: event for event in compress(events, self._are_wanted(events))}
            content = kept, whole.withdrawn, self._intake.pushes
            if content == self._settled:
                continue
            answer = replace(whole, events=dict(kept), min_magnitude=self._least)
            answer.covers = partial(self._covers, whole)
            effect = self._intake.take(answer, asks_for_review)
            self._settled = content if effect.is_settled else None
            counts.update(effect.counts)
        return counts

    def wants(self, event: Event) -> bool:
        """Tell whether an event is strong and near enough to be kept as a neighbour."""
        return (
            self._exist and (event.magnitude or 0) >= self._least and self._are_wanted([event])[0]
        )

    def _covers(self, answer: Answer, event: Event) -> bool:
        return answer.covers(event) and self._are_wanted([event])[0]

    def _are_wanted(self, events: list[Event]) -> list[bool]:
        """Tell which events may reach a region, and are not in the source's own query."""
        found = Catalog.from_events(events)
        where = found.latitude, found.longitude, found.magnitude
        near = np.any([may_be_neighbours(*where, region) for region in self._regions], axis=0)
        return [
            bool(n) and not self._inner.is_asked_for(e) for n, e in zip(near, events, strict=True)
        ]
