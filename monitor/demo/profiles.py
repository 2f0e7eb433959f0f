"""How the loopback service imitates each provider. docs/providers.md describes the real ones."""

from dataclasses import dataclass
from typing import Literal

from monitor.catalog.write import FDSN_HEADER

_UNTYPED = FDSN_HEADER.removesuffix("|EventType")


@dataclass(frozen=True)
class Profile:
    """One provider's departures from the standard."""

    formats: tuple[str, ...] = ("xml", "text")
    refused: tuple[str, ...] = ()
    """Parameters that get a 400."""
    cap: int = 1_000_000
    past_cap: Literal["413", "400", "truncate"] = "413"
    text_header: str = FDSN_HEADER
    xml_id: str = "{}"
    xml_types: bool = True
    empty_is_204: bool = True
    strict_bounds: bool = False
    """Whether it leaves out an event that lies exactly on a bound of place or magnitude."""
    coarse_text: bool = False
    """Whole seconds and tenths of magnitude."""
    longitudes: Literal["wrapping", "ascending", "0-360"] = "wrapping"


PROFILES = {
    "standard": Profile(),
    "seiscomp": Profile(refused=("updatedafter", "catalog"), cap=100_000, xml_id="smi:org/gfz/{}"),
    "usgs": Profile(
        formats=("xml", "text", "geojson"),
        cap=20_000,
        past_cap="400",
        text_header=_UNTYPED,
        xml_id="quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid={}&format=quakeml",
        empty_is_204=False,
        longitudes="ascending",
    ),
    "geonet": Profile(
        refused=("limit", "offset"),
        cap=10_000,
        xml_id="smi:nz.org.geonet/{}",
        strict_bounds=True,
        coarse_text=True,
        longitudes="0-360",
    ),
    "ingv": Profile(
        cap=10_000,
        past_cap="truncate",
        text_header=FDSN_HEADER.replace("Depth/km", "Depth/Km"),
        xml_id="smi:webservices.ingv.it/fdsnws/event/1/query?eventId={}",
        longitudes="ascending",
    ),
    "emsc": Profile(
        formats=("xml", "text", "json"),
        refused=("includeallmagnitudes",),
        cap=20_000,
        past_cap="truncate",
        text_header=_UNTYPED,
        xml_id="quakeml:eu.emsc/event/{}",
        xml_types=False,
    ),
    "isc": Profile(formats=("xml",), cap=40_000, past_cap="truncate", xml_id="smi:ISC/evid={}"),
    "scedc": Profile(
        cap=10_000,
        text_header=_UNTYPED.replace("Longitude", "Longtitude").replace("|", " | "),
        xml_id="quakeml:service.scedc.caltech.edu/fdsnws/event/1/query?eventid={}",
        longitudes="ascending",
    ),
}
