"""Fill in the templates of the pages, and keep the results until what they show has changed."""

import hashlib
import re
import secrets
import threading
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from cachetools import LRUCache
from fastapi import Request, Response

from monitor.messages.wording import html_templates
from monitor.text import without_directions

REFRESH_S, OLD_AFTER_S = 60, 180
ROWS = 20
"""Of a list on one page."""
_templates = html_templates("monitor.web")
_MARKUP = re.compile(
    r"(<(?:head|style|script|textarea)\b.*?</(?:head|style|script|textarea)>|<[^>]*>)", re.DOTALL
)
_KEPT_WHOLE = re.compile(
    r"\bM -?\d+(?:[.,]\d+)?\+?"  # M 6.6
    r"|\b\d[\d.,]* (?:km|h|min|days?)\b"  # 35 km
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


class ResponseCache:
    """The latest content of up to ``size`` addresses, all of one ``media_type``."""

    def __init__(self, media_type: str, size: int = 32) -> None:
        self._media_type = media_type
        self._salt = secrets.token_hex(8)  # a restart may bring new settings or a new release
        self._kept: LRUCache[str, tuple[str, bytes]] = LRUCache(size)
        self._lock = threading.Lock()

    def _tag(self, name: str, state: object) -> str:
        return f'"{hashlib.sha256(repr((self._salt, name, state)).encode()).hexdigest()[:24]}"'

    def kept(self, name: str, state: object) -> bytes | None:
        """Return what is kept under ``name``, if it was made in this ``state``."""
        with self._lock:
            tag, content = self._kept.get(name, (None, None))
        return content if tag == self._tag(name, state) else None

    def content(self, name: str, state: object, make: Callable[[], bytes]) -> bytes:
        """Return what is kept under ``name``. Call ``make`` only if ``state`` has changed."""
        content = self.kept(name, state) or make()
        with self._lock:
            self._kept[name] = self._tag(name, state), content
        return content

    def answer(
        self, request: Request, name: str, state: object, make: Callable[[], bytes]
    ) -> Response:
        """Answer a request with :meth:`content`, or with a 304."""
        unchanged = self.unchanged(request, name, state)
        return unchanged or self.response(name, state, self.content(name, state, make))

    def unchanged(self, request: Request, name: str, state: object) -> Response | None:
        """Return a 304 if the browser has this content already."""
        tag = self._tag(name, state)
        if tag in request.headers.get("If-None-Match", ""):
            return Response(status_code=304, headers={"ETag": tag})
        return None

    def response(self, name: str, state: object, content: bytes) -> Response:
        """Wrap content with its ETag."""
        return Response(content, 200, {"ETag": self._tag(name, state)}, self._media_type)
