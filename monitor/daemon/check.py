"""Try the database, each source, each channel and the heartbeat, storing nothing."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from monitor.catalog import Catalog
from monitor.clock import Clock
from monitor.config import Config
from monitor.daemon.service import Daemon
from monitor.errors import OutsideError
from monitor.notify.compose import send_to_all
from monitor.notify.heartbeat import Heartbeat
from monitor.notify.sender import Sender, probe_url
from monitor.sources.poller import NO_TYPES, Poller
from monitor.store import Database
from monitor.store.events import load_catalog, newest_times
from monitor.store.schema import is_current
from monitor.times import DAY_US, spell_duration

_AHEAD_US = 2 * DAY_US  # a source that gives local times is up to 14 hours ahead


class Finding(NamedTuple):
    """The result of trying one part."""

    part: str
    name: str
    ok: bool
    detail: str


def check_all(
    config: Config,
    clock: Clock,
    test: Mapping[str, tuple[str, str]] | None = None,
    on_events: Callable[[str, Catalog], None] = lambda source, catalog: None,
) -> list[Finding]:
    """Try every part in parallel, and return one finding for each.

    ``test`` has the id and body of a message for each channel, by its name. Without it, nothing
    is sent. ``on_events`` gets the name of each source that answers, and its recent events.
    """
    daemon = Daemon(config, clock)  # this also checks the secrets and the providers' names
    trials: list[tuple[str, str, Callable[[], str]]] = [
        ("database", daemon.database.name, partial(_try_database, daemon.database)),
        *(("source", p.name, partial(_try_source, daemon, p, on_events)) for p in daemon.pollers),
        *(
            (
                "channel",
                c.name,
                partial(_try_channel, c.sender, test[c.name] if test else None, clock()),
            )
            for c in daemon.couriers
        ),
    ]
    if url := daemon.heartbeat.url:
        trials.append(
            ("heartbeat", "URL", partial(_try_heartbeat, daemon.heartbeat, url, bool(test)))
        )
    with daemon.database, ThreadPoolExecutor(len(trials)) as pool:
        return list(pool.map(lambda trial: _finding(*trial), trials))


def _finding(part: str, name: str, trial: Callable[[], str]) -> Finding:
    try:
        return Finding(part, name, True, trial())
    except OutsideError as error:
        return Finding(part, name, False, str(error))


def _try_database(database: Database) -> str:
    current = is_current(database)
    if database.path and not os.access(database.path.parent, os.W_OK):
        raise OutsideError(f"the folder {database.path.parent} is not writable")
    return "its schema is current" if current else "`run` will create or migrate it"


def _try_source(daemon: Daemon, poller: Poller, on_events: Callable[[str, Catalog], None]) -> str:
    feed, now_us = poller.feed, daemon.clock()
    answer = feed.fetch(now_us - poller.lookback_us, now_us + _AHEAD_US)
    on_events(poller.name, Catalog.from_events(answer.events.values()))
    span = spell_duration(poller.lookback_us)
    details = [f"{len(answer.events):,} events in the last {span}, as {feed.format}"]
    if answer.future_us:
        ahead = spell_duration(max(answer.future_us.values()) - now_us)
        details.append(
            f"its newest events lie up to {ahead} in the future, so they would be told late. "
            "Check this machine's clock, and that the source gives its times in UTC"
        )
    unreadable = [reject for reject in answer.rejects if reject.id not in answer.future_us]
    if unreadable:
        details.append(f"{len(unreadable)} unreadable, such as {unreadable[0]}")
    if feed.lacks_types:
        details.append(NO_TYPES)
    if feed.provider.polling_warning:
        details.append(feed.provider.polling_warning)
    if socket := daemon.sockets.get(poller.name):
        failure = socket.probe()
        details.append(
            f"it will only be polled, as its push feed fails ({failure})"
            if failure
            else "its push feed answers"
        )
    return "; ".join(details)


def _try_channel(sender: Sender, test: tuple[str, str] | None, now_us: int) -> str:
    if test is None:
        return f"{sender.probe()}; --send-test sends a message"
    flaw = send_to_all(sender, *test, now_us)
    return "it accepted a test message" + (f", but {flaw}" if flaw else "")


def _try_heartbeat(heartbeat: Heartbeat, url: str, sends: bool) -> str:
    if not sends:  # a beat from here would tell the watcher that a dead daemon is alive
        return f"{probe_url(url)}; --send-test beats once"
    heartbeat.send()
    return "it accepted a beat"


def sample_events(config: Config, source: str, recent: Catalog | None, now_us: int) -> Catalog:
    """Return a ``source``'s last year of stored events, or the ``recent`` ones if more."""
    found = [Catalog.from_events([]) if recent is None else recent]
    with suppress(OutsideError), Database(config.database) as database:
        if is_current(database):
            with database.read() as connection:
                newest_us = next(iter(newest_times(connection, source)), now_us)
                found.append(load_catalog(connection, source, None, newest_us - 365 * DAY_US))
    return max(found, key=len)
