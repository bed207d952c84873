"""Compiles the inner loops with Numba. That is slow to load, so import this late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # the install is read-only, and there is no home for the cache
        return cast(_Function, numba.njit(nogil=True)(function))
