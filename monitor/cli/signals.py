"""Stop cleanly on SIGTERM and Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack

GRACE_S = 8  # Docker kills after ten


def on_signal(stop: Callable[[], None], grace_s: float = GRACE_S) -> ExitStack:
    """Call ``stop`` on a signal, and leave regardless after a second one or a short while.

    Leaving at any moment is safe: what was not committed is done again at the next start.
    Closing what it returns puts the earlier handlers back.
    """
    asked = threading.Event()

    def stop_or_leave() -> None:
        stop()
        threading.Event().wait(grace_s)
        os._exit(0)

    def handle(*_: object) -> None:
        if asked.is_set():
            os._exit(0)
        asked.set()
        # In a thread, since this handler may have interrupted the holder of any lock.
        threading.Thread(target=stop_or_leave, daemon=True).start()

    undo = ExitStack()
    for number in (signal.SIGTERM, signal.SIGINT):
        undo.callback(signal.signal, number, signal.signal(number, handle))
    return undo


def wait_for_signal() -> None:
    """Return once asked to stop."""
    sys.stdout.flush()
    asked = threading.Event()
    on_signal(asked.set)
    while not asked.wait(0.5):
        pass
