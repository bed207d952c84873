"""The five kinds of part that a plugin can supply."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from roaflow.bounds import Bound
    from roaflow.lmi import Affine, Coupling, Program, SProcedure
    from roaflow.run import Run
    from roaflow.system import Array, QuadraticSystem

Held = Literal["ellipsoid", "multipliers"]


class Part:
    """Anything that can be registered. Its `name` defaults to the name of its class."""

    name: str

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @property
    def summary(self) -> str:
        """One line for listings: the first line of the docstring."""
        return (type(self).__doc__ or "").strip().partition("\n")[0]


class Model(Part, ABC):
    """A family of systems. `parameters` maps each parameter's name to its default."""

    parameters: Mapping[str, float] = MappingProxyType({})

    @abstractmethod
    def build(self, parameters: Mapping[str, float]) -> QuadraticSystem:
        """The system about its equilibrium, given a value for every parameter."""

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        """Every parameter's value. Override this where one default depends on another parameter."""
        return {**self.parameters, **overrides}


class QuadraticConstraint(Part, ABC):
    """A family of bounds on φ."""

    @abstractmethod
    def bounds(self, system: QuadraticSystem) -> Iterable[Bound]:
        """The bounds that hold for `system`, in its own units; none where the family does not apply."""


class SetContainment(Part, ABC):
    """Ties the bounds' ellipsoids to ``P``.

    `holds` says what must be held fixed to make the tie convex: the ellipsoid ``Q``, or a cap on
    each multiplier.
    """

    holds: Held

    @abstractmethod
    def tie(self, program: Program, coupling: Coupling) -> Sequence[Affine]:
        """Constrain `program`, and return ``Δ = λ Q`` for each of ``coupling.links``.

        The constraints must imply ``Uᵀ (Δ - λ P⁻¹) U ⪰ 0``, where ``U`` is the link's `directions`.
        """


class SearchStrategy(Part, ABC):
    """Decides which convex subproblem to solve next. `moves` must equal the containment's `holds`."""

    moves: Held

    @abstractmethod
    def search(self, problem: SProcedure) -> None:
        """Call the problem's solve methods until satisfied.

        The problem keeps the best iterate and the history, and ends the search when the budget is spent.
        """


@dataclass(frozen=True, eq=False)
class Candidate:
    """The claim that ``V = xᵀ P x`` decreases on ``V ≤ 1``, or everywhere if `is_global`."""

    P: Array
    is_global: bool = False


class Method(Part, ABC):
    """Proposes a Lyapunov function for the core to prove.

    `solver` is its default backend. When `compare` is given no methods, it includes this one for
    systems of up to `compared_up_to` states.
    """

    solver: str = "cvxopt"
    compared_up_to: int = 0

    @abstractmethod
    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        """Return a candidate in the system's own units, or raise `NoCandidate`.

        Pass each improvement to ``run.record``. That makes the history, and is what gets proved if
        the budget ends or the user interrupts.
        """
