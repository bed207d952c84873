"""`upper_bound`: the smallest state found that does not return."""

from __future__ import annotations

import contextlib
import dataclasses
import html
import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from roaflow.analysis.certification import propose
from roaflow.analysis.judging import judge
from roaflow.analysis.preparation import prepared
from roaflow.dynamics.counterexample import worst_states
from roaflow.io.loading import Source, load
from roaflow.lmi import Scaling
from roaflow.parts.composition import resolve_method
from roaflow.parts.registry import lookup
from roaflow.parts.run import Run
from roaflow.proof import Coordinates, moment_count, polynomial_global_candidate
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.formatting import aligned, round_up
from roaflow.support.threads import single_blas_thread
from roaflow.support.validation import require_positive
from roaflow.systems.describing import describe_equilibrium, describe_norm
from roaflow.systems.geometry import inner_radius, symmetrize, whitening
from roaflow.systems.polynomial_system import PolynomialSystem
from roaflow.systems.symmetry import sign_labels
from roaflow.systems.system import Array, QuadraticSystem, System

Kind = Literal["escape", "edge", "transition", "none"]

_QUICK_MOMENTS = 400  # up to here, a global proof of degree 4 takes less than a second to try
MAX_STARTS = 100_000
_TRANSITION_SHARE = 0.6  # of the equilibrium's norm, where no amplitude is given


@dataclass(frozen=True, eq=False, repr=False)
class UpperBound:
    """Numerical evidence, never a proof, about where the basin of attraction ends.

    Attributes
    ----------
    kind
        ``escape``: `state` blows up or stays away. ``edge``: it lies on the boundary between direct
        return and bursting. ``transition``: it reaches a stated amplitude, which bounds nothing.
        ``none``: nothing was found.
    radius, state : the perturbation and its norm, or None.
    message : the criterion that the state met.
    errored : in a study, the search crashed or timed out.
    norm, equilibrium : the norm in words unless it is Euclidean, and where `state` is measured from.
    """

    kind: Kind
    radius: float | None
    state: Array | None
    message: str
    seconds: float = 0.0
    errored: bool = False
    norm: str | None = None
    equilibrium: Array | None = None

    @property
    def is_bound(self) -> bool:
        """Whether `radius` is evidence that no larger radius can be proved."""
        return self.kind in ("escape", "edge")

    def to_dict(self) -> dict[str, Any]:
        state = None if self.state is None else self.state.tolist()
        return {
            "radius": self.radius,
            "state": state,
            "kind": self.kind,
            "message": self.message,
            "seconds": self.seconds,
            "norm": self.norm,
            "equilibrium": None if self.equilibrium is None else self.equilibrium.tolist(),
        }

    def __repr__(self) -> str:
        facts = {"kind": f"{self.kind} (numerical evidence, not a proof)"}
        if self.radius is not None and self.state is not None:
            facts |= {"radius": round_up(self.radius, 5), "state": ", ".join(f"{x:.8g}" for x in self.state)}
        if self.norm:
            facts["norm"] = self.norm
        if self.equilibrium is not None:
            facts["equilibrium"] = describe_equilibrium(self.equilibrium)
        return aligned(facts | {"message": self.message})

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def upper_bound(
    system: Source,
    *,
    starts: int = 48,
    seed: int = 0,
    transition: float | None = None,
    max_seconds: float = 120.0,
) -> UpperBound:
    """Search for the smallest perturbation that does not return.

    A trajectory counts as returned once it enters the set that the method ``auto`` finds.

    Parameters
    ----------
    starts, seed : how many rays to scan, and the seed of their directions.
    transition : look instead for the smallest perturbation whose norm grows to this amplitude.
    max_seconds : the search ends after this long, and has 70% as long again to confirm its best states.
    """
    started = time.perf_counter()
    system = load(system)
    require_positive(starts=starts, transition=transition, max_seconds=max_seconds)
    if starts > MAX_STARTS:
        raise TooLargeError(f"starts is {starts}, and the limit is {MAX_STARTS}")
    if seed < 0:
        raise InputError(f"seed must not be negative, and is {seed}")
    system = prepared(system)
    found = _search(system, starts, seed, transition, max_seconds)
    return dataclasses.replace(
        found,
        seconds=time.perf_counter() - started,
        norm=describe_norm(system),
        equilibrium=system.model_equilibrium,
        state=None if found.state is None else system.in_model_states(found.state),
        message="; ".join([*system.reading.notes, found.message]),
    )


def _search(
    system: System, starts: int, seed: int, transition: float | None, max_seconds: float
) -> UpperBound:
    # Imported here because Numba is slow to load.
    from roaflow.dynamics.flow import Flow
    from roaflow.dynamics.search import Search

    started = time.perf_counter()
    P, ending = _returning_set(system, max_seconds / 3)
    note, errored = ending.cause, ending.how is How.BROKEN
    if P is None:
        return UpperBound("none", None, None, note, errored=errored)
    scaled, T, length = _scaled(system, P)
    flow = Flow(scaled, symmetrize(T.T @ P @ T))
    started -= time.perf_counter()
    flow.compile()  # which is not charged to the budget
    started += time.perf_counter()
    search = Search(flow, _directions(flow.system, flow.P, starts, seed), started, max_seconds)
    amplitude = transition or (
        0.0 if system.reading.leaf else _TRANSITION_SHARE * float(system.norm(system.equilibrium))
    )
    with single_blas_thread():
        found = search.non_returning() if transition is None else None
        kind, state, message = found or ("none", None, f"no such state was confirmed on {starts} rays")
        if not found and amplitude and (state := search.transition(amplitude / length)) is not None:
            kind = "transition"
            message = f"its norm grows to {amplitude:.4g}; this is not an upper bound on the radius"
    notes = [
        message,
        "some states are slow to return, which bounds nothing" if search.saw_slow_state and not found else "",
        f"the search stopped at its budget of {max_seconds:g} seconds" if search.timed_out else "",
        note,
    ]
    state = None if state is None else T @ state
    radius = None if state is None else float(system.norm(state))
    return UpperBound(kind, radius, state, "; ".join(filter(None, notes)), errored=errored)


def _returning_set(system: System, max_seconds: float) -> tuple[Array | None, Ending]:
    """A ``P`` whose set returns, or None and why there is nothing to search for.

    It goes unchecked, as the check can outlast a budget, and a set too large only makes the bound larger.
    """
    name, solves = (
        ("auto", 1) if isinstance(system, QuadraticSystem) else ("polynomial:degree=2:rounds=4", None)
    )
    method = resolve_method(name)
    run = Run(system, lookup("backend", method.solver), solves, max_seconds)
    candidate, ending = propose(method, system, run)
    if ending.how is How.INTERRUPTED:
        raise KeyboardInterrupt
    P = None if candidate is None else candidate.V.quadratic_part
    if candidate and not candidate.is_global and moment_count(sign_labels(system), 2) <= _QUICK_MOMENTS:
        with contextlib.suppress(np.linalg.LinAlgError):
            quick = Run(system, lookup("backend", "cvxopt"), for_large=lookup("backend", "scs"))
            candidate = polynomial_global_candidate(system, 4, run.backend.solve, quick) or candidate
    if candidate and candidate.is_global:
        found = judge(system, candidate, run.backend)
        if found.status == "global":
            return None, Ending(cause=found.message)
        P, ending = found.certificate.P if found.certificate else None, Ending(cause=found.message)
    if P is None:
        ending = ending._replace(cause=f"no certified set was found to start from: {ending.cause}")
    elif ending.how is How.OUT_OF_BUDGET:
        ending = Ending()
    return P, ending.unless_broken(run.backend.fault)


def _scaled(system: System, P: Array) -> tuple[System, Array, float]:
    """The system in units ``x = T y`` where the norm is `length` times ``|y|`` and the slowest decay is 1."""
    if isinstance(system, QuadraticSystem):
        scaling = Scaling(system, keep_norm=True)
        return scaling.system, scaling.T, scaling.length
    length = inner_radius(system, P)
    coordinates = Coordinates(system, whitening(system.energy) * length)
    return PolynomialSystem(coordinates.field), coordinates.T, length


def _directions(system: System, P: Array, starts: int, seed: int) -> Array:
    """The certified set's worst directions and its shortest axis, then random ones.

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
