"""Queue the notices that a source's regions are blind or covered, and that this is over."""

import json

from sqlalchemy import Connection

from monitor.config import Config
from monitor.logs import log
from monitor.messages.message import outage_message
from monitor.messages.outage_news import Notices, Outage, notice, outage_id
from monitor.store import Database
from monitor.store.outbox import enqueue, latest_delivery
from monitor.store.sequences import sequences_since
from monitor.store.sources import (
    lock_source,
    patience_us,
    seen_when_tried,
    source_state,
    sources_told_down,
    update_source,
)
from monitor.times import LATEST_US


def tell_of_outage(database: Database, config: Config, name: str, now_us: int) -> int:
    """Tell of a change in a source's state, if one is due. Return how many messages were queued."""
    with database.read() as connection:
        if _news(connection, config, name, now_us) == (None, _notices(connection, name)):
            return 0
    with database.write() as connection:
        lock_source(connection, name)
        outage, after = _news(connection, config, name, now_us)
        open_id = after.told.id if after.told else None
        update_source(connection, name, notices=json.dumps(after.to_json()), outage_id=open_id)
        if outage is None:
            return 0
        message = outage_message(outage, config, now_us)
        enqueue(
            connection, message.to_json(), _channels(connection, config, outage), message.urgent
        )
    log.warning(message.type.replace(".", "_"), source=name, summary=message.subject.summary)
    return 1


def end_unwatched_outages(database: Database, config: Config, now_us: int) -> int:
    """End the outages of sources that no region reads any more."""
    with database.read() as connection:
        names = [name for name in sources_told_down(connection) if not config.regions_of(name)]
    return sum(tell_of_outage(database, config, name, now_us) for name in names)


def _notices(connection: Connection, name: str) -> Notices:
    return Notices.from_json(json.loads(source_state(connection, name).notices or "{}"))


def _news(
    connection: Connection, config: Config, name: str, now_us: int
) -> tuple[Outage | None, Notices]:
    before = _notices(connection, name)
    regions = tuple(config.regions_of(name))
    if not regions:
        return before.told and before.told.unwatched(now_us), Notices()
    seen = seen_when_tried(connection, config, name, now_us)
    if seen.fallback:
        tried_us = source_state(connection, seen.fallback).tried_us or 0
        if now_us - tried_us > patience_us(config.sources[seen.fallback]):
            return None, before  # the daemon has just started, and the fallback may be down too
    now = Outage(
        id=outage_id(name),
        source=name,
        regions=regions,
        state=seen.state,
        cause=seen.trouble,
        fallback=seen.fallback,
        opened_us=seen.missing_since_us,
        unread_since_us=seen.unread_since_us,
    )
    wait_us = config.sources[name].tell_after_us
    if now.is_blind and any(sequences_since(connection, r, LATEST_US) for r in regions):
        wait_us = 0  # people are relying on an active sequence's forecast
    return notice(now, before, wait_us, now_us)


def _channels(connection: Connection, config: Config, outage: Outage) -> list[str]:
    """Name the channels that get a notice. One that has heard of an outage hears the rest."""
    found = []
    for name, channel in config.channels.items():
        last = latest_delivery(connection, outage.id, name)
        regions = set(outage.regions) & set(channel.regions or outage.regions)
        asks = outage.active and "sources" in channel.topics and bool(regions)
        if asks or (last and last.type == "source.down"):
            found.append(name)
    return found
