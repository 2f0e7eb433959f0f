"""Write events, each change with its revision. ``answers`` and ``imports`` decide the changes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, func, insert, literal, select, update

from monitor.catalog import Event
from monitor.store.events import event_columns, happens_to_be_of
from monitor.store.sources import lock_source
from monitor.store.sql import in_batches
from monitor.store.tables import events, revisions


class Stored(NamedTuple):
    """A row of ``events``."""

    key: int
    event: Event
    withdrawn: bool
    served: bool
    missed: bool


@dataclass
class Tally:
    """How many events met each fate."""

    new: int = 0
    revised: int = 0
    withdrawn: int = 0
    unchanged: int = 0


class Ledger:
    """One source's events, locked for a transaction."""

    def __init__(self, connection: Connection, source: str, received_us: int) -> None:
        lock_source(connection, source)
        self.tally = Tally()
        self._connection, self._source, self._received_us = connection, source, received_us

    def between(self, start_us: int, end_us: int) -> Iterator[Stored]:
        """Yield the rows in a span of time, withdrawn ones too."""
        return self._rows(
            events.c.source == self._source, events.c.time_us.between(start_us, end_us)
        )

    def named(self, ids: Iterable[str]) -> dict[str, Stored]:
        """Look rows up by the provider's id."""
        return {
            row.event.id: row
            for batch in in_batches(list(ids))
            for row in self._rows(happens_to_be_of(self._source), events.c.id.in_(batch))
        }

    def last_key(self) -> int:
        """Return a key that no row added from now on will have."""
        return self._connection.scalar(select(func.max(events.c.key))) or 0

    def add(self, new: Sequence[Event], served: bool) -> None:
        """Insert events."""
        if not new:
            return
        before = self.last_key()
        state = {"source": self._source, "withdrawn": False, "served": served, "missed": False}
        self._connection.execute(insert(events), [event._asdict() | state for event in new])
        self._log(events.c.key > before, happens_to_be_of(self._source))
        self.tally.new += len(new)

    def change(self, changes: Iterable[tuple[Stored, Stored]]) -> None:
        """Write each (before, after) that differs. Only a visible difference is a revision."""
        rows, revised = [], []
        for before, after in changes:
            if (before.event, before.withdrawn) != (after.event, after.withdrawn):
                revised.append(after.key)
                self.tally.withdrawn += after.withdrawn
                self.tally.revised += not after.withdrawn
            elif not after.missed:
                self.tally.unchanged += 1
            if before != after:
                rows.append(_values(after))
        if rows:
            self._connection.execute(update(events).where(events.c.key == bindparam("row")), rows)
        for keys in in_batches(revised):
            self._log(events.c.key.in_(keys))

    def _rows(self, *tests: ColumnElement[bool]) -> Iterator[Stored]:
        flags = events.c.withdrawn, events.c.served, events.c.missed
        query = select(events.c.key, *event_columns(), *flags)
        for row in self._connection.execute(query.where(*tests)):
            yield Stored(row[0], Event._make(row[1:-3]), *row[-3:])

    def _log(self, *tests: ColumnElement[bool]) -> None:
        """Copy rows, as they now stand, into ``revisions``."""
        copied = ["source", *Event._fields, "withdrawn"]
        received = literal(self._received_us, revisions.c.received_us.type)
        query = select(events.c.key, received, *(events.c[name] for name in copied)).where(*tests)
        self._connection.execute(
            insert(revisions).from_select(["event_key", "received_us", *copied], query)
        )


def _values(row: Stored) -> dict[str, Any]:
    flags = {"withdrawn": row.withdrawn, "served": row.served, "missed": row.missed}
    return {"row": row.key, **row.event._asdict(), **flags}
