"""Sum-of-squares programs, posed by moments.

A condition "``p`` is a sum of squares" gets one unknown, a *moment*, for each monomial that ``p`` can have.
The moments fill a Hankel matrix for each symmetry class, and those must be positive semidefinite.
Each unknown coefficient of ``p`` gives an equality. The duals are then the Gram matrices and those
coefficients. This has far fewer unknowns than the Gram matrices have free entries.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.checker.squares import Block, Squares
from roaflow.lmi.program import Program, Solution, Solver
from roaflow.lmi.sparse import SparseAffine
from roaflow.support.errors import InputError
from roaflow.systems.describing import describe_polynomial
from roaflow.systems.geometry import symmetrize
from roaflow.systems.polynomials import Keys, Polynomial, degrees_of, derivative_terms, products, split_basis
from roaflow.systems.system import Array

_ROUNDING = 1e-12

Scales = Callable[[Keys], Array]  # the expected size of each monomial of a basis


def _unscaled(basis: Keys) -> Array:
    return np.ones(len(basis))


@dataclass(frozen=True, eq=False)
class AffinePolynomial:
    """``constant + Σ_t u[unknowns[t]] · values[t] · monomial keys[t]``, for a program's unknowns ``u``."""

    constant: Polynomial
    unknowns: np.ndarray
    keys: Keys
    values: Array

    __array_ufunc__ = None

    @classmethod
    def of(cls, polynomial: Polynomial) -> AffinePolynomial:
        return cls(polynomial, np.zeros(0, int), np.zeros(0, np.int64), np.zeros(0))

    def __add__(self, other: AffinePolynomial | Polynomial | float) -> AffinePolynomial:
        if not isinstance(other, AffinePolynomial):
            return AffinePolynomial(self.constant + other, self.unknowns, self.keys, self.values)
        joined = (np.r_[getattr(self, name), getattr(other, name)] for name in ("unknowns", "keys", "values"))
        return AffinePolynomial(self.constant + other.constant, *joined)

    __radd__ = __add__

    def __neg__(self) -> AffinePolynomial:
        return AffinePolynomial(-self.constant, self.unknowns, self.keys, -self.values)

    def __sub__(self, other: AffinePolynomial | Polynomial | float) -> AffinePolynomial:
        return self + -other

    def __rsub__(self, other: Polynomial | float) -> AffinePolynomial:
        return -self + other

    def __mul__(self, factor: Polynomial | float) -> AffinePolynomial:
        if not isinstance(factor, Polynomial):
            factor = Polynomial.of(self.constant.n, 0, factor)
        return AffinePolynomial(
            self.constant * factor,
            np.repeat(self.unknowns, len(factor.keys)),
            products(self.keys, factor.keys, factor.n).ravel(),
            np.outer(self.values, factor.coefficients).ravel(),
        )

    __rmul__ = __mul__

    def part(self, lowest: int, highest: int) -> AffinePolynomial:
        """The terms of these degrees."""
        degrees = degrees_of(self.keys, self.constant.n)
        kept = (lowest <= degrees) & (degrees <= highest)
        terms = self.unknowns[kept], self.keys[kept], self.values[kept]
        return AffinePolynomial(self.constant.part(lowest, highest), *terms)

    def in_coordinates(self, T: Array) -> AffinePolynomial:
        terms = [
            Polynomial.of(len(T), *each).in_coordinates(T)
            for each in zip(self.keys, self.values, strict=True)
        ]
        return AffinePolynomial(
            self.constant.in_coordinates(T),
            np.repeat(self.unknowns, [len(term.keys) for term in terms]),
            np.concatenate([term.keys for term in terms]),
            np.concatenate([term.coefficients for term in terms]),
        )

    def along(self, field: Sequence[Polynomial]) -> AffinePolynomial:
        places, keys, values = derivative_terms(self.keys, field, self.values)
        return AffinePolynomial(self.constant.along(field), self.unknowns[places], keys, values)


@dataclass(frozen=True, eq=False)
class Condition:
    """``polynomial - multiplier · region`` is a sum of squares on `bases`, and the multiplier is one too."""

    polynomial: AffinePolynomial
    region: Polynomial | None
    margin: float
    scales: Scales
    monomials: Keys
    moments: SparseAffine
    bases: dict[int, Keys]  # by the index of the block's dual
    multiplier_bases: dict[int, Keys]


class SosProgram:
    """Polynomials in variables with these symmetry `labels`. All data must have the symmetries too.

    `margin` is the least eigenvalue asked of each Gram matrix, so that rounding cannot undo it.
    The Gram matrix of a condition that is `scaled` has its rows and columns divided by `scales`.
    """

    def __init__(self, labels: Sequence[int], margin: float, scales: Scales = _unscaled) -> None:
        self._labels, self._n, self._margin, self._scales = labels, len(labels), margin, scales
        self._program = Program()
        self._conditions: list[Condition] = []
        self._count = 0

    def prefer_first_order(self, accuracy: float, max_iterations: int, dual_scale: float) -> None:
        """See the attributes of `Program`."""
        program = self._program
        program.prefers_first_order, program.dual_scale = True, dual_scale
        program.accuracy, program.max_iterations = accuracy, max_iterations

    def polynomial(self, lowest: int, highest: int) -> AffinePolynomial:
        """With an unknown coefficient for each symmetric monomial of these degrees."""
        keys = split_basis(self._labels, lowest, highest)[0]
        self._count += len(keys)
        unknowns = np.arange(self._count - len(keys), self._count)
        return AffinePolynomial(Polynomial.of(self._n, [], []), unknowns, keys, np.ones(len(keys)))

    def scalar(self) -> AffinePolynomial:
        return self.polynomial(0, 0)

    def unit(self, lowest: int, highest: int) -> Polynomial:
        """The sum of the squares of the monomials of these degrees, whose Gram matrix is the identity."""
        return _squared(split_basis(self._labels, lowest, highest), self._n)

    def require_sos(
        self,
        polynomial: AffinePolynomial | Polynomial,
        lowest: int,
        highest: int,
        where: Polynomial | None = None,
        scaled: bool = False,
    ) -> Condition:
        """Require a sum of squares of polynomials of these degrees, or that much on the set ``where ≥ 0``.

        Raises `InputError` for a term that no such square can have, unless it is only rounding.
        """
        if isinstance(polynomial, Polynomial):
            polynomial = AffinePolynomial.of(polynomial)
        bases = split_basis(self._labels, lowest, highest)
        maps = [products(basis, basis, self._n) for basis in bases]
        scales = self._scales if scaled else _unscaled
        weights = [np.outer(scales(basis), scales(basis)) for basis in bases]
        monomials, norms = _squared_norms(maps, weights)
        _require_within(polynomial, monomials, f"squares of degrees {lowest} to {highest}")
        if where is not None:
            _require_within(
                AffinePolynomial.of(where), split_basis(self._labels, 0, where.degree)[0], "the set"
            )
        # Each unknown enters its Hankel matrices with norm 1, which a first-order solver needs.
        moments = self._program.vector(len(monomials)) * norms**-0.5
        hankels = {
            self._program.require_psd(moments[np.searchsorted(monomials, each)] * weight): basis
            for basis, each, weight in zip(bases, maps, weights, strict=True)
        }
        localised = {}
        if where is not None:
            for basis in split_basis(self._labels, lowest, highest - (where.degree + 1) // 2):
                matrix = moments.transformed(_localised(basis, where, monomials), (len(basis),) * 2)
                localised[self._program.require_psd(matrix)] = basis
        self._conditions.append(
            Condition(polynomial, where, self._margin, scales, monomials, moments, hankels, localised)
        )
        return self._conditions[-1]

    def maximize(self, objective: AffinePolynomial, solve: Solver) -> SosSolution | None:
        """Solve, once. The objective is the constant term of `objective`."""
        costs, balances = [], [-_coefficients(objective, np.zeros(1, np.int64), self._count).toarray()[:, 0]]
        for each in self._conditions:
            constant = each.polynomial.constant
            if each.margin:
                constant -= each.margin * _squared(each.bases.values(), self._n, each.scales)
                if each.region:
                    constant -= each.margin * _squared(each.multiplier_bases.values(), self._n) * each.region
            costs.append(each.moments.transformed(constant.on(each.monomials)[None], ()))
            balances.append(
                each.moments.transformed(-_coefficients(each.polynomial, each.monomials, self._count))
            )
        self._program.minimize(SparseAffine.total(costs))
        balance = SparseAffine.total(balances)
        norms = np.sqrt(balance.rows.power(2).sum(axis=0))
        units = 1 / np.where(norms > 0, norms, 1.0)
        self._program.require_zero(balance * units)
        solution = solve(self._program)
        if solution is None or not all(
            np.isfinite(each).all() for each in solution.duals + solution.equality_duals
        ):
            return None
        return SosSolution(solution, solution.equality_duals[0] * units)


class SosSolution:
    def __init__(self, solution: Solution, coefficients: Array) -> None:
        self._solution, self._coefficients = solution, coefficients

    def value(self, polynomial: AffinePolynomial) -> Polynomial:
        values = self._coefficients[polynomial.unknowns] * polynomial.values
        return polynomial.constant + Polynomial.of(polynomial.constant.n, polynomial.keys, values)

    def number(self, scalar: AffinePolynomial) -> float:
        return float(self.value(scalar).coefficients.sum())

    def sensitivity(self, condition: Condition, change: Polynomial) -> float:
        """How fast the optimum rises as `change` is added to the condition's polynomial."""
        return float(self._solution.value(condition.moments) @ change.on(condition.monomials))

    def gram_sensitivity(self, condition: Condition, basis: Keys, factor: Polynomial) -> Array:
        """The same for each entry of ``G``, as ``factor · zᵀ G z`` is added, where ``z`` is the `basis`."""
        entries = _localised(basis, factor, condition.monomials) @ self._solution.value(condition.moments)
        return entries.reshape(len(basis), -1)

    def multiplier(self, condition: Condition) -> Squares:
        return self._blocks(condition.multiplier_bases, condition.margin)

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
            target -= self.multiplier_polynomial(condition) * condition.region
        return fitted(self._blocks(condition.bases, condition.margin), target, condition.scales)

    def _blocks(self, bases: dict[int, Keys], margin: float) -> Squares:
        duals = {index: self._solution.duals[index].reshape(len(basis), -1) for index, basis in bases.items()}
        return [
            Block(bases[index], symmetrize(dual) + margin * np.eye(len(dual)))
            for index, dual in duals.items()
        ]


def polynomial_of(squares: Squares, n: int) -> Polynomial:
    return Polynomial.total(n, [block.polynomial(n) for block in squares])


def scaled(squares: Squares, factor: float) -> Squares:
    return [Block(basis, gram * factor) for basis, gram in squares]


def fitted(squares: Squares, polynomial: Polynomial, scales: Scales = _unscaled) -> Squares:
    """The nearest blocks that add up to `polynomial`: a monomial's entries share its residual."""
    maps = [products(basis, basis, polynomial.n) for basis, _ in squares]
    weights = [np.outer(scales(basis), scales(basis)) for basis, _ in squares]
    monomials, norms = _squared_norms(maps, weights)
    places = [np.searchsorted(monomials, each) for each in maps]
    residual = polynomial.on(monomials)
    for (_, gram), each, weight in zip(squares, places, weights, strict=True):
        residual -= np.bincount(each.ravel(), (gram * weight).ravel(), len(monomials))
    return [
        Block(basis, gram + weight * (residual / norms)[each])
        for (basis, gram), each, weight in zip(squares, places, weights, strict=True)
    ]


def _squared_norms(maps: list[Keys], weights: list[Array]) -> tuple[Keys, Array]:
    """The monomials in these Gram maps, and for each the sum of the squared weights of its entries."""
    monomials, places = np.unique(np.concatenate([each.ravel() for each in maps]), return_inverse=True)
    return monomials, np.bincount(places, np.concatenate([each.ravel() for each in weights]) ** 2)


def is_definite(squares: Squares) -> bool:
    """By enough to survive the rounding of the polynomial."""
    values = [np.linalg.eigvalsh(gram) for _, gram in squares]
    return all(each[0] > 1e-13 * each[-1] for each in values)


def _require_within(polynomial: AffinePolynomial, monomials: Keys, holder: str) -> None:
    """What each unknown multiplies, and the constant part, may have other terms only by rounding."""
    from scipy.sparse import coo_array

    constant = polynomial.constant
    keys, columns = np.unique(np.r_[constant.keys, polynomial.keys], return_inverse=True)
    if not len(outside := np.flatnonzero(~np.isin(keys, monomials))):
        return
    rows = np.r_[np.zeros(len(constant.keys), int), polynomial.unknowns + 1]
    values = np.r_[constant.coefficients, polynomial.values]
    largest = np.zeros(rows.max() + 1)
    np.maximum.at(largest, rows, np.abs(values))
    stray = coo_array((values, (rows, columns))).tocsc()[:, outside].tocoo()
    if len(real := np.flatnonzero(np.abs(stray.data) > _ROUNDING * largest[stray.row])):
        term = Polynomial.of(constant.n, keys[outside[stray.col[real[0]]]], 1.0)
        name = describe_polynomial(term, [f"x{i + 1}" for i in range(constant.n)])
        raise InputError(f"the term {name} cannot be held by {holder} with these symmetry labels")


def _squared(bases: Any, n: int, scales: Scales = _unscaled) -> Polynomial:
    return polynomial_of([Block(basis, np.diag(scales(basis) ** 2)) for basis in bases], n)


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
