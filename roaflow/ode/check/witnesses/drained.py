"""Two sums of squares, which prove global stability where the highest terms of the system drain ``V``."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from roaflow.arithmetic.squares import Squares
from roaflow.core.check.claims import Claim, Global
from roaflow.core.check.witness import Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.algebra import Algebra
from roaflow.ode.check.squares import decode_squares, encode_squares, require_in_basis
from roaflow.ode.model.system import System


@dataclass(frozen=True, eq=False)
class DrainedWitness(Witness):
    """``V`` and ``-dV/dt`` are the sums of squares `positive` and `decrease`, with each state in their bases.

    So both are at least a multiple of ``|y|²``. Every level set is then bounded, and every state returns.
    """

    kind = "drained"
    positive: Squares
    decrease: Squares

    def to_dict(self, n: int) -> dict[str, Any]:
        return {name: encode_squares(squares, n) for name, squares in vars(self).items()}

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        return cls(decode_squares(document, "positive", n), decode_squares(document, "decrease", n))

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        require(isinstance(claim, Global), "a global certificate has no radius and no peak")
        algebra = Algebra(system, V)
        rate = algebra.rate(algebra.V, algebra.of_x(system.field))
        for name, polynomial, squares in (("V", algebra.V, self.positive), ("-dV/dt", -rate, self.decrease)):
            require_in_basis(name, squares, np.arange(1, system.n + 1), "a state")
            algebra.require_squares(name, polynomial, squares)
