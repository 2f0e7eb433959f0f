"""What the review of the last days shows: all that the next person on duty should know."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.messages.message import Message
from monitor.messages.outage_news import outage_id
from monitor.messages.wording import words
from monitor.serial import Json
from monitor.store.acts import newest_acts
from monitor.store.holds import open_holds
from monitor.store.outbox import Delivery, list_deliveries, message_body, tried_again_since
from monitor.store.overview import lasting_since
from monitor.store.periods import unwatched_since
from monitor.times import DAY_US, MINUTE_US
from monitor.web.rendering import ROWS
from monitor.web.views import Views

REVIEW_US, MOST_ROWS = 7 * DAY_US, 100
_LATE_US = MINUTE_US


class Trouble(NamedTuple):
    """A message that a channel has refused, for good or for a time."""

    delivery: Json
    title: str
    refused_for_us: int


def review_values(views: Views, connection: Connection, skip: int) -> Json:
    """Read the review. ``skip`` pages the messages that were refused, and the acts."""
    config, since_us = views.config, views.clock() - REVIEW_US
    sequence_ids, alert_ids = lasting_since(connection, since_us, MOST_ROWS)
    sequences = (views.sequence(connection, one) for one in sequence_ids)
    refused = [d for s in ("failed", "pending") for d in list_deliveries(connection, s) if d.error]
    refused += tried_again_since(connection, since_us, _LATE_US)
    refused.sort(key=lambda delivery: -delivery.message)
    notices = (one for name in config.watched_sources for one in _notices(views, connection, name))
    return {
        "sequences": [sequence for sequence in sequences if sequence.status != "merged"],
        "alerts": [views.alert(connection, one) for one in alert_ids],
        "most": MOST_ROWS,
        "refused": [_trouble(connection, one) for one in refused[skip : skip + ROWS]],
        "more": len(refused) > skip + ROWS,
        "holds": open_holds(connection),
        "acts": newest_acts(connection, ROWS + 1, skip),
        "notices": sorted(notices, key=lambda message: -message.time_us),
        "unwatched": unwatched_since(connection, config.watched_sources, since_us),
        "sources": views.sources_of(connection, config.regions),
    }


def _trouble(connection: Connection, delivery: Delivery) -> Trouble:
    message = Message.parse(message_body(connection, delivery.message))
    refused_for_us = (delivery.last_attempt_us or 0) - (delivery.first_attempt_us or 0)
    return Trouble(delivery.to_json(), words(message).title, refused_for_us)


def _notices(views: Views, connection: Connection, source: str) -> Iterator[Message]:
    """Yield the notices of the last days, and that of an outage which had begun before them."""
    for stored in views.messages(connection, outage_id(source), (ROWS, 0))["history"][::-1]:
        message = Message.parse(json.dumps(stored))
        is_recent = message.time_us >= views.clock() - REVIEW_US
        if is_recent or not message.is_ending:
            yield message
        if not is_recent:
            return
