"""The three earthquakes of the demo, and the plain account of what the detector made of each."""

from pathlib import Path
from typing import NamedTuple

from monitor.alerts.alert import Alert
from monitor.catalog import Event
from monitor.files.read import read_files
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
