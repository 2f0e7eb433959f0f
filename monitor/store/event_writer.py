"""Write events, and a revision for each change. ``monitor.ingest`` decides the changes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Connection,
    bindparam,
    case,
    func,
    insert,
    literal,
    select,
    update,
)

from monitor.catalog import Event
from monitor.store.events import event_columns, of_source_without_index
from monitor.store.sources import lock_source
from monitor.store.sql import in_batches
from monitor.store.tables import events, revisions

_EXCLUDED = events.c.excluded_us.is_not(None)
_WITHDRAWN_BY_SOURCE = func.coalesce(events.c.withdrawn_by_source, events.c.withdrawn)
_GONE = bindparam("gone", type_=Boolean)
# An excluded event stays withdrawn. What its source says is kept aside, for an undo.
_UPDATE = (
    update(events)
    .where(events.c.key == bindparam("row"))
    .values(withdrawn=_EXCLUDED | _GONE, withdrawn_by_source=case((_EXCLUDED, _GONE)))
)


class EventRow(NamedTuple):
    """A row of ``events``, as its source has it. An exclusion does not show here."""

    key: int
    event: Event
    withdrawn: bool
    served: bool
    missed: bool
    pushed_us: int | None = None


@dataclass
class ChangeCounts:
    """How many events were added, revised, withdrawn or left as they were."""

    new: int = 0
    revised: int = 0
    withdrawn: int = 0
    unchanged: int = 0


class EventWriter:
    """Writes one source's events, and locks the source until the transaction ends."""

    def __init__(self, connection: Connection, source: str, received_us: int) -> None:
        lock_source(connection, source)
        self.counts = ChangeCounts()
        self._connection, self._source, self._received_us = connection, source, received_us

    def between(self, start_us: int, end_us: int, least: float | None = None) -> Iterator[EventRow]:
        """Yield the rows in a span of time, withdrawn ones too, from a ``least`` magnitude up."""
        large = [] if least is None else [events.c.magnitude >= least]
        in_time = events.c.time_us.between(start_us, end_us)
        return self._rows(events.c.source == self._source, in_time, *large)

    def by_id(self, ids: Iterable[str]) -> dict[str, EventRow]:
        """Look rows up by the provider's id."""
        return {
            row.event.id: row
            for batch in in_batches(list(ids))
            for row in self._rows(of_source_without_index(self._source), events.c.id.in_(batch))
        }

    def last_key(self) -> int:
        """Return a key that no row added from now on will have."""
        return self._connection.scalar(select(func.max(events.c.key))) or 0

    def add(self, new: Sequence[Event], served: bool, pushed_us: int | None = None) -> None:
        """Insert events. They are ``served`` if a query gave them, and not a file or a push."""
        if not new:
            return
        before = self.last_key()
        state = {
            "source": self._source,
            "withdrawn": False,
            "served": served,
            "missed": False,
            "pushed_us": pushed_us,
        }
        self._connection.execute(insert(events), [event._asdict() | state for event in new])
        self._add_revisions(events.c.key > before, of_source_without_index(self._source))
        self.counts.new += len(new)

    def change(self, changes: Iterable[tuple[EventRow, EventRow]]) -> None:
        """Write each (before, after). A change of the event or a withdrawal adds a revision."""
        rows, revised = [], []
        for before, after in changes:
            if (before.event, before.withdrawn) != (after.event, after.withdrawn):
                revised.append(after.key)
                self.counts.withdrawn += after.withdrawn
                self.counts.revised += not after.withdrawn
            elif not after.missed:
                self.counts.unchanged += 1
            if before != after:
                rows.append(_values(after))
        if rows:
            self._connection.execute(_UPDATE, rows)
        for keys in in_batches(revised):
            self._add_revisions(events.c.key.in_(keys))

    def exclude(self, key: int, reason: str) -> None:
        """Withdraw the event with a ``key`` for a ``reason``, whatever its source says later."""
        state = {"withdrawn": True, "withdrawn_by_source": _WITHDRAWN_BY_SOURCE}
        why = {"excluded_us": self._received_us, "excluded_reason": reason}
        self._connection.execute(update(events).filter_by(key=key).values(state | why))
        self._add_revisions(events.c.key == key)

    def include(self, key: int) -> bool:
        """Undo :meth:`exclude`. Return whether the event with that ``key`` was excluded."""
        cleared = dict.fromkeys(["excluded_us", "excluded_reason", "withdrawn_by_source"])
        query = update(events).where(events.c.key == key, _EXCLUDED)
        query = query.values(withdrawn=_WITHDRAWN_BY_SOURCE, **cleared)
        if found := bool(self._connection.execute(query).rowcount):
            self._add_revisions(events.c.key == key)
        return found

    def _rows(self, *tests: ColumnElement[bool]) -> Iterator[EventRow]:
        flags = _WITHDRAWN_BY_SOURCE, events.c.served, events.c.missed, events.c.pushed_us
        query = select(events.c.key, *event_columns(), *flags)
        for row in self._connection.execute(query.where(*tests)):
            yield EventRow(row[0], Event._make(row[1:-4]), *row[-4:])

    def _add_revisions(self, *tests: ColumnElement[bool]) -> None:
        """Copy rows, as they now stand, into ``revisions``."""
        copied = ["source", *Event._fields, "withdrawn"]
        received = literal(self._received_us, revisions.c.received_us.type)
        query = select(events.c.key, received, *(events.c[name] for name in copied)).where(*tests)
        self._connection.execute(
            insert(revisions).from_select(["event_key", "received_us", *copied], query)
        )


def _values(row: EventRow) -> dict[str, Any]:
    flags = {
        "gone": row.withdrawn,
        "served": row.served,
        "missed": row.missed,
        "pushed_us": row.pushed_us,
    }
    return {"row": row.key, **row.event._asdict(), **flags}
