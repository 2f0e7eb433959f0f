"""Events and catalogues of them: their geometry and places, and which belong to a region. Pure."""

from monitor.catalog.columns import Catalog
from monitor.catalog.event import Event

__all__ = ["Catalog", "Event"]
