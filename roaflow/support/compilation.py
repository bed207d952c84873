"""Numba, also where it has nowhere to keep its cache."""

import atexit
import functools
import importlib.util
import shutil
import tempfile
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


@functools.cache
def prepare_cache(package: str = "roaflow") -> bool:
    """Whether Numba can cache for this package. Read-only and with no home, it gets a temporary folder.

    Call this before importing a library that asks for the cache, as QICS does, or the import raises.
    """
    import numba

    # Numba chooses the folder by a function's file, so the probe claims to be from the package.
    origin = getattr(importlib.util.find_spec(package), "origin", None) or __file__
    probe = types.FunctionType(compiled.__code__.replace(co_filename=origin), globals())
    try:
        numba.njit(cache=True)(probe)
    except RuntimeError:
        try:
            numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="roaflow-")
        except OSError:
            return False
        atexit.register(shutil.rmtree, numba.config.CACHE_DIR, ignore_errors=True)
    return True


def compiled(function: _Function) -> _Function:
    import numba

    return cast(_Function, numba.njit(cache=prepare_cache(), nogil=True)(function))
