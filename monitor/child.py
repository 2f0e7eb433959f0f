"""Call functions in a child process, so that slow work takes no time or memory from the daemon."""

import logging
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any

from monitor.errors import ForeshockError
from monitor.logs import configure_logs, log_settings

_BROKEN = OSError, EOFError, pickle.UnpicklingError


class ChildError(Exception):
    """A call raised an error, ran out of time, or lost its process."""

    def __init__(self, cause: str, trace: str | None = None) -> None:
        super().__init__(cause)
        self.trace = trace
        """The child's traceback, if the error was not one that we expect."""


class Child:
    """Makes one call at a time. Its process starts when needed, and never outlives its parent.

    It runs ``niceness`` steps below the parent. It is killed if a call takes over ``limit_s``,
    and it ends after ``idle_s`` without one.
    """

    def __init__(self, niceness: int, limit_s: float, idle_s: float) -> None:
        self._niceness, self._limit_s, self._idle_s = niceness, limit_s, idle_s
        self._lock, self._closed = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None
        self._timer: threading.Timer | None = None

    def call(self, function: str, *arguments: Any) -> Any:
        """Return the result of a function that is named ``module:name``."""
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._end()
                # Its own group keeps a Ctrl-C from it. -P keeps the working folder off its path.
                command = [sys.executable, "-P", "-m", __name__, str(self._niceness)]
                pipe = subprocess.PIPE
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=0)
            process, began_s = self._process, time.monotonic()
            assert process.stdin is not None and process.stdout is not None  # noqa: PT018
            self._after(0 if self._closed else self._limit_s, process.kill)
            try:
                pickle.dump((log_settings(), function, arguments), process.stdin)
                process.stdin.flush()
                result, failure = pickle.load(process.stdout)  # from our own child
            except _BROKEN:
                self._end()
                if time.monotonic() - began_s >= self._limit_s:
                    raise ChildError(f"it was stopped after {self._limit_s:g} s") from None
                raise ChildError(f"its process ended with code {process.returncode}") from None
            self._after(self._idle_s, self._end_if_idle)
        if failure:
            raise ChildError(*failure)
        return result

    def close(self) -> None:
        """End the process for good, even in the middle of a call. For any thread to call."""
        self._closed = True
        if process := self._process:
            process.kill()
        with self._lock:
            self._end()

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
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
        if process := self._process:
            with suppress(OSError), process:
                process.kill()
        self._process = None


def _serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    calls: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            with suppress(*_BROKEN):
                while True:
                    calls.put(pickle.load(sys.stdin.buffer))  # from our own parent
        finally:
            os._exit(0)  # the pipe closes however the parent ends

    os.nice(int(sys.argv[1]))
    logging.captureWarnings(True)  # or they would break the log's JSON
    threading.Thread(target=listen, daemon=True).start()
    while True:
        settings, function, arguments = calls.get()
        configure_logs(*settings)
        try:
            answer: object = resolve_name(function)(*arguments), None
        except ForeshockError as error:
            answer = None, (str(error),)
        except Exception as error:
            answer = None, (repr(error), traceback.format_exc())
        with suppress(BrokenPipeError):
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
