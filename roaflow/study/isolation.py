"""Runs each case in a child process, so that a crash or a timeout costs only that case.

An executor cannot kill one of its own tasks, and one dead worker breaks a whole process pool. So
whatever the executor, its task only minds a child. The child is a fresh interpreter, which also
spares a user's script the need for a ``__main__`` guard.

No library does this. loky has no time limit for a task. pebble builds on `multiprocessing`, which is
unsafe to fork from threads, and cannot start children in a Dask worker's daemon process.
"""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from roaflow.support.threads import THREAD_LIMITS

_POLL_SECONDS = 0.5
CLOSED = object()


class Doing(NamedTuple):
    """A message from a child whose case is still running."""

    text: str


def read_messages(stream: IO[bytes], messages: queue.Queue[Any]) -> None:
    """Move pickled messages to a queue, and then `CLOSED`."""
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(CLOSED)


def send_message(stream: IO[bytes], message: Any) -> None:
    pickle.dump(message, stream)
    stream.flush()


class _Child:
    def __init__(self, sweep: str) -> None:
        self.sweep = sweep
        paths = os.pathsep.join(os.path.abspath(each) for each in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "roaflow.study.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(THREAD_LIMITS, "1") | {"PYTHONPATH": paths},
            # Ctrl-C is the parent's to handle. The first does that on POSIX, and the second on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.replies: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=read_messages, args=(self._process.stdout, self.replies), daemon=True).start()

    def start(self, payload: bytes) -> bool:
        """Hand over a case. False if the child had gone, as it does after a while idle."""
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):
            send_message(self._process.stdin, payload)
        return self.replies.get() is not CLOSED

    def stop(self) -> str:
        """End the child, and say how it ended."""
        assert self._process.stdin
        self._process.kill()
        code = self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        return f"exit status {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


class _Children:
    """The children of this process. One is reused only within its sweep, so that it never runs stale code."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._busy: dict[_Child, bool] = {}
        self._ended: set[str] = set()

    def take(self, sweep: str) -> _Child | None:
        with self._lock:
            if sweep in self._ended:
                return None
            idle = [child for child, busy in self._busy.items() if not busy]
            for stale in [child for child in idle if child.sweep != sweep]:
                del self._busy[stale]
                stale.stop()
            child = next((child for child in idle if child.sweep == sweep), None) or _Child(sweep)
            self._busy[child] = True
            return child

    def release(self, child: _Child) -> None:
        with self._lock:
            self._busy[child] = False

    def discard(self, child: _Child) -> str:
        with self._lock:
            self._busy.pop(child, None)
            return child.stop()

    def end(self, sweep: str) -> None:
        with self._lock:
            self._ended.add(sweep)
            ours = [child for child in self._busy if child.sweep == sweep]
        for child in ours:
            self.discard(child)


_children = _Children()
end_sweep = _children.end


def run_isolated(
    sweep: str, payload: bytes, timeout: float | None, tell: Callable[[str], None] | None = None
) -> bytes | str:
    """The pickled outcome of a pickled case, or why there is none. Start-up is not timed.

    `tell` gets what the case is doing, whenever that changes.
    """
    tell = tell or (lambda text: None)
    tell("starting")
    ending = "the sweep had ended"
    for _ in range(3):
        child = _children.take(sweep)
        if child is None:
            break
        if not child.start(payload):
            ending = _children.discard(child)
            continue
        try:
            reply = _await_reply(child, timeout, tell)
        except BaseException:  # as when Ctrl-C reaches a process pool
            _children.discard(child)
            raise
        if reply is None:
            _children.discard(child)
            return "the sweep was cancelled" if _is_cancelled() else f"timed out after {timeout:g} seconds"
        if reply is CLOSED:
            return f"the worker process crashed ({_children.discard(child)})"
        _children.release(child)
        return reply
    return f"no worker process could be started ({ending})"


def _await_reply(child: _Child, timeout: float | None, tell: Callable[[str], None]) -> Any:
    """The child's reply, or None once the time is up or nobody waits for it."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    while (left := deadline - time.monotonic()) > 0 and not _is_cancelled():
        with contextlib.suppress(queue.Empty):
            if not isinstance(reply := child.replies.get(timeout=min(left, _POLL_SECONDS)), Doing):
                return reply
            tell(reply.text)
    return None


def _is_cancelled() -> bool:
    """Dask cannot stop a running task. It only marks it, when the client cancels it or goes away."""
    if "distributed" not in sys.modules:
        return False
    try:
        worker = sys.modules["distributed"].get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
    except (ValueError, KeyError):  # this thread is not running a task of Dask's
        return False
    return task is None or task.state == "cancelled"
