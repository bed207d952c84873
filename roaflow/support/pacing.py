"""Keeps the checks that are made during a long search to about a tenth of its time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_PAUSE_PER_CHECK = 10


class Pacer:
    """The first check is due after so many `seconds`, and each later one after a pause."""

    def __init__(self, seconds: float = 0.0) -> None:
        self._due = time.perf_counter() + seconds

    @property
    def is_due(self) -> bool:
        return time.perf_counter() >= self._due

    @contextmanager
    def checking(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._due = began + (1 + _PAUSE_PER_CHECK) * (time.perf_counter() - began)
