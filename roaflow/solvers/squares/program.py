"""A sum-of-squares program. It only describes; `moments` hands it to a backend, and `path` follows it."""

from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Keys, Polynomial, split_basis
from roaflow.solvers.program import Program, Solver
from roaflow.solvers.squares.blocks import Scales, sum_of_squares, unscaled
from roaflow.solvers.squares.conditions import Condition, require_within
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.moments import MomentProgram, SosSolution


class SosProgram:
    """Polynomials in variables with these symmetry `labels`. All data must have the symmetries too.

    `margin` is the least eigenvalue asked of each Gram matrix, so that rounding cannot undo it.
    The Gram matrix of a condition that is `scaled` has its rows and columns divided by `scales`.
    """

    def __init__(self, labels: Sequence[int], margin: float, scales: Scales = unscaled) -> None:
        self.labels, self._n, self._margin, self._scales = labels, len(labels), margin, scales
        self.conditions: list[Condition] = []
        self.size = 0
        self._program = Program()

    def prefer_first_order(self, accuracy: float, max_iterations: int, dual_scale: float) -> None:
        """See the attributes of `Program`."""
        program = self._program
        program.prefers_first_order, program.dual_scale = True, dual_scale
        program.accuracy, program.max_iterations = accuracy, max_iterations

    def polynomial(self, lowest: int, highest: int) -> AffinePolynomial:
        """With an unknown coefficient for each symmetric monomial of these degrees."""
        keys = split_basis(self.labels, lowest, highest)[0]
        self.size += len(keys)
        unknowns = np.arange(self.size - len(keys), self.size)
        return AffinePolynomial(Polynomial.of(self._n, [], []), unknowns, keys, np.ones(len(keys)))

    def scalar(self) -> AffinePolynomial:
        return self.polynomial(0, 0)

    def unit(self, lowest: int, highest: int) -> Polynomial:
        """The sum of the squares of the monomials of these degrees, whose Gram matrix is the identity."""
        return sum_of_squares(split_basis(self.labels, lowest, highest), self._n)

    def require_sos(
        self,
        polynomial: AffinePolynomial | Polynomial,
        lowest: int,
        highest: int,
        where: AffinePolynomial | Polynomial | None = None,
        scaled: bool = False,
        multiplier: Polynomial | None = None,
        is_symmetric: bool = True,
    ) -> Condition:
        """Require a sum of squares of polynomials of these degrees, or that much on the set ``where ≥ 0``.

        That is ``polynomial - multiplier · where``, for a multiplier that is an unknown sum of squares
        unless it is given. A backend needs it given if `where` has unknowns.
        Unless this condition `is_symmetric`, its squares may have any monomials.
        Raises `InputError` for a term that no such square can have, unless it is only rounding.
        """
        polynomial, labels = AffinePolynomial.of(polynomial), self.labels if is_symmetric else [0] * self._n
        region, multiplier_bases = None if where is None else AffinePolynomial.of(where), []
        if region is not None and multiplier is not None:
            polynomial, region = polynomial - region * multiplier, None
        if region is not None:
            require_within(region, split_basis(labels, 0, region.degree)[0], "the set")
            multiplier_bases = split_basis(labels, lowest, highest - (region.degree + 1) // 2)
        bases, scales = split_basis(labels, lowest, highest), self._scales if scaled else unscaled
        condition = Condition(polynomial, region, bases, multiplier_bases, scales)
        require_within(polynomial, condition.monomials, f"squares of degrees {lowest} to {highest}")
        self.conditions.append(condition)
        return condition

    def require_sos_on(self, polynomial: AffinePolynomial, basis: Keys) -> Condition:
        """Require a sum of squares of polynomials in these monomials alone."""
        condition = Condition(polynomial, None, [basis], [], unscaled)
        require_within(polynomial, condition.monomials, "squares on this basis")
        self.conditions.append(condition)
        return condition

    def maximize(
        self, objective: AffinePolynomial, solve: Solver, after: SosSolution | None = None
    ) -> SosSolution | None:
        """Solve, once, with a backend. The objective is the constant term of `objective`.

        A first-order solver goes on `after` the solution of a program that differs only in its numbers.
        """
        posed = MomentProgram(self._program, self.conditions, self.size, self._margin)
        return posed.maximize(objective, solve, after)
