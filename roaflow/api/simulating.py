"""`simulate`, and the upper bound of any subject that has a `Simulator`."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable
from typing import Any

from roaflow.api.certification import run_method
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Simulator
from roaflow.core.parts.registry import registry
from roaflow.core.parts.run import Progress
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.ode.model.system import finite_only
from roaflow.ode.read.describing import describe_norm
from roaflow.ode.simulate import simulation
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError
from roaflow.support.threads import single_blas_thread
from roaflow.support.validation import require_positive

_PROOF_SHARE = 0.25  # of the time, for a global proof that would leave nothing to search for


def simulator_for(subject: Subject) -> Simulator | None:
    parts: list[Simulator] = registry().parts("simulator")
    return next((each for each in reversed(parts) if isinstance(subject, each.subjects)), None)


def simulate(
    system: Subject, x0: Any, duration: float, stop: Callable[[Any], bool] | None = None
) -> tuple[Array, Any]:
    """Return the times and the states (as rows) of the trajectory from the perturbation `x0`.

    It ends before `duration` if ``stop(x)`` is true or at blow-up. It also ends, with a warning,
    after 400,000 steps or if the integrator fails.

    For a channel flow, `x0` is a `VelocityField` or its file, and the states are a list of 101 such fields.
    """
    if not (simulator := simulator_for(system)):
        return simulation.simulate(finite_only(system, "simulate"), x0, duration, stop)
    require_positive(duration=duration)
    if system.ranges:
        raise InputError(f"{system.label} is a range, and simulate needs one value of each parameter")
    with single_blas_thread():
        return simulator.simulate(system, x0, duration, stop)


def simulated_bound(
    simulator: Simulator, subject: Subject, max_seconds: float, progress: Progress | None, **options: Any
) -> UpperBound:
    """Ask the `simulator`, unless the subject is proved global. A range is taken at its high end."""
    started, notes = time.perf_counter(), list(subject.reading.notes)
    subject.require_stable()
    if (statement := _global_statement(subject, _PROOF_SHARE * max_seconds, progress)) is not None:
        found = UpperBound("none", None, None, statement)
    else:
        notes += [f"it was sought at {name} = {each.high:g}" for name, each in (subject.ranges or {}).items()]
        with single_blas_thread():
            found = simulator.upper_bound(
                subject,
                max_seconds=max_seconds,
                report=lambda text: progress(text, None) if progress else None,
                **options,
            )
        found = dataclasses.replace(found, message="; ".join([*notes, found.message]))
    return dataclasses.replace(found, seconds=time.perf_counter() - started, norm=describe_norm(subject))


def _global_statement(subject: Subject, max_seconds: float, progress: Progress | None) -> str | None:
    try:
        result = run_method(subject, "auto", max_seconds=max_seconds, progress=progress, only_global=True)
    except InputError:  # no method takes such a subject
        return None
    if result.interrupted:
        raise KeyboardInterrupt
    return result.message if result.status == "global" else None
