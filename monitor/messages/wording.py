"""Fill in templates. The messages and the pages share these filters, so each has one meaning."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from jinja2 import (
    BaseLoader,
    ChoiceLoader,
    Environment,
    PackageLoader,
    StrictUndefined,
    pass_context,
)
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment

from monitor.alerts.alert import Alert
from monitor.catalog import Event
from monitor.catalog.event import REJECTED
from monitor.catalog.places import nearest_town, place_of
from monitor.messages import caveats, phrases
from monitor.messages.message import Message
from monitor.messages.news import is_same
from monitor.sequences.sequence import Sequence
from monitor.text import excerpt
from monitor.times import (
    HOUR_US,
    iso_seconds,
    local_and_utc,
    parse_iso,
    spell_duration,
    to_datetime,
)

TEMPLATES = ("alert.txt", "sequence.txt", "news.txt", "source.txt")
"""Those that an operator can replace."""
_PLACE_CHARACTERS = 40  # so that a title keeps its probability within an SMS
# Services differ in what they take for markup or a mention, and some undo escaping. Characters
# that only look like the active ones are safe in all of them.
_LOOKALIKES = str.maketrans({c: chr(ord(c) + 0xFEE0) for c in "<>@&#*_~`[]|\\{}"})


class Words(NamedTuple):
    """A title, and the lines of a body with the most needed first."""

    title: str
    lines: list[str]


def inert(text: str) -> str:
    """Make outside text harmless in any chat, mail or template.

    >>> {"<", "@"} & set(inert("<!channel> @here"))
    set()
    """
    return text.translate(_LOOKALIKES).replace("://", ": //")


def words(
    message: Message, templates: Environment | None = None, now_us: int | None = None
) -> Words:
    """Fill in a message's template, for a reader who gets it at ``now_us``, or else at once.

    Its first line is the title, and empty lines are dropped.
    """
    noun = message.type.partition(".")[0]
    templates, name = templates or _BUILT_IN, f"{noun}.txt"
    title, *lines = _lines(templates, name, message, now_us)
    if noun == "sequence" and not _gives_corrections(templates, name):
        lines += _lines(templates, "news.txt", message, now_us)  # else they would go unsaid
    return Words(title, lines or [title])


def sms_lines(message: Message, now_us: int) -> list[str]:
    """Return the few words that go under a title in an SMS, the most needed first."""
    return _lines(_BUILT_IN, "sms.txt", message, now_us)


def _lines(templates: Environment, name: str, message: Message, now_us: int | None) -> list[str]:
    subject, context, others = message.subject, message.context, []
    named = [subject.followed_by] if isinstance(subject, Alert) and subject.followed_by else []
    if context.news and isinstance(subject, Sequence):
        given = list(filter(None, [context.news.event, subject.largest]))
        others = [e for e in context.news.earthquakes if not any(is_same(e, one) for one in given)]
        changed = (change.standing for change in context.news.corrections)
        named = [*given, *others, *filter(None, changed)] if subject.status != "retracted" else []
    text = templates.get_template(name).render(
        {type(subject).__name__.lower(): subject},
        type=message.type,
        now=max(now_us or message.time_us, message.time_us),
        made=message.time_us,
        timezone=context.timezone,
        several_regions=context.several_regions,
        news=context.news,
        others=others,
        solutions=list({event.id: event for event in named}.values()),
        around=context.around,
        nearby=context.nearby,
    )
    return list(filter(None, (" ".join(line.split()) for line in text.split("\n"))))


@cache
def _gives_corrections(templates: Environment, name: str) -> bool:
    source = templates.loader.get_source(templates, name)[0] if templates.loader else ""
    return "news.txt" in source or "news.corrections" in source


def message_templates(*own: BaseLoader) -> Environment:
    """Return the templates of the messages. An operator's ``own`` come before ours."""
    loader = ChoiceLoader([*own, PackageLoader("monitor.messages")])
    return _equipped(SandboxedEnvironment(loader=loader, undefined=StrictUndefined))


def html_templates(package: str, folder: str = "templates") -> Environment:
    """Return a package's HTML templates, in which every value is escaped."""
    loader = PackageLoader(package, folder)
    return _equipped(Environment(loader=loader, autoescape=True, undefined=StrictUndefined))


def _us(time: int | str) -> int:
    return parse_iso(time) if isinstance(time, str) else time


@pass_context
def _when(context: Context, time: int | str, zone: str | None = None) -> str:
    return local_and_utc(_us(time), zone or context["timezone"], context["now"])


@pass_context
def _dated(context: Context, time: int | str) -> str:
    return local_and_utc(_us(time), context["timezone"])


@pass_context
def _local(context: Context, time_us: int) -> datetime:
    return to_datetime(time_us).astimezone(ZoneInfo(context["timezone"]))


@pass_context
def _age(context: Context, event: Event) -> str:
    """Say how old an earthquake is, unless it is new. It follows a magnitude or a place."""
    is_old = context["now"] - event.time_us > HOUR_US
    return f", {phrases.ago(event.time_us, context['now'])}" if is_old else ""


def _whereabouts(event: Event) -> str:
    """Give a place to follow "was": "near Foligno", "20 km from Norcia" or "at Central Italy"."""
    place = _place(event)
    return place if re.match(r"near |\d", place) else f"at {place or 'an unknown place'}"


def _after_magnitude(place: str) -> str:
    """Join a place to the magnitude before it: "M 6.2 near Amatrice", or "M 6.2, Central Italy"."""
    return place and (f" {place}" if place.startswith("near ") else f", {place}")


def _kind(event: Event) -> str:
    if event.event_type == REJECTED:
        return "a false detection"
    return inert(excerpt(event.event_type or "another kind of event", 30))


def _quake(event: Event) -> str:
    place = _after_magnitude(excerpt(place_of(event) or ""))
    return f"M {event.magnitude:.1f}{place}{phrases.deep(event.depth_km)}"


def _place(event: Event) -> str:
    return inert(excerpt(place_of(event) or "", _PLACE_CHARACTERS))


def _town(event: Event) -> str:
    if event.latitude is None or event.longitude is None:
        return ""
    return inert(nearest_town(event.latitude, event.longitude)[0])


def _equipped(environment: Environment) -> Environment:
    filters: dict[str, Callable[..., Any]] = {
        "magnitude": lambda event: f"{event.magnitude:.1f}",
        "number": lambda value: f"{value:g}",
        "fixed": lambda value, digits=2: "–" if value is None else f"{value:.{digits}f}",
        "thousands": lambda value: f"{value:,}",
        "percent": phrases.percent,
        "in_words": phrases.in_words,
        "area": phrases.area,
        "duration": spell_duration,
        "ago": lambda time, now_us: phrases.ago(_us(time), now_us),
        "when": _when,
        "dated": _dated,
        "local": _local,
        "utc": to_datetime,
        "stamp": lambda time: iso_seconds(_us(time))[:19].replace("T", " "),
        "place": _place,
        "at_place": lambda event: _after_magnitude(_place(event)),
        "whereabouts": _whereabouts,
        "age": _age,
        "kind": _kind,
        "deep": lambda event: phrases.deep(event.depth_km),
        "town": _town,
        "inert": inert,
    }
    if environment.autoescape:  # these leave outside text as it is, which only HTML can take
        filters |= {"quake": _quake, "whole_place": place_of}
    environment.filters |= filters
    environment.globals["caveats"] = {k: v for k, v in vars(caveats).items() if k.isupper()}
    environment.globals["HOUR_US"] = HOUR_US
    return environment


_BUILT_IN = message_templates()
