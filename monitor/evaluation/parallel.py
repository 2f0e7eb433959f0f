"""Spread independent pieces of work over this machine's cores or a Dask cluster."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from monitor.errors import InputError, OutsideError

_T = TypeVar("_T")
_R = TypeVar("_R")
_ON_A_CLUSTER = ContextVar("on_a_cluster", default=False)


@contextmanager
def workers(jobs: int | None, scheduler: str | None = None) -> Iterator[None]:
    """Choose where :func:`each` runs: on ``jobs`` cores, by default all, or on a cluster."""
    if scheduler is None:
        with parallel_config(n_jobs=jobs or -1):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its [dask] extra"
        ) from None
    try:
        client = Client(scheduler, timeout=10)  # type: ignore[no-untyped-call]
    except OSError:
        raise OutsideError(f"--scheduler: no Dask scheduler answers at {scheduler}") from None
    except ValueError as error:
        raise InputError(f"--scheduler: {error}") from None
    with client, parallel_config(backend="dask", n_jobs=-1):
        token = _ON_A_CLUSTER.set(True)
        try:
            yield
        finally:
            _ON_A_CLUSTER.reset(token)


def each(work: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
    """Return the results in order. Items carry their own seeds, so it is no matter where."""
    tasks = list(items)
    if len(tasks) == 1 and not _ON_A_CLUSTER.get():  # a local worker takes a second to start
        return [work(tasks[0])]
    return list(Parallel()(delayed(work)(item) for item in tasks))


def shares(items: Sequence[_T], least: int) -> list[Sequence[_T]]:
    """Cut a list into one stretch for each worker. Each is dear to begin, so it has ``least``."""
    count = min(effective_n_jobs(None), max(len(items) // least, 1))
    size = max(math.ceil(len(items) / count), 1)
    return [items[start : start + size] for start in range(0, len(items), size)]
