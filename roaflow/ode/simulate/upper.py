"""Searches some equations for the smallest state that does not return."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from roaflow.core.parts.fitting import fitted
from roaflow.core.parts.proposing import propose
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Progress, Run
from roaflow.core.parts.upper_bound import BoundQuestion, UpperBound
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.prove.coordinates import in_units
from roaflow.ode.prove.counterexample import worst_states
from roaflow.ode.prove.hardness import rough_order
from roaflow.ode.prove.polynomial_global import polynomial_global_candidate
from roaflow.ode.prove.posing import misfit
from roaflow.ode.prove.preparation import for_methods, prepared
from roaflow.ode.prove.scaling import Scaling
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.ode.prove.symmetry import sign_labels
from roaflow.ode.read.describing import describe_norm
from roaflow.ode.simulate.map_bound import bound_of_a_map
from roaflow.solvers.geometry import inner_radius, symmetrize, whitening
from roaflow.solvers.squares.sizes import moment_count
from roaflow.support.arrays import Array, real_array
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.formatting import describe_state, round_up

if TYPE_CHECKING:
    from roaflow.ode.simulate.search import BoundSearch

_QUICK_MOMENTS = 400  # up to here, a global proof of degree 4 takes less than a second to try
_SECONDS = 120.0
_TRANSITION_SHARE = 0.6  # of the equilibrium's norm, where no amplitude is given
_GROWN = 0.99  # a state that begins nearer the amplitude than this has not grown to it


def search_upper_bound(system: System, question: BoundQuestion, judge: Callable[..., Any]) -> UpperBound:
    """Search at each corner, and return the least bound of those."""
    system = prepared(system)
    known, members = _known_states(system, question.state), rough_order(system)
    share = question._replace(max_seconds=(question.max_seconds or _SECONDS) / len(members))
    findings = [
        bound_of_a_map(each, known, share) if system.is_map else _search(each, known, share, judge)
        for each in members
    ]
    found, corner = min(zip(findings, members, strict=True), key=lambda pair: _rank(pair[0]))
    notes = [*system.reading.notes, found.message]
    if system.ranges:
        rest = ", and no other corner gave less" * (len(members) > 1)
        notes.insert(-1, f"it was sought at {system.describe_corner(corner)}{rest}")
        notes += dict.fromkeys(each.message for each in findings if each.errored and each is not found)
    return dataclasses.replace(
        found,
        norm=describe_norm(system),
        equilibrium=system.model_equilibrium,
        states=system.model_states,
        state=None if found.state is None else system.in_model_states(found.state),
        message="; ".join(notes),
        errored=any(each.errored for each in findings),
        corner=system.corners.index(corner) if system.ranges else None,
    )


def _rank(found: UpperBound) -> tuple[bool, float, bool]:
    """A bound comes before a transition threshold, the less before the greater, and a failure before none."""
    return not found.is_bound, found.radius or np.inf, found.kind != "failed"


def _known_states(system: System, state: Any) -> Array:
    """Return rows of perturbations. By name, a state that is left out has the equilibrium's value."""
    if state is None:
        return np.zeros((0, system.n))
    names, centre = system.model_states, system.model_equilibrium
    if isinstance(state, Mapping):
        for name in state.keys() - set(names):
            raise InputError(unknown_name("state", str(name), names))
        is_given, state = np.isin(names, list(state)), [state.get(name, 0.0) for name in names]
        centre = centre * is_given
    given = real_array("the state", state, centre.shape)
    rows = np.unique([given, given - centre], axis=0)[
        :, list(system.reading.leaf.kept) if system.reading.leaf else slice(None)
    ]
    if not rows.any():
        raise InputError("the state is the equilibrium itself; give one that may not return")
    return rows[rows.any(axis=1)]


def _search(system: System, known: Array, question: BoundQuestion, judge: Callable[..., Any]) -> UpperBound:
    # Imported here because Numba is slow to load.
    from roaflow.ode.simulate.flow import Flow
    from roaflow.ode.simulate.saddles import Finding
    from roaflow.ode.simulate.search import BoundSearch

    starts, seed, transition, _, _, progress = question
    started, max_seconds = time.perf_counter(), cast(float, question.max_seconds)
    P, is_global, ending = _returning_set(for_methods(system), max_seconds / 3, judge)
    note, errored = ending.cause, ending.how is How.BROKEN
    if P is None:
        return UpperBound("none" if is_global else "failed", None, None, note, errored=errored)
    scaled, T, length = _scaled(system, P)
    flow = Flow(scaled, symmetrize(T.T @ P @ T))
    started -= time.perf_counter()
    flow.compile()  # which is not charged to the budget
    started += time.perf_counter()

    def name(y: Array) -> str:
        point = system.model_equilibrium + system.in_model_states(T @ y)
        point[np.abs(point) < 1e-9 * np.abs(system.in_model_states(T)).sum(axis=1) * np.linalg.norm(y)] = 0
        return f"at the distance {system.norm(T @ y):.4g} ({describe_state(point, system.model_states)})"

    search = BoundSearch(flow, _directions(flow.system, flow.P, starts, seed), started, max_seconds, name)
    if progress:
        flow.on_work = functools.partial(_report, progress, search, length, [None])
    amplitude = transition or (
        0.0 if system.reading.leaf else _TRANSITION_SHARE * float(system.norm(system.equilibrium))
    )
    is_misled = len(known) and not search.start_from(np.linalg.solve(T, known.T).T)
    if system.limits and transition is None:
        names = [each.describe(system.model_states) for each in system.limits]
        search.breach([each.in_coordinates(T) for each in search_limits_of(system)], names)
    found = search.non_returning(seed) if transition is None else None
    is_bound = found is not None
    state = search.transition(amplitude / length) if amplitude and not found else None
    if state is not None and np.linalg.norm(state) * length < _GROWN * amplitude:
        message = f"its norm grows to {amplitude:.4g}; this is not an upper bound on the radius"
        found = Finding("transition", state, message)
    notes = [
        found.message if found else f"no such state was confirmed on {starts} rays",
        "the given state led to no equilibrium, and served only as a ray" if is_misled else "",
        "some states are slow to return, which bounds nothing"
        if search.saw_slow_state and not is_bound
        else "",
        f"the search stopped at its budget of {max_seconds:g} seconds"
        if search.timed_out or search.cut_subspace_short
        else "",
        note,
    ]
    message = "; ".join(filter(None, notes))
    if found is None:
        return UpperBound("none", None, None, message, errored=errored)
    state, trajectory = (
        T @ found.state,
        np.array(search.trajectory(found)) * [[1 / system.decay_rate], [length]],
    )
    return UpperBound(
        found.kind, float(system.norm(state)), state, message, errored=errored, trajectory=trajectory
    )


def _report(progress: Progress, search: BoundSearch, length: float, shown: list[Any]) -> None:
    if shown != (now := [search.stage, id(search.best)]):
        shown[:] = now
        best = f"; the best bound so far is {round_up(search.best.size * length)}" if search.best else ""
        progress(search.stage + best, None)


def _returning_set(
    system: System, max_seconds: float, judge: Callable[..., Any]
) -> tuple[Array | None, bool, Ending]:
    """Return a ``P`` whose set returns, or None; whether every state returns; and how the search ended.

    It goes unchecked, as the check can outlast a budget, and a set too large only makes the bound larger.
    """
    if system.is_quadratic:
        run = Run(system, lookup("backend", "cvxopt"), 1, max_seconds)
        candidate, ending = propose(lookup("method", "auto:degree=2"), system, run)
    else:
        run, candidate = Run(system, lookup("backend", "cvxopt"), None, max_seconds), None
        if not misfit(method := lookup("method", "polynomial:degree=2:rounds=4"), system):
            with contextlib.suppress(*[InputError] * system.has_functions):
                candidate, ending = propose(method, system, run)
        if candidate is None and system.has_functions:
            candidate, ending = propose(lookup("method", "boxes:degree=2:rounds=2"), system, run)
    if ending.how is How.INTERRUPTED:
        raise KeyboardInterrupt
    candidate = candidate and fitted(candidate, system.search_limits)
    P = None if candidate is None else candidate.V.quadratic_part
    may_be_global = not system.search_limits and not system.has_functions
    if (
        candidate
        and may_be_global
        and not candidate.is_global
        and moment_count(sign_labels(system), 2) <= _QUICK_MOMENTS
    ):
        with contextlib.suppress(np.linalg.LinAlgError):
            quick = Run(system, lookup("backend", "cvxopt"), for_large=lookup("backend", "scs"))
            candidate = polynomial_global_candidate(system, 4, run.backend.solve, quick) or candidate
    if candidate and candidate.is_global:
        found = judge(system, candidate, run.backend)
        if found.status == "global":
            return None, True, Ending(cause=found.message)
        P, ending = found.certificate.P if found.certificate else None, Ending(cause=found.message)
    if P is None:
        ending = ending._replace(cause=f"no certified set was found to start from: {ending.cause}")
    elif ending.how is How.OUT_OF_BUDGET:
        ending = Ending()
    return P, False, ending.unless_broken(run.backend.fault)


def _scaled(system: System, P: Array) -> tuple[System, Array, float]:
    """Return the system in units ``x = T y`` where the norm is `length` times ``|y|`` and the slowest decay
    is 1.
    """
    if isinstance(system, QuadraticSystem):
        scaling = Scaling(system, keep_norm=True)
        return scaling.system, scaling.T, scaling.length
    length = inner_radius(system.energy, P)
    T = whitening(system.energy) * length
    return in_units(system, T), T, length


def _directions(system: System, P: Array, starts: int, seed: int) -> Array:
    """Return the certified set's worst directions and its shortest axis, then random ones.

    The former are tilted a little, since a symmetry plane is invariant and may hold no escape.
    """
    random = np.random.default_rng(seed).standard_normal((starts, system.n))
    random /= np.linalg.norm(random, axis=1, keepdims=True)
    shortest = np.linalg.eigh(P)[1][:, -1]
    worst = worst_states(system, P, seed=seed)[::25] if isinstance(system, QuadraticSystem) else random[:0]
    guided = np.vstack(
        [worst / np.linalg.norm(worst, axis=1, keepdims=True), np.tile([shortest, -shortest], (4, 1))]
    )
    count = min(len(guided), (starts + 1) // 2)
    random[:count] = guided[:count] + np.resize([0.05, 0.2, 0.4], count)[:, None] * random[:count]
    return random / np.linalg.norm(random, axis=1, keepdims=True)
