"""Structured logs on standard error. Each record's ``event`` is a stable name to search for."""

import logging
import sys

import structlog

log: structlog.stdlib.BoundLogger = structlog.get_logger("foreshock")
_CHOSEN: dict[str, bool | None] = {}


def configure_logs(level: str = "info", as_json: bool | None = None) -> None:
    """Log a JSON object a line or, by default on a terminal, for people."""
    _CHOSEN["as_json"] = as_json
    if as_json is None:
        as_json = not sys.stderr.isatty()
    stamp: list[structlog.typing.Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,  # plain, since local variables may hold secrets
    ]
    structlog.configure(
        processors=[*stamp, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    for_people = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(), exception_formatter=structlog.dev.plain_traceback
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processor=structlog.processors.JSONRenderer() if as_json else for_people,
            foreign_pre_chain=stamp,
        )
    )
    # Libraries are heard only when they fail: at lower levels some print URLs with their tokens.
    logging.basicConfig(handlers=[handler], level=logging.ERROR, force=True)
    logging.getLogger("foreshock").setLevel(level.upper())


def log_settings() -> tuple[str, bool | None]:
    """Return the arguments that make another process log as this one does."""
    level = logging.getLevelName(logging.getLogger("foreshock").getEffectiveLevel())
    return level, _CHOSEN.get("as_json")
