"""Small queries that only the pages need."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, func, select

from monitor.store.tables import acts, alerts, deliveries, detectors, messages, sequences, watches


def change_marks(connection: Connection) -> list[Any]:
    """Return values that change when an alert, a sequence, a message or a delivery does."""
    unfinished = select(deliveries.c.status, func.count(), func.sum(deliveries.c.attempts))
    unfinished = unfinished.where(deliveries.c.status.in_(["pending", "failed"]))
    queries = (
        select(func.sum(detectors.c.runs)),
        select(func.sum(watches.c.runs)),
        select(func.max(messages.c.number)),
        select(func.max(acts.c.number)),
        unfinished.group_by(deliveries.c.status).order_by(deliveries.c.status),
    )
    return [list(map(tuple, connection.execute(query))) for query in queries]


def newest_alert_ids(
    connection: Connection, ids: Collection[str], limit: int, offset: int
) -> list[str]:
    """Return a page of some alerts' ``ids``, newest first."""
    query = select(alerts.c.id).where(alerts.c.id.in_(ids))
    query = query.order_by(alerts.c.opened_us.desc(), alerts.c.id).limit(limit).offset(offset)
    return list(connection.scalars(query))


def lasting_since(connection: Connection, since_us: int, limit: int) -> tuple[list[str], list[str]]:
    """Return the ids of the sequences and of the alerts that go on, or ended from a time on."""
    first, second = (
        select(table.c.id)
        .where(table.c.ended_us.is_(None) | (table.c.ended_us >= since_us))
        .order_by(table.c.opened_us.desc())
        .limit(limit)
        for table in (sequences, alerts)
    )
    return list(connection.scalars(first)), list(connection.scalars(second))


def sequence_of_alert(connection: Connection, region: str, alert_id: str) -> str | None:
    """Return the id of the sequence that an alert lies in. An active one comes first."""
    listed = sequences.c.body.contains(f'"{alert_id}"', autoescape=True)
    query = select(sequences.c.id).where(sequences.c.region == region, listed)
    order = sequences.c.status != "active", sequences.c.set_aside, sequences.c.ended_us.desc()
    found: str | None = connection.scalar(query.order_by(*order).limit(1))
    return found
