"""`simulate` and `upper_bound`, by any `Simulator` that takes the subject, or else by its kind."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from roaflow.api.certification import run_method
from roaflow.api.driver import Driver
from roaflow.api.judging import judge
from roaflow.api.kinds import kind_of
from roaflow.api.loading import Source, load, with_limits
from roaflow.channel.read.velocity import VelocityField
from roaflow.core.model.subject import Limits, Subject
from roaflow.core.parts.interfaces import Simulator
from roaflow.core.parts.registry import registry
from roaflow.core.parts.run import Progress
from roaflow.core.parts.upper_bound import BoundQuestion, UpperBound
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.files import PathLike
from roaflow.support.notebook import notebook_line
from roaflow.support.threads import single_blas_thread
from roaflow.support.validation import require_positive

MAX_STARTS = 100_000
_SIMULATED_SECONDS = 900.0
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

    For a map, `duration` counts steps.
    For a channel flow, `x0` is a `VelocityField` or its file, and the states are a list of 101 such fields.
    """
    if not (simulator := simulator_for(system)):
        return kind_of(system).simulate(system, x0, duration, stop)
    require_positive(duration=duration)
    if system.ranges:
        raise InputError(f"{system.label} is a range, and simulate needs one value of each parameter")
    with single_blas_thread():
        return simulator.simulate(system, kind_of(system).read_start(system, x0), duration, stop)


def upper_bound(
    system: Source,
    *,
    starts: int = 48,
    seed: int = 0,
    transition: float | None = None,
    max_seconds: float | None = None,
    state: ArrayLike | Mapping[str, float] | VelocityField | PathLike | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> UpperBound:
    """Search for the smallest perturbation that does not return.

    A trajectory counts as returned once it enters the set that the method ``auto`` finds.

    Times here are in units of the slowest linear decay. An escape blows up, settles elsewhere, is still
    chaotic after 200, or still moves irregularly after 3,200. An edge must be kept away for 50 more, by a
    relative nudge of at most 1e-5 in each. Being slow is no evidence. From 40 states, the search begins in
    subspaces that symmetries fix, and a state that breaks those may be smaller.

    A channel flow has a search of its own, which takes one start for each 12 `starts`, and by default up to
    900 seconds in all. Its `state` is a `VelocityField`, or the file of one.

    Parameters
    ----------
    starts, seed : how many rays to scan, and the seed of their directions.
    transition : look instead for the smallest perturbation whose norm grows to this amplitude.
    max_seconds
        The search ends after this long, and has 70% as long again to confirm its best states. By default
        it is 120. The corners of a range share that time, and the least of their bounds stands.
    state
        A known state to start from, such as an equilibrium: every entry, or some by name. It is tried both
        as a perturbation and as a state of the model.
    progress : as for `certify`. Its text has the best bound so far.
    limits : as for `certify`. A solution that breaks one counts as not returning.
    """
    started = time.perf_counter()
    subject = with_limits(load(system), limits)
    require_positive(starts=starts, transition=transition, max_seconds=max_seconds)
    if starts > MAX_STARTS:
        raise TooLargeError(f"starts is {starts}, and the limit is {MAX_STARTS}")
    if seed < 0:
        raise InputError(f"seed must not be negative, and is {seed}")
    with single_blas_thread(), notebook_line(subject.name) as line:
        question = BoundQuestion(starts, seed, transition, max_seconds, state, progress or line)
        if simulator := simulator_for(subject):
            found = _simulated_bound(simulator, subject, question)
        else:
            found = kind_of(subject).upper_bound(subject, question, judge)
    return replace(found, seconds=time.perf_counter() - started)


def _simulated_bound(simulator: Simulator, subject: Subject, question: BoundQuestion) -> UpperBound:
    """Ask the `simulator`, unless the subject is proved global. A range is taken at its high end."""
    if question.transition is not None:
        raise InputError(f"transition does not apply to {subject.kind}, as no amplitude defines their edge")
    kind, progress, max_seconds = (
        kind_of(subject),
        question.progress,
        question.max_seconds or _SIMULATED_SECONDS,
    )
    state = None if question.state is None else kind.read_start(subject, question.state)
    kind.prepared(subject)
    if (statement := _global_statement(subject, _PROOF_SHARE * max_seconds, progress)) is not None:
        return UpperBound("none", None, None, statement, norm=kind.norm(subject))
    found = simulator.upper_bound(
        subject,
        starts=question.starts,
        seed=question.seed,
        max_seconds=max_seconds,
        state=state,
        report=lambda text: progress(text, None) if progress else None,
    )
    places = [f"it was sought at {name} = {each.high:g}" for name, each in (subject.ranges or {}).items()]
    message = "; ".join([*subject.reading.notes, *places, found.message])
    return replace(found, message=message, norm=kind.norm(subject))


def _global_statement(subject: Subject, max_seconds: float, progress: Progress | None) -> str | None:
    try:
        result = run_method(
            Driver("auto", max_seconds=max_seconds, progress=progress), subject, only_global=True
        )
    except InputError:  # no method takes such a subject
        return None
    if result.interrupted:
        raise KeyboardInterrupt
    return result.message if result.status == "global" else None
