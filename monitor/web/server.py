"""Serve an ASGI application from a thread."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from monitor.config.values import split_address
from monitor.errors import OutsideError


@contextmanager
def serving(app: FastAPI, address: str) -> Iterator[str]:
    """Listen on ``host:port``, and yield the URL. Port 0 takes a free one."""
    host, port = split_address(address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise OutsideError(f"listen: cannot listen on {address}: {error.strerror}") from None
    settings = uvicorn.Config(
        app,
        log_config=None,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(settings)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    with listener:
        thread.start()
        try:
            yield f"http://{address.rpartition(':')[0]}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            app.state.close()  # first, so that no request still waits for a picture
            thread.join(3)
