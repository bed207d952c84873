"""A system and a polynomial ``V`` as python-flint's exact polynomials, in the coordinates ``x = T y``."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from roaflow.arithmetic.matrices import fraction, is_positive_definite, rational
from roaflow.arithmetic.polynomials import Polynomial, keys_from_exponents
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.witness import require
from roaflow.core.model.lyapunov import LyapunovFunction, PolynomialFunction
from roaflow.ode.check.squares import expanded, require_squares
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError


class Frame:
    """`x` is the state, as polynomials in ``y``. Any `origin` of the frame is a list of rationals."""

    def __init__(self, T: Array, origin: Sequence[Any] | None = None) -> None:
        self.n, self._T = len(T), rational(T)
        self._ring = fmpq_mpoly_ctx.get(("y", self.n), "lex")
        require(self._T.det() != 0, "T is singular")
        self._inverse, self.x = self._T.inv(), self._times(self._T, self._ring.gens())
        if origin is not None:
            self.x = [each + shift for each, shift in zip(self.x, origin, strict=True)]

    def _times(self, matrix: Any, vector: Sequence[Any]) -> list[Any]:
        return [sum(matrix[i, j] * vector[j] for j in range(self.n)) for i in range(self.n)]

    def exact(self, polynomial: Polynomial) -> Any:
        """With float or integer coefficients, as the rationals that they are."""
        values = (fmpq(each) if isinstance(each, int) else fraction(each) for each in polynomial.coefficients)
        return self._ring.from_dict(dict(zip(map(tuple, polynomial.exponents.tolist()), values, strict=True)))

    def in_y(self, matrix: Any) -> Any:
        """The matrix in ``y`` of the form ``xᵀ matrix x``."""
        return self._T.transpose() * matrix * self._T

    def form(self, matrix: Any, centre: Sequence[Any] | None = None) -> Any:
        """``xᵀ matrix x``, with ``x`` measured from any `centre`."""
        x = self.x if centre is None else [each - shift for each, shift in zip(self.x, centre, strict=True)]
        return sum(first * second for first, second in zip(x, self._times(matrix, x), strict=True))

    def of_x(self, field: Sequence[Polynomial]) -> list[Any]:
        return [self.exact(each).compose(*self.x) for each in field]

    def in_frame(self, velocity: Sequence[Any]) -> list[Any]:
        """``y'``, where ``x' = velocity``."""
        return self._times(self._inverse, velocity)

    def rate(self, function: Any, velocity: Sequence[Any]) -> Any:
        """The time derivative of `function`, likewise."""
        return sum(function.derivative(i) * each for i, each in enumerate(self.in_frame(velocity)))

    def multiplier(self, name: str, squares: Squares) -> Any:
        """The polynomial of these blocks, which is required to be nonnegative."""
        for _, gram in squares:
            require(is_positive_definite(rational(gram)), f"a Gram block of {name} is not positive definite")
        polynomial, exponent = expanded(squares, self.n)
        return self.exact(polynomial) * fmpq(2) ** exponent

    def require_squares(self, name: str, polynomial: Any, squares: Squares) -> list[Any]:
        values = polynomial.coeffs()
        denominator = math.lcm(*{int(each.q) for each in values})
        keys = keys_from_exponents(np.array(polynomial.monoms(), np.int64).reshape(-1, self.n))
        numerators = np.array([int((each * denominator).p) for each in values], object)
        return require_squares(name, Polynomial.of(self.n, keys, numerators), denominator, squares)


class Algebra(Frame):
    """`V`, its `highest_terms` and `squared_norm` are in ``y``, as is the energy matrix `metric`."""

    def __init__(self, system: System, function: LyapunovFunction) -> None:
        if not isinstance(function, PolynomialFunction):
            raise ProofError("this witness needs a polynomial V")
        energy = rational(system.energy)
        require(is_positive_definite(energy), "the energy matrix is not positive definite")
        super().__init__(function.T)
        self.degree, self.metric = function.degree, self.in_y(energy)
        self.V = self.exact(function.polynomial)
        self.highest_terms = self.exact(function.polynomial.part(self.degree))
        self.squared_norm = self.form(energy)
