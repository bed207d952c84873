"""A line of progress in a Jupyter notebook. Rich can show one there only if ipywidgets is installed."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_PAUSE = 1.0  # seconds before the line first shows, and between its updates


@contextlib.contextmanager
def notebook_line(label: str) -> Iterator[Callable[[str, float | None], None] | None]:
    """A progress function whose line is cleared at the end, or None outside a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        yield None
        return
    handle: Any = None
    due = time.monotonic() + _PAUSE

    def show(text: str, fraction: float | None) -> None:
        nonlocal handle, due
        if time.monotonic() >= due:
            data, due = {"text/plain": f"{label}: {text}"}, time.monotonic() + _PAUSE
            if handle:
                handle.update(data, raw=True)
            handle = handle or sys.modules["IPython.display"].display(data, raw=True, display_id=True)

    try:
        yield show
    finally:
        if handle:
            handle.update({"text/plain": ""}, raw=True)
