"""An alert as people and programs see it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.catalog import Event
from monitor.detection.chain import Chain, Status
from monitor.detection.rule import Rule
from monitor.detection.worth import Ending, Outlook, TrackRecord, sentence
from monitor.science.fit import Fit, fit_sequence
from monitor.times import iso, iso_or_none, parse_iso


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
    target_magnitude: float
    gates_passed_us: int | None
    """When it first met the detector's gates, as it does at once where there are none."""
    chance: float | None = None
    outlook: Outlook | None = None
    track_record: TrackRecord | None = None

    @property
    def ending(self) -> Ending | None:
        """What it adds to the detector's record."""
        if self.ended_us is None or self.status == "retracted":
            return None
        return Ending(self.ended_us, self.followed_by and self.followed_by.magnitude)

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
            "chance": self.chance,
            "outlook": self.outlook and self.outlook.to_json(),
            "track_record": self.track_record and self.track_record._asdict(),
            "gates_passed_at": iso_or_none(self.gates_passed_us),
            "followed_by": self.followed_by and self.followed_by.to_json(),
            "url": None,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], target_magnitude: float) -> "Alert":
        """Read back an alert that has not been appraised."""
        return cls(
            data["id"],
            data["region"],
            data["detector"],
            data["status"],
            parse_iso(data["opened_at"]),
            parse_iso(data["expires_at"]),
            parse_iso(data["ended_at"]) if data["ended_at"] else None,
            tuple(map(Event.from_json, data["sequence"])),
            Fit.from_json(data["fit"]),
            data["followed_by"] and Event.from_json(data["followed_by"]),
            target_magnitude,
            parse_iso(data["opened_at"]),
        )

    def summary(self) -> str:
        """Say what was seen and what it is worth. It stays true however the alert ends."""
        first, last = self.sequence[0], self.sequence[-1]
        seen = (
            f"the {len(self.sequence)} earthquakes falling from M {first.magnitude:.1f} to "
            f"M {last.magnitude:.1f} in region {self.region}"
        )
        return sentence(seen, self.outlook, self.track_record, self.target_magnitude)


def alert_id(rule: Rule, chain: Chain, attempt: int = 0) -> str:
    """Derive an id from the opening event, so that the daemon and a replay agree on it."""
    opening = chain.passes[0]
    key = (*rule.key, opening.time_us, opening.sequence[-1], attempt)
    return hashlib.sha256("\n".join(map(str, key)).encode()).hexdigest()[:16]


def event_ids(chain: Chain) -> list[str]:
    """List the events that :func:`describe` needs."""
    return [*chain.latest.sequence, *([chain.followed_by] if chain.followed_by else [])]


def describe(identity: str, rule: Rule, chain: Chain, events: Mapping[str, Event]) -> Alert:
    """Fill in an episode's events and its full fit."""
    sequence = tuple(events[event_id] for event_id in chain.latest.sequence)
    time_us = np.array([event.time_us for event in sequence])
    magnitudes = np.array([event.magnitude for event in sequence])
    return Alert(
        id=identity,
        region=rule.region_name,
        detector=rule.detector.name,
        status=chain.status,
        opened_us=chain.opened_us,
        expires_us=chain.latest.time_us + rule.detector.horizon_us,
        ended_us=chain.ended_us,
        sequence=sequence,
        fit=fit_sequence(time_us, magnitudes, rule.region.background),
        followed_by=events[chain.followed_by] if chain.followed_by else None,
        target_magnitude=rule.region.target_magnitude,
        gates_passed_us=chain.opened_us,
    )
