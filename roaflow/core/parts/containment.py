"""The interface of a set containment, which the S-procedure calls."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

from roaflow.solvers.affine import Affine
from roaflow.solvers.coupling import Coupling
from roaflow.solvers.program import Program
from roaflow.support.part import Part

Held = Literal["ellipsoid", "multipliers"]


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
