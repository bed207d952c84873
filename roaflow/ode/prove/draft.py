"""A candidate in its own coordinates, and a witness for it that is not yet rounded or checked."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roaflow.core.check.claims import Regional
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import Witness
from roaflow.core.parts.candidate import Evidence
from roaflow.ode.check.witnesses.corners import joined
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.solvers.geometry import (
    inner_radius,
    largest_ratio,
    principal_axes,
    symmetrize_cubic,
    transform_quadratic,
)
from roaflow.solvers.program import Solver
from roaflow.support.arrays import Array

_SLACKS = (1e-5, 1e-3, 4e-3, 1e-1)


class Shape:
    """``P`` with coordinates ``x = T y`` in which ``V = |y|²`` and ``dV/dt = -Σ rates_i y_i² + cubic(y)``."""

    def __init__(self, system: QuadraticSystem, P: Array, labels: list[int]) -> None:
        self.system, self.P, self.labels = system, P, labels
        self.T, self.rates = principal_axes(system.A, P, labels)
        self.radius = inner_radius(system.energy, P)

    @cached_property
    def flux(self) -> Array:
        """The cubic term before it is symmetrised, and so before its lossless part cancels."""
        return transform_quadratic(self.system.S, self.T, 2 * self.T.T @ self.P)

    @cached_property
    def cubic(self) -> Array:
        return symmetrize_cubic(self.flux)


@dataclass(frozen=True, eq=False)
class Draft(Evidence):
    """Evidence that ``V`` decreases for ``|y| < gain``. `witness` takes the final ``T`` and gain."""

    shape: Shape
    gain: float
    witness: Callable[[Array, float], Witness]

    @property
    def radius(self) -> float:
        return self.shape.radius * self.gain

    def certificates(self, claimed: float, solve: Solver | None) -> Iterator[Proof]:
        return rounded(self.shape.system, [self], claimed)

    def certificate(self, claim: float, slack: float) -> Proof:
        """Round to a certificate for at most the claimed radius, leaving the relative `slack` as margin."""
        system = self.shape.system
        gain = min(self.gain * (1 - slack), claim / self.shape.radius)
        P = self.shape.P / gain**2
        T = _on_row_grids(self.shape.T * (gain * (1 + slack / 1000)))
        radius = inner_radius(system.energy, P) * (1 - slack / 1000)
        peak = largest_ratio(system.energy, P) ** 0.5 * (1 + slack)
        return Proof(system, P, Regional(radius, peak), self.witness(T, gain))


def rounded(system: System, drafts: Sequence[Draft], claim: float) -> Iterator[Proof]:
    """From a draft for each corner, with ever more slack for the check."""
    for slack in _SLACKS:
        # A claim below every draft's own limit gives them all the same level, and so the same P.
        common = min(claim, *(each.radius * (1 - 1.01 * slack) for each in drafts))
        with contextlib.suppress(np.linalg.LinAlgError):
            parts = [each.certificate(common, slack) for each in drafts]
            yield replace(parts[0], system=system, witness=joined(system, [each.witness for each in parts]))


def _on_row_grids(T: Array) -> Array:
    """Drop bits below the rounding error of each row, which would only lengthen the checker's integers."""
    exponents = np.frexp(np.abs(T).max(axis=1, keepdims=True))[1] - 53
    return np.ldexp(np.round(np.ldexp(T, -exponents)), exponents)
