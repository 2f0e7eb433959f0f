"""Compile loops with Numba. Importing this module loads it, which the daemon must not do."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_P = ParamSpec("_P")
_T = TypeVar("_T")


class _HealingCache(FunctionCache):
    """Numba's cache, in which a damaged file counts as a missing one.

    Numba itself raises an error at such a file, and has no public way to replace it.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise almost anything
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        for _ in range(2):
            with suppress(Exception):
                super().save_overload(sig, data)  # type: ignore[no-untyped-call]
                return
            # Empty the index. It is damaged, or it now names a file that could not be written.
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]


def compiled(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Compile at the first call, and let other threads run meanwhile.

    The code is kept for the next process if there is a folder to keep it in.
    """
    made: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # the file system is read-only
        # This is all that ``cache=True`` does.
        made._cache = _HealingCache(function)  # type: ignore[no-untyped-call]
    return cast("Callable[_P, _T]", made)
