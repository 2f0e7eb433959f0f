"""A sequence's course through time: one step for each forecast that was made."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.catalog import Event
from monitor.catalog.geometry import Disc
from monitor.forecasting.rupture import Rupture

Status = Literal["active", "ended", "merged", "retracted"]


class Step(NamedTuple):
    """A sequence at one moment, from nothing later than that moment."""

    time_us: int
    area: Disc
    events: int
    largest: Event
    event: Event | None
    """The earthquake at which this step was made. None for a step made by the clock."""
    probability: float
    """Of the target magnitude or more in the area, within the watch's horizon."""
    usual_probability: float
    day_probability: float
    last_event_us: int
    """The time of the latest step that was made at an earthquake."""
    low_since_us: int | None
    rupture: Rupture | None = None
    """That of the largest earthquake."""


@dataclass(eq=False)
class Track:
    """The steps of one sequence, and how it ended."""

    steps: list[Step]
    status: Status = "active"
    merged_into: "Track | None" = None
    id: str | None = None
    """Known from the start if the track goes on from a stored sequence."""

    @property
    def latest(self) -> Step:
        """The last step."""
        return self.steps[-1]

    @property
    def opened_us(self) -> int:
        """The time of the first step."""
        return self.steps[0].time_us

    @property
    def own_steps(self) -> list[Step]:
        """Its steps. A merged track ends with a step of the other, which is left out here."""
        return self.steps[:-1] if self.status == "merged" else self.steps

    def earthquakes(self) -> dict[str, Event]:
        """Return its notable earthquakes, by id."""
        steps = self.own_steps
        return {event.id: event for s in steps for event in (s.largest, s.event) if event}

    def step_at(self, time_us: int) -> Step:
        """Return the step that held at a moment. Before the opening, that is the first."""
        return self.steps[max(bisect_right(self.steps, time_us, key=lambda s: s.time_us) - 1, 0)]

    @property
    def ended_us(self) -> int | None:
        """The time of the last step, unless it is active."""
        return None if self.status == "active" else self.latest.time_us
