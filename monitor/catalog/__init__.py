"""Events and catalogues of them, with their geometry, their places and their twins. Pure."""

from monitor.catalog.columns import Catalog
from monitor.catalog.event import Event

__all__ = ["Catalog", "Event"]
