"""Run the upkeep in a process of its own, so that it takes no time or memory from polling."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import chain

from monitor.config import Config
from monitor.daemon.upkeep import due_work, keep_up
from monitor.errors import ForeshockError
from monitor.logs import configure_logs, log, log_settings
from monitor.store import Database
from monitor.store.events import newest_times

_LITTLE_EVENTS = 400
"""With fewer there is nothing to fit, and starting a process would be the larger cost."""


def run_upkeep(database: Database, config: Config, now_us: int, stopping: threading.Event) -> None:
    """Do what is due, and return when it is done or the daemon stops."""
    with database.read() as connection:
        due = due_work(connection, config, now_us)
        sources = {config.source_of(config.regions[name]) for name in chain(*due)}
        events = sum(len(newest_times(connection, source, _LITTLE_EVENTS)) for source in sources)
    if events < _LITTLE_EVENTS:
        keep_up(database, config, due, now_us)
        return
    # Its own group keeps a Ctrl-C from reaching it, and -P keeps the working folder off its path.
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as child:
        assert child.stdin is not None
        with suppress(BrokenPipeError):
            pickle.dump((config, due, now_us, log_settings()), child.stdin)
            child.stdin.flush()
        while child.poll() is None:
            if stopping.wait(0.1):
                child.kill()
                return
    if child.returncode:
        log.error("upkeep_failed", exit_code=child.returncode)


def _work() -> None:
    try:
        config, due, now_us, logging = pickle.load(sys.stdin.buffer)  # from our own parent
    except (EOFError, pickle.UnpicklingError):
        return  # it was killed before it had said what to do
    configure_logs(*logging)

    def leave_with_parent() -> None:
        os.read(0, 1)  # returns when the pipe closes, however the daemon ended
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        with Database(config.database) as database:
            keep_up(database, config, due, now_us)
    except ForeshockError as error:
        log.error("database_error", error=str(error))
        sys.exit(1)


if __name__ == "__main__":
    _work()
