"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def required(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def optional(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names.split()]


def event_fields() -> list[sa.Column[Any]]:
    return [
        *required(sa.Text, "source id"),
        *required(sa.BigInteger, "time_us"),
        *optional(sa.Double, "latitude longitude depth_km magnitude"),
        *optional(sa.Text, "magnitude_type event_type place"),
        *required(sa.Boolean, "withdrawn"),
    ]


def upgrade() -> None:
    op.create_table(
        "sources",
        sa.Column("name", sa.Text, primary_key=True),
        *optional(sa.BigInteger, "polled_from_us polled_through_us last_success_us"),
        *optional(sa.BigInteger, "backfill_from_us backfill_through_us"),
        *optional(sa.Text, "backfill_scope"),
    )
    op.create_table(
        "events",
        sa.Column("key", SERIAL, primary_key=True),
        *event_fields(),
        *required(sa.Boolean, "served missed"),
        sa.ForeignKeyConstraint(["source"], ["sources.name"]),
        sa.UniqueConstraint("id", "source", name="events_by_id"),
        sa.Index("events_by_time", "source", "time_us"),
    )
    op.create_table(
        "revisions",
        sa.Column("number", SERIAL, primary_key=True),
        *required(sa.BigInteger, "event_key received_us"),
        *event_fields(),
        sa.ForeignKeyConstraint(["event_key"], ["events.key"]),
        sa.Index("revisions_by_source", "source", "number"),
        sa.Index("revisions_by_event", "event_key"),
    )
    op.create_table(
        "detectors",
        *required(sa.Text, "region name rule"),
        *required(sa.BigInteger, "rule_since_us seen_revision runs run_us"),
        *optional(sa.BigInteger, "fit_time_us"),
        *optional(sa.Double, "fit_error"),
        sa.PrimaryKeyConstraint("region", "name"),
    )
    op.create_table(
        "alerts",
        sa.Column("id", sa.Text, primary_key=True),
        *required(sa.Text, "region detector status"),
        *required(sa.BigInteger, "opened_us expires_us"),
        *optional(sa.BigInteger, "ended_us"),
        *optional(sa.Double, "follower_magnitude"),
        *required(sa.Boolean, "announced appraised"),
        *required(sa.Text, "body supports"),
        sa.Index("alerts_by_detector", "region", "detector", "expires_us"),
        sa.Index("alerts_by_status", "status", "ended_us"),
        sa.Index("alerts_by_time", "opened_us"),
        sa.Index("alerts_to_appraise", "appraised", "status", "region", "detector"),
    )
    op.create_table(
        "messages",
        sa.Column("number", SERIAL, primary_key=True),
        *required(sa.Text, "id alert_id type body"),
        sa.ForeignKeyConstraint(["alert_id"], ["alerts.id"]),
        sa.UniqueConstraint("id", name="messages_by_id"),
        sa.Index("messages_by_alert", "alert_id"),
    )
    op.create_table(
        "deliveries",
        *required(sa.BigInteger, "message"),
        *required(sa.Text, "channel status"),
        *required(sa.Integer, "attempts"),
        *optional(sa.BigInteger, "first_attempt_us last_attempt_us"),
        *optional(sa.Text, "error"),
        sa.PrimaryKeyConstraint("message", "channel"),
        sa.ForeignKeyConstraint(["message"], ["messages.number"]),
        sa.Index("deliveries_by_status", "status", "channel"),
    )
    op.create_table(
        "models",
        sa.Column("region", sa.Text, primary_key=True),
        *required(sa.Text, "selection"),
        *required(sa.BigInteger, "fitted_us seen_revision"),
        *required(sa.Boolean, "generic"),
        *required(sa.Text, "body"),
    )
    op.create_table(
        "backtests",
        *required(sa.Text, "region detector rule body"),
        sa.PrimaryKeyConstraint("region", "detector"),
    )
