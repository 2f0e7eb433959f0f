"""The sequence, as it is stored, sent and shown."""

import math
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from monitor.catalog.event_json import JsonEvent
from monitor.forecasting.model import Disc
from monitor.forecasting.outlook import Outlook
from monitor.forecasting.table import ForecastTable
from monitor.sequences.news import Severity, Told
from monitor.sequences.track import Status, Step, Track
from monitor.serial import Json, Serial, Time
from monitor.times import iso


@dataclass(frozen=True)
class Progress:
    """What the life cycle must remember of a sequence. It is stored, and never sent."""

    steps: tuple[Step, ...] = ()
    told: Told | None = None
    set_aside: bool = False
    """Whether the events and settings as they are now would not give this sequence."""


@dataclass(frozen=True, kw_only=True)
class Sequence(Serial):
    """A swarm, or a large earthquake and all that comes after it."""

    id: str
    region: str
    status: Status
    severity: Severity
    summary: str
    opened_us: Annotated[Time, Field(alias="opened_at")]
    ended_us: Annotated[Time | None, Field(alias="ended_at")]
    latitude: float | None
    longitude: float | None
    radius_km: float | None
    """Its area is this disc. All three are null if its events have no positions."""
    events: int
    largest: JsonEvent
    outlook: Outlook
    """For the target magnitude in its area, over the next day."""
    watch: Outlook
    """The same over the watch's horizon. This one opens and ends it."""
    forecast: ForecastTable
    alerts: tuple[str, ...]
    """The ids of the law's alerts inside it."""
    merged_into: str | None = None
    source_unread_since_us: Annotated[Time | None, Field(alias="source_unread_since")] = None
    """Set while it is active and its source is down."""
    url: str | None = None
    progress: Annotated[SkipJsonSchema[Progress], Field(exclude=True)] = field(
        default=Progress(), compare=False, repr=False
    )

    @property
    def active(self) -> bool:
        """Whether it has not ended."""
        return self.status == "active"

    @property
    def area(self) -> Disc:
        """The disc that it covers."""
        if self.latitude is None or self.longitude is None or self.radius_km is None:
            return Disc()
        return Disc(self.latitude, self.longitude, self.radius_km)

    @property
    def track(self) -> Track:
        """Its steps and its status, in the form that ``follow`` goes on from."""
        return Track(list(self.progress.steps), self.status, id=self.id)

    def forecasts_made(self) -> list[Json]:
        """Return each forecast that was made: for the target magnitude, in the area as it was."""
        return [
            {
                "at": iso(step.time_us),
                "radius_km": step.area.radius_km if math.isfinite(step.area.radius_km) else None,
                "largest_magnitude": step.largest.magnitude,
                "probability": step.probability,
                "background_probability": step.usual_probability,
                "day_probability": step.day_probability,
            }
            for step in self.progress.steps
        ]

    def linked(self, public_url: str | None) -> "Sequence":
        """Return the sequence with the address of its page, where there is a public one."""
        return replace(self, url=public_url and f"{public_url.rstrip('/')}/sequences/{self.id}")
