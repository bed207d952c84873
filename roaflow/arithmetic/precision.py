"""Arb keeps its precision, and the length of its series, in settings that the whole process shares."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

SERIES_TERMS = 16

_IN_USE = threading.RLock()


@contextmanager
def ball_arithmetic(bits: int) -> Iterator[None]:
    """Give this thread Arb to itself, at this precision, and put back what was set before."""
    with _IN_USE:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, SERIES_TERMS
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before
