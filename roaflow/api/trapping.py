"""`trap`: a ball in which solutions end."""

import functools
import time
from dataclasses import replace
from typing import Any

from roaflow.api.driver import Driver
from roaflow.api.loading import Source, load_forced
from roaflow.api.methods import resolve_method
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.run import Progress
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.trapping import find_trap
from roaflow.ode.words.trap import Trap
from roaflow.solvers.program import Backend
from roaflow.support.ending import How
from roaflow.support.notebook import notebook_line
from roaflow.support.threads import single_blas_thread


def trap(
    model: Source,
    /,
    method: str | Method = "trapping",
    *,
    parameters: dict[str, Any] | None = None,
    solver: str | Backend | None = None,
    progress: Progress | None = None,
    **others: Any,
) -> Trap:
    """Prove that solutions end in a ball. It takes the equations as given, and needs no equilibrium.

    `others` and `parameters` set the model's parameters, and may be ranges. The method ``trapping`` hands
    over to ``boxes`` for equations with functions, and for a few states where it finds nothing.
    """
    forced, chosen = load_forced(model, **(parameters or {}) | others), resolve_method(method)
    began = time.perf_counter()
    with single_blas_thread(), notebook_line(forced.name) as line:
        report = progress or line or (lambda *_: None)
        found = find_trap(forced, chosen, functools.partial(_attempt, solver, report), report)
    return replace(found, seconds=time.perf_counter() - began)


def _attempt(solver: str | Backend | None, report: Progress, method: Method, forced: ForcedSystem) -> Trap:
    attempt = Driver(method, solver or method.solver, progress=report).attempt(forced)
    if attempt.ending.how is How.INTERRUPTED:
        raise KeyboardInterrupt
    found = attempt.found
    remarks = dict.fromkeys([attempt.ending.cause, "" if found.theorem else found.message])
    return Trap(forced, found.theorem, "; ".join(filter(None, remarks)), attempt.ending.how is How.BROKEN)
