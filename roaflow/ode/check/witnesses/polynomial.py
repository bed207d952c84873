"""Three sums of squares, for a polynomial ``V`` and a right-hand side of any degree."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from roaflow.arithmetic.squares import Squares
from roaflow.core.check.claims import Claim
from roaflow.core.check.witness import Witness
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.algebra import Algebra
from roaflow.ode.check.quadratic import squared_radii
from roaflow.ode.check.squares import decode_squares, encode_squares, require_in_basis
from roaflow.ode.model.system import System


@dataclass(frozen=True, eq=False)
class PolynomialWitness(Witness):
    """Each field is a sum of squares in the coordinates of ``V``, and these identities hold::

        decrease = -dV/dt - s (1 - V)
        inner    = 1 - V - inner_multiplier (radius² - |x|²)
        outer    = V - 1 - outer_multiplier (|x|² - peak²)

    By the second, ``V ≤ 1`` holds the ball of the radius. The third makes its multiplier positive at 0,
    and so everywhere, as its blocks are definite. So the set lies in the ball of the peak, and is compact.
    By the first, ``dV/dt ≤ -ε |y|²`` on it. So it is invariant, ``∫ |y|² dt``
    is finite, and ``y`` tends to 0 by Barbalat's lemma.
    """

    kind = "polynomial"
    s: Squares
    decrease: Squares
    inner_multiplier: Squares
    inner: Squares
    outer_multiplier: Squares
    outer: Squares

    def to_dict(self, n: int) -> dict[str, Any]:
        return {name: encode_squares(squares, n) for name, squares in vars(self).items()}

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        return cls(*(decode_squares(document, each.name, n) for each in fields(cls)))

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        algebra = Algebra(system, V)
        self.require_balls(algebra, claim)
        self.require_decrease(algebra, algebra.of_x(system.field))

    def require_balls(self, algebra: Algebra, claim: Claim) -> None:
        radius, peak = squared_radii(claim)
        level, norm = algebra.V, algebra.squared_norm

        # No false certificate has a bad multiplier here alone: a basin that holds a sphere holds its inside.
        multiplier = algebra.multiplier("the radius's multiplier", self.inner_multiplier)
        algebra.require_squares(
            "the radius's condition", 1 - level - multiplier * (radius - norm), self.inner
        )

        multiplier = algebra.multiplier("the peak's multiplier", self.outer_multiplier)
        algebra.require_squares("the peak's condition", level - 1 - multiplier * (norm - peak), self.outer)

    def require_decrease(self, algebra: Algebra, velocity: list[Any]) -> None:
        s, rate = algebra.multiplier("s", self.s), algebra.rate(algebra.V, velocity)
        require_in_basis("the decrease condition", self.decrease, np.arange(1, algebra.n + 1), "a state")
        algebra.require_squares("the decrease condition", -rate - s * (1 - algebra.V), self.decrease)
