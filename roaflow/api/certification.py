"""`certify`: a radius within which every perturbation decays."""

import importlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from roaflow.api.continuing import Start
from roaflow.api.driver import Attempt, Driver
from roaflow.api.judging import Judgement
from roaflow.api.kinds import kind_of
from roaflow.api.loading import Source, load, with_limits
from roaflow.api.methods import require_takes
from roaflow.api.result import Result
from roaflow.api.verifying import Certificate, read_back
from roaflow.core.kind import Returning
from roaflow.core.model.subject import Limits, Subject
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.run import Progress, Run
from roaflow.core.parts.volume import GOALS, Goal
from roaflow.solvers.program import Backend
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike
from roaflow.support.formatting import describe_duration
from roaflow.support.notebook import notebook_line
from roaflow.support.threads import single_blas_thread

_OVERRUN = 10  # seconds past the budget, from which the result says why


def certify(
    system: Source,
    method: str | Method = "auto",
    *,
    solver: str | Backend | None = None,
    max_solves: int | None = None,
    max_seconds: float | None = None,
    progress: Progress | None = None,
    start: Certificate | Result | PathLike | None = None,
    on_proof: Callable[[Certificate], None] | None = None,
    limits: Limits | None = None,
    goal: Goal = "radius",
) -> Result:
    """Find and prove a radius within which every perturbation decays.

    Parameters
    ----------
    system : a system, or anything that `load` takes.
    method : a name, a composition ``"a+b/containment/search"``, or a `Method`.
    solver
        The SDP backend, which then does all the work. By default the method chooses: the joint path
        or its own backend, and SCS for what is too large for those.
    max_solves, max_seconds
        The method's budget, checked between its steps. When that is spent, or on Ctrl-C, the best
        candidate so far is proved. A method whose proof is slow leaves time for it.
    progress : called with a short text, and the fraction done or None. A notebook shows its own.
    start
        A certificate, its path or its result, to go on from: to a higher degree, with more time, or at
        a nearby parameter. The radius is never less than the start proves of this system.
    on_proof : called during a long run with each better certificate, which has passed the check.
    limits : inequalities in the model's states, such as ``"x <= 1"``, that every solution must obey.
    goal
        With ``volume``, seek the set of the largest volume within the limits, which still has a radius.
        The result then also has the simulated volume of the states that return.

    Raises
    ------
    InputError : the system is not linearly stable or is too large, or an argument is unusable.
    ProofError : what was proved does not agree with the equations as they were written.
    """
    subject = with_limits(load(system), limits)
    require_fitting_goal(goal, subject)
    driver = Driver(method, solver, max_solves, max_seconds, progress, goal)
    return run_method(driver, subject, start, on_proof)


def require_fitting_goal(goal: Any, subject: Subject) -> None:
    if goal not in GOALS:
        raise InputError(unknown_name("goal", str(goal), GOALS))
    if goal == "volume" and subject.dimension == math.inf:
        raise InputError(f"{subject.label} has infinitely many states, so its sets have no volume")


def run_method(
    driver: Driver,
    subject: Subject,
    start: Certificate | Result | PathLike | None = None,
    on_proof: Callable[[Certificate], None] | None = None,
    only_global: bool = False,
) -> Result:
    """Prepare the subject, make the attempt, and read back what that has proved."""
    require_takes(driver.method, subject)
    subject = kind_of(subject).prepared(subject)
    importlib.import_module("scipy.optimize")  # before the clock starts, so that no method is charged for it
    begun = None if start is None else Start(start, subject, driver.goal)
    # BLAS threads wait by spinning. But for the path's large factors, they cost more than they gain.
    with single_blas_thread(), notebook_line(subject.name) as line:
        driver.progress = driver.progress or line
        attempt = driver.attempt(subject, begun, on_proof, only_global)
        found, run = attempt.found, attempt.run
        if proof := found.certificate:
            read_back(proof, subject)
        remarks, basin = _remarks(driver, subject, attempt), Returning()
        if proof and not proof.is_global and driver.goal == "volume":
            basin = _returning(proof, driver.progress)
        is_plain = not (found.message or run.advice or attempt.ending.cause) and driver.goal == "radius"
        if proof and found.status == "verified" and is_plain:
            run.advice = kind_of(subject).advice(proof, attempt.candidate)
    result = _result(subject, driver.method, run, found, attempt.ending, [*remarks, basin.remark])
    return replace(result, goal=driver.goal, basin_volume=basin.volume, window=basin.window)


def _returning(proof: Certificate, progress: Progress | None) -> Returning:
    report = progress or (lambda *_: None)
    try:
        return kind_of(proof.system).returning(proof.system, lambda: report("simulating the basin", None))
    except KeyboardInterrupt:  # which must not cost the proof
        return Returning(remark="the simulation of the basin was interrupted")


def _remarks(driver: Driver, subject: Subject, attempt: Attempt) -> list[str]:
    found, ending, candidate, run, searched, seen, handed = attempt
    wanted_global = run.only_global or bool(candidate and candidate.is_global and not subject.limits)
    is_stuck = not run.only_global and (found.status == "unproved" or ending.how is How.INFEASIBLE)
    return [
        "" if handed is seen else f"the method takes no range, and ran at {seen.describe_corner(handed)}",
        kind_of(subject).obstacles(
            seen, wanted_global and found.status != "global", is_stuck, driver.fails_on
        ),
        kind_of(subject).what_else_bounds(found.certificate) if found.status == "verified" else "",
        "the method did not read the goal, so it sought a radius"
        * (driver.goal == "volume" and not run.has_read_goal),
        run.remark,
        _describe_overrun(run, searched),
    ]


def _describe_overrun(run: Run, searched: float) -> str:
    """A check cannot be cut short, so a small budget may not hold it."""
    if run.max_seconds is None or run.seconds - max(searched, run.max_seconds) < _OVERRUN:
        return ""
    return (
        f"the proof and its check took {describe_duration(run.seconds - searched)}, which ran past the budget"
    )


def _result(
    subject: Subject, method: Method, run: Run, found: Judgement, ending: Ending, remarks: list[str]
) -> Result:
    return Result(
        model=subject.name,
        parameters=subject.parameters,
        method=method.name,
        status=found.status,
        message="; ".join(filter(None, [*subject.reading.notes, ending.cause, found.message, *remarks])),
        certificate=found.certificate,
        claimed_radius=found.claimed_radius,
        counterexample=None
        if found.counterexample is None
        else subject.in_model_states(found.counterexample),
        finite_radius=found.finite_radius,
        equilibrium=subject.model_equilibrium,
        residual=subject.residual,
        norm=kind_of(subject).norm(subject),
        solver="+".join(run.solvers) or None,
        sdp_solves=run.solves,
        seconds=run.seconds,
        history=run.history,
        ending=ending,
        ranges=None if subject.ranges is None else dict(subject.ranges),
        chose=run.chose or None,
        path_steps=run.tally["path_steps"],
        handovers=run.tally["handovers"],
        advice=run.advice if found.status == "verified" and not found.message else "",
        statement=found.theorem.statement if found.theorem and found.status == "global" else "",
    )
