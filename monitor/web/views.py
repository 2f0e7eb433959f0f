"""What the pages and the API show, read from the store."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from fastapi import HTTPException
from sqlalchemy import Connection

from monitor.catalog.places import own_towns
from monitor.clock import Clock
from monitor.config import Config
from monitor.forecasting.conditions import Conditions
from monitor.forecasting.results import BackgroundOrigin, Outlook
from monitor.law.alert import Alert
from monitor.messages.summary import worded
from monitor.science.traffic import Light
from monitor.sequences.sequence import Sequence
from monitor.serial import Json, Serial
from monitor.store import Database
from monitor.store.alerts import list_alerts, load_alert
from monitor.store.events import newest_times
from monitor.store.outbox import (
    channels_to_report,
    deliveries_of,
    delivery_counts,
    history,
    list_deliveries,
)
from monitor.store.sequences import list_sequences, load_sequence
from monitor.store.sources import Seen, State, seen_now
from monitor.times import iso_or_none
from monitor.web.conditions import ConditionsCache

_Subject = TypeVar("_Subject", Alert, Sequence)


@dataclass(frozen=True, kw_only=True)
class SourceState(Serial):
    """Whether a source answers, and whether it still has news."""

    name: str
    """The source's name."""
    last_poll_success_at: str | None
    """When it last gave a complete answer."""
    newest_event_at: str | None
    """The origin time of its newest event."""
    up: bool
    """Whether it has answered within three intervals and a timeout."""
    stale: bool
    """Whether it answers, but seems frozen or has lost its catalogue."""
    state: State
    """`covered` if it is down or stale, and a fallback is read."""
    fallback: str | None
    """The source that stands in for it now."""
    read_through_at: str | None
    """Up to when it or a fallback has been read."""


@dataclass(frozen=True, kw_only=True)
class RegionState(Serial):
    """A region's present state."""

    name: str
    """The region's name."""
    source: SourceState
    """The state of the source that it reads."""
    detectors: list[str]
    """The names of its detectors."""
    alerts_firing: int
    """The number of alerts that are firing."""
    events_90_days: int
    """The number of earthquakes in the last 90 days."""
    left_out: str | None
    """Why most of the recent events are left out, if they are."""
    background_beta: float
    """The long-term b-value times ln 10."""
    background_origin: BackgroundOrigin
    """Where that value comes from."""
    recent_beta: float | None
    """The b-value of the latest earthquakes, times ln 10."""
    traffic_light: Light
    """Red if that is 10% or more below the long-term value. It is often noise."""
    outlook: Outlook
    """The probability of the target magnitude or more, for the time ahead."""


@dataclass(frozen=True)
class Views:
    """Everything that a request may need."""

    config: Config
    database: Database
    clock: Clock
    conditions: ConditionsCache

    def alert(self, connection: Connection, alert_id: str) -> Alert:
        """Return an alert, or raise a 404."""
        alert = load_alert(connection, alert_id) if alert_id.isalnum() else None
        if not alert:
            raise HTTPException(404, "There is no such alert.")
        return self._shown(connection, alert)

    def alerts(
        self,
        connection: Connection,
        region: str | None = None,
        status: str | None = None,
        page: tuple[int, int] | None = None,
    ) -> list[Alert]:
        """Return alerts as :func:`list_alerts` does, ready to show."""
        return [self._shown(connection, a) for a in list_alerts(connection, region, status, page)]

    def sequence(self, connection: Connection, sequence_id: str) -> Sequence:
        """Return a sequence, or raise a 404."""
        sequence = load_sequence(connection, sequence_id) if sequence_id.isalnum() else None
        if not sequence:
            raise HTTPException(404, "There is no such sequence.")
        return self._shown(connection, sequence)

    def sequences(
        self,
        connection: Connection,
        region: str | None = None,
        status: str | None = None,
        page: tuple[int, int] | None = None,
    ) -> list[Sequence]:
        """Return sequences as :func:`list_sequences` does, ready to show."""
        found = list_sequences(connection, region, status, page)
        return [self._shown(connection, sequence) for sequence in found]

    def _shown(self, connection: Connection, subject: _Subject) -> _Subject:
        # The source is judged now, since a poll that hangs has yet to store its failure.
        region = self.config.regions.get(subject.region)
        if subject.ended_us is None and region:
            read = self.seen(connection, self.config.source_of(region))
            subject = subject.unread_since(read.unread_since_us)
        return worded(subject, self.config.public_url, own_towns(self.config, subject.region))

    def messages(
        self, connection: Connection, subject_id: str, page: tuple[int | None, int] = (None, 0)
    ) -> Json:
        """Return what was sent about an alert or a sequence, and what became of it.

        ``page`` is as for :func:`history`.
        """
        sent = history(connection, subject_id, page)
        if page == (None, 0):
            deliveries = list_deliveries(connection, subject_id=subject_id)
        else:
            deliveries = deliveries_of(connection, [message["id"] for message in sent])
        return {"history": sent, "deliveries": [delivery.to_json() for delivery in deliveries]}

    def known_region(self, name: str | None) -> None:
        """Raise a 404 for a region that is not configured."""
        if name is not None and name not in self.config.regions:
            raise HTTPException(404, "There is no such region.")

    def sources(self, connection: Connection) -> dict[str, SourceState]:
        """Return what has been seen of each source that is polled."""
        found = {}
        for name in self.config.polled_sources:
            seen = self.seen(connection, name)
            found[name] = SourceState(
                name=name,
                last_poll_success_at=iso_or_none(seen.last_success_us),
                newest_event_at=iso_or_none(max(newest_times(connection, name), default=None)),
                up=seen.answers,
                stale=seen.trouble == "stale",
                state=seen.state,
                fallback=seen.fallback,
                read_through_at=iso_or_none(seen.through_us if seen.was_read else None),
            )
        return found

    def seen(self, connection: Connection, source: str) -> Seen:
        """Return what has been seen of a source."""
        return seen_now(connection, self.config, source, self.clock())

    def sources_of(self, connection: Connection, regions: Iterable[str]) -> list[SourceState]:
        """Return the states of the sources that some regions read, if they are configured."""
        config = self.config
        names = {config.source_of(config.regions[n]) for n in regions if n in config.regions}
        return [state for name, state in self.sources(connection).items() if name in names]

    def regions(
        self, connection: Connection, conditions: dict[str, Conditions] | None = None
    ) -> list[RegionState]:
        """Return each region's state, from the given ``conditions`` or else the present ones."""
        sources = self.sources(connection)
        conditions = conditions or self.conditions(connection, self.clock())
        firing = [alert.region for alert in list_alerts(connection, status="firing")]
        return [
            RegionState(
                name=name,
                source=sources[self.config.source_of(region)],
                detectors=[detector.name for detector in region.detectors],
                alerts_firing=firing.count(name),
                events_90_days=len(conditions[name].recent),
                left_out=self.conditions.left_out.get(name),
                background_beta=conditions[name].background_beta,
                background_origin=conditions[name].background_origin,
                recent_beta=conditions[name].recent_beta,
                traffic_light=conditions[name].light,
                outlook=conditions[name].outlook,
            )
            for name, region in self.config.regions.items()
        ]

    def channels(self, connection: Connection) -> list[Json]:
        """Return how many messages wait for each channel, and how many it has refused."""
        counts = delivery_counts(connection)
        return [
            {
                "name": name,
                "waiting": counts[name, "pending"],
                "refused": counts[name, "retrying"] + counts[name, "failed"],
            }
            for name in channels_to_report(self.config.channels, counts)
        ]
