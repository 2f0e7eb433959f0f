"""Store facts in place of the sentences of alerts and sequences, which are now made when shown."""

import json
import re
from collections.abc import Callable
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

GENERIC = "The mainshock magnitude rests on a generic background"
AFTERSHOCKS = "The fitted events follow an M "
TARGET = re.compile(r" ended in M (-?[\d.]+) or more")


def upgrade() -> None:
    rewrite("alerts", alert_facts)
    rewrite("sequences", lambda body: body)


def alert_facts(body: dict[str, Any]) -> dict[str, Any]:
    warnings = body["fit"]["warnings"]
    made_when_shown = (GENERIC, AFTERSHOCKS) if body.get("preceded_by") else (GENERIC,)
    target, outlook = TARGET.search(body["summary"]), body.get("outlook") or {}
    return body | {
        "fit": body["fit"]
        | {"warnings": [w for w in warnings if not w.startswith(made_when_shown)]},
        "generic_background": any(warning.startswith(GENERIC) for warning in warnings),
        "target_magnitude": float(target[1]) if target else outlook.get("magnitude"),
    }


def rewrite(name: str, facts: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
    connection, table = op.get_bind(), sa.table(name, sa.column("id"), sa.column("body"))
    page, last = sa.select(table).order_by(table.c.id).limit(1000), ""
    while rows := connection.execute(page.where(table.c.id > last)).all():
        bodies = [
            {"key": key, "body": json.dumps(facts(json.loads(body)) | {"summary": ""})}
            for key, body in rows
        ]
        connection.execute(table.update().where(table.c.id == sa.bindparam("key")), bodies)
        last = rows[-1].id
