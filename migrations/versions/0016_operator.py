"""Keep what the operator has corrected, noted, released and stopped."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.add_column("events", sa.Column("excluded_by", sa.Text))
    op.add_column("events", sa.Column("correction", sa.Text))
    op.create_table(
        "acts",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("at_us", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject_id", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("what", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.create_index("acts_by_subject", "acts", ["subject_id", "number"])
    op.create_table(
        "holds",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("since_us", sa.BigInteger, nullable=False),
        sa.Column("secret", sa.Text),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_index("holds_by_status", "holds", ["status", "channel", "since_us"])
