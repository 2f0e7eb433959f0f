"""What is known in advance of a provider. All else is found out from its replies."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from obspy.clients.fdsn.header import URL_MAPPINGS

from monitor.config import Source
from monitor.config.values import check_http_url
from monitor.errors import InputError
from monitor.text import suggest
from monitor.times import MINUTE_US

_NO_EVENT_SERVICE = {"IRIS", "IRISDMC", "IRISPH5", "EARTHSCOPE", "BGR", "KOERI", "ODC", "ORFEUS"}
_FORMATS = {
    "USGS": ("geojson", "text", "xml"),  # only its GeoJSON has both aliases and event types
    "EMSC": ("json", "text", "xml"),  # only its JSON has event types
    "ISC": ("xml",),
}


@dataclass(frozen=True)
class Provider:
    """Where a source is, and how best to ask it."""

    base_url: str
    formats: tuple[str, ...]
    """To try in this order."""
    cache_us: int
    """How long it keeps an answer. Asking more often only adds to its load."""


def provider_of(name: str, source: Source) -> Provider:
    """Resolve a source's ``url``, which is one of ObsPy's provider names or an address."""
    key = source.url.strip().upper().replace("EARTHSCOPE+USGS", "USGS")
    if key not in URL_MAPPINGS:
        if "/" not in key:
            known = suggest(key, sorted(URL_MAPPINGS.keys() - _NO_EVENT_SERVICE))
            raise InputError(f"sources.{name}.url: not a provider's name or a URL; {known}")
        key = _known_host(name, source.url)
    if key in _NO_EVENT_SERVICE:
        raise InputError(f"sources.{name}.url: {key} has no event service; try USGS, EMSC or ISC")
    base_url = source.url if "/" in source.url else URL_MAPPINGS[key]
    formats = (source.format,) if source.format else _FORMATS.get(key, ("text", "xml"))
    return Provider(base_url, formats, MINUTE_US if key == "USGS" else 0)


def _known_host(name: str, url: str) -> str:
    try:
        parts = urlsplit(check_http_url(url))
    except ValueError as error:
        raise InputError(f"sources.{name}.url: {error}") from None
    if parts.query or parts.fragment or parts.username:
        raise InputError(f"sources.{name}.url: give the base URL alone, with no query or login")
    host = parts.netloc.lower().removeprefix("www.")
    hosts = {urlsplit(url).netloc.removeprefix("www."): key for key, url in URL_MAPPINGS.items()}
    return str(hosts.get(host, ""))
