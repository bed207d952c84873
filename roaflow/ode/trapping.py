"""The search for a ball in which solutions end: where it is tried, and what simulations say of it."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Progress
from roaflow.core.read.matching import Mismatch
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.prove.boxes.prover import is_quick, require_affordable
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.forcing import about_its_equilibrium, moved_to
from roaflow.ode.read.matching.choice import matching_of
from roaflow.ode.simulate.long_runs import runaway, settled_solution
from roaflow.ode.words.trap import Trap
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, ProofError
from roaflow.support.formatting import describe_point

_SIMULATED = 3  # solutions
_MOVES = 12  # of the origin; each gains two digits or more
_FAR = 1e3  # times the bound, from which a centre is worth moving the origin to
_SIMULATION_ERROR = 1e-3  # of the distance at which they start
_OUTSIDE = 1.6  # times the bound, where they start
_VISIBLE = 1e-9  # of the centre's norm; any nearer to it, rounding would hide a solution


def find_trap(
    forced: ForcedSystem, method: Method, attempt: Callable[[Method, ForcedSystem], Trap], report: Progress
) -> Trap:
    """Make an `attempt` by the method. If that is ``trapping``, it hands over to boxes where they suit."""
    may_hand_over = method.name == "trapping"
    method = lookup("method", "boxes") if may_hand_over and forced.is_graph else method
    found = _where_it_holds(forced, functools.partial(attempt, method))
    report("simulating", None)
    found = found if found.proved else _with_runaway(found)
    is_open = not (found.proved or found.errored or forced.is_graph) and found.runaway is None
    if is_open and may_hand_over and is_quick(forced):
        with contextlib.suppress(InputError):
            other = _where_it_holds(as_written(forced), functools.partial(attempt, lookup("method", "boxes")))
            remark = f"{found.remark}; by boxes, {other.remark}"
            found = other if other.proved else dataclasses.replace(found, remark=remark)
    return _with_solutions(found) if found.proved else found


def find_local_trap(
    forced: ForcedSystem, method: Method, attempt: Callable[[Method, ForcedSystem], Trap], report: Progress
) -> Trap:
    """Make an `attempt` about the model's own equilibrium. The method ``trapping`` hands over to boxes."""
    require_affordable(forced)
    method = lookup("method", "boxes") if method.name == "trapping" else method
    found = _where_it_holds(about_its_equilibrium(forced), functools.partial(attempt, method))
    report("simulating", None)
    return _with_solutions(dataclasses.replace(found, is_local=True)) if found.proved else found


def _where_it_holds(forced: ForcedSystem, attempt: Callable[[ForcedSystem], Trap]) -> Trap:
    """Try the equations as given. If they lose digits where the solutions are, move their origin there."""
    found = attempt(forced)
    if forced.is_graph and found.certificate:
        matching_of(found.certificate, forced).read_back(found.certificate)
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
        moved = attempt(moved_to(forced, origins.pop()))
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
        if proof := found.certificate:
            matching_of(proof, proof.system).read_back(proof)
    except Mismatch as mismatch:
        return mismatch
    return None


def _with_solutions(found: Trap) -> Trap:
    """Simulate from just outside the ball and within the radius, or for a local trap from the radius."""
    forced, energy = found.system, found.system.unforced.energy
    members, centre = forced.members, found.centre - forced.origin
    visible = _VISIBLE * float(forced.unforced.norm(centre))
    distance = min(max(_OUTSIDE * (found.bound or 1.0), visible), found.radius or np.inf)
    distance = found.radius if found.is_local and found.radius else distance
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
