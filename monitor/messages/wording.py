"""Fill in templates, in one language at a time, and shorten the result for an SMS."""

import unicodedata
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from jinja2.sandbox import SandboxedEnvironment

from monitor.law.alert import Alert
from monitor.messages import caveats
from monitor.messages.filters import filters_of
from monitor.messages.highlights import highlights_of, may_raise_a_tsunami
from monitor.messages.language import language
from monitor.messages.message import Message
from monitor.messages.news import is_same
from monitor.sequences.sequence import Sequence
from monitor.text import without_directions
from monitor.times import DAY_US, HOUR_US

TEMPLATES = ("alert.txt", "sequence.txt", "news.txt", "source.txt")
"""Those that an operator can replace."""

# The GSM 03.38 alphabet. One letter outside it makes a segment hold 67 characters in place of 153.
_GSM = set(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_GSM_DOUBLE = set("^{}\\[~]|€")  # each takes the room of two
_PLAIN = str.maketrans({"ı": "i", "ł": "l", "Ł": "L", "đ": "d", "Đ": "D", "–": "-", "’": "'"})  # noqa: RUF001
_LEFT_OUT = "[...]"
_BREAK = "\r\n"  # what Apprise puts after the title, and the most that a line's end can take


class Words(NamedTuple):
    """A title, and the lines of a body with the most needed first."""

    title: str
    lines: list[str]


def words(
    message: Message, templates: Environment | None = None, now_us: int | None = None
) -> Words:
    """Fill in a message's template, for a reader who gets it at ``now_us``, or else at once.

    Its first line is the title, and empty lines are dropped.
    """
    noun = message.type.partition(".")[0]
    templates, name = templates or built_in("en"), f"{noun}.txt"
    title, *lines = _lines(templates, name, message, now_us)
    if noun == "sequence" and not _gives_corrections(templates, name):
        lines += _lines(templates, "news.txt", message, now_us)  # else they would go unsaid
    # These marks come from our own templates, so that an operator's cannot leave them out.
    ours = built_in(str(templates.globals["language"]))
    if message.context.exercise:
        mark, *more = _lines(ours, "exercise.txt", message, now_us)
        if message.context.exercise == "over":
            return Words(mark, more)
        title, lines = f"{mark}: {title}", more + lines
    if message.example:
        example = words(message.example, templates)
        (invented,) = _lines(ours, "example.txt", message, now_us)
        lines += [f"{invented} {example.title}", *example.lines]
    return Words(title, lines or [title])


def sms_lines(message: Message, now_us: int, code: str = "en") -> list[str]:
    """Return the few words that go under a title in an SMS, the most needed first."""
    if message.type == "alert.test":  # no line of its example may go without the word "invented"
        lines = words(message, built_in(code), now_us).lines
        example = words(message.example, built_in(code)).title if message.example else None
        return [lines[0], *(line for line in lines if example and line.endswith(example))]
    return _lines(built_in(code), "sms.txt", message, now_us)


def _lines(templates: Environment, name: str, message: Message, now_us: int | None) -> list[str]:
    subject, context, others = message.subject, message.context, []
    named = [subject.followed_by] if isinstance(subject, Alert) and subject.followed_by else []
    if context.news and isinstance(subject, Sequence):
        given = list(filter(None, [context.news.event, subject.largest]))
        others = [e for e in context.news.earthquakes if not any(is_same(e, one) for one in given)]
        changed = (change.standing for change in context.news.corrections)
        named = [*given, *others, *filter(None, changed)] if subject.status != "retracted" else []
    now_us = max(now_us or message.time_us, message.time_us)
    text = templates.get_template(name).render(
        {type(subject).__name__.lower(): subject},
        type=message.type,
        now=now_us,
        made=message.time_us,
        timezone=context.timezone,
        several_regions=context.several_regions,
        own_towns=context.towns,
        exercise=context.exercise,
        news=context.news,
        others=others,
        highlights=highlights_of(subject) if isinstance(subject, Sequence) else None,
        tsunami=any(may_raise_a_tsunami(e) for e in named if now_us - e.time_us < DAY_US),
        solutions=list({event.id: event for event in named}.values()),
        max_error=context.max_error,
        max_rms=context.max_rms,
        around=context.around,
        nearby=context.nearby,
    )
    return list(
        filter(None, (" ".join(line.split()) for line in without_directions(text).split("\n")))
    )


@cache
def _gives_corrections(templates: Environment, name: str) -> bool:
    source = templates.loader.get_source(templates, name)[0] if templates.loader else ""
    return "news.txt" in source or "news.corrections" in source


def message_templates(
    *own: BaseLoader, code: str = "en", sandbox: type[SandboxedEnvironment] = SandboxedEnvironment
) -> Environment:
    """Return the templates of the messages in a language. An operator's ``own`` come first."""
    loader = ChoiceLoader([*own, PackageLoader("monitor.messages")])
    return _equipped(sandbox(loader=loader, undefined=StrictUndefined), code)


@cache
def built_in(code: str) -> Environment:
    """Return our own templates of the messages in a language."""
    return message_templates(code=code)


def html_templates(package: str, folder: str = "templates", code: str = "en") -> Environment:
    """Return a package's HTML templates, in which every value is escaped."""
    loader = PackageLoader(package, folder)
    return _equipped(Environment(loader=loader, autoescape=True, undefined=StrictUndefined), code)


def own_html_templates(
    loader: BaseLoader, code: str, sandbox: type[SandboxedEnvironment]
) -> Environment:
    """Return HTML templates among which an operator's may be. They run in a sandbox."""
    return _equipped(sandbox(loader=loader, autoescape=True, undefined=StrictUndefined), code)


def _equipped(environment: Environment, code: str) -> Environment:
    translations = language(code).translations
    environment.add_extension("jinja2.ext.i18n")
    environment.install_gettext_translations(translations, newstyle=True)  # type: ignore[attr-defined]
    environment.filters |= filters_of(language(code), bool(environment.autoescape))
    said = {name: text for name, text in vars(caveats).items() if name.isupper() and name != "N_"}
    said |= {
        name: translations.gettext(text) for name, text in said.items() if isinstance(text, str)
    }
    said["FOR_THE_PUBLIC"] = tuple(map(translations.gettext, caveats.FOR_THE_PUBLIC))
    environment.globals |= {"caveats": said, "language": code, "HOUR_US": HOUR_US, "DAY_US": DAY_US}
    return environment


def short_form(words: Words) -> Words:
    """Keep the title, and as many of the lines as an SMS has room for, the first ones first."""
    title, *lines = map(_without_accents, (words.title, *words.lines))
    return _cut(title, lines, [], fits)


def within_bytes(words: Words, most: int) -> Words:
    """Leave out lines until the whole fits. The last two stay: they are the caveat and the link."""

    def has_room(text: str) -> bool:
        return len(text.encode()) <= most

    if has_room(_BREAK.join([words.title, *words.lines])):
        return words
    last = [_LEFT_OUT, *words.lines[-2:]]
    if has_room(_BREAK.join([words.title, *last]) * 2):
        return _cut(words.title, words.lines[:-2], last, has_room)
    return _cut(words.title, words.lines, [], has_room)


def _cut(title: str, lines: list[str], last: list[str], has_room: Callable[[str], bool]) -> Words:
    while not has_room(title + _BREAK):
        title = title[:-1]
    kept: list[str] = []
    for line in lines:
        kept += [line] if has_room(_BREAK.join([title, *kept, line, *last])) else []
    return Words(title, kept + last)


def fits(text: str) -> bool:
    """Tell whether a text takes two segments at most.

    >>> fits("a" * 306), fits("a" * 307), fits("ș" + "a" * 133), fits("ș" + "a" * 134)
    (True, False, True, False)
    """
    if set(text) <= _GSM | _GSM_DOUBLE:
        return len(text) + sum(map(_GSM_DOUBLE.__contains__, text)) <= 2 * 153
    return len(text.encode("utf-16-le")) // 2 <= 2 * 67


def _without_accents(text: str) -> str:
    """Drop the accents that GSM lacks. Other scripts stay as they are.

    >>> _without_accents("Năruja, Forlì, Αθήνα")
    'Naruja, Forlì, Αθήνα'
    """

    def plain(letter: str) -> str:
        parts = unicodedata.normalize("NFKD", letter)
        bare = "".join(part for part in parts if not unicodedata.combining(part))
        return bare if letter not in _GSM and bare.isascii() else letter

    return "".join(map(plain, text.translate(_PLAIN)))
