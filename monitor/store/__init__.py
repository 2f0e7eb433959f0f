"""The database: SQLite or Postgres, through SQLAlchemy.

``Database`` opens transactions. The other modules hold the queries, as functions of a connection,
so that a caller decides what is committed together.
"""

from monitor.store.database import Database

__all__ = ["Database"]
