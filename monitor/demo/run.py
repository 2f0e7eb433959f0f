"""Play the stories to the real daemon, moving its clock from one event to the next."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from monitor.clock import ManualClock, system_clock
from monitor.config import parse_config
from monitor.daemon.service import Daemon
from monitor.demo import crisis
from monitor.demo.loopback import FdsnService, Received, Receiver
from monitor.demo.stories import REGIONS, Story
from monitor.errors import ForeshockError
from monitor.messages.message import Message
from monitor.store.outbox import list_deliveries
from monitor.times import MINUTE_US, SECOND_US

_SECRET_VARIABLE = "FORESHOCK_DEMO_SECRET"
_PATIENCE_S = 60


class DemoClock(ManualClock):
    """Stands still until it is set live."""

    live = False

    def __call__(self) -> int:
        return system_clock() if self.live else self.now_us


class Stage:
    """A running daemon between a loopback source and a loopback receiver."""

    def __init__(
        self, daemon: Daemon, clock: DemoClock, service: FdsnService, receiver: Receiver
    ) -> None:
        self.daemon, self.clock, self.service, self.receiver = daemon, clock, service, receiver

    def go_live(self, story: Story) -> None:
        """Switch to real time, and repeat a story's first six events just now."""
        now_us = system_clock()
        shift_us = now_us - MINUTE_US - story.events[5].time_us
        place = f"DEMO, not real: {story.title} again"  # a longer one would give way to a town
        self.service.publish(
            e._replace(id=f"again-{e.id}", time_us=e.time_us + shift_us, place=place)
            for e in story.events[:6]
        )
        self.clock.live = True
        self.advance(now_us)

    def advance(self, to_us: int) -> list[Received]:
        """Move the clock, poll without waiting for the schedule, and return what is delivered."""
        seen = len(self.receiver.received)
        self.clock.now_us = to_us
        poller = self.daemon.pollers[0]
        self.daemon.cycle(poller)
        if poller.last_error:
            raise ForeshockError(f"the demo's own source failed: {poller.last_error}")
        _wait_until(self._outbox_is_empty)
        return self.receiver.received[seen:]

    def play(self, story: Story) -> Iterator[Received]:
        """Release a story's events in turn."""
        for time_us in sorted({event.time_us for event in story.events}):
            yield from self.advance(time_us + SECOND_US)

    def play_crisis(self, end_us: int) -> Iterator[Message]:
        """Release the simulated crisis so that it ends at ``end_us``, and yield its messages."""
        start_us = end_us - crisis.LENGTH_US
        events = crisis.crisis(start_us)
        self.service.publish(events)
        for time_us in crisis.poll_times_us(events, start_us):
            yield from (Message.parse(sent.body.decode()) for sent in self.advance(time_us))

    def _outbox_is_empty(self) -> bool:
        with self.daemon.database.read() as connection:
            return not list_deliveries(connection, "pending")


@contextmanager
def staged(stories: list[Story], listen: str = "127.0.0.1:0") -> Iterator[Stage]:
    """Start everything on a database of its own, and leave nothing behind."""
    events = [event for story in stories for event in story.events]
    clock = DemoClock(events[0].time_us - SECOND_US)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        service = stack.enter_context(FdsnService(events, clock))
        receiver = stack.enter_context(Receiver())
        os.environ[_SECRET_VARIABLE] = receiver.secret
        stack.callback(os.environ.pop, _SECRET_VARIABLE)
        config = parse_config(
            f'listen = "{listen}"\n{REGIONS}\n{crisis.REGION}\n'
            f'[sources.papers]\nurl = "{service.url}"\ninterval = "1s"\n'
            'stale_after = "36500d"\n'  # its clock jumps over decades with no earthquake
            f'[channels.demo]\ntype = "webhook"\nurl = "{receiver.url}"\n'
            f'secret_env = "{_SECRET_VARIABLE}"\n'
            f"regions = {[story.region for story in stories]}\n"
            f'[channels.on-call]\ntype = "webhook"\nurl = "{receiver.url}"\n'
            f'secret_env = "{_SECRET_VARIABLE}"\nregions = ["simulated"]\nhears = ["sequences"]\n'
            "throttle = { messages = 1000 }\n"  # four days pass in a few real seconds
        )
        # Set afterwards, so that the environment cannot send the demo into a real store.
        own = {"database": f"sqlite:///{folder}/demo.db", "listen": listen}
        daemon = Daemon(config.model_copy(update=own), clock)
        daemon.pollers[0].feed.query_gap_s = 0  # our own service needs no sparing
        stack.enter_context(running(daemon))
        yield Stage(daemon, clock, service, receiver)


@contextmanager
def running(daemon: Daemon) -> Iterator[Daemon]:
    """Run a daemon in a thread, from when it has taken the lead."""
    failures: list[Exception] = []

    def run() -> None:
        try:
            daemon.run()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        _wait_until(lambda: daemon.is_leader() or bool(failures))
        if failures:
            raise failures[0]
        yield daemon
    finally:
        daemon.stop()
        thread.join(_PATIENCE_S)


def _wait_until(condition: Callable[[], bool]) -> None:
    deadline_s = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise ForeshockError(f"the demo's daemon made no progress in {_PATIENCE_S} s")
        time.sleep(0.01)
