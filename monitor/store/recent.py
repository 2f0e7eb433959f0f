"""Keep each source's recent events in memory, so that a poll reads only the new revisions.

In a dense sequence, loading 90 days of events takes far longer than all else in a poll.
"""

import threading
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import Connection, Engine, select

from monitor.catalog import Catalog
from monitor.catalog.columns import Ints
from monitor.store.events import event_columns, latest_revision, load_catalog, newest_times
from monitor.store.tables import events, revisions
from monitor.times import DAY_US

_KEPT_US = 130 * DAY_US  # a forecast's 90 days, before the 30 days that a poll may go back
_MAX_REVISIONS = 20_000  # past this, as after an import, loading afresh takes less memory


class _Kept(NamedTuple):
    start_us: int
    catalog: Catalog
    keys: Ints
    last_revision: Any
    """The whole row, since a database that was restored uses the same numbers again."""


_KEPT: WeakKeyDictionary[Engine, dict[str, _Kept]] = WeakKeyDictionary()
_LOCK = threading.Lock()


def load_recent(connection: Connection, source: str, start_us: int) -> Catalog:
    """Return a source's events from a time on, in order. The arrays are shared."""
    head = latest_revision(connection, source)
    earliest_us = next(iter(newest_times(connection, source)), start_us) - _KEPT_US
    with _LOCK:
        by_source = _KEPT.setdefault(connection.engine, {})
        kept = by_source.get(source)
        # This connection may see an earlier moment than another thread has seen.
        behind = kept is not None and 0 < kept.last_revision.number - head < _MAX_REVISIONS
        if head and not behind and start_us >= earliest_us:
            if kept is None or not earliest_us - 30 * DAY_US <= kept.start_us <= start_us:
                kept = _load(connection, source, earliest_us, head)
            kept = by_source[source] = _brought_up_to(head, kept, connection, source)
            first = int(kept.catalog.time_us.searchsorted(start_us))
            return kept.catalog.take(slice(first, None))
    return load_catalog(connection, source, None, start_us)


def _revision(connection: Connection, number: int) -> Any:
    return connection.execute(select(revisions).where(revisions.c.number == number)).first()


def _load(connection: Connection, source: str, start_us: int, head: int) -> _Kept:
    query = select(events.c.key, *event_columns()).where(
        events.c.source == source, events.c.time_us >= start_us, ~events.c.withdrawn
    )
    keys: list[int] = []
    rows = connection.execute(query, execution_options={"yield_per": _MAX_REVISIONS})
    catalog = Catalog.from_events(keys.append(row[0]) or row[1:] for row in rows)  # type: ignore[func-returns-value]
    return _Kept(
        start_us, *_in_order(catalog, np.array(keys, dtype=np.int64)), _revision(connection, head)
    )


def _brought_up_to(head: int, kept: _Kept, connection: Connection, source: str) -> _Kept:
    seen = kept.last_revision.number
    if head - seen > _MAX_REVISIONS or _revision(connection, seen) != kept.last_revision:
        return _load(connection, source, kept.start_us, head)
    if head == seen:
        return kept
    query = select(revisions.c.event_key, revisions.c.withdrawn, *event_columns(revisions))
    query = query.where(revisions.c.source == source, revisions.c.number > seen)
    latest = {row[0]: row for row in connection.execute(query.order_by(revisions.c.number))}
    added = {k: r[2:] for k, r in latest.items() if not r.withdrawn and r.time_us >= kept.start_us}
    stays = ~np.isin(kept.keys, list(latest))
    catalog = Catalog.concatenate([kept.catalog.take(stays), Catalog.from_events(added.values())])
    keys = np.concatenate([kept.keys[stays], np.array(list(added), dtype=np.int64)])
    return _Kept(kept.start_us, *_in_order(catalog, keys), _revision(connection, head))


def _in_order(catalog: Catalog, keys: Ints) -> tuple[Catalog, Ints]:
    order = catalog.order()
    return (catalog, keys) if order is None else (catalog.take(order), keys[order])
