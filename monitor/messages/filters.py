"""The filters of all templates. The messages and the pages share them, so each has one meaning."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import pass_context
from jinja2.runtime import Context

from monitor.catalog import Event
from monitor.catalog.places import nearest_town
from monitor.messages import phrases
from monitor.messages.language import ENGLISH, Language
from monitor.sequences.sequence import Sequence
from monitor.text import excerpt, without_directions
from monitor.times import HOUR_US, iso_seconds, parse_iso, to_datetime

_PLACE_CHARACTERS = 40  # so that a title keeps its probability within an SMS
# Services differ in what they take for markup or a mention, and some undo escaping. Characters
# that only look like the active ones are safe in all of them.
_LOOKALIKES = str.maketrans({c: chr(ord(c) + 0xFEE0) for c in "<>@&#*_~`[]|\\{}"})


def inert(text: str) -> str:
    """Make outside text harmless in any chat, mail or template.

    >>> {"<", "@"} & set(inert("<!channel> @here"))
    set()
    """
    return without_directions(text).translate(_LOOKALIKES).replace("://", ": //")


def filters_of(language: Language, is_html: bool) -> dict[str, Callable[..., Any]]:
    """Return the filters for one language."""
    own = _TemplateFilters(language)
    filters: dict[str, Callable[..., Any]] = {
        "magnitude": own.magnitude,
        "number": language.number,
        "fixed": lambda value, digits=2: (
            "–" if value is None else language.number(value, f".{digits}f")
        ),
        "thousands": lambda value: language.number(value, ","),
        "percent": partial(phrases.percent, language=language),
        "usually": partial(phrases.usually, language=language),
        "in_words": partial(phrases.in_words, language=language),
        "area": partial(phrases.area, language=language),
        "duration": partial(phrases.duration, language=language),
        "ago": lambda time, now_us: phrases.ago(_us(time), now_us, language),
        "when": own.when,
        "dated": own.dated,
        "with_year": own.with_year,
        "day_and_time": own.day_and_time,
        "local": _local,
        "utc": to_datetime,
        "stamp": lambda time: iso_seconds(_us(time))[:19].replace("T", " "),
        "place": own.place,
        "at_place": own.at_place,
        "whereabouts": own.whereabouts,
        "age": own.age,
        "kind": lambda event: inert(phrases.kind_of(event, language)),
        "deep": own.deep,
        "outside_note": partial(phrases.outside_note, language=language),
        "town": own.town,
        "town_name": partial(phrases.town_name, language=language),
        "inert": inert,
        "plain_id": _plain_id,
    }
    if is_html:  # these leave outside text as it is, which only HTML can take
        filters |= {"quake": own.quake, "whole_place": own.whole_place}
    return filters


class _TemplateFilters:
    def __init__(self, language: Language) -> None:
        self._language = language

    def magnitude(self, event: Event) -> str:
        return self._language.number(event.magnitude or 0, ".1f")

    @pass_context
    def when(self, context: Context, time: int | str, zone: str | None = None) -> str:
        return phrases.local_and_utc(
            _us(time), zone or context["timezone"], context["now"], self._language
        )

    @pass_context
    def dated(self, context: Context, time: int | str, zone: str | None = None) -> str:
        return phrases.local_and_utc(
            _us(time), zone or context["timezone"], context["now"], self._language, True
        )

    @pass_context
    def with_year(self, context: Context, time: int | str) -> str:
        return phrases.local_and_utc(_us(time), context["timezone"], None, self._language)

    @pass_context
    def day_and_time(self, context: Context, time_us: int) -> str:
        local = _local(context, time_us)
        return f"{self._language.day(local)} {local:%H:%M}"

    @pass_context
    def age(self, context: Context, event: Event) -> str:
        """Say how old an earthquake is, unless it is new. It follows a magnitude or a place."""
        is_old = context["now"] - event.time_us > HOUR_US
        return f", {phrases.ago(event.time_us, context['now'], self._language)}" if is_old else ""

    @pass_context
    def place(self, context: Context, event: Event) -> str:
        place = _place_of(context, event, self._language, _PLACE_CHARACTERS)
        return inert(excerpt(place, _PLACE_CHARACTERS))

    @pass_context
    def whole_place(self, context: Context, event: Event) -> str | None:
        return _place_of(context, event, self._language) or None

    @pass_context
    def at_place(self, context: Context, event: Event) -> str:
        in_english = _place_of(context, event, ENGLISH, _PLACE_CHARACTERS)
        return _after_magnitude(self.place(context, event), in_english)

    @pass_context
    def whereabouts(self, context: Context, event: Event) -> str:
        """Give a place to follow "was": "near Foligno", "20 km from Norcia", "at Sion VS"."""
        place = self.place(context, event)
        if not place:
            return self._language.gettext("at an unknown place")
        if re.match(r"near |\d", _place_of(context, event, ENGLISH, _PLACE_CHARACTERS)):
            return place
        return self._language.gettext("at %(place)s", place=place)

    @pass_context
    def town(self, context: Context, event: Event) -> str:
        if event.latitude is None or event.longitude is None:
            return ""
        town = nearest_town(event.latitude, event.longitude, context.get("own_towns", ())).town
        return inert(phrases.town_name(town, self._language))

    @pass_context
    def deep(self, context: Context, event: Event) -> str:
        subject = context.get("sequence")
        sequence = subject if isinstance(subject, Sequence) else None
        return phrases.deep(event.depth_km, self._language, sequence)

    @pass_context
    def quake(self, context: Context, event: Event) -> str:
        place = excerpt(_place_of(context, event, self._language))
        place = _after_magnitude(place, _place_of(context, event, ENGLISH))
        return f"M {self.magnitude(event)}{place}{self.deep(context, event)}"


def _us(time: int | str) -> int:
    return parse_iso(time) if isinstance(time, str) else time


@pass_context
def _local(context: Context, time_us: int) -> datetime:
    return to_datetime(time_us).astimezone(ZoneInfo(context["timezone"]))


def _place_of(
    context: Context, event: Event, language: Language, longest: int | None = None
) -> str:
    return phrases.place_of(event, language, context.get("own_towns", ()), longest) or ""


def _after_magnitude(place: str, in_english: str) -> str:
    """Join a place to the magnitude before it: "M 6.2 near Amatrice", or "M 6.2, Sion VS"."""
    return place and (f" {place}" if in_english.startswith("near ") else f", {place}")


def _plain_id(event: Event) -> str:
    """Give an id that is safe in a chat and in a shell, or else a word in its place."""
    return event.id if re.fullmatch(r"[A-Za-z0-9][\w.-]{0,60}", event.id, re.ASCII) else "EVENT_ID"
