"""Draw in a process of its own, so that drawing takes no time, lock or memory from the daemon."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from monitor.config import Config

_IDLE_S, _PATIENCE_S = 150, 120


class DrawingError(Exception):
    """A picture could not be drawn."""


class Painter:
    """Draws one picture at a time. Its process starts when needed, and ends when it is idle."""

    def __init__(self, config: Config) -> None:
        self._config, self._lock = config, threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._timer: threading.Timer | None = None

    def draw(self, name: str, *arguments: Any) -> bytes:
        """Call the method ``name`` of :class:`monitor.web.drawings.Drawings` in the process."""
        with self._lock:
            if self._child is None or self._child.poll() is not None:
                self._end()
                # Its own group keeps a Ctrl-C from reaching it. It ends when its input closes.
                command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
                self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=0)
            child = self._child
            assert child.stdin is not None and child.stdout is not None  # noqa: PT018
            self._after(_PATIENCE_S, child.kill)
            try:
                pickle.dump((self._config, name, arguments), child.stdin)
                child.stdin.flush()
                answer = pickle.load(child.stdout)  # from our own child
            except (OSError, EOFError, pickle.UnpicklingError):
                self._end()
                raise DrawingError("the drawing process has stopped") from None
            self._after(_IDLE_S, self._end_if_idle)
        if not isinstance(answer, bytes):
            raise DrawingError(answer)
        return answer

    def close(self) -> None:
        """End the process, even in the middle of a picture."""
        if child := self._child:
            child.kill()
        with self._lock:
            self._end()

    def _after(self, seconds: float, action: Any) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(seconds, action)
        self._timer.daemon = True
        self._timer.start()

    def _end_if_idle(self) -> None:
        with self._lock:
            if self._timer is threading.current_thread():
                self._end()

    def _end(self) -> None:
        if self._timer:
            self._timer.cancel()
        if child := self._child:
            with suppress(OSError), child:
                child.kill()
        self._child = None


def _work() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    if hasattr(os, "nice"):
        os.nice(3)  # with more, a busy machine would starve the pages of their maps
    import logging
    import warnings

    # The daemon's log is JSON, and a letter that the font lacks is no fault.
    warnings.simplefilter("ignore")
    logging.disable()
    from monitor.store import Database
    from monitor.web.drawings import Drawings

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            config, name, arguments = pickle.load(sys.stdin.buffer)  # from our own parent
            try:
                with Database(config.database) as database:
                    answer = getattr(Drawings(config, database), name)(*arguments)
            except Exception as error:
                answer = repr(error)
            pickle.dump(answer, answers)
            answers.flush()
    os._exit(0)  # the parent has gone, so nothing is left to flush


if __name__ == "__main__":
    _work()
