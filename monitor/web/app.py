"""Metrics and health."""

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from monitor import __version__
from monitor.clock import Clock
from monitor.config import Config
from monitor.errors import ForeshockError
from monitor.store import Database
from monitor.store.health import all_health


def create_app(
    config: Config, database: Database, registry: CollectorRegistry, clock: Clock
) -> FastAPI:
    """Build the application."""
    # The interactive documentation pages are off: they load scripts from outside.
    app = FastAPI(title="foreshock-monitor", version=__version__, docs_url=None, redoc_url=None)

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
        """The database answers and each source was polled lately."""
        try:
            with database.read() as connection:
                sources = all_health(connection, config, clock())
            problems = [
                f"source {s.name} was not polled lately" for s in sources if not s.polled_lately
            ]
        except ForeshockError:
            problems = ["the database does not answer"]
        status = "not ready" if problems else "ready"
        return JSONResponse({"status": status, "problems": problems}, 503 if problems else 200)

    return app
