"""What a method proposes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.check.proof import Certificate
from roaflow.core.model.lyapunov import LyapunovFunction, PolynomialFunction, QuadraticFunction, as_function
from roaflow.core.model.subject import Subject
from roaflow.core.parts.extent import nearest_boundary
from roaflow.ode.model.system import System
from roaflow.solvers.geometry import inner_radius, symmetrize, whitening
from roaflow.solvers.program import Solver
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError


class Evidence(ABC):
    """A witness in the making, which travels with a candidate and spares a prover its search."""

    @abstractmethod
    def certificates(self, claimed: float, solve: Solver | None) -> Iterable[Certificate]:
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
    evidence: Evidence | Certificate | None = None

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
        if self.P is None and self.radius is not None:
            return self.radius
        normed, V = cast(System, system), getattr(self.V, "inside", self.V)
        return nearest_boundary(V, normed.energy) if self.P is None else inner_radius(normed, self.P)  # type: ignore[arg-type]

    def posed_for(self, system: Subject) -> Candidate:
        """Return the claim with a sound ``P``, which is a polynomial unless the system is quadratic.

        Raises `InputError` for a ``V`` that is of no use.
        """
        if isinstance(self.V, PolynomialFunction) and len(self.V.T) != system.dimension:
            raise InputError(
                f"the method's V has {len(self.V.T)} variables, and the system {system.dimension} states"
            )
        if self.P is None and not isinstance(self.V, QuadraticFunction):
            return self
        P = symmetrize(real_array("the method's P", self.P, (int(system.dimension),) * 2))
        try:
            T = whitening(P)
        except np.linalg.LinAlgError:
            raise InputError("the method's P is not positive definite") from None
        if getattr(system, "is_quadratic", True):
            return Candidate(P, self.is_global, evidence=self.evidence)
        return Candidate(PolynomialFunction.of(Polynomial.from_tensor(np.eye(len(P))), T), self.is_global)
