"""Numba, also where it has nowhere to keep its cache."""

import atexit
import functools
import shutil
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


@functools.cache
def prepare_cache() -> bool:
    """Whether Numba can cache. With a read-only install and no home, it gets a temporary folder.

    Call this before importing a library that asks for the cache, as QICS does, or the import raises.
    """
    import numba

    try:
        numba.njit(cache=True)(compiled)
    except RuntimeError:
        try:
            numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="roaflow-")
        except OSError:
            return False
        atexit.register(shutil.rmtree, numba.config.CACHE_DIR, ignore_errors=True)
    return True


def compiled(function: _Function) -> _Function:
    import numba

    return cast(_Function, numba.njit(cache=prepare_cache())(function))
