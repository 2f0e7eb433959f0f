"""QuakeML wants a URI for an id, so a plain id is wrapped in one and unwrapped when read."""

import re
from urllib.parse import quote, unquote

_PREFIX = "smi:local/foreshock/"
_URI = re.compile(
    r"(smi|quakeml):[A-Za-z0-9][\w\-.*()~']{2,}/[\w\-.*()~'][\w\-.*()+?~'=,;/&]*", re.ASCII
)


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
