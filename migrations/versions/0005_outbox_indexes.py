"""Find the last message about a subject, for each channel, without reading its whole history."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("deliveries", sa.Column("subject_id", sa.Text))
    op.execute(
        "UPDATE deliveries SET subject_id ="
        " (SELECT subject_id FROM messages WHERE messages.number = deliveries.message)"
    )
    op.create_index("deliveries_by_subject", "deliveries", ["subject_id", "channel", "message"])
    op.drop_index("messages_by_subject", "messages")
    op.create_index("messages_by_subject", "messages", ["subject_id", "number"])
