"""Delete old messages and their deliveries. Events, alerts and sequences are always kept.

Of each alert and sequence, these messages stay for ever:

- The first, so that its page shows when people were told.
- The last. The next message's id is made from its id. And SQLite would give out the highest
  number again, if that row went.
- The last for each channel, so that a corrected ending still reaches those who heard the first.
"""

import json
from collections.abc import Callable, Sequence

from sqlalchemy import Connection, delete, exists, or_, select

from monitor.store.database import Database
from monitor.store.outbox import LIVE
from monitor.store.tables import deliveries, messages
from monitor.times import parse_iso

BATCH = 50
"""Messages in one transaction. On SQLite a poll must wait for it."""


def prune_messages(database: Database, before_us: int, pause: Callable[[], bool]) -> int:
    """Delete what was made and last sent before ``before_us``. Return how many messages went.

    ``pause`` is called after each transaction, to let other writers in. It returns True to stop.
    """
    pruned, after = 0, 0
    while True:
        with database.read() as connection:
            query = select(messages.c.number).where(messages.c.number > after)
            batch = list(connection.scalars(query.order_by(messages.c.number).limit(BATCH)))
            if not batch:
                return pruned
            after, old = batch[-1], _prunable(connection, batch, before_us)
        if old:
            with database.write() as connection:
                # Look again under a lock: `deliveries --retry` may have queued one meanwhile.
                rows = select(deliveries.c.message).where(deliveries.c.message.in_(old))
                connection.execute(rows.order_by(deliveries.c.message).with_for_update())
                old = _prunable(connection, old, before_us)
                connection.execute(delete(deliveries).where(deliveries.c.message.in_(old)))
                pruned += connection.execute(
                    delete(messages).where(messages.c.number.in_(old))
                ).rowcount
            if pause():
                return pruned


def _prunable(connection: Connection, numbers: Sequence[int], before_us: int) -> list[int]:
    """Return those of the messages that may go."""
    other, own, later = messages.alias(), deliveries.alias(), deliveries.alias()
    same_subject = other.c.subject_id == messages.c.subject_id
    has_later = exists().where(
        later.c.subject_id == own.c.subject_id,
        later.c.channel == own.c.channel,
        later.c.message > own.c.message,
    )
    needed = exists().where(
        own.c.message == messages.c.number, or_(own.c.last_attempt_us >= before_us, ~has_later)
    )
    # A retry sends the later messages again too, so all of that subject's messages stay.
    unfinished = select(deliveries.c.subject_id).where(
        deliveries.c.status.in_(["pending", "failed"])
    )
    query = select(messages.c.number, messages.c.body).where(
        messages.c.number.in_(numbers),
        ~LIVE,
        ~needed,
        messages.c.subject_id.not_in(unfinished),
        exists().where(same_subject, other.c.number < messages.c.number),
        exists().where(same_subject, other.c.number > messages.c.number),
    )
    rows = connection.execute(query)
    return [row.number for row in rows if parse_iso(json.loads(row.body)["timestamp"]) < before_us]
