"""An FDSN event service on loopback, with only as much of the standard as the demo needs."""

import io
from collections.abc import Iterable, Mapping
from urllib.parse import parse_qsl, urlsplit

from monitor.catalog import Event
from monitor.clock import Clock
from monitor.demo.loopback import Exchange, Loopback
from monitor.files.write import write_fdsn_text
from monitor.times import EARLIEST_US, parse_iso


class FdsnService(Loopback):
    """Serves ``events``, which may be changed at any time, except those later than ``clock``."""

    def __init__(self, events: Iterable[Event], clock: Clock) -> None:
        super().__init__()
        self.events = {event.id: event for event in events}
        self._clock = clock

    def publish(self, events: Iterable[Event]) -> None:
        """Add or revise events, all at one instant."""
        self.events = self.events | {event.id: event for event in events}

    def answer(self, exchange: Exchange) -> None:
        """Answer in FDSN text. Only the query's times count: the daemon applies its own bounds."""
        query = dict(parse_qsl(urlsplit(exchange.path).query))
        write_fdsn_text(self.in_span(query), text := io.StringIO())
        exchange.reply(200, text.getvalue())

    def in_span(self, query: Mapping[str, str]) -> list[Event]:
        """Return the events between a query's two times, newest first."""
        start_us = parse_iso(query["starttime"]) if "starttime" in query else EARLIEST_US
        end_us = min(parse_iso(query.get("endtime", "9999-01-01")), self._clock())
        found = [e for e in list(self.events.values()) if start_us <= e.time_us <= end_us]
        return sorted(found, key=lambda event: -event.time_us)
