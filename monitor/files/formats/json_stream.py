"""Walk through a large JSON document, holding one record in memory at a time."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

from monitor.errors import InputError
from monitor.files.collector import NotThisFormatError
from monitor.files.limits import MAX_JSON_RECORD_CHARS, MAX_NESTING, MIB

_LISTS = ("features", "events")
_DECODER = json.JSONDecoder(strict=False)
_TOO_DEEP = f"nested deeper than the limit, {MAX_NESTING} levels"
_MAX_KEYS = 1000


def records(stream: TextIO) -> Iterator[Any]:
    """Yield the items of a list or of a FeatureCollection, or objects that follow each other."""
    cursor = _Cursor(stream)
    while first := cursor.peek():
        if first == "[":
            yield from cursor.items()
            continue
        fields: dict[str, Any] = {}
        listed = False
        for _ in cursor.members("{", "}"):
            key = str(cursor.value())
            cursor.expect(":")
            if key in _LISTS and cursor.peek() == "[":
                listed = True
                yield from cursor.items()
            elif len(fields) < _MAX_KEYS:
                value = cursor.value()
                # A record's fields are small; keeping large ones would defeat the limit.
                fields[key] = value if key in ("properties", "geometry") else _scalar(value)
            else:
                raise NotThisFormatError("JSON, but not a list of events")
        if not listed:
            yield fields


def _scalar(value: Any) -> Any:
    if isinstance(value, dict | list):
        return None
    return value[:2000] if isinstance(value, str) else value


class _Cursor:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._text, self._at, self._lines, self._ended = stream, "", 0, 1, False

    def _fill(self) -> None:
        """Read ahead until the buffer can hold the largest allowed record."""
        if not self._ended and len(self._text) - self._at <= MAX_JSON_RECORD_CHARS:
            more = self._stream.read(2 * MAX_JSON_RECORD_CHARS)
            self._lines += self._text.count("\n", 0, self._at)
            self._text, self._at, self._ended = self._text[self._at :] + more, 0, not more

    def peek(self) -> str:
        while True:
            self._fill()
            self._at = json.decoder.WHITESPACE.match(self._text, self._at).end()  # type: ignore[attr-defined]
            if self._at < len(self._text) or self._ended:
                return self._text[self._at : self._at + 1]

    def expect(self, *marks: str) -> str:
        found = self.peek()
        if found not in marks:
            raise self._syntax_error(f"expected {' or '.join(marks)}", self._at)
        self._at += 1
        return found

    def members(self, opening: str, closing: str) -> Iterator[None]:
        self.expect(opening)
        if self.peek() == closing:
            self._at += 1
            return
        yield
        while self.expect(",", closing) == ",":
            yield

    def items(self) -> Iterator[Any]:
        return (self.value() for _ in self.members("[", "]"))

    def value(self) -> Any:
        self.peek()
        self._fill()
        start = self._at
        try:
            value, self._at = _DECODER.raw_decode(self._text, start)
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        except json.JSONDecodeError as error:
            stop = len(self._text) if error.msg.startswith("Unterminated") else error.pos
            self._check_size(start, stop)
            raise self._syntax_error(error.msg, stop) from None
        except ValueError:
            raise self._syntax_error("a number is too long", start) from None
        self._check_size(start, self._at)
        brackets = sum(self._text.count(mark, start, self._at) for mark in "[{")
        if brackets > MAX_NESTING and _depth(value) > MAX_NESTING:
            raise InputError(_TOO_DEEP)
        return value

    def _check_size(self, start: int, stop: int) -> None:
        if stop - start > MAX_JSON_RECORD_CHARS:
            limit = MAX_JSON_RECORD_CHARS // MIB
            raise InputError(f"one JSON record is larger than the limit, {limit} MiB")

    def _syntax_error(self, cause: str, at: int) -> InputError:
        line = self._lines + self._text.count("\n", 0, at)
        if not self._text[at:].strip():
            return InputError(f"the document ends early, at line {line}: it is cut off")
        return InputError(f"line {line}: not valid JSON: {cause}")


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [c for item in level for c in (item.values() if isinstance(item, dict) else item)]
    return depth
