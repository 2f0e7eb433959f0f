"""Statements that SQLite and Postgres spell or limit differently."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite

_T = TypeVar("_T")


def upsert(connection: Connection, table: Table, *rows: dict[str, Any]) -> None:
    """Insert rows, or overwrite the given columns of those with their primary keys."""
    if not rows:
        return
    statement = insert_into(connection, table)
    # Setting a key, even to itself, makes SQLite go through every row that refers to it.
    given = {name: statement.excluded[name] for name in rows[0] if not table.c[name].primary_key}
    statement = statement.on_conflict_do_update(index_elements=table.primary_key, set_=given)
    connection.execute(statement, list(rows))


def insert_into(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """Begin an insert that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def in_batches(items: Sequence[_T], size: int = 500) -> Iterator[Sequence[_T]]:
    """Cut a list to lengths that one statement can take."""
    return (items[start : start + size] for start in range(0, len(items), size))
