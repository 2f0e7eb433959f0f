"""Decode a file's bytes as they were saved, in Unicode or in a legacy code page."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from monitor.errors import InputError
from monitor.files.binary import BinaryDataError
from monitor.files.collector import Collector
from monitor.files.limits import MIB
from monitor.files.table.names import heading
from monitor.text import LEGACY_FALLBACK, sniff_encoding

_CODE_PAGES = {  # each with its description, and the bytes of its everyday characters
    "gb18030": ("simplified Chinese", rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp950": ("traditional Chinese, Big5", rb"[\xa1-\xc6]."),
    "cp932": ("Japanese, Shift JIS", rb"[\x81-\x83\x88-\x98]."),
    "euc_jp": ("Japanese", rb"[\xa1-\xa5\xb0-\xcf]."),
    "cp949": ("Korean", rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
    "cp1251": ("Cyrillic", rb"[\xa8-\xff]"),
    "koi8_r": ("Cyrillic", rb"[\xc0-\xff]"),
    "cp866": ("Cyrillic", rb"[\x80-\xaf\xe0-\xf8]"),
    "cp1253": ("Greek", rb"[\xb0-\xfe]"),
}
_DECLARED = re.compile(rb"""(?i)<(?:\?xml[^>]*encoding|meta[^>]*charset)=["']?([\w-]+)""")
_DECLARABLE = r"(iso-?8859-|windows-|cp|latin-?|koi8-|euc-|gb)\w+|shift_jis|big5"
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*(?:[\x80-\xff][\x40-\x7b\x7d\x7e]*)+")
_MAX_WORDS = 2000


@contextmanager
def as_text(stream: BinaryIO, collector: Collector, detect: bool = True) -> Iterator[TextIO]:
    """Decode a seekable stream, and leave it open.

    Without ``detect``, an undeclared code page is always read as Windows-1252. A service's
    replies need that: a guess that changed between polls would look like a revision.
    """
    stream.seek(0)
    head = stream.read(1024)
    encoding, doubt = sniff_encoding(head), ""
    if encoding == "utf-8" and collector.options.encoding:
        encoding = collector.options.encoding
    elif encoding == "utf-8" and (legacy := _first_part_not_utf8(stream)):
        if declared := _declared_encoding(head):
            encoding = declared
        else:
            encoding, doubt = _guess(legacy if detect else b"")
            collector.warn(f"the file {doubt}")
    stream.seek(0)
    errors = LEGACY_FALLBACK if encoding.startswith("utf-8") else "replace"
    text = io.TextIOWrapper(stream, encoding, errors)
    try:
        yield text
    except UnicodeError as error:
        raise InputError(f"cannot be read as {encoding}: {error}") from None
    except InputError as error:
        # A wrong guess may be the true cause.
        if doubt and detect and not isinstance(error, BinaryDataError):
            raise type(error)(f"{error}. The file {doubt}") from None
        raise
    finally:
        text.detach()


def _first_part_not_utf8(stream: BinaryIO) -> bytes:
    stream.seek(0)
    decoder, last = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        while chunk := stream.read(MIB) + stream.readline(MIB):
            decoder.decode(last := chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return last
    return b""


def _declared_encoding(head: bytes) -> str | None:
    """Return the code page that an XML declaration or a web page names, if it is one."""
    match = _DECLARED.search(head) if head.lstrip().startswith(b"<") else None
    name = match[1].decode().lower() if match else ""
    if re.fullmatch(_DECLARABLE, name):
        with suppress(LookupError):
            return codecs.lookup("gb18030" if name.startswith("gb") else name).name
    return None


def _guess(content: bytes) -> tuple[str, str]:
    """Return an encoding, and the words that report the guess."""
    encoding = _code_page(content)
    name = f"{encoding} ({_CODE_PAGES[encoding][0]})" if encoding else "Windows-1252"
    doubt = f"is not UTF-8, and was read as {name}. If names look wrong, give --encoding"
    return encoding or "utf-8", doubt  # our error handler for UTF-8 reads Windows-1252


def _code_page(content: bytes) -> str | None:
    """Find the code page of text in another script than Latin."""
    words = list(dict.fromkeys(_WORD.findall(content)))[:_MAX_WORDS]
    sample = b" ".join(words)
    # Latin text has an accented letter here and there. Other scripts have runs of high bytes.
    in_runs = sum(
        map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\xf9][@-~\x80-\xff]){3,}", sample))
    )
    not_utf8 = sum("\ufffd" in word.decode(errors="replace") for word in words)
    if 4 * in_runs <= len(sample) or 2 * not_utf8 <= len(words):
        return None
    # Column names that we know are the best evidence. Otherwise letter frequencies decide.
    known = {name: _known_names(sample.decode(name, "replace")) for name in _CODE_PAGES}
    if (most := max(known.values())) > 1:
        best = [name for name in _CODE_PAGES if known[name] == most]
    else:
        best = [name for name in _CODE_PAGES if _is_everyday_text(sample, name)]
    if len(best) > 1:
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=best).best():
            return match.encoding
    return next(iter(best), None)


def _known_names(text: str) -> int:
    words = re.findall(r"[^\W\x00-\x7f]+", text)[:100]
    return sum(bool(heading(word).role) for word in words)


def _is_everyday_text(sample: bytes, code_page: str) -> bool:
    """Tell whether a sample decodes to common characters. A wrong code page gives rare ones."""
    text, everyday = sample.decode(code_page, "replace"), _CODE_PAGES[code_page][1]
    letters = [letter.encode(code_page, "replace") for letter in text if not letter.isascii()]
    common = sum(bool(re.fullmatch(everyday, letter)) for letter in letters)
    return common >= 0.8 * len(letters)
