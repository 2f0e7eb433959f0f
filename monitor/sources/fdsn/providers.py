"""What we know of each provider before the first query."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from obspy.clients.fdsn.header import URL_MAPPINGS

from monitor.config import Source
from monitor.config.values import check_http_url
from monitor.errors import InputError
from monitor.text import suggest
from monitor.times import MINUTE_US

_NO_EVENT_SERVICE = {"IRIS", "IRISDMC", "IRISPH5", "EARTHSCOPE", "BGR", "KOERI", "ODC", "ORFEUS"}
_HIDE_REJECTED = {"USGS", "GEONET", "EMSC"}
_FORMATS = {
    "USGS": ("geojson", "text", "xml"),  # only its GeoJSON has both aliases and event types
    "EMSC": ("json", "text", "xml"),  # only its JSON has event types
    "ISC": ("xml",),
}
_WARNINGS = {
    "ISC": "ISC is months behind, so polling it raises no alerts; use it only with `backfill`",
    "RESIF": "RESIF's services have closed; use EMSC, or the address of France's present service",
    "NIEP": "NIEP's service is reported to have had no event since September 2025; use EMSC",
}


@dataclass(frozen=True)
class Provider:
    """Where a source is, and how best to ask it."""

    base_url: str
    formats: tuple[str, ...]
    """To try in this order."""
    cache_us: int
    """How long it keeps an answer. Asking more often only adds to its load."""
    polling_warning: str | None
    """Why the source should not be polled as it is configured. A backfill is not affected."""
    may_list_rejected: bool
    """Whether its text may list rejected solutions, as SeisComP's does, with nothing to show it."""


def provider_of(name: str, source: Source) -> Provider:
    """Resolve a source's ``url``, which is one of ObsPy's provider names or an address."""
    key = source.url.strip().upper().replace("EARTHSCOPE+USGS", "USGS")
    if key not in URL_MAPPINGS:
        if "/" not in key:
            known = suggest(key, sorted(URL_MAPPINGS.keys() - _NO_EVENT_SERVICE))
            raise InputError(f"sources.{name}.url: not a provider's name or a URL; {known}")
        key = _known_host(name, source.url)
    if key in _NO_EVENT_SERVICE:
        raise InputError(f"sources.{name}.url: {key} has no event service; try USGS or EMSC")
    base_url = source.url if "/" in source.url else URL_MAPPINGS[key]
    formats = (source.format,) if source.format else _FORMATS.get(key, ("text", "xml"))
    cache_us = MINUTE_US if key == "USGS" else 0
    return Provider(base_url, formats, cache_us, _warning(key, source), key not in _HIDE_REJECTED)


def _warning(key: str, source: Source) -> str | None:
    if key == "GEONET" and source.format == "xml":
        return "polling GeoNet's QuakeML costs it gigabytes a day; remove `format`"
    if source.push and key not in ("", "EMSC"):
        return f"{key} has no push feed, as only EMSC does; remove `push`"
    return _WARNINGS.get(key)


def _known_host(name: str, url: str) -> str:
    """Check a URL, and return the name of the provider on its host, or an empty string."""
    try:
        parts = urlsplit(check_http_url(url))
    except ValueError as error:
        raise InputError(f"sources.{name}.url: {error}") from None
    if parts.query or parts.fragment or parts.username:
        raise InputError(f"sources.{name}.url: give the base URL alone, with no query or login")
    host = parts.netloc.lower().removeprefix("www.")
    hosts = {urlsplit(url).netloc.removeprefix("www."): key for key, url in URL_MAPPINGS.items()}
    return str(hosts.get(host, ""))
