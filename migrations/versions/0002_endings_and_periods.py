"""Record how far a source was read, which periods were observed, and the settings of each alert."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.add_column("sources", sa.Column("read_through_us", sa.BigInteger))
    op.execute("UPDATE sources SET read_through_us = polled_through_us")
    op.add_column("alerts", sa.Column("first_gate_pass_us", sa.BigInteger))
    op.add_column("alerts", sa.Column("in_track_record", sa.Boolean))
    op.add_column("detectors", sa.Column("settings", sa.Text))
    op.add_column("detectors", sa.Column("model_us", sa.BigInteger))
    op.drop_column("detectors", "rule_since_us")
    # Each detector then runs again as after a change of settings, which fills the new columns.
    op.execute("UPDATE detectors SET rule = ''")
    op.add_column("deliveries", sa.Column("parts", sa.Text))
    op.create_table(
        "periods",
        sa.Column("key", SERIAL, primary_key=True),
        sa.Column("source", sa.Text, sa.ForeignKey("sources.name"), nullable=False),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("start_us", sa.BigInteger, nullable=False),
        sa.Column("end_us", sa.BigInteger, nullable=False),
        sa.Column("scope", sa.Text),
    )
