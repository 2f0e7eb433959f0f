"""Connections and transactions, set up so that both databases behave alike."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from ipaddress import ip_address
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlalchemy import (
    URL,
    Column,
    ColumnElement,
    Connection,
    Engine,
    Table,
    create_engine,
    event,
    exc,
    make_url,
)
from sqlalchemy.dialects import postgresql, sqlite

from monitor.errors import InputError, OutsideError
from monitor.text import excerpt

BUSY_TIMEOUT_S = 5

# A peer that vanishes without closing its socket is noticed in about ten seconds.
_POSTGRES_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
    "client_encoding": "utf8",
    "application_name": "foreshock",
}

_T = TypeVar("_T")


class DatabaseError(OutsideError):
    """The database is down, locked or full. Nothing of the transaction was kept."""


class Database:
    """One database. Making this connects to nothing yet."""

    def __init__(self, address: str) -> None:
        url = _parse(address)
        self.name = url.set(query={}).render_as_string(hide_password=True)
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.engine = _sqlite_engine(url) if self.path else _postgres_engine(url)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Yield a connection on which every query sees the same moment."""
        with self.errors(), self.engine.connect() as connection:
            if not self.path:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Yield a connection whose changes are committed together, or not at all."""
        with self.errors(), self.engine.connect() as connection:
            connection.execution_options(writes=True)
            with connection.begin():
                yield connection

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turn the drivers' errors into ours."""
        try:
            yield
        except (exc.DBAPIError, sqlite3.Error) as error:
            cause = excerpt(str(getattr(error, "orig", error)), 200)
            kind = InputError if "file is not a database" in cause else DatabaseError
            raise kind(f"database {self.name}: {cause}") from None


def _parse(address: str) -> URL:
    # The address may hold a password, so no message quotes it.
    advice = "database: must be sqlite:///PATH or postgresql://USER@HOST/NAME"
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        raise InputError(advice) from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        if "@" in (url.host or ""):
            raise InputError("database: an @ in the password must be written %40")
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite" or url.database in (None, "", ":memory:") or url.host:
        raise InputError(advice)
    return url.set(drivername="sqlite")


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": BUSY_TIMEOUT_S}, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def set_up(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # the driver's own BEGIN comes too late
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A reader that turns writer fails at once, without waiting, if another has written.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _needs_tls(url: URL) -> bool:
    """Tell whether the server is another machine. Left alone, libpq would drop TLS if it fails.

    A name with no dot is taken for a container's. The operator's own choice stands.
    """
    host = url.host or ""
    if "PGSSLMODE" in os.environ or "service" in url.query:
        return False
    try:
        return not ip_address(host).is_loopback
    except ValueError:
        return "." in host


def _postgres_engine(url: URL) -> Engine:
    defaults = _POSTGRES_DEFAULTS | ({"sslmode": "require"} if _needs_tls(url) else {})
    engine = create_engine(
        url.update_query_dict({k: v for k, v in defaults.items() if k not in url.query}),
        pool_pre_ping=True,
        max_overflow=-1,
        # A plan kept from when a table was small would scan it whole once it is large.
        connect_args={"prepare_threshold": None},
    )

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            connection.exec_driver_sql(
                f"SET LOCAL lock_timeout = '{BUSY_TIMEOUT_S}s'; "
                # So that a frozen replica cannot keep its locks.
                "SET LOCAL idle_in_transaction_session_timeout = '10s'"
            )

    return engine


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


def insert_rows(
    connection: Connection, table: Table, names: Sequence[str], rows: list[tuple[Any, ...]]
) -> None:
    """Insert many rows of plain values. SQLAlchemy's work on each would take twice the time."""
    if not rows:
        return
    target = f"{table.name} ({', '.join(names)})"
    if connection.dialect.name == "sqlite":
        _insert_in_sqlite(connection, target, rows)
    else:
        _copy_to_postgres(connection, target, rows)


def _insert_in_sqlite(connection: Connection, target: str, rows: list[tuple[Any, ...]]) -> None:
    """Its driver is slow to bind None and False, and many columns hold nothing else."""
    marks, bound = [], []
    for column in zip(*rows, strict=True):
        first = column[0]
        if (first is None or first is False) and column.count(first) == len(column):
            marks.append("NULL" if first is None else "0")
        else:
            marks.append("?")
            bound.append(column)
    statement = f"INSERT INTO {target} VALUES ({', '.join(marks)})"
    connection.exec_driver_sql(statement, list(zip(*bound, strict=True)))


def _copy_to_postgres(connection: Connection, target: str, rows: list[tuple[Any, ...]]) -> None:
    driver = connection.dialect.loaded_dbapi
    statement = f"COPY {target} FROM STDIN"
    try:
        with closing(connection.connection.cursor()) as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except driver.Error as error:
        raise exc.DBAPIError.instance(statement, None, error, driver.Error) from None


def is_above(key: Column[int], value: int) -> ColumnElement[bool]:
    """Test a key. With an upper bound too, a planner without statistics uses the index."""
    return key.between(value + 1, 2**63 - 1)


def in_batches(items: Sequence[_T], size: int = 500) -> Iterator[Sequence[_T]]:
    """Cut a list to lengths that one statement can take."""
    return (items[start : start + size] for start in range(0, len(items), size))
