"""Keep each forecast as it was issued, with its fit. Have every region fitted again."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "forecasts",
        sa.Column("number", SERIAL, primary_key=True),
        sa.Column("sequence_id", sa.Text, nullable=False),
        sa.Column("region", sa.Text, nullable=False),
        sa.Column("issued_us", sa.BigInteger, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_index("forecasts_by_sequence", "forecasts", ["sequence_id", "number"])
    op.create_index("forecasts_by_time", "forecasts", ["region", "issued_us"])
    op.create_table(
        "issued_models",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.drop_column("detectors", "model_us")
    op.execute("UPDATE models SET fitted_us = 0")  # a stored fit may have followed a live sequence
