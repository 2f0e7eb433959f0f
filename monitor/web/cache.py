"""Keep pages and pictures until what they show has changed."""

import hashlib
import secrets
import threading
from collections.abc import Callable

from fastapi import Request, Response


class ResponseCache:
    """The latest content of up to ``size`` addresses, all of one ``media_type``."""

    def __init__(self, media_type: str, size: int = 32) -> None:
        self._media_type, self._size = media_type, size
        self._salt = secrets.token_hex(8)  # a restart may bring new settings or a new release
        self._kept: dict[str, tuple[str, bytes]] = {}
        self._lock = threading.Lock()

    def _tag(self, name: str, state: object) -> str:
        return f'"{hashlib.sha256(repr((self._salt, name, state)).encode()).hexdigest()[:24]}"'

    def kept(self, name: str, state: object) -> bytes | None:
        """Return what is kept under ``name``, if it was made in this ``state``."""
        tag, content = self._kept.get(name, (None, None))
        return content if tag == self._tag(name, state) else None

    def content(self, name: str, state: object, make: Callable[[], bytes]) -> bytes:
        """Return what is kept under ``name``. Call ``make`` only if ``state`` has changed."""
        content = self.kept(name, state) or make()
        with self._lock:
            self._kept.pop(name, None)
            self._kept[name] = self._tag(name, state), content
            if len(self._kept) > self._size:
                del self._kept[next(iter(self._kept))]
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
