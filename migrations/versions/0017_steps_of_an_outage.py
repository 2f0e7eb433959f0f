"""Mark the forecasts that were made while a source's own data were missing."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("watches", sa.Column("missing_since_us", sa.BigInteger))
