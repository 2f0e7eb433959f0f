"""Let an operator exclude an event."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("events", sa.Column("excluded_us", sa.BigInteger))
    op.add_column("events", sa.Column("excluded_reason", sa.Text))
    op.add_column("events", sa.Column("withdrawn_by_source", sa.Boolean))
