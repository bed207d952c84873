"""`trap`: a ball in which solutions end."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from roaflow.api.certification import propose
from roaflow.api.judging import Judgement, judge
from roaflow.api.loading import Source, load_forced
from roaflow.api.trap import Trap
from roaflow.api.verifying import read_back
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Progress, Run
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.prove.boxes.prover import is_quick
from roaflow.ode.prove.sprocedure.method import require_takes, resolve_method
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.read_back import Mismatch
from roaflow.ode.simulate.long_runs import runaway, settled_solution
from roaflow.solvers.geometry import whitening
from roaflow.solvers.program import Backend
from roaflow.support.arrays import Array
from roaflow.support.ending import How
from roaflow.support.errors import InputError, ProofError
from roaflow.support.formatting import describe_point
from roaflow.support.notebook import notebook_line
from roaflow.support.progress import shown_by
from roaflow.support.threads import single_blas_thread

_SIMULATED = 3  # solutions
_MOVES = 12  # of the origin; each gains two digits or more
_FAR = 1e3  # times the bound, from which a centre is worth moving the origin to
_SIMULATION_ERROR = 1e-3  # of the distance at which they start
_OUTSIDE = 1.6  # times the bound, where they start
_VISIBLE = 1e-9  # of the centre's norm; any nearer to it, rounding would hide a solution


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
    may_hand_over = chosen.name == "trapping"
    chosen = resolve_method("boxes") if may_hand_over and forced.is_graph else chosen
    require_takes(chosen, forced)
    backend = lookup("backend", chosen.solver if solver is None else solver)
    backend.require_available()
    began = time.perf_counter()
    with single_blas_thread(), notebook_line(forced.name) as line:
        report = progress or line or (lambda *_: None)
        found = _where_it_holds(forced, lambda each: _attempt(each, chosen, backend, report))
        report("simulating", None)
        found = found if found.proved else _with_runaway(found)
        is_open = not (found.proved or found.errored or forced.is_graph) and found.runaway is None
        if is_open and may_hand_over and is_quick(forced):
            with contextlib.suppress(InputError):
                other = _where_it_holds(
                    as_written(forced), lambda each: _attempt(each, resolve_method("boxes"), backend, report)
                )
                found = (
                    other
                    if other.proved
                    else dataclasses.replace(found, remark=f"{found.remark}; by boxes, {other.remark}")
                )
        found = _with_solutions(found) if found.proved else found
    return dataclasses.replace(found, seconds=time.perf_counter() - began)


def _where_it_holds(forced: ForcedSystem, attempt: Callable[[ForcedSystem], Trap]) -> Trap:
    """Try the equations as given. If they lose digits where the solutions are, move their origin there."""
    found = attempt(forced)
    if forced.is_graph and found.certificate:
        read_back(found.certificate, forced)
    if not (forced.can_move and forced.derivation):
        return found
    landmark = forced.derivation.landmark
    origins = [landmark] if landmark is not None and landmark.any() else []
    for _ in range(_MOVES):
        mismatch = _mismatch(found)
        if found.centre is not None and not (mismatch and origins):
            offset = forced.unforced.norm(found.centre - found.system.origin)
            origins = [found.centre] if mismatch or 0 < _FAR * (found.bound or 0) < offset else []
        if not origins:
            break
        moved = attempt(forced.about(origins.pop()))
        if not (mismatch or moved.proved) or (not mismatch and _is_no_better(moved, found)):
            break
        found = moved
    if mismatch := _mismatch(found):
        raise mismatch
    return found


def _is_no_better(moved: Trap, found: Trap) -> bool:
    if not found.proved:
        return False
    loses_states = (moved.radius or np.inf) < 0.99 * (found.radius or np.inf)
    return loses_states or (moved.bound or 0.0) > 0.999 * (found.bound or 0.0)


def _mismatch(found: Trap) -> Mismatch | None:
    try:
        if found.certificate:
            read_back(found.certificate)
    except Mismatch as mismatch:
        return mismatch
    return None


def _attempt(forced: ForcedSystem, method: Method, backend: Backend, report: Progress) -> Trap:
    run = Run(forced, backend, progress=report)
    candidate, ending = propose(method, forced, run)
    if ending.how is How.INTERRUPTED:
        raise KeyboardInterrupt
    ending = ending.unless_broken(run.backend.fault)
    report("proving", None)
    with shown_by(report):
        claim = candidate and dataclasses.replace(candidate, is_global=True)
        found = judge(forced, claim, run.backend) if claim else Judgement("failed")
    ending = ending.unless_broken(found.fault)
    remarks = [ending.cause, "" if found.verdict else found.message]
    return Trap(
        forced, found.verdict, "; ".join(dict.fromkeys(filter(None, remarks))), ending.how is How.BROKEN
    )


def _with_solutions(found: Trap) -> Trap:
    """Simulate from just outside the ball, and within the radius."""
    forced, energy = found.system, found.system.unforced.energy
    members, centre = forced.members, found.centre - forced.origin
    visible = _VISIBLE * float(forced.unforced.norm(centre))
    distance = min(max(_OUTSIDE * (found.bound or 1.0), visible), found.radius or np.inf)
    rays = np.random.default_rng(0).normal(size=(_SIMULATED, len(energy)))
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True) @ whitening(energy).T
    starts = distance * rays + centre
    starts = starts[: max(_SIMULATED // len(members), 1)]
    paths, have_settled = zip(
        *(settled_solution(corner, start, distance, centre) for corner in members for start in starts),
        strict=True,
    )
    for each in paths:
        _require_trapped(found, each.states - centre, distance)
    return dataclasses.replace(
        found,
        solutions=[each._replace(states=each.states + forced.origin) for each in paths],
        is_settled=all(have_settled),
    )


def _require_trapped(found: Trap, path: Array, size: float) -> None:
    """Along a `path` about the centre, ``V`` may rise only within the inner set, which lies in the ball."""
    proof: Any = found.certificate
    levels, distances = proof.V(path), found.system.unforced.norm(path)
    if proof.P is not None:  # its inner level is that of the root of V
        levels = np.sqrt(levels)
    allowed = np.maximum(np.minimum.accumulate(levels), proof.witness.inner)
    noise = _SIMULATION_ERROR * (levels[0] + proof.witness.inner)
    has_entered = np.minimum.accumulate(levels) <= proof.witness.inner
    is_outside = distances > proof.claim.bound + _SIMULATION_ERROR * size
    if np.any((levels > allowed + noise) | (has_entered & is_outside)):
        raise ProofError(
            "a simulated solution leaves the region that was proved to trap it, so the proof or the "
            "simulation is wrong; please report this"
        )


def _with_runaway(found: Trap) -> Trap:
    forced = found.system
    for corner in forced.members:
        if solution := runaway(corner):
            start, size = solution.states[0] + forced.origin, corner.unforced.norm(solution.states[-1])
            place = f" at {forced.unforced.describe_corner(corner.unforced)}" if forced.ranges else ""
            remark = (
                f"in a simulation{place}, the solution from {describe_point(start)} runs away, "
                f"to a norm of {size:.2g} by t = {solution.times[-1]:.4g}"
            )
            return dataclasses.replace(found, remark=f"{found.remark}; {remark}", runaway=start)
    return found
