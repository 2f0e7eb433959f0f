"""Events, catalogues of them, and the file formats that they come in.

``read`` opens files, ``archives`` unpacks them, ``content`` tells the format, and a reader in
``formats`` or ``table`` hands rows to a ``reading.Collector``.
"""

from monitor.catalog.columns import Catalog
from monitor.catalog.event import Event

__all__ = ["Catalog", "Event"]
