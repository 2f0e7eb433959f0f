"""Keep what each recipient has been told. Each ledger starts from the messages that they got."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "ledgers",
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("reader", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
