"""The shapes that only the JSON API has, for its OpenAPI description."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from monitor.alerts.alert import Alert
from monitor.forecasting.results import Outlook
from monitor.sequences.sequence import Sequence
from monitor.serial import Json
from monitor.store.seen import State


@dataclass(frozen=True, kw_only=True)
class AlertDetail(Alert):
    """An alert, with every message about it and what became of each."""

    history: list[Json]
    deliveries: list[Json]


@dataclass(frozen=True, kw_only=True)
class SequenceDetail(Sequence):
    """A sequence, with each forecast that was issued, every message, and what became of each."""

    forecast_history: list[Json]
    history: list[Json]
    deliveries: list[Json]


class SourceState(BaseModel):
    """Whether a source answers, and whether it still has news."""

    name: str
    last_poll_success_at: str | None
    newest_event_at: str | None
    up: bool
    stale: bool
    state: State
    fallback: str | None
    read_through_at: str | None


class Region(BaseModel):
    """A region's present state."""

    name: str
    source: SourceState
    detectors: list[str]
    alerts_firing: int
    events_90_days: int
    left_out: str | None
    background_beta: float
    background_origin: Literal["configured", "fitted", "generic"]
    recent_beta: float | None
    traffic_light: Literal["red", "yellow", "green", "unknown"]
    outlook: Outlook
