"""The papers' sequences, which the demo plays and a test message shows."""

import json
import uuid
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from monitor.catalog import Catalog, Event
from monitor.config import Config, Region
from monitor.demo.crisis import crisis_in
from monitor.evaluation.inbox import replay_messages, with_a_person
from monitor.evaluation.replay import Replay, replay
from monitor.files.read import read_files
from monitor.forecasting.history import History
from monitor.law.alert import Alert
from monitor.messages.message import Context, Message
from monitor.times import iso_seconds, spell_duration

DATA = Path(__file__).parent / "data"
CITATION = (
    "Apostol and Cune (2023), On the relevance of the foreshocks in forecasting seismic mainshocks"
)

REGIONS = """
[regions.vrancea]   # with no depth limit, as in the paper's table
latitude = [45.0, 46.0]
longitude = [26.0, 27.0]
model = "california"   # here and below: it needs no compiled code, so the demo is quick
background = { beta = 2.3, minus_ln_t0 = 11.32 }

[[regions.vrancea.detectors]]
name = "daily-peaks"
select = "peaks"
window = "10d"
radius_km = inf
max_error = 0.35
horizon = "3d"

[regions.izmit]
latitude = [40.0, 41.5]
longitude = [29.0, 31.0]
model = "california"

[regions.yangbi]
latitude = [25.0, 26.5]
longitude = [99.0, 101.0]
model = "california"
"""

MARK = "TEST of foreshock-monitor. Nothing is happening; the events are from Izmit, 1999."


class Story(NamedTuple):
    """A sequence whose last event is its mainshock."""

    region: str
    title: str
    events: list[Event]


def stories() -> list[Story]:
    """Read the sequences, oldest first."""
    return [
        Story(
            region,
            f"{region.title()} {year}",
            list(read_files([DATA / f"{region}_{year}.csv"]).catalog),
        )
        for region, year in (("vrancea", 1986), ("izmit", 1999), ("yangbi", 2021))
    ]


def account(story: Story, alerts: list[Alert]) -> list[str]:
    """Say how each of a story's alerts ended, and whether one was firing at the mainshock."""
    mainshock, lines, warned = story.events[-1], [], False
    for alert in alerts:
        opened_us, ended_us = alert.opened_us, alert.ended_us or alert.expires_us
        line = f"An alert opened at {iso_seconds(opened_us)}"
        if follower := alert.followed_by:
            warned |= follower.id == mainshock.id
            what = "the mainshock" if follower.id == mainshock.id else "a small earthquake"
            wait = spell_duration(ended_us - opened_us)
            line += f" and was followed {wait} later by {what}, M {follower.magnitude}."
        else:
            day, early = iso_seconds(ended_us)[:10], spell_duration(mainshock.time_us - ended_us)
            line += f" and {alert.status} on {day}, {early} before the mainshock."
        lines.append(line)
    if not warned:
        lines.append(f"No alert was firing when the M {mainshock.magnitude} struck: a miss.")
    return lines


def sample_messages(config: Config, now_us: int) -> dict[str, tuple[str, str]]:
    """Return a fresh id and a body of type ``alert.test`` for each channel.

    It links to the overview. For a channel that hears sequences, it holds an example of one.
    """
    izmit = next(story for story in stories() if story.region == "izmit")
    alert = replay(Catalog.from_events(izmit.events[:6]), {"TEST": Region()})[0]
    name, bodies = f"test_{uuid.uuid4().hex[:16]}", {}
    alert = replace(alert, id=name, summary=MARK, url=config.public_url)
    for key in config.channels:
        region = next((r for r in config.regions if key in config.channels_for(r)), None)
        example = _example(config, region, name, now_us) if region else None
        message = Message("alert.test", now_us, alert, Context(), example)
        bodies[key] = f"msg_{name}", json.dumps(message.to_json())
    return bodies


def _example(config: Config, name: str, test_id: str, now_us: int) -> Message | None:
    """Return the first message about an invented strong earthquake in a region."""
    region = config.regions[name]
    main = max(crisis_in(region, 0), key=lambda event: event.magnitude or 0)
    events = Catalog.from_events([main._replace(time_us=now_us)])
    sent = replay_messages(
        [Replay(name, History.of(events, region), now_us)], *with_a_person(config)
    )
    if not sent:
        return None
    message = sent[0].build()
    subject = replace(
        message.subject, id=test_id, summary=f"TEST. {message.subject.summary}", url=None
    )
    return replace(message, subject=subject)
