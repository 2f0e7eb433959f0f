"""Work out what a column's name means."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from monitor.files.table import vocabulary


def _plain(text: str) -> str:
    """Return text in lower case, without accents or degree signs."""
    text = re.sub("[°º˚]", " ", text).replace("\N{LATIN SMALL LETTER DOTLESS I}", "i")
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def key_of(text: str) -> str:
    """Return only the letters and digits of a name.

    >>> key_of("Oluş tarihi")
    'olustarihi'
    """
    return re.sub(r"[\W_]", "", _plain(text))


def _inverted(table: Mapping[str, str]) -> dict[str, str]:
    return {key_of(word): meaning for meaning, words in table.items() for word in words.split()}


FIELDS = tuple(vocabulary.NAMES)
RANKS = {
    key_of(name): (role, rank)
    for role, ranks in vocabulary.NAMES.items()
    for rank, names in enumerate(ranks.split("/"))
    for name in names.split()
}
DEPTH_UNITS = _inverted(vocabulary.DEPTH_UNITS)
ZONES = _inverted(vocabulary.ZONES)
USUAL_ZONES = _inverted(vocabulary.USUAL_ZONES)

_FILLER_WORDS = frozenset(vocabulary.FILLER_WORDS.split())
_OTHER_WORDS = frozenset(vocabulary.OTHER_WORDS.split())
_LOOSE_ROLES = ("time", "date", "latitude", "longitude", "depth", "magnitude")
_SCALE = re.compile(r"(?:magnitude|mag)?(mw[a-z]?|ml[a-z]{0,2}|mb|ms|md|mj|mjma|xm)(?:def|mag)?")
_QUALIFIER = "|".join([*DEPTH_UNITS, *ZONES, "utc|gmt|jst|local|locale|deg|degrees|[nsew]|ms|dd"])
_SUFFIX = re.compile(rf"(.+?)(?:in)?({_QUALIFIER}|value)")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


@dataclass(frozen=True)
class Heading:
    """A column's name, taken apart."""

    text: str
    key: str
    """Lower-case letters and digits, without the qualifier."""
    qualifier: str
    """A unit, zone or scale, from brackets or the end of the name."""
    words: tuple[str, ...] = ()
    loose: bool = False
    """Whether the key is only one word of the name, as ``depth`` is in ``hypo_depth``."""

    @cached_property
    def role(self) -> str | None:
        """The field that the name stands for."""
        if self.scale:
            return "magnitude"
        return RANKS[self.key][0] if self.key in RANKS else None

    @cached_property
    def scale(self) -> str | None:
        """The magnitude type, where that is the column's name: Mw, mag_ML, Magnitude (mb)."""
        if self.key == "momentmagnitude":
            return "Mw"
        name = self.key + (self.qualifier if self.key in ("mag", "magnitude") else "")
        match = _SCALE.fullmatch(name)
        spelled = match and re.search(match[1], self.text.split("agnitude")[-1], re.I)
        return spelled[0] if spelled else match and match[1]

    @cached_property
    def is_something_else(self) -> bool:
        """Whether the name shows an error, a count or the like, and so no field of an event."""
        return not _OTHER_WORDS.isdisjoint(self.words)


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Take a name apart.

    >>> [(h.role, h.qualifier) for h in map(heading, ("Depth/Km", "Time (UTC+3)", "local_time"))]
    [('depth', 'km'), ('time', 'utc+3'), ('time', 'local')]
    >>> [heading(name).role for name in ("hypoDepth", "depth_error", "深度(千米)")]
    ['depth', None, 'depth']
    """
    text = text.strip().lstrip("#%").strip()[:100]
    qualifier = " ".join(_BRACKETS.findall(_plain(text))).strip()
    name = _BRACKETS.sub(" ", _plain(re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)))
    words, key = tuple(re.findall(r"[^\W\d_]+", name)), key_of(name)
    latin = re.sub("[^a-z0-9]", "", key)  # for names in two scripts, such as "纬度 Lat"
    for candidate in (key, latin):
        if known := _known(candidate):
            return Heading(text, known[0], known[1] or qualifier, words)
    telling = [word for word in words if word not in _FILLER_WORDS]
    known = None if re.search(r"\d", key) else _known("".join(telling))
    if known and len(known[0]) > 2 and RANKS.get(known[0], ("",))[0] in _LOOSE_ROLES:
        return Heading(text, known[0], known[1] or qualifier, words, loose=True)
    return Heading(text, key, qualifier, words)


def _known(key: str) -> tuple[str, str] | None:
    """Split a known name from the unit or zone that is joined to it."""
    if key in RANKS or _SCALE.fullmatch(key):
        return key, ""
    match = _SUFFIX.fullmatch(key)
    if match and match[1] in RANKS and (len(match[1]) > 2 or not match[1].isascii()):
        return match[1], match[2]
    match = re.fullmatch(r"(utc|gmt|local)(.+)", key)
    return (match[2], match[1]) if match and match[2] in RANKS else None


def looks_like_header(cells: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Tell whether a row names a time and at least one more thing about an earthquake."""
    headings = [heading(cell[:200]) for cell in cells[:500]]
    # A number in --column is a position. It is a name only in a header like pandas' 0,1,2,3.
    counting = len(cells) > 2 and [h.text for h in headings] == list(map(str, range(len(cells))))
    named = {role: name for role, name in chosen.items() if counting or not name.isdecimal()}
    roles = {h.role for h in headings}
    roles |= {role for role, name in named.items() if any(is_named(h, name) for h in headings)}
    core = roles & {"latitude", "longitude", "magnitude"}
    timed = bool(roles & {"time", "date", "year"})
    return len(core) == 3 or (timed and bool(core))


def is_named(column: Heading, name: str) -> bool:
    """Tell whether a column is the one that the user has named."""
    return bool(name) and column.text.casefold() == name.strip().casefold()
