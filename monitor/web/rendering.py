"""Fill in the templates of the pages. Everything is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.alerts.summary import NOT_A_PREDICTION
from monitor.catalog import Event
from monitor.catalog.places import place_of
from monitor.config import Config
from monitor.text import excerpt, percent
from monitor.times import (
    DAY_US,
    HOUR_US,
    MINUTE_US,
    iso_seconds,
    local_and_utc,
    parse_iso,
    spell_duration,
)

_LIGHTS = {
    "red": "The b-value is 10% or more below its background, which is often only noise.",
    "yellow": "The b-value is within 10% of its background.",
    "green": "The b-value is 10% or more above its background, which is no all-clear.",
    "unknown": "There are too few earthquakes to tell.",
}
_LIKELIHOODS = (
    *((0.9, "very likely"), (0.66, "likely"), (0.33, "about as likely as not")),
    *((0.1, "possible"), (0.01, "unlikely, but possible"), (0, "very unlikely, but possible")),
)


def in_words(probability: float) -> str:
    """Say a probability in words and as a frequency.

    >>> in_words(0.72), in_words(0.048)
    ('likely (about 7 in 10)', 'unlikely, but possible (about 1 in 20)')
    """
    word = next(word for least, word in _LIKELIHOODS if probability >= least)
    if probability >= 0.95:
        return f"{word} (more than 9 in 10)"
    if probability >= 0.25:
        return f"{word} (about {10 * probability:.0f} in 10)"
    if probability < 0.001:
        return f"{word} (less than 1 in 1,000)"
    return f"{word} (about 1 in {float(f'{1 / probability:.1g}'):,.0f})"


def ago(time: int | str, now_us: int) -> str:
    """Say how long ago a time was, to the minute.

    >>> ago(0, 59_000_000), ago(0, 600_000_000), ago(0, 3 * DAY_US)
    ('under a minute ago', '10 min ago', '3 days ago')
    """
    age_us = now_us - _us(time)
    for unit, size_us, least in (("days", DAY_US, 2), ("h", HOUR_US, 2), ("min", MINUTE_US, 1)):
        if age_us >= least * size_us:
            return f"{age_us / size_us:,.0f} {unit} ago"
    return "under a minute ago"


def quake(event: Event) -> str:
    """Name an earthquake by its magnitude and place.

    >>> quake(Event("a", 0, 42.63, 13.30, magnitude=6.2))
    'M 6.2 near Amatrice'
    """
    place = excerpt(place_of(event) or "", 60)
    return f"M {event.magnitude:.1f}" + (place and f"{'' if place[:5] == 'near ' else ','} {place}")


def zone_of(config: Config, region: str) -> str:
    """Return a region's time zone; UTC if the region is no longer configured."""
    return config.regions[region].timezone if region in config.regions else "UTC"


def _us(time: int | str) -> int:
    return parse_iso(time) if isinstance(time, str) else time


_templates = Environment(
    loader=PackageLoader("monitor.web"), autoescape=True, undefined=StrictUndefined
)
_templates.globals |= {"NOT_A_PREDICTION": NOT_A_PREDICTION, "LIGHTS": _LIGHTS, "DAY_US": DAY_US}
_templates.filters |= {
    "percent": percent,
    "in_words": in_words,
    "utc": lambda time: iso_seconds(_us(time))[:19].replace("T", " "),
    "when": lambda time, zone, now_us=None: local_and_utc(_us(time), zone, now_us),
    "ago": ago,
    "quake": quake,
    "place": place_of,
    "duration": spell_duration,
    "number": lambda value, form=".2f": "–" if value is None else format(value, form),
}


def render(template: str, **values: Any) -> str:
    """Fill in a template."""
    return _templates.get_template(template).render(values)


def compile_templates() -> None:
    """Compile the templates now, so that the first visitor does not wait for that."""
    for name in _templates.list_templates():
        _templates.get_template(name)
