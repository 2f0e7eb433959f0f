"""Fill in the templates of the pages. Everything is escaped."""

import re
from typing import Any
from urllib.parse import quote

from fastapi import Request

from monitor.messages.wording import html_templates
from monitor.text import without_directions

REFRESH_S, OLD_AFTER_S = 60, 180
_templates = html_templates("monitor.web")
_MARKUP = re.compile(
    r"(<(?:head|style|script|textarea)\b.*?</(?:head|style|script|textarea)>|<[^>]*>)", re.DOTALL
)
_KEPT_WHOLE = re.compile(
    r"\bM -?\d+(?:[.,]\d+)?\+?"  # M 6.6
    r"|\b\d{4}-\d\d-\d\d\b|\b\d\d:\d\d(?::\d\d)?(?: UTC)?"
    r"|\b\d\d? (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\b(?: \d{4}\b)?"
)


def render(template: str, **values: Any) -> str:
    """Fill in a template."""
    return finished(_templates.get_template(template).render(values, old_after_s=OLD_AFTER_S))


def finished(html: str) -> str:
    """Keep each magnitude, date and time on one line, and let no text change direction.

    >>> finished('<p title="M 6.6">M 6.6</p>')
    '<p title="M 6.6"><span class="whole">M 6.6</span></p>'
    """
    parts = _MARKUP.split(without_directions(html))
    parts[::2] = (_KEPT_WHOLE.sub(r'<span class="whole">\g<0></span>', text) for text in parts[::2])
    return "".join(parts)


def refresh_header(request: Request, after_s: int) -> dict[str, str]:
    """Return the header that makes a browser load a page again.

    It names the page, because a browser does not reload an address that has a ``#fragment``.
    """
    name, query = request.scope["path"].rpartition("/")[2], request.scope["query_string"]
    address = "./" + quote(name) + ("?" + quote(query, safe="=&%+") if query else "")
    return {"Refresh": f"{after_s}; url={address}"}


def compile_templates() -> None:
    """Compile the templates now, so that the first visitor does not wait for that."""
    for name in _templates.list_templates():
        _templates.get_template(name)
