"""Compile loops with Numba. Importing this module loads it, which the daemon must not do."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

_P = ParamSpec("_P")
_T = TypeVar("_T")
_PACKAGES_OF_RULES = "catalog", "science", "forecasting"


@cache
def _rules_digest() -> str:
    """Identify all the source from which a compiled loop can take a constant or a function."""
    root = Path(__file__).parents[1]
    files = sorted(file for name in _PACKAGES_OF_RULES for file in (root / name).rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


def compiled(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Compile at the first call, and let other threads run meanwhile.

    The code is kept for the next process if there is a folder to keep it in.
    """
    # Numba finds kept code by this name, and checks only the function's own file. After an
    # upgrade, it would go on with the old values of all that the file imports.
    function.__qualname__ += f"_{_rules_digest()}"
    try:
        made = numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # the file system is read-only
        made = numba.njit(nogil=True, error_model="numpy")(function)
    return cast("Callable[_P, _T]", made)
