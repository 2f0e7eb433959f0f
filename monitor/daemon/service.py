"""The daemon's threads: a job and a socket for each source, a courier for each channel, the web."""

import ctypes
import platform
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor as ThreadPool
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from functools import partial
from itertools import takewhile

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from monitor.catalog.places import check_towns, towns
from monitor.child import Child, ChildError
from monitor.clock import Clock, Timer, system_clock
from monitor.config import Config
from monitor.daemon.cycle import (
    announce_strong_events,
    end_unwatched_regions,
    update_alerts_and_sequences,
)
from monitor.daemon.metrics import Metrics
from monitor.daemon.outages import end_unwatched_outages, tell_of_outage
from monitor.daemon.upkeep import due_jobs
from monitor.errors import InputError, OutsideError
from monitor.figures.layers import read_layers
from monitor.files.collector import Reading
from monitor.logs import log
from monitor.notify.channels import senders_for
from monitor.notify.courier import Courier
from monitor.notify.gate import Gate
from monitor.notify.heartbeat import Heartbeat
from monitor.notify.welcome import welcome
from monitor.sources.fdsn.push import PushSocket
from monitor.sources.poller import Poller
from monitor.store import Database
from monitor.store.database import DatabaseError
from monitor.store.leadership import lead_of
from monitor.store.retention import prune_messages
from monitor.store.schema import prepare
from monitor.times import SECOND_US
from monitor.web.conditions import ConditionsCache

UPKEEP_CHECK_S = 60
UPKEEP_LIMIT_S = 3600
"""For one job in one region. A fit to a million events takes a few minutes."""
PRUNE_EVERY_S = 3600
PRUNE_PAUSE_S = 0.2  # a writer that waits for SQLite tries again every 0.1 s
HANGS_AFTER_S = 10
"""A fallback does not wait for a poll of the first source that has taken this long."""
BEAT_S = 1.0
"""How often the lead is confirmed or tried for, and the outbox looked at unprompted."""

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8  # from glibc's malloc.h


def check_runnable(config: Config) -> None:
    """Refuse a configuration under which some region would silently go unwatched."""
    if not config.regions:
        raise InputError("regions: there is none to watch; add a [regions.NAME] table")
    for name, region in config.regions.items():
        if config.source_of(region) not in config.sources:
            raise InputError(f"regions.{name}.source: is required to poll, and must name a source")


class Daemon:
    """Polls, detects and delivers for as long as it holds the database's lead."""

    def __init__(
        self,
        config: Config,
        clock: Clock = system_clock,
        *,
        delivery_clock: Clock = system_clock,
        timer: Timer = time.monotonic,
    ) -> None:
        """``clock`` gives the earthquakes' time, and ``delivery_clock`` that of the throttles.

        ``timer`` times the backoff after a failed poll or delivery.
        """
        check_runnable(config)
        read_layers(config.map_layers)  # so that a bad file is refused at the start
        check_towns(config)
        if config.bulletin_template:
            from monitor.web.bulletin import bulletin_template  # run_once does without the web

            bulletin_template(config.bulletin_template)
        self.config, self.clock = config, clock
        self.database = Database(config.database)
        self.pollers = [
            Poller(config, name, self.database, clock, timer) for name in config.polled_sources
        ]
        self.sockets = {
            poller.name: PushSocket(poller.name, poller.feed.provider.base_url)
            for poller in self.pollers
            if poller.source.push
        }
        self.couriers = [
            Courier(
                *(name, config.channels[name], sender, self.database, delivery_clock, clock, timer),
                gate=Gate(config, name, self.database, delivery_clock),
            )
            for name, sender in senders_for(config.channels).items()
        ]
        self.heartbeat = Heartbeat(config)
        self.upkeeper = Child(niceness=10, limit_s=UPKEEP_LIMIT_S, idle_s=1)
        self.url: str | None = None
        """Where the web server listens, while it does."""
        self._lead = lead_of(self.database)
        self._leading, self._stopping = threading.Event(), threading.Event()
        self._cycle_locks = {poller.name: threading.Lock() for poller in self.pollers}
        self._push_locks = {name: threading.Lock() for name in self.sockets}
        self._welcomed: set[str] = set()
        """The sources whose sequences this process has told new recipients of."""
        self._scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(len(self.pollers) + 3)},
            # By default a run that is a second late is dropped.
            job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
            timezone=UTC,
        )

    def is_leader(self) -> bool:
        """Tell whether this process may poll and deliver now."""
        return self._leading.is_set() and not self._stopping.is_set()

    def stop(self) -> None:
        """Ask :meth:`run` or :meth:`run_once` to return, from any thread."""
        self._stopping.set()
        for poller in self.pollers:
            for feed in poller.feeds:
                feed.close()
        for socket in self.sockets.values():
            socket.close()
        for courier in self.couriers:
            courier.close()
        self.heartbeat.close()
        self.upkeeper.close()

    def cycle(self, poller: Poller) -> None:
        """Poll one source, re-run its detectors, and wake the couriers."""
        with self._cycle_locks[poller.name]:
            if not self.is_leader():
                return
            # Taken first: an alert must not expire over a time that the poll did not cover.
            now_us = self.clock()
            if poller.name not in self._welcomed:
                poller.note_start()
            poller.poll(self.is_leader, partial(self._announce_strong_events, poller.name))
            self._update(poller, now_us)
            queued = 0
            if poller is self.pollers[0]:
                queued += end_unwatched_regions(self.database, self.config, now_us)
                queued += end_unwatched_outages(self.database, self.config, now_us)
            if poller.name not in self._welcomed:  # recipients change only at a restart
                everyone = {courier.name: courier.sender.recipients for courier in self.couriers}
                queued += welcome(self.database, self.config, poller.name, everyone, now_us)
                self._welcomed.add(poller.name)
            self._wake_couriers(queued)
            if poller.reread():
                self._update(poller, now_us)
        self.heartbeat.note_life()
        _return_free_memory()

    def take_pushed(self, poller: Poller, reading: Reading) -> None:
        """Store a pushed event, and tell of it at once. It does not wait for a poll under way."""
        with self._push_locks[poller.name]:
            before = poller.take_pushed(reading) if self.is_leader() else None
            if before is not None:
                self._announce_strong_events(poller.name, before)
                self._update(poller, self.clock())

    def _update(self, polled: Poller, now_us: int) -> None:
        """Work out the regions that read a source, and those for which it is a fallback."""
        names = {polled.name, *self.config.backed_by(polled.name)}
        for poller in (
            p for p in self.pollers if p.name in names and self.config.regions_of(p.name)
        ):
            work, waiting_s = (self.database, self.config, poller.name, now_us), poller.waiting_s
            if poller is not polled and (waiting_s or 0) > HANGS_AFTER_S:
                poller.note_try()
            self._wake_couriers(update_alerts_and_sequences(*work))
            if waiting_s is None:  # else it may only be catching up
                self._wake_couriers(tell_of_outage(*work))

    def _listen(self, poller: Poller) -> None:
        def take(reading: Reading) -> None:  # if this fails, a poll brings the event
            _guarded(partial(self.take_pushed, poller, reading), source=poller.name)()

        _guarded(partial(self.sockets[poller.name].listen, take), source=poller.name)()

    def _announce_strong_events(self, source: str, since_revision: int) -> None:
        def announce() -> None:
            work = self.database, self.config, source, since_revision, self.clock()
            self._wake_couriers(announce_strong_events(*work))

        if self.config.regions_of(source):
            _guarded(announce, source=source)()  # if it fails, the poll and the full update go on

    def _wake_couriers(self, queued: int) -> None:
        for courier in self.couriers if queued else ():
            courier.wake.set()

    def upkeep(self) -> None:
        """Refit the regions that are due, and go through old history."""
        if not self.is_leader():
            return
        with self.database.read() as connection:
            jobs = due_jobs(connection, self.config, self.clock())
        for job in takewhile(lambda _: self.is_leader(), jobs):
            try:
                self.upkeeper.call("monitor.daemon.upkeep:do_job", self.config, job, self.clock())
            except ChildError as error:
                if not self._stopping.is_set():
                    log.error("upkeep_failed", **job._asdict(), error=str(error), trace=error.trace)

    def prune(self) -> None:
        """Delete old messages, if ``keep_messages`` is set."""

        def pause() -> bool:
            return self._stopping.wait(PRUNE_PAUSE_S) or not self.is_leader()

        keep_us = self.config.keep_messages_us
        if self.is_leader() and keep_us is not None:
            count = prune_messages(self.database, self.clock() - keep_us, pause)
            log.info("messages_pruned", messages=count)

    def run_once(self) -> list[str]:
        """Poll each source, detect, and try each pending delivery. Return what went wrong."""
        with self._holding_resources():
            if not self._take_lead():
                raise OutsideError(f"another daemon is the leader for {self.database.name}")
            keeper = threading.Thread(target=self._keep_lead, name="lead", daemon=True)
            keeper.start()
            try:
                with ThreadPool(len(self.pollers) + len(self.couriers)) as pool:
                    list(pool.map(self.cycle, self.pollers))
                    # A held channel comes first, since it may ask another for a release.
                    held = [c for c in self.couriers if self.config.channels[c.name].release]
                    accepted: dict[Courier, bool] = {}
                    for some in (held, [c for c in self.couriers if c not in held]):
                        done = pool.map(lambda c: c.deliver_due(self.is_leader, once=True), some)
                        accepted |= dict(zip(some, done, strict=True))
                self.heartbeat.beat()
                _guarded(self.upkeep)()
                _guarded(self.prune)()
            finally:
                self._stopping.set()
                keeper.join()
        refused = (courier.name for courier in self.couriers if not accepted[courier])
        return [f"source {p.name}: {p.last_error}" for p in self.pollers if p.last_error] + [
            f"channel {name}: a message was not accepted; see `foreshock deliveries`"
            for name in refused
        ]

    def run(self) -> None:
        """Run until :meth:`stop`. A database that is down is waited for."""
        share_one_heap()
        with self._holding_resources():
            if self.database.path:
                self._lead.hold()  # a second daemon hears the real reason, not "port in use"
            with self._serving() as self.url, self._working():
                log.info("started", url=self.url, database=self.database.name)
                self._keep_lead()
        log.info("stopped")

    def _serving(self) -> AbstractContextManager[str]:
        from monitor.web.app import (
            create_app,  # run_once does without
            serving,
        )
        from monitor.web.views import Views

        shared = self.config, self.database, self.clock, ConditionsCache(self.config)
        metrics = Metrics(*shared, self.pollers, self.sockets, self.couriers, self.is_leader)
        return serving(create_app(Views(*shared), metrics.registry), self.config.listen)

    @contextmanager
    def _holding_resources(self) -> Iterator[None]:
        for poller in self.pollers:
            if poller.source.interval_us < poller.feed.provider.cache_us:
                log.warning("interval_too_short", source=poller.name, advice="poll it every 60s")
            if warning := poller.feed.provider.polling_warning:
                log.warning("source_doubt", source=poller.name, doubt=warning)
        with self.database:
            try:
                yield
            finally:
                self.upkeeper.close()
                self._lead.release()

    @contextmanager
    def _working(self) -> Iterator[None]:
        for poller in self.pollers:
            self._scheduler.add_job(
                _guarded(partial(self.cycle, poller), source=poller.name),
                "interval",
                seconds=poller.source.interval_us / SECOND_US,
            )
        upkeep_s = min(self.config.refit_interval_us / SECOND_US, UPKEEP_CHECK_S)
        self._scheduler.add_job(_guarded(self.upkeep), "interval", seconds=max(upkeep_s, 1))
        self._scheduler.add_job(_guarded(self.prune), "interval", seconds=PRUNE_EVERY_S)
        threads = [
            threading.Thread(target=self._deliver, args=[c], daemon=True) for c in self.couriers
        ]
        threads.append(threading.Thread(target=self.heartbeat.run, daemon=True))
        threads.append(threading.Thread(target=towns, daemon=True))  # before a message needs them
        self._scheduler.start()
        for thread in threads:
            thread.start()
        for poller in (poller for poller in self.pollers if poller.name in self.sockets):
            threading.Thread(target=self._listen, args=[poller], daemon=True).start()
        try:
            yield
        finally:
            self.stop()
            self._scheduler.shutdown()
            for thread in threads:
                thread.join()
            # Wait for a listener's work, but not for its thread, which may still be connecting.
            for lock in self._push_locks.values():
                with lock:
                    pass

    def _deliver(self, courier: Courier) -> None:
        deliver = _guarded(lambda: courier.deliver_due(self.is_leader), channel=courier.name)
        while not self._stopping.is_set():
            courier.wake.clear()
            deliver()
            courier.wake.wait(BEAT_S)

    def _take_lead(self) -> bool:
        if not self._lead.hold():
            self._leading.clear()
        elif not self._leading.is_set():
            prepare(self.database)  # at every takeover: another replica may have been upgraded
            self._leading.set()
            self._run_jobs_now()
        return self._leading.is_set()

    def _keep_lead(self) -> None:
        role, offset_s = None, time.time() - time.monotonic()
        while not self._stopping.is_set():
            try:
                now, detail = "leading" if self._take_lead() else "standing_by", {}
            except DatabaseError as error:
                self._leading.clear()
                now, detail = "database_unavailable", {"error": str(error)}
            if now != role:
                role = now
                (log.error if detail else log.info)(role, **detail)
            # The scheduler keeps the machine's time, so it would sleep through a step back.
            jump_s = time.time() - time.monotonic() - offset_s
            offset_s += jump_s
            if abs(jump_s) > 2:
                log.warning("clock_jumped", seconds=round(jump_s))
                self._run_jobs_now()
            self._stopping.wait(BEAT_S)

    def _run_jobs_now(self) -> None:
        for job in self._scheduler.get_jobs():
            job.modify(next_run_time=datetime.now(UTC))


def _guarded(work: Callable[[], object], **context: str) -> Callable[[], None]:
    """Wrap recurring work so that no failure ends it. The store says what is left to do."""

    def run() -> None:
        try:
            work()
        except DatabaseError as error:
            log.error("database_error", **context, error=str(error))
        except Exception:
            log.exception("unexpected_error", **context)

    return run


def share_one_heap() -> None:
    """Make all threads allocate from one heap. Call this before any of them starts.

    By default glibc gives each thread a heap of its own. Polls run on any of several threads, so
    in a dense sequence each heap grows to the size of the largest poll.
    """
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def _return_free_memory() -> None:
    """Give the heap's free pages back. A dense poll leaves many, in gaps that no array fits."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
