"""Tell those who are new to a channel of the sequences that are active."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from monitor.config import Config
from monitor.messages.message import sequence_message
from monitor.messages.news import News
from monitor.sequences.sequence import tenths
from monitor.store import Database
from monitor.store.outbox import enqueue, history, latest_delivery, leave_out
from monitor.store.sequences import sequences_since
from monitor.store.sources import lock_source
from monitor.times import LATEST_US


def welcome(
    database: Database,
    config: Config,
    source: str,
    recipients: Mapping[str, Sequence[str]],
    now_us: int,
) -> int:
    """Queue a message about each active sequence of a source, for those who lack its last one.

    ``recipients`` has the keys of each channel's recipients. Return how many messages were queued.
    """
    queued = 0
    with database.write() as connection:
        lock_source(connection, source)
        for region in config.regions_of(source):
            channels = [n for n in config.channels_for(region) if config.channels[n].traits.pages]
            for sequence in sequences_since(connection, region, LATEST_US) if channels else ():
                told = sequence.progress.told
                if not sequence.active or told is None:
                    continue
                up_to_date = {
                    name: _up_to_date(connection, sequence.id, name, recipients[name])
                    for name in channels
                }
                behind = [
                    name for name in channels if len(up_to_date[name]) < len(recipients[name])
                ]
                if behind:
                    named = tuple(sorted(told.earthquakes, key=tenths, reverse=True))
                    news = News("joined", True, earthquakes=named)
                    message = sequence_message(sequence, news, config, now_us)
                    number = enqueue(connection, message.to_json(), behind, urgent=True)
                    for name in behind:
                        leave_out(connection, number, name, recipients[name], up_to_date[name])
                    queued += 1
    return queued


def _up_to_date(
    connection: Connection, sequence_id: str, channel: str, recipients: Sequence[str]
) -> list[str]:
    """Return the ``recipients`` who have a sequence's latest news, or will get it."""
    last = latest_delivery(connection, sequence_id, channel)
    if last is None:
        return []
    for message in reversed(history(connection, sequence_id)):
        if message["id"] == last.message_id:
            break
        if not News.from_json(message["context"]["news"]).is_for_some:
            return []  # the channel was out of the configuration for a time
    return [one for one in recipients if last.is_for(one)]
