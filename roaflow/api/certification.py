"""`certify`: a method proposes, a prover proves, and the checker decides."""

from __future__ import annotations

import importlib
import logging
from collections.abc import Callable

from roaflow.api.continuing import Interim, Start
from roaflow.api.judging import Judgement, extent_of, judge
from roaflow.api.loading import Source, load
from roaflow.api.result import Result
from roaflow.api.verifying import read_back
from roaflow.core.check.proof import Certificate
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import BudgetSpent, Progress, Run, Step
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.preparation import for_methods, prepared
from roaflow.ode.prove.sprocedure.method import require_takes, resolve_method
from roaflow.ode.read.describing import describe_norm
from roaflow.ode.read.equations.limits import Limits, with_limits
from roaflow.ode.words.obstacles import describe_obstacles, describe_room
from roaflow.solvers.program import Backend
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, NoCandidate, describe_exception
from roaflow.support.files import PathLike
from roaflow.support.formatting import describe_duration
from roaflow.support.notebook import notebook_line
from roaflow.support.progress import shown_by
from roaflow.support.threads import single_blas_thread

_OVERRUN = 10  # seconds past the budget, from which the result says why
_log = logging.getLogger("roaflow")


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

    Raises
    ------
    InputError : the system is not linearly stable or is too large, or an argument is unusable.
    ProofError : what was proved does not agree with the equations as they were written.
    """
    return run_method(
        with_limits(load(system), limits), method, solver, max_solves, max_seconds, progress, start, on_proof
    )


def run_method(
    subject: Subject,
    method: str | Method,
    solver: str | Backend | None = None,
    max_solves: int | None = None,
    max_seconds: float | None = None,
    progress: Progress | None = None,
    start: Certificate | Result | PathLike | None = None,
    on_proof: Callable[[Certificate], None] | None = None,
    only_global: bool = False,
) -> Result:
    """Prepare the subject, let the method propose, and have the judge prove and check."""
    chosen = resolve_method(method)
    backend = lookup("backend", chosen.solver if solver is None else solver)
    backend.require_available()
    require_takes(chosen, subject)
    subject = prepared(subject)
    importlib.import_module("scipy.optimize")  # before the clock starts, so that no method is charged for it
    for_large = lookup("backend", "scs") if solver is None else None
    begun = None if start is None else Start(start, subject)
    # BLAS threads wait by spinning. But for the path's large factors, they cost more than they gain.
    with single_blas_thread(), notebook_line(subject.name) as line:
        progress = progress or line
        posed = subject if chosen.proves_limits else for_methods(subject)
        handed = posed if chosen.takes_ranges else hardest_corner(posed)
        run = Run(handed, backend, max_solves, max_seconds, progress, for_large)
        run.only_global, run.start = only_global, begun.certificate if begun else None
        if on_proof:
            run.between_steps = Interim(subject, run, on_proof, begun.floor if begun else 0.0)
        candidate, ending = propose(chosen, handed, run)
        searched = run.seconds
        candidate = None if only_global and candidate and not candidate.is_global else candidate
        if run.history and run.history[-1].solves < run.solves:
            run.history.append(Step(run.solves, run.seconds, run.radius))
        if progress:
            progress("proving", None)
        with shown_by(progress):
            found = _judge_or_fall_back(subject, candidate, run) if candidate else Judgement("failed")
        if only_global and found.status == "verified":  # a global claim that was cut down
            found = Judgement("unproved", found.message, fault=found.fault)
        found = begun.or_better(found, run) if begun else found
        if found.certificate:
            read_back(found.certificate, subject)
        ending = ending.unless_broken(run.backend.fault).unless_broken(found.fault)
        remarks = describe_obstacles(
            posed,
            handed,
            missed_global=(only_global or bool(candidate and candidate.is_global and not subject.limits))
            and found.status != "global",
            is_stuck=not only_global and (found.status == "unproved" or ending.how is How.INFEASIBLE),
            fails_alone=lambda each: (
                propose(chosen, each, Run(each, backend, 1, 1.0))[1].how is How.INFEASIBLE
            ),
        )
        remarks.append(_describe_overrun(run, searched))
        if found.status == "verified" and not (found.message or run.advice or ending.cause):
            run.advice = describe_room(subject, extent_of(found.certificate), candidate)
    return _result(subject, chosen, run, found, ending, remarks)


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
        norm=describe_norm(subject),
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
        statement=found.verdict.statement if found.verdict and found.status == "global" else "",
    )


def _judge_or_fall_back(subject: Subject, candidate: Candidate, run: Run) -> Judgement:
    """If a polynomial ``V``, unrefuted, proves less than the quadratic one before it, that one stands."""
    found = judge(subject, candidate, run.backend)
    proved = extent_of(found.certificate)
    if (
        run.reserve is None
        or found.status in ("refuted", "failed")
        or proved >= run.reserve.claimed_radius(subject)
    ):
        return found
    fallback = judge(subject, run.reserve, run.backend)
    if extent_of(fallback.certificate) <= proved:
        return found
    return fallback._replace(message=f"the quadratic V stands, since for the polynomial one {found.message}")


def propose(method: Method, system: Subject, run: Run) -> tuple[Candidate | None, Ending]:
    """Return the method's candidate, or its best so far if it was cut short, and how it ended."""

    def cut_short(how: How, cause: str) -> tuple[Candidate | None, Ending]:
        if run.history:
            return run.best(), Ending(how, cause)
        return None, Ending(how, f"{cause}, with nothing found")

    try:
        candidate = method.propose(system, run)
    except BudgetSpent as stop:
        return cut_short(How.OUT_OF_BUDGET, str(stop))
    except KeyboardInterrupt:
        return cut_short(How.INTERRUPTED, "interrupted")
    except InputError:
        raise
    except NoCandidate as reason:
        return None, Ending(How.INFEASIBLE, str(reason))
    except Exception as error:
        _log.debug("the method %s raised", method.name, exc_info=True)
        return cut_short(How.BROKEN, f"the method raised {describe_exception(error)}")
    if not isinstance(candidate, Candidate):
        return None, Ending(How.BROKEN, f"the method returned {type(candidate).__name__}, not a Candidate")
    return candidate, Ending()
