"""What a method proposes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from roaflow.systems.extent import nearest_boundary
from roaflow.systems.geometry import inner_radius
from roaflow.systems.lyapunov import LyapunovFunction, PolynomialFunction, as_function
from roaflow.systems.system import Array, System


@dataclass(frozen=True, eq=False, init=False)
class Candidate:
    """The claim that `V` decreases on ``V ≤ 1``, or everywhere if `is_global`.

    The first argument is a `LyapunovFunction`, or the matrix ``P`` of a quadratic one.

    Attributes
    ----------
    radius : for a polynomial `V`, the radius claimed, if it is less than that of the largest ball in its set.
    evidence : whatever the method found that may spare a prover its search. It is never trusted.
    """

    V: LyapunovFunction
    is_global: bool = False
    radius: float | None = None
    evidence: Any = None

    def __init__(
        self,
        P: Array | LyapunovFunction | None = None,
        is_global: bool = False,
        *,
        V: LyapunovFunction | None = None,
        radius: float | None = None,
        evidence: Any = None,
    ) -> None:
        vars(self).update(
            V=as_function(V if P is None else P), is_global=is_global, radius=radius, evidence=evidence
        )

    @property
    def P(self) -> Any:
        """The matrix of a quadratic `V`, and None for any other."""
        return self.V.P

    def claimed_radius(self, system: System) -> float:
        if not isinstance(self.V, PolynomialFunction):
            return inner_radius(system, self.P)
        return nearest_boundary(self.V, system.energy) if self.radius is None else self.radius
