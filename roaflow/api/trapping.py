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
from roaflow.ode.trapping import find_local_trap, find_trap
from roaflow.ode.words.trap import Trap
from roaflow.solvers.program import Backend
from roaflow.support.ending import How
from roaflow.support.errors import InputError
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
    local: bool = False,
    **others: Any,
) -> Trap:
    """Prove that solutions end in a ball. It takes the equations as given, and needs no equilibrium.

    `others` and `parameters` set the model's parameters, and may be ranges. The method ``trapping`` hands
    over to ``boxes`` for equations with functions, and for a few states where it finds nothing.
    A `local` trap is a small ball about the model's own equilibrium, and a large one from which solutions
    reach it. With ranges, that is the equilibrium in the middle of them. It is proved by boxes.
    """
    forced, chosen = load_forced(model, **(parameters or {}) | others), resolve_method(method)
    began = time.perf_counter()
    with single_blas_thread(), notebook_line(forced.name) as line:
        report = progress or line or (lambda *_: None)
        attempt = functools.partial(_attempt, solver, report, "local" if local else "radius")
        found = (
            find_local_trap(forced, chosen, attempt, report)
            if local
            else find_trap(forced, chosen, attempt, report)
        )
    return replace(found, seconds=time.perf_counter() - began)


def _attempt(
    solver: str | Backend | None, report: Progress, goal: str, method: Method, forced: ForcedSystem
) -> Trap:
    attempt = Driver(method, solver or method.solver, progress=report, goal=goal).attempt(forced)
    if goal == "local" and not attempt.run.has_read_goal and attempt.found.theorem:
        raise InputError(f"the method {method.name} finds no local trap; use the method 'boxes'")
    if attempt.ending.how is How.INTERRUPTED:
        raise KeyboardInterrupt
    found = attempt.found
    remarks = dict.fromkeys([attempt.ending.cause, attempt.run.remark if found.theorem else found.message])
    return Trap(forced, found.theorem, "; ".join(filter(None, remarks)), attempt.ending.how is How.BROKEN)
