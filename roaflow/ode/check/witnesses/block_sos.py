"""A sum of squares of degree 4 by symmetry blocks, for a quadratic ``V`` and many states."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from roaflow.arithmetic.matrices import from_flint, is_positive_definite, rational
from roaflow.arithmetic.polynomials import Polynomial, degrees_of, keys_of
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.claims import Claim
from roaflow.core.check.encoding import encode_array, square_array
from roaflow.core.check.witness import Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.cubic import cubic_terms
from roaflow.ode.check.quadratic import QuadraticSetting
from roaflow.ode.check.squares import decode_squares, encode_squares, require_in_basis, require_squares
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError


@dataclass(frozen=True, eq=False)
class BlockSosWitness(Witness):
    """``-dV/dt - (yᵀ s y)(1 - V)`` is the sum of squares `decrease`, at ``x = T y``."""

    kind = "sos-blocks"
    T: Array
    s: Array
    decrease: Squares

    def to_dict(self, n: int) -> dict[str, Any]:
        return {
            "T": encode_array(self.T),
            "s": encode_array(self.s),
            "decrease": encode_squares(self.decrease, n),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        decrease = decode_squares(document, "decrease", n)
        if any(degrees_of(basis, n).max() > 2 for basis, _ in decrease):
            raise InputError("the basis of an sos-blocks witness has degree 2 at most")
        return cls(square_array(document, "T", n, 2), square_array(document, "s", n, 2), decrease)

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        """With definite blocks that hold every state, and ``s ≥ 0``, ``dV/dt < 0`` on ``V ≤ 1``."""
        setting, n, s = QuadraticSetting(system, V), system.n, rational(self.s)
        setting.require_balls(claim)
        level, decay = setting.in_coordinates(self.T)
        # No false certificate fails here alone: definite blocks make the quartic part s V nonnegative.
        require(is_positive_definite(s), "the multiplier s is not positive definite")
        require_in_basis("the decrease condition", self.decrease, np.arange(1, n + 1), "a state")

        places, flux, exponent = cubic_terms(setting.S, setting.P, self.T)
        cubic = Polynomial.of(n, keys_of(places + 1, n), flux << max(exponent, 0)), 1 << max(-exponent, 0)
        quadratic, (multiplier, under_s), (form, under_V) = map(_form, (decay - s, s, level))
        terms = [quadratic, (-cubic[0], cubic[1]), (multiplier * form, under_s * under_V)]
        common = max(denominator for _, denominator in terms)  # each is a power of 2
        scaled = [Polynomial(n, each.keys, each.coefficients * (common // under)) for each, under in terms]
        require_squares("the decrease condition", Polynomial.total(n, scaled), common, self.decrease)


def _form(matrix: Any) -> tuple[Polynomial, int]:
    """The quadratic form of a rational matrix, as integer coefficients over a denominator."""
    numerators, denominator = matrix.numer_denom()
    return Polynomial.from_tensor(from_flint(numerators)), int(denominator)
