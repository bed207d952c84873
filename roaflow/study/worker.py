"""The child process of `isolation`: runs the cases that arrive on its standard input."""

import importlib
import os
import pickle
import queue
import signal
import threading
import warnings
from typing import Any

from roaflow.core.parts.registry import register, registry
from roaflow.core.parts.run import Progress
from roaflow.study.isolation import CLOSED, Doing, read_messages, send_message
from roaflow.support.debugging import show_tracebacks_if_asked
from roaflow.support.errors import describe_exception

_IDLE_SECONDS = 30


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin may print or read; the protocol keeps the real pipes to itself.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    show_tracebacks_if_asked()
    inbox: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        read_messages(requests, inbox)
        os._exit(0)  # the parent is gone, even if it was killed

    said = ""

    def progress(text: str, fraction: float | None) -> None:
        nonlocal said
        if text != said:  # a method may report from a tight loop
            send_message(replies, Doing(said := text))

    threading.Thread(target=listen, daemon=True).start()
    with warnings.catch_warnings(action="ignore"):  # the parent has reported any broken plugin
        registry()
    for library in ("picos", "scipy.optimize"):  # loaded now, so that the first case is not charged for them
        importlib.import_module(library)
    while True:
        try:
            payload = inbox.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            payload = CLOSED
        if payload is CLOSED:
            os._exit(0)
        send_message(replies, said := "started")
        send_message(replies, _answer(payload, progress))


def _answer(payload: bytes, progress: Progress) -> bytes | str:
    try:
        case, parts = pickle.loads(payload)
        for part in parts:
            register(pickle.loads(part), replace=True)
    except Exception as error:
        return f"the worker process could not load the case: {describe_exception(error)}"
    return pickle.dumps(case.run(progress))


if __name__ == "__main__":
    main()
