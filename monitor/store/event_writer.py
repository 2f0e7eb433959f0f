"""Write earthquakes, and a revision for each change. ``monitor.sources`` decides the changes."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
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
from monitor.catalog.solution import Ruling, Withdrawal
from monitor.store.database import in_batches, insert_rows, is_above
from monitor.store.events import event_columns, of_source_without_index
from monitor.store.sources import lock_source
from monitor.store.tables import events, revisions

_EXCLUDED = events.c.excluded_us.is_not(None)
_STORED = (*Event._fields, "review", "fallback", "unlisted", "other_source", "other_magnitude")


class EventRow(NamedTuple):
    """A row of ``events``."""

    key: int
    event: Event
    withdrawal: Withdrawal | None
    """Why its solutions no longer support it. An exclusion does not show here."""
    merged_into: int | None = None
    """For a duplicate, the key of the earthquake that now has its solutions."""
    correction: Ruling | None = None
    exclusion: Ruling | None = None

    @property
    def is_excluded(self) -> bool:
        """Whether the operator keeps it out."""
        return self.exclusion is not None


def rows_by_key(connection: Connection, keys: Iterable[int]) -> dict[int, EventRow]:
    """Look rows up by their keys."""
    batches = (events.c.key.in_(batch) for batch in in_batches(list(keys)))
    return {row.key: row for test in batches for row in _rows(connection, test)}


def rows_by_id(connection: Connection, source: str, ids: Iterable[str]) -> dict[str, EventRow]:
    """Look a source's rows up by their present ids."""
    batches = (events.c.id.in_(batch) for batch in in_batches(list(ids)))
    of_source = of_source_without_index(source)
    return {row.event.id: row for test in batches for row in _rows(connection, of_source, test)}


def _rows(connection: Connection, *tests: ColumnElement[bool]) -> list[EventRow]:
    excluded = events.c.excluded_us, events.c.excluded_by, events.c.excluded_reason
    state = events.c.key, events.c.withdrawal, events.c.merged_into, events.c.correction, *excluded
    found = []
    for row in connection.execute(select(*state, *event_columns()).where(*tests)):
        key, withdrawal, merged_into, corrected, excluded_us, by, reason, *record = row
        correction = Ruling(**json.loads(corrected)) if corrected else None
        exclusion = None if excluded_us is None else Ruling(excluded_us, by, reason, {})
        event = Event.from_record(record)
        found.append(EventRow(key, event, withdrawal, merged_into, correction, exclusion))
    return found


def corrected_rows(connection: Connection, source: str) -> list[EventRow]:
    """Return a source's earthquakes that have the operator's own solution, oldest first."""
    found = _rows(connection, events.c.source == source, events.c.correction.is_not(None))
    return sorted(found, key=lambda row: row.event.time_us)


class EventWriter:
    """Writes one source's earthquakes, and locks the source until the transaction ends."""

    def __init__(self, connection: Connection, source: str, received_us: int) -> None:
        lock_source(connection, source)
        self._connection, self._source, self._received_us = connection, source, received_us

    def by_id(self, ids: Iterable[str]) -> dict[str, EventRow]:
        """Look rows up by their present ids."""
        return rows_by_id(self._connection, self._source, ids)

    def add(self, new: Sequence[Event]) -> list[int]:
        """Insert earthquakes, and return their keys."""
        if not new:
            return []
        before = self._connection.scalar(select(func.max(events.c.key))) or 0
        rows = [(*_values(event), self._source, False) for event in new]
        insert_rows(self._connection, events, (*_STORED, "source", "withdrawn"), rows)
        added = is_above(events.c.key, before), of_source_without_index(self._source)
        self._add_revisions(*added)
        keys = dict(self._connection.execute(select(events.c.id, events.c.key).where(*added)).all())
        return [keys[event.id] for event in new]

    def change(self, rows: Sequence[EventRow]) -> None:
        """Write rows that have changed, in the order given."""
        values = [
            dict(zip(_STORED, _values(row.event), strict=True))
            | {
                "row": row.key,
                "withdrawal": row.withdrawal,
                "withdrawn": row.is_excluded or row.withdrawal is not None,
                "merged_into": row.merged_into,
            }
            for row in rows
        ]
        if values:
            self._connection.execute(update(events).where(events.c.key == bindparam("row")), values)
        for keys in in_batches([row.key for row in rows]):
            self._add_revisions(events.c.key.in_(keys))

    def exclude(self, key: int, reason: str, by: str | None = None) -> None:
        """Withdraw the event with a ``key`` for a ``reason``, whatever its source says later."""
        state = {"withdrawn": True, "excluded_us": self._received_us, "excluded_reason": reason}
        self._connection.execute(update(events).filter_by(key=key).values(**state, excluded_by=by))
        self._add_revisions(events.c.key == key)

    def include(self, key: int) -> bool:
        """Undo :meth:`exclude`. Return whether the event with that ``key`` was excluded."""
        query = update(events).where(events.c.key == key, _EXCLUDED)
        withdrawn = events.c.withdrawal.is_not(None)
        query = query.values(
            withdrawn=withdrawn, excluded_us=None, excluded_reason=None, excluded_by=None
        )
        found = bool(self._connection.execute(query).rowcount)
        if found:
            self._add_revisions(events.c.key == key)
        return found

    def set_correction(self, key: int, ruling: Ruling | None) -> None:
        """Store or remove the operator's values. The earthquake must then be worked out again."""
        text = ruling and json.dumps(ruling._asdict())
        self._connection.execute(update(events).filter_by(key=key).values(correction=text))

    def _add_revisions(self, *tests: ColumnElement[bool]) -> None:
        """Copy rows, as they now stand, into ``revisions``."""
        copied = ["source", *_STORED, "withdrawn"]
        received = literal(self._received_us, revisions.c.received_us.type)
        withdrawal = case((_EXCLUDED, "excluded"), else_=events.c.withdrawal)
        query = select(events.c.key, received, withdrawal, *(events.c[name] for name in copied))
        names = ["event_key", "received_us", "withdrawal", *copied]
        self._connection.execute(insert(revisions).from_select(names, query.where(*tests)))


def _values(event: Event) -> tuple[Any, ...]:
    review, source, stands_in, *doubts = event.provenance
    return *event, review, source if stands_in else None, *doubts
