"""`upper_bound`: the smallest state found that does not return."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.api.certification import propose
from roaflow.api.judging import judge
from roaflow.api.loading import Source, load
from roaflow.api.simulating import simulated_bound, simulator_for
from roaflow.channel.read.velocity import VelocityField
from roaflow.core.parts.fitting import fitted
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Progress, Run
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.ode.model.system import QuadraticSystem, System, finite_only
from roaflow.ode.prove.coordinates import in_units
from roaflow.ode.prove.counterexample import worst_states
from roaflow.ode.prove.hardness import rough_order
from roaflow.ode.prove.polynomial_global import polynomial_global_candidate
from roaflow.ode.prove.preparation import for_methods, prepared
from roaflow.ode.prove.scaling import Scaling
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.ode.prove.sprocedure.method import require_takes, resolve_method
from roaflow.ode.prove.symmetry import sign_labels
from roaflow.ode.read.describing import describe_norm, describe_state
from roaflow.ode.read.equations.limits import Limits, with_limits
from roaflow.solvers.geometry import inner_radius, symmetrize, whitening
from roaflow.solvers.squares.sizes import moment_count
from roaflow.support.arrays import Array, real_array
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, TooLargeError, unknown_name
from roaflow.support.files import PathLike
from roaflow.support.formatting import round_up
from roaflow.support.notebook import notebook_line
from roaflow.support.threads import single_blas_thread
from roaflow.support.validation import require_positive

if TYPE_CHECKING:
    from roaflow.ode.simulate.search import BoundSearch

_QUICK_MOMENTS = 400  # up to here, a global proof of degree 4 takes less than a second to try
MAX_STARTS = 100_000
_SECONDS, _SIMULATED_SECONDS = 120.0, 900.0
_TRANSITION_SHARE = 0.6  # of the equilibrium's norm, where no amplitude is given
_GROWN = 0.99  # a state that begins nearer the amplitude than this has not grown to it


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
    if simulator := simulator_for(subject):
        if transition is not None:
            raise InputError(
                f"transition does not apply to {subject.kind}, as no amplitude defines their edge"
            )
        options = {"starts": starts, "seed": seed, "state": state}
        with notebook_line(subject.name) as line:
            return simulated_bound(
                simulator, subject, max_seconds or _SIMULATED_SECONDS, progress or line, **options
            )
    system = prepared(finite_only(subject, "the search for an upper bound"))
    max_seconds = max_seconds or _SECONDS
    known = _known_states(system, state)
    members = rough_order(system)
    with single_blas_thread(), notebook_line(system.name) as line:
        share, report = max_seconds / len(members), progress or line
        findings = [_search(each, known, starts, seed, transition, share, report) for each in members]
    found, corner = min(zip(findings, members, strict=True), key=lambda pair: _rank(pair[0]))
    notes = [*system.reading.notes, found.message]
    if system.ranges:
        rest = ", and no other corner gave less" * (len(members) > 1)
        notes.insert(-1, f"it was sought at {system.describe_corner(corner)}{rest}")
        notes += dict.fromkeys(each.message for each in findings if each.errored and each is not found)
    return dataclasses.replace(
        found,
        seconds=time.perf_counter() - started,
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


def _search(
    system: System,
    known: Array,
    starts: int,
    seed: int,
    transition: float | None,
    max_seconds: float,
    progress: Progress | None,
) -> UpperBound:
    # Imported here because Numba is slow to load.
    from roaflow.ode.simulate.flow import Flow
    from roaflow.ode.simulate.saddles import Finding
    from roaflow.ode.simulate.search import BoundSearch

    started = time.perf_counter()
    P, is_global, ending = _returning_set(for_methods(system), max_seconds / 3)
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


def _returning_set(system: System, max_seconds: float) -> tuple[Array | None, bool, Ending]:
    """Return a ``P`` whose set returns, or None; whether every state returns; and how the search ended.

    It goes unchecked, as the check can outlast a budget, and a set too large only makes the bound larger.
    """
    if system.is_quadratic:
        run = Run(system, lookup("backend", "cvxopt"), 1, max_seconds)
        candidate, ending = propose(resolve_method("auto:degree=2"), system, run)
    else:
        run, candidate = Run(system, lookup("backend", "cvxopt"), None, max_seconds), None
        with contextlib.suppress(*[InputError] * system.has_functions):
            require_takes(method := resolve_method("polynomial:degree=2:rounds=4"), system)
            candidate, ending = propose(method, system, run)
        if candidate is None and system.has_functions:
            candidate, ending = propose(resolve_method("boxes:degree=2:rounds=2"), system, run)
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
    length = inner_radius(system, P)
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
