"""Keep where each solution comes from, what has been seen of each source, and who was told."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for table in ("events", "revisions"):
        op.add_column(table, sa.Column("review", sa.Text))
        op.add_column(table, sa.Column("fallback", sa.Text))
    few = sa.text("fallback IS NOT NULL")
    op.create_index(
        "events_standing_in", "events", ["fallback"], sqlite_where=few, postgresql_where=few
    )
    for name in ("tried_us", "silent_since_us", "covered_through_us"):
        op.add_column("sources", sa.Column(name, sa.BigInteger))
    for name in ("notices", "outage_id"):
        op.add_column("sources", sa.Column(name, sa.Text))
