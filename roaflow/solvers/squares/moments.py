"""A sum-of-squares program as a backend takes it: posed by moments.

A condition "``p`` is a sum of squares" gets one unknown, a *moment*, for each monomial that ``p`` can have.
The moments fill a Hankel matrix for each symmetry class, and those must be positive semidefinite.
Each unknown coefficient of ``p`` gives an equality. The duals are then the Gram matrices and those
coefficients. This has far fewer unknowns than the Gram matrices have free entries.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.arithmetic.polynomials import Keys, Polynomial, products
from roaflow.arithmetic.squares import Block, Squares
from roaflow.solvers.geometry import symmetrize
from roaflow.solvers.program import Program, Solution, Solver
from roaflow.solvers.sparse import SparseAffine
from roaflow.solvers.squares.blocks import fitted, is_definite, polynomial_of, squared_norms, sum_of_squares
from roaflow.solvers.squares.conditions import Condition
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError


class _Posed(NamedTuple):
    """A condition's moments, and its bases and its multiplier's by the index of each block's dual."""

    moments: SparseAffine
    bases: dict[int, Keys]
    multiplier_bases: dict[int, Keys]


class MomentProgram:
    """Writes conditions in `count` unknowns into an empty `program`."""

    def __init__(self, program: Program, conditions: Sequence[Condition], count: int, margin: float) -> None:
        self._program, self._count, self._margin = program, count, margin
        self._posed = {condition: self._pose(condition) for condition in conditions}

    def _pose(self, condition: Condition) -> _Posed:
        weights = [np.outer(*[condition.scales(basis)] * 2) for basis in condition.bases]
        monomials, norms = squared_norms(condition.maps, weights)
        # Each unknown enters its Hankel matrices with norm 1, which a first-order solver needs.
        moments = self._program.vector(len(monomials)) * norms**-0.5
        hankels = {
            self._program.require_psd(moments[np.searchsorted(monomials, each)] * weight): basis
            for basis, each, weight in zip(condition.bases, condition.maps, weights, strict=True)
        }
        localised = {}
        if region := condition.region:
            if len(region.unknowns):
                raise InputError(
                    "a backend cannot take a set that has unknowns, unless its multiplier is given"
                )
            for basis in condition.multiplier_bases:
                matrix = moments.transformed(_localised(basis, region.constant, monomials), (len(basis),) * 2)
                localised[self._program.require_psd(matrix)] = basis
        return _Posed(moments, hankels, localised)

    def maximize(
        self, objective: AffinePolynomial, solve: Solver, after: SosSolution | None
    ) -> SosSolution | None:
        costs, balances = [], [-_coefficients(objective, np.zeros(1, np.int64), self._count).toarray()[:, 0]]
        for each, (moments, _, _) in self._posed.items():
            constant = each.polynomial.constant
            if self._margin:
                constant -= self._margin * sum_of_squares(each.bases, constant.n, each.scales)
                if each.region:
                    constant -= (
                        self._margin
                        * sum_of_squares(each.multiplier_bases, constant.n)
                        * each.region.constant
                    )
            costs.append(moments.transformed(constant.on(each.monomials)[None], ()))
            balances.append(moments.transformed(-_coefficients(each.polynomial, each.monomials, self._count)))
        self._program.minimize(SparseAffine.total(costs))
        balance = SparseAffine.total(balances)
        norms = np.sqrt(balance.rows.power(2).sum(axis=0))
        units = 1 / np.where(norms > 0, norms, 1.0)
        if after:
            units, self._program.warm_start = after.units, after.state
        self._program.require_zero(balance * units)
        solution = solve(self._program)
        if solution is None or not all(
            np.isfinite(each).all() for each in solution.duals + solution.equality_duals
        ):
            return None
        return SosSolution(solution, units, self._posed, self._margin)


class SosSolution:
    def __init__(
        self, solution: Solution, units: Array, posed: dict[Condition, _Posed], margin: float
    ) -> None:
        self._solution, self._posed, self._margin = solution, posed, margin
        self._unknowns, self.units, self.state = solution.equality_duals[0] * units, units, solution.state

    def value(self, polynomial: AffinePolynomial) -> Polynomial:
        return polynomial.at(self._unknowns)

    def at(self, places: np.ndarray) -> Array:
        """The values of these unknowns."""
        return self._unknowns[places]

    def number(self, scalar: AffinePolynomial) -> float:
        return float(self.value(scalar).coefficients.sum())

    def sensitivity(self, condition: Condition, change: Polynomial) -> float:
        """How fast the optimum rises as `change` is added to the condition's polynomial."""
        return float(self._solution.value(self._posed[condition].moments) @ change.on(condition.monomials))

    def gram_sensitivity(self, condition: Condition, basis: Keys, factor: Polynomial) -> Array:
        """The same for each entry of ``G``, as ``factor · zᵀ G z`` is added, where ``z`` is the `basis`."""
        entries = _localised(basis, factor, condition.monomials) @ self._solution.value(
            self._posed[condition].moments
        )
        return entries.reshape(len(basis), -1)

    def multiplier(self, condition: Condition) -> Squares:
        return self._blocks(self._posed[condition].multiplier_bases)

    def multiplier_polynomial(self, condition: Condition) -> Polynomial:
        return polynomial_of(self.multiplier(condition), condition.polynomial.constant.n)

    def squares(self, condition: Condition, spare: float = 0.0, on_all: bool = False) -> Squares | None:
        """The Gram blocks, moved onto the identity, or None unless they and the multiplier are then definite.

        They are for the condition's polynomial plus `spare`, or with `on_all`, plus `spare` times the
        program's `unit`. That gives back a slack which the program took away to measure it.
        """
        blocks = [
            Block(basis, gram + spare * np.diag(on_all | (basis == 0)))
            for basis, gram in self.fitted_blocks(condition)
        ]
        if not (is_definite(blocks) and is_definite(self.multiplier(condition))):
            return None
        return [Block(basis, gram * np.outer(*[condition.scales(basis)] * 2)) for basis, gram in blocks]

    def fitted_blocks(self, condition: Condition) -> Squares:
        """The Gram blocks as the solver scaled them, moved onto the identity. They may be indefinite."""
        target = self.value(condition.polynomial)
        if condition.region:
            target -= self.multiplier_polynomial(condition) * condition.region.constant
        return fitted(self._blocks(self._posed[condition].bases), target, condition.scales)

    def _blocks(self, bases: dict[int, Keys]) -> Squares:
        duals = {index: self._solution.duals[index].reshape(len(basis), -1) for index, basis in bases.items()}
        return [
            Block(bases[index], symmetrize(dual) + self._margin * np.eye(len(dual)))
            for index, dual in duals.items()
        ]


def _localised(basis: Keys, factor: Polynomial, monomials: Keys) -> Any:
    """The sparse matrix of what each entry of ``G`` adds to each of `monomials`, in ``factor · zᵀ G z``."""
    keys = products(basis, basis, factor.n).ravel()
    entries = AffinePolynomial(factor, np.arange(len(keys)), keys, np.ones(len(keys)))
    return _coefficients(entries * factor, monomials, len(keys))


def _coefficients(polynomial: AffinePolynomial, monomials: Keys, count: int) -> Any:
    """The sparse matrix of what each of `count` unknowns adds to each of `monomials`."""
    from scipy.sparse import csr_array

    kept = np.isin(polynomial.keys, monomials)
    places = polynomial.unknowns[kept], np.searchsorted(monomials, polynomial.keys[kept])
    return csr_array((polynomial.values[kept], places), (count, len(monomials)))
