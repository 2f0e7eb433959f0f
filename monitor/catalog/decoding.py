"""Decode a file's bytes as they were saved, in Unicode or in a legacy code page."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from monitor.catalog.limits import MIB
from monitor.catalog.reading import Collector
from monitor.catalog.table.names import heading
from monitor.errors import InputError
from monitor.text import LEGACY_FALLBACK, sniff_encoding

_CODE_PAGES = {  # each with its description, and the scripts that its text is written in
    "gb18030": ("simplified Chinese", "CJK"),
    "cp950": ("traditional Chinese, Big5", "CJK"),
    "cp932": ("Japanese, Shift JIS", "CJK HIRAGANA KATAKANA KATAKANA-HIRAGANA"),
    "euc_jp": ("Japanese", "CJK HIRAGANA KATAKANA KATAKANA-HIRAGANA"),
    "cp949": ("Korean", "HANGUL"),
    "cp1251": ("Cyrillic", "CYRILLIC"),
    "koi8_r": ("Cyrillic", "CYRILLIC"),
    "cp866": ("Cyrillic", "CYRILLIC"),
    "cp1253": ("Greek", "GREEK"),
}
_DECLARED = re.compile(rb"""(?i)<(?:\?xml[^>]*encoding|meta[^>]*charset)=["']?([\w-]+)""")
_DECLARABLE = r"(iso-?8859-|windows-|cp|latin-?|koi8-|euc-|gb)\w+|shift_jis|big5"
_WORD = re.compile(rb"[A-Za-z]*(?:[\x80-\xff][\x40-\x7b\x7d\x7e]*)+")
_MAX_WORDS = 2000


@contextmanager
def as_text(stream: BinaryIO, collector: Collector, detect: bool = True) -> Iterator[TextIO]:
    """Decode a seekable stream, and leave it open.

    Without ``detect``, an undeclared code page is always read as Windows-1252. A service's
    replies need that: a guess that changed between polls would look like a revision.
    """
    stream.seek(0)
    head = stream.read(1024)
    encoding = sniff_encoding(head)
    if encoding == "utf-8" and collector.options.encoding:
        encoding = collector.options.encoding
    elif encoding == "utf-8" and (legacy := _first_part_not_utf8(stream)):
        encoding = _declared_encoding(head) or _guess(legacy if detect else b"", collector)
    stream.seek(0)
    errors = LEGACY_FALLBACK if encoding.startswith("utf-8") else "replace"
    text = io.TextIOWrapper(stream, encoding, errors)
    try:
        yield text
    except UnicodeError as error:
        raise InputError(f"cannot be read as {encoding}: {error}") from None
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


def _guess(content: bytes, collector: Collector) -> str:
    encoding = _code_page(content)
    name = f"{encoding} ({_CODE_PAGES[encoding][0]})" if encoding else "Windows-1252"
    collector.warn(
        f"the file is not UTF-8, and was read as {name}. "
        "If names look wrong, give the right encoding with --encoding"
    )
    return encoding or "utf-8"  # whose error handler reads Windows-1252


def _code_page(content: bytes) -> str | None:
    """Find the code page of text in another script than Latin."""
    words = list(dict.fromkeys(_WORD.findall(content)))[:_MAX_WORDS]
    sample = b" ".join(words)
    # Latin text has an accented letter here and there. Other scripts have runs of high bytes.
    in_runs = sum(
        map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f\xa1-\xf9][@-~]){3,}", sample))
    )
    not_utf8 = sum("\ufffd" in word.decode(errors="replace") for word in words)
    if 4 * in_runs <= len(sample) or 2 * not_utf8 <= len(words):
        return None
    texts = {name: text for name in _CODE_PAGES if (text := _in_own_script(sample, name))}
    known = {
        name: sum(bool(heading(word).role) for word in text.split()[:100] if not word.isascii())
        for name, text in texts.items()
    }
    # Column names that we know are the best evidence. Otherwise letter frequencies decide.
    best = [name for name in texts if known[name] == max(known.values())]
    if len(best) > 1:
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=best).best():
            return match.encoding
    return next(iter(best), None)


def _in_own_script(sample: bytes, code_page: str) -> str:
    """Decode a sample. Return "" unless nearly all of it is in the code page's usual scripts."""
    text = sample.decode(code_page, "replace")
    scripts = (*_CODE_PAGES[code_page][1].split(), "FULLWIDTH", "IDEOGRAPHIC", "DEGREE", "PRIME")
    names = [unicodedata.name(c, "?").split()[0] for c in text if not c.isascii()]
    return text if sum(name in scripts for name in names) >= 0.95 * len(names) else ""
