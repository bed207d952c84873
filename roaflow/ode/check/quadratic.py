"""The conditions that every witness for ``V = xᵀ P x`` starts from.

Each goes on to prove ``dV/dt < 0`` for every ``x ≠ 0`` with ``V ≤ 1``. That set is then invariant,
and each of its states returns to the origin.
"""

from typing import Any

import numpy as np

from roaflow.arithmetic.matrices import fraction, is_positive_definite, rational
from roaflow.core.check.claims import Claim, Regional
from roaflow.core.check.witness import require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.model.system import System, quadratic_only
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError


class QuadraticSetting:
    """Checks ``P ≻ 0`` and ``decay = -(Aᵀ P + P A) ≻ 0``. `form`, `energy` and `decay` are rational."""

    def __init__(self, system: System, V: LyapunovFunction) -> None:
        if V.P is None:
            raise ProofError("this witness needs a quadratic V")
        self.P, self.S = V.P, quadratic_only(system).S
        A, self.form, self.energy = rational(system.A), rational(V.P), rational(system.energy)
        require(is_positive_definite(self.form), "P is not symmetric positive definite")
        require(is_positive_definite(self.energy), "the energy matrix is not positive definite")
        self.decay = -(A.transpose() * self.form + self.form * A)
        require(
            is_positive_definite(self.decay),
            "V does not decrease near the origin: AᵀP + PA is not negative definite",
        )

    def require_balls(self, claim: Claim) -> None:
        radius, peak = squared_radii(claim)
        inside = is_positive_definite(self.energy - self.form * radius)
        require(inside, "the ball of the stated radius is not inside the set xᵀPx ≤ 1")
        covered = is_positive_definite(self.form * peak - self.energy)
        require(covered, "the set xᵀPx ≤ 1 is not inside the ball of the stated peak")

    def in_coordinates(self, coordinates: Array) -> tuple[Any, Any]:
        """`form` and `decay` at ``x = T y``. ``V > |y|²`` makes T invertible, and ``|y| ≤ 1`` on the set."""
        T = rational(coordinates)
        level = T.transpose() * self.form * T
        require(
            is_positive_definite(level - rational(np.eye(len(self.P)))), "TᵀPT - I is not positive definite"
        )
        return level, T.transpose() * self.decay * T


def squared_radii(claim: Claim) -> tuple[Any, Any]:
    if not isinstance(claim, Regional) or claim.radius <= 0 or claim.peak <= 0:
        raise ProofError("this witness needs a positive radius and peak")
    return fraction(claim.radius) ** 2, fraction(claim.peak) ** 2
