"""Only one daemon may poll and deliver for a database."""

from contextlib import suppress
from typing import Protocol

from filelock import FileLock, Timeout
from sqlalchemy import Connection, exc, func, select

from monitor.errors import ForeshockError
from monitor.store.database import Database, DatabaseError
from monitor.store.schema import check_folder

LEASE_S = 8
"""Postgres ends the session of a leader that has been silent this long."""

_LEADER_LOCK = 0x666F7265_0002


class Lead(Protocol):
    """The right to act."""

    def hold(self) -> bool:
        """Take the lead if it is free, or confirm it. To be called every second or so."""

    def release(self) -> None:
        """Give the lead up."""


def lead_of(database: Database) -> Lead:
    """Return the database's kind of lock, not yet taken."""
    return _FileLead(database) if database.path else _AdvisoryLead(database)


class _FileLead:
    """A lock on a file beside the database, which the system frees when the process ends."""

    def __init__(self, database: Database) -> None:
        check_folder(database)
        self._name = database.name
        self._lock = FileLock(
            f"{database.path and database.path.resolve()}.lock", thread_local=False
        )

    def hold(self) -> bool:
        try:
            if not self._lock.is_locked:
                self._lock.acquire(blocking=False)
        except Timeout:
            raise ForeshockError(
                f"another daemon is already running on {self._name}; replicas need Postgres"
            ) from None
        except OSError as error:
            raise ForeshockError(f"{self._lock.lock_file}: {error.strerror}") from None
        return True

    def release(self) -> None:
        self._lock.release()


class _AdvisoryLead:
    """An advisory lock. It dies with its connection, so that connection is kept out of the pool."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: Connection | None = None

    def hold(self) -> bool:
        try:
            with self._database.errors():
                self._connection = self._connection or self._connect()
                # The lock stacks, so asking again both confirms it and renews the lease.
                return bool(
                    self._connection.scalar(select(func.pg_try_advisory_lock(_LEADER_LOCK)))
                )
        except DatabaseError:
            self.release()
            raise

    def release(self) -> None:
        if self._connection is not None:
            with suppress(exc.DBAPIError):
                self._connection.close()
            self._connection = None

    def _connect(self) -> Connection:
        connection = self._database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        connection.detach()
        if (connection.dialect.server_version_info or ()) >= (14,):
            connection.exec_driver_sql(f"SET idle_session_timeout = '{LEASE_S}s'")
        return connection
