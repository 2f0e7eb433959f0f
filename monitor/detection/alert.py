"""An alert as people and programs see it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.catalog import Event
from monitor.config import Detector, Region
from monitor.detection.episode import Episode, Status
from monitor.science.fit import Fit, fit_sequence
from monitor.times import iso, iso_or_none

WORTH = (
    "This is not a prediction: such fits often arise by chance, and the method has shown no "
    "skill beyond ordinary clustering."
)


@dataclass(frozen=True)
class Watch:
    """One detector on one region."""

    region_name: str
    region: Region
    detector: Detector

    @property
    def key(self) -> tuple[str, str]:
        """The region's name and the detector's."""
        return self.region_name, self.detector.name


def watches(regions: Mapping[str, Region]) -> list[Watch]:
    """Pair each region with each of its detectors."""
    return [Watch(name, r, detector) for name, r in regions.items() for detector in r.detectors]


@dataclass(frozen=True)
class Alert:
    """A falling sequence that fits the law, and what came of it."""

    id: str
    region: str
    detector: str
    status: Status
    opened_us: int
    expires_us: int
    ended_us: int | None
    sequence: tuple[Event, ...]
    """The events of the latest fit that passed."""
    fit: Fit
    followed_by: Event | None

    def to_json(self) -> dict[str, Any]:
        """Return the alert as commands and webhooks write it."""
        return {
            "id": self.id,
            "region": self.region,
            "detector": self.detector,
            "status": self.status,
            "summary": self.summary(),
            "opened_at": iso(self.opened_us),
            "expires_at": iso(self.expires_us),
            "ended_at": iso_or_none(self.ended_us),
            "sequence": [event.to_json() for event in self.sequence],
            "fit": self.fit.to_json(),
            "chance": None,
            "outlook": None,
            "track_record": None,
            "followed_by": self.followed_by and self.followed_by.to_json(),
            "url": None,
        }

    def summary(self) -> str:
        """Say what was seen and what it is worth. It stays true however the alert ends."""
        first, last = self.sequence[0], self.sequence[-1]
        return (
            f"{len(self.sequence)} earthquakes in {self.region}, falling from "
            f"M {first.magnitude:.1f} to M {last.magnitude:.1f}, fit the foreshock law "
            f"with error {self.fit.error:.2f}. {WORTH}"
        )


def alert_id(watch: Watch, episode: Episode, attempt: int = 0) -> str:
    """Derive an id from the opening event, so that the daemon and a replay agree on it."""
    opening = episode.supports[0]
    key = (*watch.key, opening.time_us, opening.sequence[-1], attempt)
    return hashlib.sha256("\n".join(map(str, key)).encode()).hexdigest()[:16]


def event_ids(episode: Episode) -> list[str]:
    """List the events that :func:`describe` needs."""
    return [*episode.latest.sequence, *([episode.followed_by] if episode.followed_by else [])]


def describe(identity: str, watch: Watch, episode: Episode, events: Mapping[str, Event]) -> Alert:
    """Fill in an episode's events and its full fit."""
    sequence = tuple(events[event_id] for event_id in episode.latest.sequence)
    time_us = np.array([event.time_us for event in sequence])
    magnitudes = np.array([event.magnitude for event in sequence])
    return Alert(
        id=identity,
        region=watch.region_name,
        detector=watch.detector.name,
        status=episode.status,
        opened_us=episode.opened_us,
        expires_us=episode.latest.time_us + watch.detector.horizon_us,
        ended_us=episode.ended_us,
        sequence=sequence,
        fit=fit_sequence(time_us, magnitudes, watch.region.background),
        followed_by=events[episode.followed_by] if episode.followed_by else None,
    )
