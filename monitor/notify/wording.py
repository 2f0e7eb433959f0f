"""Word a message for people, from templates that an operator can replace."""

from collections.abc import Callable
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from jinja2 import (
    ChoiceLoader,
    FileSystemLoader,
    PackageLoader,
    StrictUndefined,
    TemplateSyntaxError,
    pass_context,
)
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment

from monitor.alerts.alert import Alert
from monitor.catalog import Event
from monitor.catalog.places import nearest_town, place_of
from monitor.errors import InputError
from monitor.logs import log
from monitor.notify.message import Message
from monitor.text import excerpt, percent
from monitor.times import local_and_utc, spell_duration, to_datetime

TEMPLATES = ("alert.txt", "sequence.txt")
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


def words(message: Message, folder: Path | None = None) -> Words:
    """Word a message with the templates in ``folder``. If one fails, ours stands in."""
    if folder is not None:
        try:
            return render(message, folder)
        except Exception as error:  # a mistake in the wording must not cost the message
            log.error("template_failed", folder=str(folder), error=excerpt(repr(error), 200))
    return render(message, None)


def render(message: Message, folder: Path | None) -> Words:
    """Fill in a message's template. Its first line is the title, and empty lines are dropped."""
    noun = "alert" if isinstance(message.subject, Alert) else "sequence"
    text = (
        _environment(folder)
        .get_template(f"{noun}.txt")
        .render(
            {noun: message.subject},
            type=message.type,
            now=message.time_us,
            timezone=message.context.timezone,
            news=message.context.news,
            around=message.context.around,
        )
    )
    title, *lines = filter(None, (" ".join(line.split()) for line in text.split("\n")))
    return Words(title, lines or [title])


def check_templates(key: str, folder: Path) -> None:
    """Refuse a folder of templates that is missing or has one that cannot be read."""
    if not any((folder / name).is_file() for name in TEMPLATES):
        raise InputError(f"{key}: the folder {folder} has neither {' nor '.join(TEMPLATES)}")
    for name in TEMPLATES:
        try:
            _environment(folder).get_template(name)
        except TemplateSyntaxError as error:
            raise InputError(f"{key}: {name}, line {error.lineno}: {error.message}") from None
        except UnicodeDecodeError:
            raise InputError(f"{key}: {name} is not UTF-8; save it as UTF-8") from None


@pass_context
def _when(context: Context, time_us: int) -> str:
    return local_and_utc(time_us, context["timezone"], context["now"])


@pass_context
def _local(context: Context, time_us: int) -> datetime:
    return to_datetime(time_us).astimezone(ZoneInfo(context["timezone"]))


def _place(event: Event) -> str:
    return inert(excerpt(place_of(event) or "", _PLACE_CHARACTERS))


def _at_place(event: Event) -> str:
    """Name the place so that it can follow a magnitude: "M 6.2 near Amatrice"."""
    place = _place(event)
    return place and (f" {place}" if place.startswith("near ") else f", {place}")


def _town(event: Event) -> str:
    if event.latitude is None or event.longitude is None:
        return ""
    return inert(nearest_town(event.latitude, event.longitude)[0])


@cache
def _environment(folder: Path | None) -> SandboxedEnvironment:
    own = [FileSystemLoader(folder, "utf-8-sig")] if folder else []
    environment = SandboxedEnvironment(
        loader=ChoiceLoader([*own, PackageLoader("monitor.notify")]), undefined=StrictUndefined
    )
    filters: dict[str, Callable[..., Any]] = {
        "magnitude": lambda event: f"{event.magnitude:.1f}",
        "number": lambda value: f"{value:g}",
        "percent": percent,
        "duration": spell_duration,
        "when": _when,
        "local": _local,
        "utc": to_datetime,
        "place": _place,
        "at_place": _at_place,
        "town": _town,
        "inert": inert,
    }
    environment.filters |= filters
    return environment
