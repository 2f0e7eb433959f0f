"""Call functions in a child process, so that slow work takes no time or memory from the daemon."""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import IO, Any

from monitor.errors import ForeshockError
from monitor.logs import configure_logs, log_settings

SILENCE_S = 60.0
"""A child that gives no sign of life for so long during a call is frozen."""
_BEATS = 12  # signs of life within that time
_BROKEN = OSError, EOFError, pickle.UnpicklingError


class ChildError(Exception):
    """A call raised an error, ran out of time, froze, or lost its process."""

    def __init__(self, cause: str, trace: str | None = None) -> None:
        super().__init__(cause)
        self.trace = trace
        """The child's traceback, if the error was not one that we expect."""


class Child:
    """Makes one call at a time. Its process starts when needed, and never outlives its parent.

    It runs ``niceness`` steps below the parent. It is killed if a call takes over ``limit_s``,
    or if it freezes during one. It ends after ``idle_s`` without a call.
    """

    def __init__(self, niceness: int, limit_s: float, idle_s: float) -> None:
        self._niceness, self._limit_s, self._idle_s = niceness, limit_s, idle_s
        self._lock, self._closed = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None
        self._pulse: IO[bytes] | None = None
        self._timer: threading.Timer | None = None

    def call(self, function: str, *arguments: Any) -> Any:
        """Return the result of a function that is named ``module:name``."""
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._end()
                self._start()
            process, pulse, began_s = self._process, self._pulse, time.monotonic()
            assert process and process.stdin and process.stdout and pulse  # noqa: PT018
            self._after(0 if self._closed else self._limit_s, process.kill)
            try:
                with _watched(process, pulse) as frozen:
                    pickle.dump((log_settings(), function, arguments), process.stdin)
                    process.stdin.flush()
                    result, failure = pickle.load(process.stdout)  # from our own child
            except _BROKEN:
                self._end()
                if frozen.is_set():
                    cause = f"it was frozen: it gave no sign of life for {SILENCE_S:g} s"
                    raise ChildError(cause) from None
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

    def _start(self) -> None:
        ours, theirs = os.pipe()
        os.set_blocking(ours, False)
        self._pulse = os.fdopen(ours, "rb", buffering=0)
        # Its own group keeps a Ctrl-C from it. -P keeps the working folder off its path.
        settings = self._niceness, theirs, SILENCE_S / _BEATS
        command, pipe = [sys.executable, "-P", "-m", __name__, *map(str, settings)], subprocess.PIPE
        try:
            # It holds both ends, so a beat just after our death meets no broken pipe.
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, pass_fds=[ours, theirs], process_group=0
            )
        finally:
            os.close(theirs)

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
        if self._pulse:
            self._pulse.close()
        self._process = self._pulse = None


@contextmanager
def _watched(process: subprocess.Popen[bytes], pulse: IO[bytes]) -> Iterator[threading.Event]:
    """Kill a process if its pulse stops. The event tells whether that has happened."""
    done, frozen = threading.Event(), threading.Event()

    def watch() -> None:
        # Count beats, not seconds. If the whole machine was paused, the child is not to blame.
        missed = 0
        while missed < _BEATS:
            if done.wait(SILENCE_S / _BEATS):
                return
            missed = 0 if pulse.read() else missed + 1
        frozen.set()
        process.kill()

    watcher = threading.Thread(target=watch, name="pulse", daemon=True)
    watcher.start()
    try:
        yield frozen
    finally:
        done.set()
        watcher.join()


def _start_pulse(descriptor: int, beat_s: float) -> None:
    """Write a byte to a pipe at every beat, for as long as this process runs.

    A timer's signal does it. A thread would fall silent whenever a long call held Python's lock.
    """
    os.set_blocking(descriptor, False)
    signal.signal(signal.SIGALRM, lambda *_: None)
    signal.siginterrupt(signal.SIGALRM, False)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    signal.set_wakeup_fd(descriptor, warn_on_full_buffer=False)
    signal.setitimer(signal.ITIMER_REAL, beat_s, beat_s)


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

    _start_pulse(int(sys.argv[2]), float(sys.argv[3]))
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
