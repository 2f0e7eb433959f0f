import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from monitor.errors import InputError
from monitor.store import Database
from monitor.store.database import DatabaseError
from monitor.store.schema import is_current, prepare
from monitor.store.tables import metadata
from tests.support import foreshock, free_port


def test_the_migrations_give_the_tables_that_the_code_expects(rig):
    prepare(rig.database)
    with rig.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_replicas_may_migrate_at_once(postgres_rig):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: foreshock("alerts"), range(2)))
    assert is_current(postgres_rig.database)


def test_a_database_from_a_newer_release_is_refused_untouched(rig):
    with rig.database.write() as connection:
        connection.execute(text("CREATE TABLE alembic_version (version_num TEXT)"))
        connection.execute(text("INSERT INTO alembic_version VALUES ('9999')"))
    before = rig.database.path and rig.database.path.read_bytes()
    for command in (["run"], ["run", "--once"], ["alerts"]):
        done = foreshock(*command, code=2)
        assert "from a newer release" in done.stderr
    assert inspect(rig.database.engine).get_table_names() == ["alembic_version"]
    assert before == (rig.database.path and rig.database.path.read_bytes())
    assert not rig.service.queries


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
