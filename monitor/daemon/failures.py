"""What the daemon does when a measure or a forecast fails. Its message goes out without it."""

from sqlalchemy.exc import DBAPIError

from monitor.logs import log


def measure_failed(error: Exception) -> None:
    """Report a measure that could not be worked out. The alert goes out without it."""
    _raise_if_disconnected(error)
    log.error("appraisal_failed", error=repr(error))


def forecast_failed(error: Exception) -> None:
    """Report a model that failed. Generic values stand in for it."""
    _raise_if_disconnected(error)
    log.error("forecast_failed", error=repr(error))


def _raise_if_disconnected(error: Exception) -> None:
    """Give up the cycle if the database has gone. The next one does the work again, in full."""
    if isinstance(error, DBAPIError) and error.connection_invalidated:
        raise error
