"""Count a detector's outcomes without reading its alerts."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    columns = ["region", "detector", "in_track_record", "ended_us", "follower_magnitude", "id"]
    op.create_index("alerts_by_outcome", "alerts", columns)
