"""The shapes of the JSON API, for its OpenAPI description. Times are ISO 8601, in UTC."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from monitor.detection.chain import Status


class Event(BaseModel):
    """An earthquake or other event. What is unknown is null."""

    id: str
    time: str
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None
    event_type: str | None
    place: str | None


class Fit(BaseModel):
    """The law fitted to a sequence. Its time and magnitude have shown no predictive skill."""

    mainshock_time: str | None
    interval: tuple[str, str | None] | None = Field(description="The 90% range; null if open.")
    log10_tau0_days: float | None
    error: float
    rms: float
    events: int
    mainshock_magnitude: float | None
    warnings: list[str]


class Outlook(BaseModel):
    """The probability of `magnitude` or more within `horizon_s` of `at`, from clustering alone."""

    at: str
    horizon_s: float
    magnitude: float
    radius_km: float | None = Field(description="Null for the whole region.")
    probability: float
    background_probability: float
    model: Literal["fitted", "generic"]


class TrackRecord(BaseModel):
    """How the detector's earlier alerts ended."""

    alerts: int
    followed: int
    followed_by_target: int
    backtest: dict[str, Any] | None


class Alert(BaseModel):
    """A falling sequence that fits the law. It is not a prediction."""

    id: str
    region: str
    detector: str
    status: Status
    summary: str
    opened_at: str
    expires_at: str
    ended_at: str | None
    sequence: list[Event]
    fit: Fit
    chance: float | None
    outlook: Outlook | None
    track_record: TrackRecord | None
    gates_passed_at: str | None = Field(description="Null while the gates hold it back.")
    followed_by: Event | None
    url: str | None


class AlertDetail(Alert):
    """An alert, with every message about it and what became of each."""

    history: list[dict[str, Any]]
    deliveries: list[dict[str, Any]]


class SourceState(BaseModel):
    """Whether a source answers, and whether it still has news."""

    name: str
    last_poll_success_at: str | None
    newest_event_at: str | None
    up: bool
    stale: bool


class Region(BaseModel):
    """A region's present state."""

    name: str
    source: SourceState
    detectors: list[str]
    alerts_firing: int
    events_90_days: int
    background_beta: float
    background_origin: Literal["configured", "fitted", "generic"]
    recent_beta: float | None
    traffic_light: Literal["red", "yellow", "green", "unknown"]
    outlook: Outlook
