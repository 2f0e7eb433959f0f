"""Numbers and text as catalogues spell them. A value that cannot be right raises ValueError."""

import math
import re
import unicodedata
import zlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from urllib.parse import quote, unquote

from monitor.files.limits import MAX_ID_CHARS, MAX_TEXT_CHARS
from monitor.files.table.vocabulary import DEPTH_UNITS
from monitor.text import excerpt, one_line

MISSING = frozenset(
    ("", "-", "--", "---", "–", "—", "?", "*", ".", "na", "n/a", "#n/a", "n.a.", "nd", "n.d.")
) | {"nan", "-nan", "nat", "null", "none", "nil", "<na>", "\\n", "unknown", "missing"}
MISSING |= {"-.-", "-.--", "不明", "不明データ"}
MAX_DEPTH_KM = 800.0
MIN_DEPTH_KM = -9.0  # above the highest mountain

_NINES = re.compile(r"-?9+(\.9*0*)?")
_TOUCHING = re.compile(r"(-?\d+\.\d+)(-\d+\.\d+)+|-?\d+\.\d{4,}\.\d+")
_SPELLING = str.maketrans("\u2212\u2013", "--")  # typeset minus signs
_GROUPED = re.compile(r"[+-]?\d{1,3}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_ANGLE = re.compile(
    r"([NSEW]?)\s*([^NSEW°º\s]+)\s*[°º]?\s*(?:([\d.,]+)\s*['\N{PRIME}]\s*)?"
    r"(?:([\d.,]+)\s*(?:\"|''|\N{DOUBLE PRIME})\s*)?([NSEW]?)"
)
_HEMISPHERE_WORDS = {"LU": "N", "LS": "S", "BT": "E", "BB": "W"}  # Indonesian
_HEMISPHERE_WORDS |= {"北纬": "N", "南纬": "S", "东经": "E", "西经": "W", "北緯": "N", "東経": "E"}
_UNITS_PER_KM = {
    word: 1000 if unit == "m" else 1
    for unit, words in DEPTH_UNITS.items()
    for word in words.split()
}
_FLAGS = r"(?:\s*(?:±|\+/?-)\s*[\d.,]+)?\s*(?:[*?]|\(?(?:fixed|fix|[a-jln-z])\)?)?"
"""What may follow a number and not change it: its error, or a mark such as f for "fixed"."""
_WITH_UNIT = re.compile(
    rf"([^a-z±]*?\d\.?){_FLAGS}\s*(?:\(?({'|'.join(_UNITS_PER_KM)})\.?\)?)?{_FLAGS}", re.IGNORECASE
)
_WITH_SCALE = re.compile(
    rf"(M[A-Z_]*)?[\s=:]*([^A-Z\s]+?){_FLAGS}\s*(?:\(?(M[A-Z_]*)\)?|SR|级)?", re.IGNORECASE
)

_PREFIX = "smi:local/foreshock/"
_URI = re.compile(
    r"(smi|quakeml):[A-Za-z0-9][\w\-.*()~']{2,}/[\w\-.*()~'][\w\-.*()+?~'=,;/&]*", re.ASCII
)


def is_missing(text: str) -> bool:
    """Tell whether a cell marks a value as unknown."""
    return text.strip().lower() in MISSING


def number(text: str, name: str) -> float | None:
    """Read a number with a decimal point or comma; None where it is marked as missing.

    >>> number("−1,5", "depth"), number("12,345.5", "depth"), number("n/a", "depth")
    (-1.5, 12345.5, None)
    """
    try:
        value = float(text)
    except ValueError:
        return None if is_missing(text) else _respelled(text, name)
    if math.isfinite(value) and "_" not in text:
        return value
    if math.isnan(value):
        return None
    raise ValueError(f"{name} {excerpt(text)!r} is not a number")


def _respelled(text: str, name: str) -> float:
    plain = unicodedata.normalize("NFKC", text[:100]).translate(_SPELLING).strip()
    # One comma alone is a decimal comma; it groups thousands only beside a second separator.
    grouped = _GROUPED.fullmatch(plain)
    if grouped and not re.fullmatch(r"[+-]?\d+[.,]\d+", plain):
        plain = plain.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if re.fullmatch(r"[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?", plain):
        return float(plain)
    raise ValueError(f"{name} {excerpt(text)!r} is not a number{touching_advice([text])}")


def touching_advice(cells: Iterable[str]) -> str:
    """Return what to add to an error, if some cell is two numbers with no gap between them.

    >>> [bool(touching_advice([cell])) for cell in ("21.5-106.25", "42.123113.456", "12.03.2024")]
    [True, True, False]
    """
    for cell in filter(_TOUCHING.fullmatch, cells):
        return (
            f". {excerpt(cell)!r} looks like columns of fixed width that touch. Cut the file at "
            "its fixed positions, as a spreadsheet's import can, and save it as CSV"
        )
    return ""


def is_nines(value: float) -> bool:
    """Tell whether a value is -9.9, 999 or the like, which mark one that is missing."""
    return bool(_NINES.fullmatch(f"{value:.4f}"))


def _angle(text: str, name: str, hemispheres: str) -> float | None:
    try:
        return number(text, name)
    except ValueError:
        plain = text.strip().upper()[:60].rstrip("F*").replace("度", "°")  # F marks it as fixed
        for word, letter in _HEMISPHERE_WORDS.items():
            plain = plain.replace(word, letter)
        match = _ANGLE.fullmatch(plain)
        if not match:
            raise
        letter = match[1] + match[5]
        if letter not in ("", *hemispheres):
            raise
    degrees = _respelled(match[2], name)
    size = abs(degrees) + _respelled(match[3] or "0", name) / 60
    size += _respelled(match[4] or "0", name) / 3600
    negative = math.copysign(1, degrees) < 0
    if negative and letter == hemispheres[0]:
        raise ValueError(f"{name} {excerpt(text)!r} contradicts itself")
    return -size if negative or letter == hemispheres[1] else size


def latitude(text: str) -> float | None:
    """Read degrees north.

    >>> latitude("30.1 S"), latitude("45°30'N")
    (-30.1, 45.5)
    """
    value = _angle(text, "latitude", "NS")
    if value is None or -90 <= value <= 90:
        return value
    if is_nines(value):
        return None
    raise ValueError(f"latitude {value:g} is not between -90 and 90")


def longitude(text: str) -> float | None:
    """Read degrees east, and turn 180 to 360 into −180 to 0.

    >>> longitude("181.5"), longitude("W118.2")
    (-178.5, -118.2)
    """
    value = _angle(text, "longitude", "EW")
    if value is None or -180 <= value <= 180:
        return value
    if -360 <= value <= 360:
        return round(value - math.copysign(360, value), 10)
    if is_nines(value):
        return None
    raise ValueError(f"longitude {value:g} is not between -360 and 360")


def position(north: str, east: str) -> tuple[float | None, float | None]:
    """Read a latitude and a longitude. Both may be unknown, but not only one."""
    found = latitude(north), longitude(east)
    if found.count(None) == 1:
        raise ValueError("it has only one of latitude and longitude")
    return found


def depth_km(text: str, units_per_km: float = 1) -> float | None:
    """Read a depth. A unit written in the cell overrides the column's.

    >>> depth_km("8452", 1000), depth_km("8452 m"), depth_km("10.0f"), depth_km("-999")
    (8.452, 8.452, 10.0, None)
    """
    try:
        value = number(text, "depth")
    except ValueError:
        match = _WITH_UNIT.fullmatch(text.strip()[:60])
        if not match:
            raise
        value = _respelled(match[1], "depth")
        if match[2]:
            units_per_km = math.copysign(_UNITS_PER_KM.get(match[2].lower(), 1), units_per_km)
    if value is None:
        return None
    km = value if units_per_km == 1 else round(value / units_per_km, 12) + 0.0
    if MIN_DEPTH_KM < km <= MAX_DEPTH_KM:
        return km
    if is_nines(value):
        return None
    raise ValueError(f"depth {km:g} km is not between {MIN_DEPTH_KM:g} and {MAX_DEPTH_KM:g}")


def magnitude(text: str) -> tuple[float | None, str | None]:
    """Read a magnitude, and its scale if that is written in the same cell.

    >>> magnitude("ML 4,2"), magnitude("-9.9")
    ((4.2, 'ML'), (None, None))
    """
    scale = None
    try:
        value = number(text, "magnitude")
    except ValueError:
        match = _WITH_SCALE.fullmatch(text.strip()[:60])
        if not match:
            raise
        value, scale = number(match[2], "magnitude"), match[1] or match[3]
    if value is None or -9 < value < 9.9:
        return value, scale
    if is_nines(value):
        return None, None
    raise ValueError(f"magnitude {value:g} is not between -9 and 9.9")


def plain_numbers(texts: Sequence[str], low: float, high: float) -> list[float] | None:
    """Read a column of ordinary numbers between two limits. None if any needs a closer look.

    >>> plain_numbers(["1.5", " 2"], 0, 9), plain_numbers(["1.5", "nan"], 0, 9)
    ([1.5, 2.0], None)
    """
    try:
        numbers = list(map(float, texts))
    except ValueError:
        return None
    is_plain = math.isfinite(sum(numbers)) and "_" not in "".join(texts)
    return numbers if is_plain and low < min(numbers) and max(numbers) < high else None


def all_match(pattern: str, texts: Sequence[str]) -> bool:
    """Tell whether every cell of a column has a form, which must not allow a line break."""
    lines = "\n".join(texts) + "\n"
    is_match = re.fullmatch(f"(?:{pattern}\n)*+", lines, re.ASCII)
    return bool(is_match) and lines.count("\n") == len(texts)


@lru_cache(maxsize=4096)  # so that equal names share one string in memory
def label(text: str) -> str | None:
    """Read a place name or a magnitude type."""
    line = one_line(text[:MAX_TEXT_CHARS])
    return None if line in ("", "-", "--", "NaN", "nan", "NA", "NULL", "null") else line


def is_moment_magnitude(scale: str | None) -> bool:
    """Tell whether a magnitude type is Mw or one of its kinds (Mww, Mwr, Mw(mB), ...)."""
    return scale is not None and scale.lower().startswith("mw")


def are_plain_ids(texts: Sequence[str]) -> bool:
    """Tell whether some ids are only letters and figures, so that each is read as it stands."""
    return all_match(r"[A-Za-z_]{0,99}+\d[\w-]{0,99}+", texts)


def identifier(text: str, time_us: int, *numbers: float | None) -> str:
    """Read an id. Where there is none, derive one that is the same at every reading."""
    name = one_line(text)
    if name.endswith(".0") and name[:-2].isdecimal():  # whole numbers that went through pandas
        name = name[:-2]
    if "E+" in name and re.fullmatch(r"\d[.,]\d+E\+\d+", name):
        name = ""  # a spreadsheet has rounded it, so different events share it
    if len(name) > MAX_ID_CHARS:
        raise ValueError(f"the id is longer than {MAX_ID_CHARS} characters")
    if len(name) > 7 or name.lower() not in MISSING:
        return name
    return f"t{time_us // 1000}-{zlib.crc32(repr((time_us, numbers)).encode()):08x}"


def to_uri(name: str) -> str:
    """Return a valid resource identifier. The schema allows no %, so ~ escapes instead.

    >>> to_uri("a 1"), from_uri(to_uri("a 1"))
    ('smi:local/foreshock/a~201', 'a 1')
    """
    if _URI.fullmatch(name) and not name.startswith(_PREFIX):
        return name
    return _PREFIX + quote(name, safe="").replace("~", "%7E").replace("%", "~")


def from_uri(uri: str) -> str:
    """Undo :func:`to_uri`. Any other URI is an id as it stands."""
    return unquote(uri.removeprefix(_PREFIX).replace("~", "%")) if uri.startswith(_PREFIX) else uri
