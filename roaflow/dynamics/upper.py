"""`upper_bound`: the smallest state found that does not return."""

from __future__ import annotations

import html
import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from roaflow.dynamics.counterexample import worst_states
from roaflow.errors import InputError
from roaflow.formatting import printable, round_up
from roaflow.lmi import Scaling
from roaflow.loading import Source, load
from roaflow.system import Array, QuadraticSystem
from roaflow.threads import single_blas_thread
from roaflow.validation import require_positive

Kind = Literal["escape", "edge", "transition", "none"]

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
    """

    kind: Kind
    radius: float | None
    state: Array | None
    message: str
    seconds: float = 0.0
    errored: bool = False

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
        }

    def __repr__(self) -> str:
        lines = [f"kind     {self.kind} (numerical evidence, not a proof)"]
        if self.radius is not None and self.state is not None:
            lines += [
                f"radius   {round_up(self.radius, 5)}",
                f"state    {', '.join(f'{x:.8g}' for x in self.state)}",
            ]
        return "\n".join([*lines, f"message  {printable(self.message)}"])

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

    A trajectory counts as returned once it enters a proved set, so the answer is never inside one.

    Parameters
    ----------
    starts, seed : how many rays to scan, and the seed of their directions.
    transition : look instead for the smallest perturbation whose norm grows to this amplitude.
    max_seconds : the search ends after this long, and has as long again to confirm its best states.
    """
    # Imported here because certification uses this package, and Numba is slow to load.
    from roaflow.certification import certify
    from roaflow.dynamics.probes import Flow
    from roaflow.dynamics.search import Search

    started = time.perf_counter()
    system = load(system)
    require_positive(starts=starts, transition=transition, max_seconds=max_seconds)
    if seed < 0:
        raise InputError(f"seed must not be negative, and is {seed}")
    proof = certify(system, max_solves=1)
    if proof.P is None:
        return UpperBound("none", None, None, f"no certified set was found to start from: {proof.message}")
    if proof.status == "global":
        return UpperBound("none", None, None, "the system is globally stable")
    scaling = Scaling(system)
    flow = Flow(scaling.system, scaling.to_scaled(proof.P))
    flow.lifetime(np.zeros(system.n), 1.0)  # compiles, which is not charged to the budget
    search = Search(flow, _directions(flow.system, flow.P, starts, seed), max_seconds)
    with single_blas_thread():
        found = search.non_returning() if transition is None else None
        amplitude = transition or _TRANSITION_SHARE * float(system.norm(system.equilibrium))
        if (
            found is None
            and amplitude
            and (state := search.transition(amplitude / scaling.length)) is not None
        ):
            found = (
                "transition",
                state,
                f"its norm grows to {amplitude:.4g}; this is not an upper bound on the radius",
            )
    note = f"; the search stopped at its budget of {max_seconds:g} seconds" if search.timed_out else ""
    seconds = time.perf_counter() - started
    if found is None:
        return UpperBound("none", None, None, f"no such state was confirmed on {starts} rays{note}", seconds)
    state = scaling.T @ found[1]
    return UpperBound(found[0], float(system.norm(state)), state, found[2] + note, seconds)


def _directions(system: QuadraticSystem, P: Array, starts: int, seed: int) -> Array:
    """The certified set's worst directions and its shortest axis, then random ones.

    The former are tilted a little, since a symmetry plane is invariant and may hold no escape.
    """
    random = np.random.default_rng(seed).standard_normal((starts, system.n))
    random /= np.linalg.norm(random, axis=1, keepdims=True)
    shortest = np.linalg.eigh(P)[1][:, -1]
    worst = worst_states(system, P, seed=seed)[::25]
    guided = np.vstack(
        [worst / np.linalg.norm(worst, axis=1, keepdims=True), np.tile([shortest, -shortest], (4, 1))]
    )
    count = min(len(guided), (starts + 1) // 2)
    random[:count] = guided[:count] + np.resize([0.05, 0.2, 0.4], count)[:, None] * random[:count]
    return random
