"""Where polling and backfill of each source have got to."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select, update
from sqlalchemy.dialects import postgresql, sqlite

from monitor.store.tables import sources


class SourceState(NamedTuple):
    """A row of ``sources``, without its name."""

    polled_from_us: int | None = None
    polled_through_us: int | None = None
    last_success_us: int | None = None
    backfill_from_us: int | None = None
    backfill_through_us: int | None = None
    backfill_scope: str | None = None


def upsert(connection: Connection, table: Table, *rows: dict[str, Any]) -> None:
    """Insert rows, or overwrite the given columns of those with their primary keys."""
    statement = _insert(connection, table)
    # Setting a key, even to itself, makes SQLite go through every row that refers to it.
    given = {name: statement.excluded[name] for name in rows[0] if not table.c[name].primary_key}
    statement = statement.on_conflict_do_update(index_elements=table.primary_key, set_=given)
    connection.execute(statement, list(rows))


def _insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def source_state(connection: Connection, name: str) -> SourceState:
    """Return a source's state, which is all None before its first poll."""
    columns = (sources.c[field] for field in SourceState._fields)
    return SourceState(
        *connection.execute(select(*columns).where(sources.c.name == name)).first() or ()
    )


def lock_source(connection: Connection, name: str) -> None:
    """Wait for, and then keep until commit, the right to write a source's events and alerts."""
    unchanged = {"polled_from_us": sources.c.polled_from_us}
    statement = _insert(connection, sources).values(name=name)
    connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=unchanged))


def update_source(connection: Connection, name: str, **values: int | str | None) -> None:
    """Set fields of a locked source's state."""
    connection.execute(update(sources).where(sources.c.name == name).values(values))
