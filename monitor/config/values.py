"""The kinds of value that settings take, each with its check."""

import re
import unicodedata
from difflib import get_close_matches
from typing import Annotated, Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, Strict

from monitor.times import exact_duration, parse_duration


def _duration_us(value: object) -> int:
    if not isinstance(value, str):
        raise ValueError(f'{value!r} needs a unit, in quotes: "30s", "15m", "6h" or "10d"')
    return parse_duration(value)


def _name(value: str) -> str:
    # Accents may be saved as characters of their own.
    if not re.fullmatch(r"\w[\w .-]{0,63}", unicodedata.normalize("NFC", value)):
        raise ValueError(
            f"{value!r} cannot be a name: use up to 64 letters, digits, spaces, '_', '.' and '-'"
        )
    return value


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be two numbers, [from, to]; got {value!r}")
    return tuple(value)


def _position(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be two numbers, [latitude, longitude]; got {value!r}")
    if isinstance(value[0], int | float) and abs(value[0]) > 90:
        raise ValueError(f"the latitude comes first, from -90 to 90; got {list(value)}")
    return tuple(value)


def _event_types(names: list[str]) -> list[str]:
    """Give them one spelling and order, so that only a real change alters a hash."""
    if not all(name.strip() for name in names):
        raise ValueError('a type cannot be blank; "earthquake" takes in events without a type')
    return sorted({name.strip().lower().replace("_", " ") for name in names})


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if not bounds[0] <= bounds[1]:
        raise ValueError(f"the smaller bound comes first; got {list(bounds)}")
    return bounds


def check_http_url(url: str) -> str:
    """Refuse all but an http(s) URL. The message never quotes it: it may hold a token."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not url.isprintable() or " " in url:
        raise ValueError("must be a URL that begins with http:// or https://")
    return url


def split_address(address: str) -> tuple[str, int]:
    """Split ``host:port``.

    >>> split_address("[::1]:9810")
    ('::1', 9810)
    """
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f'must be host:port, like "127.0.0.1:9810"; got {address!r}')
    return host.strip("[]"), int(port)


def _address(address: str) -> str:
    split_address(address)
    return address


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) or name.startswith("whsec_"):
        raise ValueError("must be the name of an environment variable, not the secret itself")
    return name


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        nearest = get_close_matches(name, available_timezones(), n=1) or ["Europe/Rome"]
        raise ValueError(f"{name!r} is not a time zone; write it like {nearest[0]!r}") from None
    return name


Microseconds = Annotated[int, BeforeValidator(_duration_us), PlainSerializer(exact_duration)]
MicrosecondsOrNever = Annotated[
    int | None,
    BeforeValidator(lambda value: None if value == "never" else _duration_us(value)),
    PlainSerializer(lambda value: "never" if value is None else exact_duration(value)),
]
Name = Annotated[str, AfterValidator(_name)]
HttpUrl = Annotated[str, AfterValidator(check_http_url)]
Address = Annotated[str, AfterValidator(_address)]
VariableName = Annotated[str, AfterValidator(_variable_name)]
TimeZone = Annotated[str, AfterValidator(_time_zone)]
Count = Annotated[int, Strict()]
Number = Annotated[float, Strict()]
Finite = Annotated[Number, Field(allow_inf_nan=False)]
Magnitude = Annotated[Finite, Field(ge=-5, le=10)]

_Latitude = Annotated[Finite, Field(ge=-90, le=90)]
_Longitude = Annotated[Finite, Field(ge=-180, le=180)]
Latitudes = Annotated[
    tuple[_Latitude, _Latitude], BeforeValidator(_pair), AfterValidator(_ascending)
]
Longitudes = Annotated[tuple[_Longitude, _Longitude], BeforeValidator(_pair)]
Depths = Annotated[tuple[Number, Number], BeforeValidator(_pair), AfterValidator(_ascending)]
Position = Annotated[tuple[_Latitude, _Longitude], BeforeValidator(_position)]
EventTypes = Annotated[list[str], Field(min_length=1), AfterValidator(_event_types)]
