"""Errors, warnings and progress, all on standard error."""

import contextlib
import ctypes
import logging
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import typer

from roaflow.support.errors import InputError, ProofError, UnstableSystemError, describe_exception
from roaflow.support.formatting import describe_activity, printable

NO_PROOF, BAD_INPUT, INTERRUPTED = 1, 2, 130
_LOG_SECONDS = 20


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def divert_output() -> None:
    """Point the descriptor of standard output at standard error, for C libraries and child processes too."""
    _flush_output()
    os.dup2(2, 1)


def _flush_output() -> None:
    for stream in filter(None, (sys.stdout, sys.__stdout__)):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


@contextlib.contextmanager
def _output_diverted() -> Iterator[None]:
    original = os.dup(1)
    divert_output()
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush_output()
        os.dup2(original, 1)
        os.close(original)


@contextlib.contextmanager
def reporting(on_interrupt: str = "interrupted", *, runs_plugins: bool = True) -> Iterator[None]:
    """Turn errors into one line and an exit status, and keep a plugin's prints out of the results."""

    def show(message: Any, *_: Any, **__: Any) -> None:
        say(f"warning: {message}")

    try:
        with warnings.catch_warnings(), _output_diverted() if runs_plugins else contextlib.nullcontext():
            warnings.showwarning = show
            yield
    except ProofError as error:
        say(f"not proved: {error}")
        raise typer.Exit(NO_PROOF) from None
    except KeyboardInterrupt:
        say(on_interrupt)
        raise typer.Exit(INTERRUPTED) from None
    except Exception as error:
        logging.getLogger("roaflow").debug("the command failed", exc_info=True)
        text = f"error: {describe_exception(error)}"
        for line in (
            text.split("\n") if isinstance(error, UnstableSystemError) else [text]
        ):  # it has lines to paste
            say(line)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else NO_PROOF) from None


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[str, float | None], None]]:
    """A bar that shows only on a terminal. Call it with a text, and the fraction done or None."""
    if not sys.stderr.isatty():
        yield lambda text, fraction: None
        return
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
    from rich.text import Text

    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn(), console=console
    )
    task = bar.add_task(printable(label), total=None)
    with Live(bar, console=console, transient=True, refresh_per_second=10) as live:

        def update(text: str, fraction: float | None) -> None:
            first, *details = text.split("\n")
            bar.tasks[0].total = None if fraction is None else 1.0
            bar.update(
                task, description=f"{printable(label)}: {first}", completed=min(fraction or 0.0, 0.999)
            )
            live.update(Group(bar, *(Text(each, no_wrap=True, overflow="ellipsis") for each in details)))

        yield update


class SweepProgress:
    """Shows a sweep on a `bar`. A log gets a line for each case done, and the running ones now and then."""

    def __init__(self, bar: Callable[[str, float | None], None]) -> None:
        self._bar, self._counts, self._logged = bar, (0, 1), time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        self._counts = done, total
        if not sys.stderr.isatty():
            say(describe_activity(done, total, {}))

    def activity(self, activity: dict[str, str]) -> None:
        text = describe_activity(*self._counts, activity)
        self._bar(text, self._counts[0] / self._counts[1])
        if not sys.stderr.isatty() and activity and time.monotonic() >= self._logged + _LOG_SECONDS:
            self._logged = time.monotonic()
            print(text, file=sys.stderr, flush=True)
