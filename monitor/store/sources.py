"""Where polling and backfill of each source have got to."""

from typing import NamedTuple

from sqlalchemy import Connection, select, update

from monitor.store.sql import insert_into
from monitor.store.tables import sources


class SourceState(NamedTuple):
    """A row of ``sources``, without its name."""

    polled_from_us: int | None = None
    polled_through_us: int | None = None
    last_success_us: int | None = None
    backfill_from_us: int | None = None
    backfill_through_us: int | None = None
    backfill_scope: str | None = None
    read_through_us: int | None = None
    tried_us: int | None = None
    silent_since_us: int | None = None
    covered_through_us: int | None = None
    notices: str | None = None
    outage_id: str | None = None


def source_state(connection: Connection, name: str) -> SourceState:
    """Return a source's state, which is all None before its first poll."""
    columns = (sources.c[field] for field in SourceState._fields)
    return SourceState(
        *connection.execute(select(*columns).where(sources.c.name == name)).first() or ()
    )


def sources_told_down(connection: Connection) -> list[str]:
    """Name the sources whose outage people have heard of, but not of its end."""
    return list(connection.scalars(select(sources.c.name).where(sources.c.outage_id.is_not(None))))


def lock_source(connection: Connection, name: str) -> None:
    """Wait for, and then keep until commit, the right to write a source's events and alerts."""
    unchanged = {"polled_from_us": sources.c.polled_from_us}
    statement = insert_into(connection, sources).values(name=name)
    connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=unchanged))


def update_source(connection: Connection, name: str, **values: int | str | None) -> None:
    """Set fields of a locked source's state."""
    connection.execute(update(sources).where(sources.c.name == name).values(values))
