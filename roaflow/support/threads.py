"""Keeps BLAS from using threads where they cost more than they give."""

import functools
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from threadpoolctl import ThreadpoolController

_BLAS_USERS = ("numpy", "scipy.linalg", "cvxopt", "scs", "scs._scs_mkl")


@functools.cache
def _controller(loaded: tuple[str, ...]) -> Any:
    """Each of `loaded` brings its own BLAS, and a controller sees only those loaded before it."""
    return ThreadpoolController()


def single_blas_thread(when: bool = True) -> AbstractContextManager[Any]:
    """A context in which every BLAS loaded so far runs on one thread."""
    if not when:
        return nullcontext()
    loaded = tuple(name for name in _BLAS_USERS if name in sys.modules)
    return _controller(loaded).limit(limits=1, user_api="blas")
