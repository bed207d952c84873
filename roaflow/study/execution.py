"""Sends cases to an executor, and yields their outcomes as they finish."""

import contextlib
import functools
import pickle
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait

import cloudpickle

from roaflow.api.result import Status
from roaflow.core.parts.registry import registry
from roaflow.study.cases import Case, Outcome
from roaflow.study.isolation import end_sweep, run_isolated
from roaflow.support.errors import InputError, describe_exception
from roaflow.support.threads import usable_cores


@contextlib.contextmanager
def open_executor(jobs: int | None, scheduler: str | None, executor: Executor | None) -> Iterator[Executor]:
    if executor is not None:
        yield executor
    elif scheduler is None:
        with ThreadPoolExecutor(jobs or usable_cores()) as threads:
            yield threads
    else:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask; install roaflow with the dask extra") from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            needs = (
                "; a tls:// address needs certificates, under distributed.comm.tls in Dask's configuration"
            )
            raise InputError(
                f"cannot reach the Dask scheduler at {scheduler}: {error}"
                + needs * scheduler.startswith("tls")
            ) from None
        with client:
            yield client.get_executor(pure=False)


def run_cases(
    cases: dict[str, Case],
    executor: Executor,
    timeout: float | None,
    cut_short: dict[str, Status],
    show: Callable[[dict[str, str]], None],
) -> Generator[tuple[str, Outcome], None, None]:
    """Each key with its outcome. Whatever happens to a case becomes a failed outcome.

    If the sweep ends early, `cut_short` gets the status of each case that has no outcome.
    `show` gets what each running case is doing, by its label. Only threads of this process can tell that.
    """
    sweep = uuid.uuid4().hex
    parts = []
    for part in registry().added_by_hand():
        with contextlib.suppress(Exception):  # a part that cannot travel matters only to a case that needs it
            parts.append(cloudpickle.dumps(part))
    pending: dict[Future[bytes | str], str] = {}
    doing: dict[str, str] = {}
    is_local = isinstance(executor, ThreadPoolExecutor)
    cut_short |= dict.fromkeys(cases, "not started")
    try:
        for key, case in cases.items():
            try:
                tell = functools.partial(doing.__setitem__, key) if is_local else None
                payload = cloudpickle.dumps((case, parts))
                pending[executor.submit(run_isolated, sweep, payload, timeout, tell)] = key
            except Exception as error:
                yield (
                    key,
                    case.failure(
                        f"the case could not be sent to a worker process: {describe_exception(error)}"
                    ),
                )
        while pending:
            show({cases[key].label: doing[key] for key in pending.values() if key in doing})
            # On Windows, Ctrl-C cannot end a wait that has no timeout.
            for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                key = pending.pop(future)
                cut_short[key] = "interrupted"
                try:
                    reply = future.result()
                except Exception as error:
                    reply = f"the executor lost the case: {describe_exception(error)}"
                yield key, cases[key].failure(reply) if isinstance(reply, str) else pickle.loads(reply)
    finally:
        for future, key in pending.items():
            # Only a thread pool's answer tells a waiting case from a running one.
            status: Status = "not started" if future.cancel() else "interrupted"
            cut_short[key] = status if is_local else "unfinished"
        end_sweep(sweep)
