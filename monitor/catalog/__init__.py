"""Events, catalogues of them, and the file formats that they come in."""

from monitor.catalog.columns import Catalog
from monitor.catalog.event import Event

__all__ = ["Catalog", "Event"]
