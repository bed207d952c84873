"""What a method proposes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import LyapunovFunction, as_function
from roaflow.core.model.subject import Subject
from roaflow.core.parts.extent import nearest_boundary
from roaflow.solvers.geometry import inner_radius
from roaflow.solvers.program import Solver
from roaflow.support.arrays import Array


class Evidence(ABC):
    """A witness in the making, which travels with a candidate and spares a prover its search."""

    @abstractmethod
    def certificates(self, claimed: float, solve: Solver | None) -> Iterable[Proof]:
        """Yield certificates, best first, for no more than the `claimed` radius. With no solver, hurry."""


class Refutation(NamedTuple):
    """``V`` grows at this `state` of the claimed set. The `remark` says more, if need be."""

    state: Array
    remark: str = ""


@dataclass(frozen=True, eq=False, init=False)
class Candidate:
    """The claim that `V` decreases on ``V ≤ 1``, or everywhere if `is_global`.

    The first argument is a `LyapunovFunction`, or the matrix ``P`` of a quadratic one.

    Attributes
    ----------
    radius : for a polynomial `V`, the radius claimed, if it is less than that of the largest ball in its set.
    evidence : `Evidence`, a certificate, or anything that a plugin's own prover reads. It is never trusted.
    """

    V: LyapunovFunction
    is_global: bool = False
    radius: float | None = None
    evidence: Evidence | Proof | None = None

    def __init__(
        self,
        V: Array | LyapunovFunction,
        is_global: bool = False,
        *,
        radius: float | None = None,
        evidence: Any = None,
    ) -> None:
        vars(self).update(V=as_function(V), is_global=is_global, radius=radius, evidence=evidence)

    @property
    def P(self) -> Any:
        """The matrix of a quadratic `V`, and None for any other."""
        return self.V.P

    def claimed_radius(self, system: Subject) -> float:
        """Return the stated radius, or else that of the largest ball of the system's norm in the set."""
        if self.P is None and self.radius is not None:
            return self.radius
        energy, V = cast(Any, system).energy, getattr(self.V, "inside", self.V)
        return nearest_boundary(cast(Any, V), energy) if self.P is None else inner_radius(energy, self.P)
