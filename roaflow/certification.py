"""`certify`: a method proposes, a prover proves, and the checker decides."""

from __future__ import annotations

import contextlib
import importlib
import logging
from typing import Any, NamedTuple

import numpy as np

from roaflow.composition import resolve_method
from roaflow.describing import describe_norm
from roaflow.dynamics.counterexample import find_counterexample
from roaflow.errors import InputError, NoCandidate, ProofError, describe_exception
from roaflow.geometry import inner_radius, symmetrize, whitening
from roaflow.interfaces import Candidate, Method
from roaflow.lmi.program import Backend, Solver
from roaflow.loading import Source, load
from roaflow.lossless import nearly_conserves
from roaflow.proof import Certificate, GlobalWitness, Verdict
from roaflow.proof.checker import NotLossless, check
from roaflow.proof.finite import finite_certificate
from roaflow.proof.prover import find_certificate
from roaflow.proof.verdict import NOT_GLOBAL
from roaflow.registry import lookup
from roaflow.result import Result
from roaflow.run import BudgetSpent, Progress, Run, Step
from roaflow.system import Array, QuadraticSystem
from roaflow.validation import real_array

_log = logging.getLogger("roaflow")
_NEARLY_ALL = 0.995


def certify(
    system: Source,
    method: str | Method = "auto",
    *,
    solver: str | Backend | None = None,
    max_solves: int | None = None,
    max_seconds: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find and prove a radius within which every perturbation decays.

    Parameters
    ----------
    system : a system, or anything that `load` takes.
    method : a name, a composition ``"a+b/containment/search"``, or a `Method`.
    solver : the SDP backend; the method's own by default.
    max_solves, max_seconds
        The method's budget, checked between its steps. When that is spent, or on Ctrl-C, the best
        candidate so far is proved. The proof is not counted.
    progress : called with a short text, and the fraction done or None.

    Raises
    ------
    InputError : the system is not linearly stable or is too large, or an argument is unusable.
    """
    system = load(system)
    chosen = resolve_method(method)
    backend = lookup("backend", chosen.solver if solver is None else solver)
    backend.require_available()
    system.require_stable()
    importlib.import_module("scipy.optimize")  # before the clock starts, so that no method is charged for it
    run = Run(system, backend, max_solves, max_seconds, progress)
    candidate, note, interrupted, errored = _propose(chosen, system, run)
    if run.history and run.history[-1].solves < run.solves:
        run.history.append(Step(run.solves, run.seconds, run.history[-1].radius))
    if progress:
        progress("proving", None)
    outcome = _judge(system, candidate, run.backend.solve) if candidate else {"status": "failed"}
    outcome["message"] = "; ".join(filter(None, [run.backend.fault, note, outcome.get("message")]))
    return Result(
        model=system.name,
        parameters=system.parameters,
        method=chosen.name,
        equilibrium=system.equilibrium,
        residual=system.residual,
        norm=describe_norm(system),
        solver=backend.name if run.solves else None,
        sdp_solves=run.solves,
        seconds=run.seconds,
        history=run.history,
        interrupted=interrupted,
        errored=errored or bool(run.backend.fault),
        **outcome,
    )


def returning_set(system: QuadraticSystem, max_seconds: float) -> tuple[Array | None, str, bool]:
    """A ``P`` whose set returns, for the search for an upper bound; a note; and whether something broke.

    It goes unchecked, as the check can outlast a budget, and a set too large only makes the bound larger.
    """
    method = resolve_method("auto")
    system.require_stable()
    run = Run(system, lookup("backend", method.solver), 1, max_seconds)
    candidate, note, interrupted, errored = _propose(method, system, run)
    if interrupted:
        raise KeyboardInterrupt
    P = None if candidate is None else candidate.P
    if candidate and candidate.is_global:
        outcome = _judge(system, candidate, run.backend.solve)
        if outcome["status"] == "global":
            return None, outcome["message"], False
        P, note = outcome["certificate"].P if "certificate" in outcome else None, outcome["message"]
    if P is None:
        return None, f"no certified set was found to start from: {run.backend.fault or note}", errored
    return P, run.backend.fault, errored or bool(run.backend.fault)


class _Proposal(NamedTuple):
    """A method's candidate, if any, and how the method ended if not normally."""

    candidate: Candidate | None
    note: str = ""
    interrupted: bool = False
    errored: bool = False


def _propose(method: Method, system: QuadraticSystem, run: Run) -> _Proposal:
    def cut_short(note: str, interrupted: bool = False, errored: bool = False) -> _Proposal:
        if run.history:
            return _Proposal(run.best(), note, interrupted, errored)
        return _Proposal(None, f"{note}, with nothing found", interrupted, errored)

    try:
        candidate = method.propose(system, run)
    except BudgetSpent as stop:
        return cut_short(str(stop))
    except KeyboardInterrupt:
        return cut_short("interrupted", interrupted=True)
    except InputError:
        raise
    except NoCandidate as reason:
        return _Proposal(None, "" if run.backend.fault else str(reason))  # its reason would blame the SDPs
    except Exception as error:
        _log.debug("the method %s raised", method.name, exc_info=True)
        return cut_short(f"the method raised {describe_exception(error)}", errored=True)
    if not isinstance(candidate, Candidate):
        return _Proposal(
            None, f"the method returned {type(candidate).__name__}, not a Candidate", errored=True
        )
    return _Proposal(candidate)


def _judge(system: QuadraticSystem, candidate: Candidate, solve: Solver) -> dict[str, Any]:
    try:
        P = symmetrize(real_array("the method's P", candidate.P, (system.n, system.n)))
        whitening(P)
        claim = inner_radius(system, P)
    except InputError as error:
        return {"status": "failed", "message": str(error)}
    except np.linalg.LinAlgError:
        return {"status": "failed", "message": "the method's P is not positive definite"}

    if candidate.is_global:
        return _judge_global(system, P)
    certificate = find_certificate(system, P, solve)
    share = certificate.radius / claim if certificate and certificate.radius else 0.0
    if share < _NEARLY_ALL and (state := find_counterexample(system, P)) is not None:
        return _refuted(state) | {"claimed_radius": claim}
    if certificate is None:
        return {"status": "unproved", "claimed_radius": claim, "message": "no witness was found"}
    message = "" if share >= _NEARLY_ALL else f"only {share:.1%} of the claimed radius could be proved"
    return {"status": "verified", "claimed_radius": claim, "certificate": certificate, "message": message}


def _judge_global(system: QuadraticSystem, P: Array) -> dict[str, Any]:
    certificate, finite = Certificate(system, P, None, None, GlobalWitness()), None
    try:
        distance, finite_radius = check(certificate) or (0.0, None)
    except ProofError as error:
        failure = str(error)
        if isinstance(error, NotLossless):
            with contextlib.suppress(ProofError):
                finite = finite_certificate(system, P, error.flux)
    else:
        message = Verdict(certificate, distance, finite_radius).statement
        return {
            "status": "global",
            "certificate": certificate,
            "message": message,
            "finite_radius": finite_radius,
        }
    # A method cannot tell noise in the coefficients from a small real term, so that is no false claim.
    is_excused = finite is not None and nearly_conserves(system.S, P)
    if not is_excused and (state := find_counterexample(system, P, everywhere=True)) is not None:
        return _refuted(state)
    if finite is None:
        return {"status": "unproved", "message": failure}
    return {"status": "verified", "certificate": finite, "message": NOT_GLOBAL}


def _refuted(state: Array) -> dict[str, Any]:
    message = "the claim is false: V grows at a state in the claimed set"
    return {"status": "refuted", "counterexample": state, "message": message}
