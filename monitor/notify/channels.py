"""Make the sender for each configured channel, and word its messages with its own templates."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

from jinja2 import Environment, FileSystemLoader, TemplateSyntaxError

from monitor.config import Channel
from monitor.errors import InputError
from monitor.logs import log
from monitor.messages.message import Message
from monitor.messages.wording import TEMPLATES, Words, built_in, message_templates, words
from monitor.notify.sandbox import Sandbox
from monitor.notify.sender import Sender
from monitor.text import excerpt


def senders_for(channels: Mapping[str, Channel]) -> dict[str, Sender]:
    """Return a sender for each channel, by name. This checks URLs and secrets but sends nothing."""
    for name, channel in channels.items():
        if channel.templates:
            check_templates(f"channels.{name}.templates", channel.templates)
    return {
        name: resolve_name(f"monitor.notify.{channel.traits.sender}")(name, channel)
        for name, channel in channels.items()
    }


def own_words(message: Message, channel: Channel, now_us: int) -> Words:
    """Word a message in a channel's language, with its templates if it has any."""
    folder = channel.templates
    if folder is not None:
        try:
            return words(message, _environment(folder, channel.language), now_us)
        except Exception as error:  # a mistake in the wording must not cost the message
            log.error("template_failed", folder=str(folder), error=excerpt(repr(error), 200))
    return words(message, built_in(channel.language), now_us)


def check_templates(key: str, folder: Path) -> None:
    """Refuse a folder of templates that is missing or has one that cannot be read."""
    if not any((folder / name).is_file() for name in TEMPLATES):
        raise InputError(f"{key}: the folder {folder} has neither {' nor '.join(TEMPLATES[:2])}")
    for name in TEMPLATES:
        try:
            _environment(folder, "en").get_template(name)
        except TemplateSyntaxError as error:
            raise InputError(f"{key}: {name}, line {error.lineno}: {error.message}") from None
        except UnicodeDecodeError:
            raise InputError(f"{key}: {name} is not UTF-8; save it as UTF-8") from None


@cache
def _environment(folder: Path, code: str) -> Environment:
    return message_templates(FileSystemLoader(folder, "utf-8-sig"), code=code, sandbox=Sandbox)
