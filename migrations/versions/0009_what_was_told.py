"""Keep the earthquakes that each sequence's messages have named, and when waiting news is due."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("sequences", sa.Column("news_due_us", sa.BigInteger))
    op.create_index("sequences_by_news", "sequences", ["news_due_us"])
    connection, table = op.get_bind(), sa.table("sequences", sa.column("id"), sa.column("told"))
    for key, text in connection.execute(sa.select(table).where(table.c.told.is_not(None))).all():
        told = json.dumps(converted(json.loads(text)))
        connection.execute(table.update().where(table.c.id == key).values(told=told))


def converted(told: dict[str, Any]) -> dict[str, Any]:
    largest, step_us = told["largest"], told["sent_us"][-1]
    named = {event["id"]: event for event in (*told.pop("strong"), largest)}
    unread_since_us = step_us if told.pop("source_down") else None
    del told["severity"]
    return told | {
        "earthquakes": list(named.values()),
        "step_us": step_us,
        "unread_since_us": unread_since_us,
    }
