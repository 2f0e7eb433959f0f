"""Add sequences. A message may now be about an alert or a sequence, and may be urgent."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "sequences",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("region", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("opened_us", sa.BigInteger, nullable=False),
        sa.Column("ended_us", sa.BigInteger),
        sa.Column("set_aside", sa.Boolean, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("steps", sa.Text, nullable=False),
        sa.Column("told", sa.Text),
    )
    op.create_index("sequences_by_region", "sequences", ["region", "ended_us"])
    op.create_index("sequences_by_status", "sequences", ["status"])
    op.create_table(
        "watches",
        sa.Column("region", sa.Text, primary_key=True),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("seen_revision", sa.BigInteger, nullable=False),
        sa.Column("runs", sa.BigInteger, nullable=False),
        sa.Column("unsettled_us", sa.BigInteger),
        sa.Column("backlog_us", sa.BigInteger),
    )
    op.drop_index("messages_by_alert")
    if op.get_bind().dialect.name == "sqlite":
        _rebuild_messages()
    else:
        op.drop_constraint("messages_alert_id_fkey", "messages")
        op.alter_column("messages", "alert_id", new_column_name="subject_id")
    op.add_column("messages", sa.Column("urgent", sa.Boolean))
    op.create_index("messages_by_subject", "messages", ["subject_id"])


def _rebuild_messages() -> None:
    """SQLite cannot drop a foreign key, nor a table that rows refer to."""
    op.create_table(
        "new_messages",
        sa.Column("number", sa.Integer, primary_key=True),
        *(sa.Column(n, sa.Text, nullable=False) for n in ("id", "subject_id", "type", "body")),
        sa.UniqueConstraint("id", name="messages_by_id"),
    )
    op.execute("INSERT INTO new_messages SELECT number, id, alert_id, type, body FROM messages")
    op.execute("CREATE TABLE kept_deliveries AS SELECT * FROM deliveries")
    op.execute("DELETE FROM deliveries")
    op.drop_table("messages")
    op.rename_table("new_messages", "messages")
    op.execute("INSERT INTO deliveries SELECT * FROM kept_deliveries")
    op.drop_table("kept_deliveries")
