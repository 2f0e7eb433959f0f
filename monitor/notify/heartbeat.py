"""Tell an outside service that the monitor is alive, so that it can notice when it is not."""

import threading

from monitor.config import Config
from monitor.config.values import check_http_url
from monitor.errors import InputError
from monitor.logs import log
from monitor.net import Http, TransferError
from monitor.notify.sender import from_environment
from monitor.times import SECOND_US


class Heartbeat:
    """Requests the heartbeat URL, if there is one, after cycles that have run to their end."""

    def __init__(self, config: Config) -> None:
        self._url, self._interval_s = config.heartbeat_url, config.heartbeat_interval_us / SECOND_US
        if variable := config.heartbeat_url_env:
            url = from_environment("heartbeat_url_env", variable)
            try:
                self._url = check_http_url(url)
            except ValueError as error:
                raise InputError(f"heartbeat_url_env: {variable} {error}") from None
        self._http = Http(10)
        self._alive, self._closed = threading.Event(), threading.Event()

    def note_life(self) -> None:
        """Record that a cycle has finished."""
        self._alive.set()

    def run(self) -> None:
        """Beat until closed, at most once an interval."""
        while self._alive.wait() and not self._closed.is_set():
            self._alive.clear()
            self.beat()
            if self._closed.wait(self._interval_s):
                return

    def beat(self) -> None:
        """Request the URL once."""
        if self._url is None:
            return
        try:
            with self._http.request("GET", self._url) as response:
                problem = None if response.is_success else f"HTTP {response.status_code}"
        except TransferError as error:
            problem = str(error)
        if problem and not self._closed.is_set():
            log.warning("heartbeat_failed", error=problem)

    def close(self) -> None:
        """Stop, from another thread."""
        self._closed.set()
        self._alive.set()
        self._http.close()
