"""Keeps BLAS from using threads where they cost more than they give.

NumPy, SciPy and CVXOPT each bring their own BLAS, and the pools would fight for the cores. QICS starts
threads of its own, which ``NUMBA_NUM_THREADS`` limits.
"""

import functools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from threadpoolctl import ThreadpoolController

from roaflow.support.cgroups import core_limits

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_MOST_THREADS = 8  # for a factorisation
_BLAS_USERS = ("numpy", "scipy.linalg", "cvxopt", "scs", "scs._scs_mkl")
_core_limits = functools.cache(core_limits)  # a step of the path asks, and must not read files


@functools.cache
def _controller(loaded: tuple[str, ...]) -> Any:
    """Each of `loaded` brings its own BLAS, and a controller sees only those loaded before it."""
    return ThreadpoolController()


def single_blas_thread(when: bool = True) -> AbstractContextManager[Any]:
    """A context in which every BLAS loaded so far runs on one thread."""
    return blas_threads(1) if when else nullcontext()


def blas_threads(count: int) -> AbstractContextManager[Any]:
    loaded = tuple(name for name in _BLAS_USERS if name in sys.modules)
    return _controller(loaded).limit(limits=count, user_api="blas")


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *_core_limits()])


def spare_threads(most: float = _MOST_THREADS) -> int:
    """How many threads one large task may use. A study's workers and users limit it alike."""
    limits = [os.environ.get(name, "") for name in THREAD_LIMITS]
    return int(min([usable_cores(), most, *(max(int(each), 1) for each in limits if each.isdecimal())]))


def in_threads(work: Callable[[int], None], count: int) -> None:
    """Run ``work(0)`` to ``work(count - 1)`` at once."""
    if count == 1:
        return work(0)
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(work, range(count)))
