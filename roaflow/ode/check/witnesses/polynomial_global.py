"""A polynomial ``V`` whose highest terms φ conserves, which proves global stability."""

import bisect
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from flint import fmpq

from roaflow.arithmetic.matrices import fraction, is_positive_definite, least_ratio, rational, root_below
from roaflow.arithmetic.polynomials import keys_from_exponents
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.claims import Claim, Global
from roaflow.core.check.encoding import encode_array, field, square_array
from roaflow.core.check.witness import Rounding, Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.algebra import Algebra
from roaflow.ode.check.flux import Flux
from roaflow.ode.check.squares import decode_squares, encode_squares, require_in_basis
from roaflow.ode.model.system import System, quadratic_only
from roaflow.support.arrays import Array
from roaflow.support.validation import real_number


@dataclass(frozen=True, eq=False)
class PolynomialGlobalWitness(Witness):
    """``V`` and ``-dV/dt`` are the sums of squares `positive` and `decrease`, so every state returns.

    The terms of ``V`` of its degree ``d`` are ``weight · (xᵀ form x)^(d/2)``, for a `form` that φ conserves.
    Floats can hold their coefficients only to rounding, so the proof takes them from this formula. The
    stated terms must agree with it to 2⁻³⁰ at every state, and pass both checks too, but for what φ makes of
    their rounding.
    """

    kind = "polynomial-global"
    remark = "its highest terms stand for the exact power of the conserved form, which floats can only round"
    form: Array
    weight: float
    positive: Squares
    decrease: Squares

    def to_dict(self, n: int) -> dict[str, Any]:
        squares = {name: encode_squares(getattr(self, name), n) for name in ("positive", "decrease")}
        return {"form": encode_array(self.form), "weight": self.weight} | squares

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        form, weight = square_array(document, "form", n, 2), real_number("weight", field(document, "weight"))
        return cls(
            form, weight, decode_squares(document, "positive", n), decode_squares(document, "decrease", n)
        )

    def reading_of_V(self) -> Hashable:
        return self.weight, self.form.tobytes()

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> Rounding | None:
        require(isinstance(claim, Global), "a global certificate has no radius and no peak")
        algebra, form = Algebra(system, V), rational(self.form)
        require(is_positive_definite(form), "the conserved form is not symmetric positive definite")
        flux = Flux(quadratic_only(system).S, self.form)
        require(flux.is_rounding, "φ is not lossless for the conserved form, even to within rounding")

        half = algebra.degree // 2
        mismatch = algebra.highest_terms - fraction(self.weight) * algebra.form(form) ** half
        is_rounding = _largest_on_unit_set(mismatch, algebra.in_y(form)) * 2**30 <= abs(fraction(self.weight))
        require(is_rounding, "the highest terms of V are not a power of the form")
        level = algebra.V - mismatch
        if mismatch:
            algebra.require_squares("V as it is stated", algebra.V, self.positive)

        excess = algebra.rate(level, [algebra.form(each) for each in flux.excess()])
        rate = algebra.rate(level, algebra.of_x(system.field)) - excess  # along the nearest lossless φ
        powers = keys_from_exponents(np.vstack([np.eye(system.n, dtype=int) * each for each in (1, half)]))
        floors = []
        for name, polynomial, squares in (("V", level, self.positive), ("-dV/dt", -rate, self.decrease)):
            require_in_basis(name, squares, powers, "a state or its highest power")
            matrices = algebra.require_squares(name, polynomial, squares)
            floors.append(0 if flux.is_zero else min(map(_least_eigenvalue, matrices)))
        if mismatch:
            drift = algebra.rate(mismatch, algebra.of_x([each.part(1, 1) for each in system.field]))
            algebra.require_squares("-dV/dt as it is stated", -rate - drift, self.decrease)
        if flux.is_zero:
            return None
        box = _returning_box(algebra.degree, floors[0] / _size(level), floors[1] / _size(excess))
        return Rounding(flux.distance, root_below(box**2 * _least_eigenvalue(algebra.metric)))


def _size(polynomial: Any) -> Any:
    return sum(map(abs, polynomial.coeffs()), fmpq(0))


def _largest_on_unit_set(polynomial: Any, form: Any) -> Any:
    """A bound on a polynomial's size where ``yᵀ form y ≤ 1``, on which ``y_i² ≤ (form⁻¹)_ii``."""
    inverse = form.inv()
    narrowness = [fraction(root_below(1 / inverse[i, i])) for i in range(form.nrows())]
    require(all(narrowness), "the conserved form is too flat for float64")
    terms = zip(polynomial.monoms(), polynomial.coeffs(), strict=True)
    return sum((abs(value) / math.prod(map(pow, narrowness, powers)) for powers, value in terms), fmpq(0))


def _least_eigenvalue(matrix: Any) -> Any:
    return least_ratio(matrix, rational(np.eye(matrix.nrows())))


def _returning_box(degree: int, roundness: Any, safety: Any) -> Any:
    """A bound on ``ρ = max |y_i|`` within which every state returns, for φ as given.

    With ``m = max(ρ², ρ^degree)``, each sum of squares is at least its least eigenvalue times ``m``. So
    ``V`` lies between `roundness` and 1 times a multiple of ``m``. The excess in ``dV/dt`` has degrees 3
    to ``degree + 1``, so it is at most ``ρ / safety`` times the decay, and ``V`` falls for ``ρ < safety``.
    """
    limit = roundness * max(safety**2, safety**degree)
    # So many halvings take the box below 1 and below the limit, and its square with it.
    enough = max(safety.p.bit_length() + limit.q.bit_length(), 1)

    def fits(halvings: int) -> bool:
        box = safety / 2**halvings
        return bool(max(box**2, box**degree) < limit)

    return safety / 2 ** bisect.bisect_left(range(enough), True, key=fits)
