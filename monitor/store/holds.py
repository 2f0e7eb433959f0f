"""The holds, with the secrets of their links."""

import json
import secrets
from dataclasses import replace

from sqlalchemy import ColumnElement, Connection, select

from monitor.messages.hold import LINK_US, SECRET_MASK, Hold
from monitor.store.database import upsert
from monitor.store.tables import holds

_OPEN = holds.c.status == "open"


def save_hold(connection: Connection, hold: Hold, now_us: int) -> Hold:
    """Write a hold. An open one gets a new secret if its link has expired, and others have none."""
    secret = secret_of(connection, hold.id) if hold.status == "open" else None
    if hold.status == "open" and hold.link_until_us <= now_us:
        secret = secrets.token_hex(len(SECRET_MASK) // 2)
        hold = replace(hold, link_until_us=now_us + LINK_US)
    row = {name: getattr(hold, name) for name in ("id", "channel", "status", "since_us")}
    upsert(connection, holds, row | {"secret": secret, "body": json.dumps(hold.to_json())})
    return hold


def secret_of(connection: Connection, hold_id: str) -> str | None:
    """Return the secret of an open hold's link."""
    secret: str | None = connection.scalar(select(holds.c.secret).filter_by(id=hold_id))
    return secret


def hold_with_secret(connection: Connection, given: str, now_us: int) -> Hold | None:
    """Return the open hold that a link is for, unless the link has expired."""
    for hold in open_holds(connection):
        secret = secret_of(connection, hold.id) or ""
        if secret and secrets.compare_digest(secret.encode(), given.encode(errors="replace")):
            return hold if now_us < hold.link_until_us else None
    return None


def load_hold(connection: Connection, hold_id: str, lock: bool = False) -> Hold | None:
    """Return one hold. With ``lock``, nobody else can decide it until the transaction ends."""
    query = select(holds.c.body).filter_by(id=hold_id)
    body = connection.scalar(query.with_for_update() if lock else query)
    return Hold.from_json(json.loads(body)) if body else None


def open_holds(connection: Connection, channel: str | None = None) -> list[Hold]:
    """Return what waits for one channel, or for any. The newest comes first."""
    return _holds(connection, _OPEN, *([holds.c.channel == channel] if channel else []))


def decided_holds(connection: Connection, channel: str, since_us: int) -> list[Hold]:
    """Return a channel's holds that were sent or stopped, newest first."""
    decided = holds.c.status.in_(["released", "overdue", "stopped"])
    found = _holds(connection, decided, holds.c.channel == channel, holds.c.since_us >= since_us)
    return [hold for hold in found if not hold.exercise]


def _holds(connection: Connection, *tests: ColumnElement[bool]) -> list[Hold]:
    query = select(holds.c.body).where(*tests).order_by(holds.c.since_us.desc(), holds.c.id)
    return [Hold.from_json(json.loads(body)) for body in connection.scalars(query)]
