"""An issued forecast: what was given out for a sequence, with what it saw. It never changes."""

import hashlib
import math
from collections import abc
from dataclasses import dataclass
from itertools import takewhile
from typing import Annotated

from pydantic import Field

from monitor.catalog.event_json import JsonEvent
from monitor.forecasting.results import Causes, Outlook
from monitor.forecasting.table import ForecastTable
from monitor.sequences.follow import next_step_us
from monitor.sequences.sequence import Sequence
from monitor.serial import Json, Time
from monitor.times import LATEST_US, iso, parse_iso


@dataclass(frozen=True)
class Issued(ForecastTable):
    """A forecast as it was issued for a sequence. A revision brings a new one."""

    id: str
    """Its name, which never changes."""
    sequence_id: str
    """The id of the sequence."""
    issued_us: Annotated[Time, Field(alias="issued_at")]
    """When it was issued."""
    revision: int
    """The number of the source's last revision that it saw."""
    model_id: str | None
    """Names the fit that it used. Null if there was none yet."""
    next_us: Annotated[Time | None, Field(alias="next_at")]
    """When the next one is due at the latest. Null if the sequence has ended."""
    largest: JsonEvent
    """The largest earthquake so far."""
    outlook: Outlook
    """The probability of the target magnitude or more, for the time ahead."""
    watch: Outlook
    """The same as the outlook, over the watch's horizon."""
    causes: Causes | None = None
    """Where the outlook comes from. Null if that was not kept."""
    events: int | None = None
    """The number of the sequence's earthquakes so far."""


def is_new(sequence: Sequence, before: Sequence | None) -> bool:
    """Tell whether a sequence has other numbers than it had."""
    now = sequence.forecast, sequence.outlook, sequence.watch
    return before is None or now != (before.forecast, before.outlook, before.watch)


def issue(
    sequence: Sequence,
    now_us: int,
    revision: int,
    model_id: str | None,
    timezone: str,
    causes: Causes | None = None,
) -> Issued:
    """Issue a sequence's present forecast."""
    key = sequence.id, now_us, revision, model_id, sequence.forecast, sequence.watch
    return Issued(
        **vars(sequence.forecast),
        id=hashlib.sha256(repr(key).encode()).hexdigest()[:16],
        sequence_id=sequence.id,
        issued_us=now_us,
        revision=revision,
        model_id=model_id,
        next_us=next_step_us(sequence.progress.steps[-1], timezone) if sequence.active else None,
        largest=sequence.largest,
        outlook=sequence.outlook,
        watch=sequence.watch,
        causes=causes,
        events=sequence.events,
    )


def forecast_history(sequence: Sequence, issued: abc.Sequence[Json] = ()) -> list[Json]:
    """List the ``issued`` forecasts, oldest first, after the steps that came before them all.

    Those steps were worked out in hindsight, or before forecasts were kept. They are not issued.
    """
    first_us = min((parse_iso(one["at"]) for one in issued), default=LATEST_US)
    earlier = [
        {
            **{"issued": False, "id": None, "issued_at": None, "revision": None},
            "at": iso(step.time_us),
            "radius_km": step.area.radius_km if math.isfinite(step.area.radius_km) else None,
            "largest_magnitude": step.largest.magnitude,
            "probability": step.probability,
            "background_probability": step.usual_probability,
            "day_probability": step.day_probability,
        }
        for step in takewhile(lambda step: step.time_us < first_us, sequence.progress.steps)
    ]
    return earlier + [
        one
        | {key: one["watch"][key] for key in ("radius_km", "probability", "background_probability")}
        | {"largest_magnitude": one["largest"]["magnitude"], "issued": True}
        | {"day_probability": one["outlook"]["probability"]}
        for one in issued
    ]
