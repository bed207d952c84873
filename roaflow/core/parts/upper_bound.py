"""What `upper_bound` returns."""

import html
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from roaflow.core.parts.run import Progress
from roaflow.support.arrays import Array
from roaflow.support.formatting import aligned, describe_equilibrium, describe_state, round_up

Fate = Literal["escape", "edge", "transition", "none", "failed"]
_RESOLUTION = "harmonics up to {x} in x and {z} in z, degree {degree} in y, and time steps of {time_step:.3g}"


@dataclass(frozen=True, eq=False, repr=False)
class UpperBound:
    """Numerical evidence, never a proof, about where the basin of attraction ends.

    Attributes
    ----------
    kind
        ``escape``: `state` blows up or stays away. ``edge``: it lies on a boundary that never
        returns, though states on both sides of it may.
        ``transition``: it reaches a stated amplitude, which bounds nothing.
        ``none``: nothing was found, or the system is proved global.
        ``failed``: the search did not run, or broke down.
    radius, state : the perturbation and its norm, or None.
    message : the criterion that the state met.
    errored : in a study, the search crashed or timed out.
    norm, equilibrium : the norm in words unless it is Euclidean, and where `state` is measured from.
    states : the names of the entries of `state`.
    trajectory : two rows, of times and of the norm at each, from `state` on.
    corner : for a range, the place among its corners of the one at which `state` was found.
    field : for a channel flow, the perturbation as a `VelocityField`, in the place of `state`.
    dissipation : for a channel flow, that of the edge state, over that of laminar flow.
    resolution
        For a channel flow: the highest harmonics in ``x`` and ``z``, the ``degree`` in y, the ``time_step``,
        and the relative ``change`` in the radius from the coarser modes before those.
    """

    kind: Fate
    radius: float | None
    state: Array | None
    message: str
    seconds: float = 0.0
    errored: bool = False
    norm: str | None = None
    equilibrium: Array | None = None
    states: tuple[str, ...] = ()
    trajectory: Array | None = None
    corner: int | None = None
    field: Any = None
    dissipation: float | None = None
    resolution: dict[str, Any] | None = None

    @property
    def energy(self) -> float | None:
        """Half the squared radius, which is how papers give a seed."""
        return None if self.radius is None else self.radius**2 / 2

    @property
    def is_bound(self) -> bool:
        """Whether `radius` is evidence that no larger radius can be proved."""
        return self.kind in ("escape", "edge")

    @property
    def seed_name(self) -> str:
        """What the field calls `state`. Its "edge state" is not this, but the orbit that this tends to."""
        return "minimal seed (estimate)" if self.is_bound else "seed of growth (no bound)"

    @property
    def seed_meaning(self) -> str:
        fate = "does not return" if self.is_bound else "grows to the stated amplitude"
        return f"The seed is the least perturbation found that {fate}."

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
            **{key: getattr(self, key) for key in ("energy", "dissipation", "resolution")},
        }

    def __repr__(self) -> str:
        facts = {"kind": f"{self.kind} (numerical evidence, not a proof)"}
        if self.radius is not None:
            facts["kind"] += ": the state is an estimate of the minimal seed" * self.is_bound
            facts["radius"] = round_up(self.radius, 5)
        if self.state is not None:
            facts["state"] = describe_state(self.state, self.states, 8, len(self.state))
        if self.field and self.energy:
            facts["energy"] = f"{round_up(self.energy)}, as half the squared radius"
        if self.resolution:
            facts["resolution"] = _RESOLUTION.format(**self.resolution)
        if self.norm:
            facts["norm"] = self.norm
        if self.equilibrium is not None:
            facts["equilibrium"] = describe_equilibrium(self.equilibrium)
        return aligned(facts | {"message": self.message})

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


class BoundQuestion(NamedTuple):
    """The options of `upper_bound`, once they have been found sound."""

    starts: int
    seed: int
    transition: float | None
    max_seconds: float | None
    state: Any
    progress: Progress | None
