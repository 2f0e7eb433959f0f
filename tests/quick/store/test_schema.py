import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from monitor.errors import InputError
from monitor.store import Database
from monitor.store.database import DatabaseError
from monitor.store.schema import prepare
from monitor.store.tables import metadata
from tests.helpers.support import free_port


def test_the_migrations_give_the_tables_that_the_code_expects(rig):
    prepare(rig.database)
    with rig.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_what_is_not_our_database_is_refused(tmp_path):
    (tmp_path / "text.db").write_text("time,magnitude\n" * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE events (x)")
    causes = {
        "text.db": "not a database",
        "other.db": "another program",
        "no/x.db": "does not exist",
    }
    for name, cause in causes.items():
        with (
            Database(f"sqlite:///{tmp_path}/{name}") as database,
            pytest.raises(InputError, match=cause),
        ):
            prepare(database)


def test_a_password_is_kept_out_of_errors():
    url = f"postgres://me:hunter2@127.0.0.1:{free_port()}/x?password=hunter2"
    with Database(url) as database, pytest.raises(DatabaseError, match="refused") as caught:
        prepare(database)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("address", "mode"),
    [
        ("db.example.org/quakes", "require"),
        ("192.0.2.7/quakes", "require"),
        ("db.example.org/quakes?sslmode=verify-full", "verify-full"),
        ("127.0.0.1/quakes", None),
        ("localhost/quakes", None),
        ("postgres/quakes", None),
        ("/quakes?host=/run/postgresql", None),
    ],
)
def test_postgres_on_another_machine_needs_tls(address, mode, monkeypatch):
    monkeypatch.delenv("PGSSLMODE", raising=False)

    database = Database(f"postgresql://user@{address}")  # this connects to nothing yet

    assert database.engine.url.query.get("sslmode") == mode
