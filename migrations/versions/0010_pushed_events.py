"""Mark the events whose pushed version the event service has not yet confirmed."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("events", sa.Column("pushed_us", sa.BigInteger))
