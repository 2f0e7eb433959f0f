"""Keep each source's solutions apart from the earthquakes that are made of them.

Each stored event becomes an earthquake with one solution, so that nothing changes and nobody is
paged. A stand-in is linked to its fallback's solution.
"""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_VERSION = "time_us, latitude, longitude, depth_km, magnitude, magnitude_type, event_type, place"
_GONE = "COALESCE(e.withdrawn_by_source, e.withdrawn)"
_TEN_MINUTES_US = 600_000_000


def _version_columns() -> list[sa.Column]:  # type: ignore[type-arg]
    return [
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("time_us", sa.BigInteger, nullable=False),
        *(sa.Column(n, sa.Double) for n in ("latitude", "longitude", "depth_km", "magnitude")),
        *(sa.Column(n, sa.Text) for n in ("magnitude_type", "event_type", "place", "review")),
        sa.Column("came_by", sa.Text, nullable=False),
        sa.Column("changed_us", sa.BigInteger, nullable=False),
        sa.Column("listing", sa.Text, nullable=False),
        sa.Column("absent_us", sa.BigInteger),
    ]


def upgrade() -> None:
    _create_tables()
    _add_solutions("e.fallback IS NULL", "'listed'")
    _add_links()
    # A stand-in whose fallback no longer has that id.
    _add_solutions("e.key NOT IN (SELECT event_key FROM links)", "'lost'")
    op.execute(
        "INSERT INTO links (solution_key, source, event_key, why)"
        " SELECT key, source, key, 'lacking' FROM events"
        " WHERE fallback IS NOT NULL AND key IN (SELECT key FROM solutions)"
    )
    if op.get_bind().dialect.name == "postgresql":  # its counter has not seen those keys
        op.execute(
            "SELECT setval(pg_get_serial_sequence('solutions', 'key'), max(key)) FROM events"
        )
    op.create_index("solutions_by_time", "solutions", ["source", "time_us"])
    few = sa.text("absent_us IS NOT NULL")
    op.create_index(
        "solutions_absent", "solutions", ["absent_us"], sqlite_where=few, postgresql_where=few
    )

    for table in ("events", "revisions"):
        op.add_column(
            table, sa.Column("unlisted", sa.Boolean, nullable=False, server_default=sa.false())
        )
        op.add_column(table, sa.Column("other_source", sa.Text))
        op.add_column(table, sa.Column("other_magnitude", sa.Double))
        op.add_column(table, sa.Column("withdrawal", sa.Text))
    op.add_column("events", sa.Column("merged_into", sa.BigInteger))
    op.execute(
        "UPDATE events SET withdrawal = 'deleted' WHERE COALESCE(withdrawn_by_source, withdrawn)"
    )
    for name in ("served", "missed", "pushed_us", "withdrawn_by_source"):
        op.drop_column("events", name)
    for name in ("reread_began_us", "reread_from_us"):
        op.add_column("sources", sa.Column(name, sa.BigInteger))


def _create_tables() -> None:
    op.create_table(
        "solutions",
        sa.Column("key", _SERIAL, primary_key=True),
        sa.Column("source", sa.Text, nullable=False),
        *_version_columns(),
        sa.Column("absent_after_key", sa.BigInteger),
        sa.Column("came_back", sa.Boolean, nullable=False),
        sa.Column("pushed_us", sa.BigInteger),
    )
    op.create_index("solutions_by_id", "solutions", ["id"])
    op.create_table(
        "former_solutions",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("solution_key", sa.BigInteger, nullable=False),
        *_version_columns(),
    )
    op.create_index("former_solutions_by_solution", "former_solutions", ["solution_key"])
    op.create_table(
        "links",
        sa.Column("solution_key", sa.BigInteger, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("event_key", sa.BigInteger, nullable=False),
        sa.Column("why", sa.Text),
    )
    op.create_index("links_by_event", "links", ["event_key"])


def _add_solutions(test: str, listing: str) -> None:
    """Give some events a solution each, with the same key.

    Only those of the last minutes get a time of change. A fallback's may still be waiting for
    the source's five minutes to pass.
    """
    op.execute(f"""
        INSERT INTO solutions (
            key, source, id, {_VERSION}, review,
            came_by, changed_us, listing, absent_us, came_back, pushed_us
        )
        SELECT
            e.key, COALESCE(e.fallback, e.source), e.id, {_VERSION}, review,
            CASE
                WHEN e.served OR e.fallback IS NOT NULL THEN 'poll'
                WHEN e.pushed_us IS NOT NULL THEN 'push'
                ELSE 'file'
            END,
            CASE WHEN e.time_us > s.last_success_us - {_TEN_MINUTES_US} THEN e.time_us ELSE 0 END,
            CASE
                WHEN {_GONE} THEN 'deleted'
                WHEN e.event_type = 'rejected' THEN 'rejected'
                ELSE {listing}
            END,
            CASE WHEN {_GONE} OR e.event_type = 'rejected' OR {listing} = 'lost' THEN e.time_us END,
            FALSE,
            e.pushed_us
        FROM events e JOIN sources s ON s.name = e.source
        WHERE {test}
    """)


def _add_links() -> None:
    op.execute(
        "INSERT INTO links (solution_key, source, event_key, why)"
        " SELECT key, source, key, 'source' FROM events WHERE fallback IS NULL"
    )
    # A stand-in whose own id was taken has the fallback's name after an @.
    op.execute("""
        INSERT INTO links (solution_key, source, event_key, why)
        SELECT s.key, e.source, MAX(e.key), 'lacking'
        FROM events e JOIN solutions s
            ON s.id = REPLACE(e.id, '@' || e.fallback, '') AND s.source || '' = e.fallback
        WHERE e.fallback IS NOT NULL
        GROUP BY s.key, e.source
    """)
