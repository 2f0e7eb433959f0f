"""The application: metrics and health here, with the API and the pages added."""

import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exception_handlers import request_validation_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from monitor import __version__
from monitor.config.values import split_address
from monitor.errors import ForeshockError, OutsideError
from monitor.web.api import api_routes, described
from monitor.web.pages import page_routes
from monitor.web.picture_routes import PictureRoutes
from monitor.web.record_routes import RecordRoutes
from monitor.web.release_routes import release_routes
from monitor.web.rendering import compile_templates, refresh_header, render
from monitor.web.views import Views

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; "
    "style-src 'unsafe-inline'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_RETRY_S = 15
_NOT_READY = {"down": "was not polled lately", "stale": "answers, but gives nothing new"}


def create_app(views: Views, registry: CollectorRegistry) -> FastAPI:
    """Build the application."""
    # The interactive documentation pages are off: they load scripts from outside.
    app = FastAPI(title="foreshock-monitor", version=__version__, docs_url=None, redoc_url=None)
    app.include_router(api_routes(views))
    pictures, record = PictureRoutes(views), RecordRoutes(views)

    def close() -> None:
        pictures.close()
        record.close()

    app.state.close = close
    app.include_router(record.routes())
    app.include_router(pictures.routes())
    app.include_router(release_routes(views))
    app.include_router(page_routes(views, pictures))
    compile_templates()

    @app.middleware("http")
    async def add_headers(
        request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await answer(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.exception_handler(HTTPException)
    def refuse(request: Request, error: HTTPException) -> Response:
        if request.url.path.startswith("/api/"):
            return JSONResponse({"detail": error.detail}, error.status_code, error.headers)
        root = "../" * (request.url.path.count("/") - 1) or "./"
        page = render(
            "problem.html", problem=error.detail, root=root, retries=error.status_code >= 500
        )
        # A screen on a wall must come back by itself.
        again = refresh_header(request, _RETRY_S) if error.status_code >= 500 else {}
        return HTMLResponse(page, error.status_code, {**(error.headers or {}), **again})

    @app.exception_handler(RequestValidationError)
    async def bad_address(request: Request, error: RequestValidationError) -> Response:
        if request.url.path.startswith("/api/"):
            return await request_validation_exception_handler(request, error)
        causes = (
            f"{one['loc'][-1]}: {one['msg'].removeprefix('Value error, ')}"
            for one in error.errors()
        )
        return refuse(
            request, HTTPException(422, f"This address is not valid. {'; '.join(causes)}.")
        )

    @app.exception_handler(Exception)
    def failed(request: Request, _: Exception) -> Response:
        response = refuse(request, HTTPException(500, "This page has failed. The log says why."))
        response.headers.update(_HEADERS)  # this answer does not pass the middleware
        return response

    @app.exception_handler(ForeshockError)
    def database_is_down(request: Request, _: ForeshockError) -> Response:
        return refuse(request, HTTPException(503, "The database does not answer."))

    @app.get("/metrics", response_class=Response)
    def metrics(request: Request) -> Response:
        """Prometheus metrics."""
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return Response(encode(registry), media_type=content_type)

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        """The process lives."""
        return {"status": "ok"}

    @app.get("/readyz", responses={503: {"description": "Not ready, with the reasons."}})
    def readyz() -> JSONResponse:
        """The database answers, and each region's source or a fallback is read."""
        try:
            with views.database.read() as connection:
                sources = views.sources_of(connection, views.config.regions)
            problems = [
                f"source {source.name} {_NOT_READY[source.state]}"
                for source in sources
                if source.state in _NOT_READY
            ]
        except ForeshockError:
            problems = ["the database does not answer"]
        status = "not ready" if problems else "ready"
        return JSONResponse({"status": status, "problems": problems}, 503 if problems else 200)

    app.add_middleware(_HeadAsGet)
    app.openapi = cache(partial(described, app.openapi))  # type: ignore[method-assign]
    return app


class _HeadAsGet:
    """Answers HEAD wherever GET is answered. The server then leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await self._app({**scope, "method": "GET"} if is_head else scope, receive, send)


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
