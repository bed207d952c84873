"""Poses "this polynomial of degrees 2 to 4 is a sum of squares" as LMIs, split by sign symmetry."""

from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import class_sizes, factors_of, keys_of, labels_of, monomials, products
from roaflow.ode.check.witnesses.sos import MAX_GRAM_STATES
from roaflow.solvers.affine import Affine
from roaflow.solvers.program import Program, Solution
from roaflow.support.arrays import Array


def gram_unknowns(labels: Sequence[int]) -> int:
    """The number of free Gram entries for states with these symmetry labels, found by counting."""
    if len(labels) > MAX_GRAM_STATES:  # past the format's limit: count as if there were no symmetry
        return (len(labels) * (len(labels) + 3) // 2) ** 2 // 2
    entries = sum(size * (size + 1) // 2 for size in class_sizes(labels, 1, 2).values())
    return entries - class_sizes(labels, 2, 4)[0]


def basis_scales(basis: np.ndarray, rates: Array) -> Array:
    """Sizes of ``y_i``, ``y_i y_j`` that give ``(Σ rates_i y_i²)(1 + |y|²) / 2`` the Gram matrix ``I``."""
    factors = factors_of(np.r_[basis, len(rates) + 2], len(rates))[:-1]  # the extra key makes two columns
    first, last = (np.r_[0.0, rates][factors[:, column]] for column in (0, -1))
    return np.sqrt(np.where(factors[:, 0] == factors[:, -1], last, first + last) / 2)


class GramLayout:
    """The Gram matrices of invariant polynomials in the basis ``y_i`` and ``y_i y_j``.

    Several entries of a Gram matrix add up to each monomial's coefficient. One of them, the *pivot*,
    takes what the others leave, and the others are the unknowns. So the program has no equalities,
    and any answer satisfies the identity to rounding. Rows are divided by `scales`; see `basis_scales`.
    """

    def __init__(self, labels: Sequence[int], rates: Array) -> None:
        self._n = n = len(labels)
        basis = monomials(n, 1, 2)
        classes = labels_of(basis, labels)
        self.scales = basis_scales(basis, rates)
        self._blocks = [np.flatnonzero(classes == each) for each in np.unique(classes)]

        # The entries of the upper triangle, heaviest first. A weight is what one adds to its monomial.
        rows, columns = np.nonzero(np.triu(classes[:, None] == classes))
        weights = self.scales[rows] * self.scales[columns] * np.where(rows == columns, 1, 2)
        order = np.argsort(-weights, kind="stable")
        self._rows, self._columns, self._weights = rows[order], columns[order], weights[order]
        # Each monomial's first entry is its pivot, which keeps every ratio of weights below 1.
        self._monomials, self._pivots, monomial_of = np.unique(
            products(basis, basis, n)[self._rows, self._columns], return_index=True, return_inverse=True
        )
        self._free = np.setdiff1d(np.arange(len(rows)), self._pivots)
        self._pivot_of_free = self._pivots[monomial_of[self._free]]

    def require_sos(
        self, program: Program, quadratic: Affine, cubic: Affine, quartic: Affine
    ) -> list[Affine]:
        """Require that the sum of three forms, given as tensors, be a sum of squares. Returns the blocks."""
        coefficients = Affine.total([self._collect(form) for form in (quadratic, cubic, quartic)])
        pivot_values = coefficients * (1 / self._weights[self._pivots])
        unknowns = program.combination(np.zeros(len(self._free))).indices
        matrices = []
        for members in self._blocks:
            upper = self._on_pivots(members, pivot_values) + self._exchanges(members, unknowns)
            matrices.append(upper.map(lambda each: each + np.triu(each, 1).swapaxes(1, 2)))
            program.require_psd(matrices[-1])
        return matrices

    def _places(self, members: np.ndarray, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which of `entries` lie in the block of these `members`, and their rows and columns there."""
        inside = np.flatnonzero(np.isin(self._rows[entries], members))
        rows, columns = (
            np.searchsorted(members, each[entries[inside]]) for each in (self._rows, self._columns)
        )
        return inside, rows, columns

    def _on_pivots(self, members: np.ndarray, values: Affine) -> Affine:
        """The block's share of the one Gram matrix that is zero off the pivots."""
        inside, rows, columns = self._places(members, self._pivots)

        def place(stack: Array) -> Array:
            blocks = np.zeros((len(stack), len(members), len(members)))
            blocks[:, rows, columns] = stack[:, inside]
            return blocks

        return values.map(place)

    def _exchanges(self, members: np.ndarray, unknowns: np.ndarray) -> Affine:
        """The block's share of the Gram matrices of 0: each raises a free entry and lowers its pivot."""
        used = np.isin(self._rows[self._free], members) | np.isin(self._rows[self._pivot_of_free], members)
        free, pivots = self._free[used], self._pivot_of_free[used]
        stack = np.zeros((len(free), len(members), len(members)))
        for entries, values in (
            (free, np.ones(len(free))),
            (pivots, -self._weights[free] / self._weights[pivots]),
        ):
            inside, rows, columns = self._places(members, entries)
            stack[inside, rows, columns] = values[inside]
        return Affine(np.zeros(stack.shape[1:]), unknowns[used], stack)

    def scaled_gram(self, solution: Solution, matrices: Sequence[Affine]) -> Array:
        """The blocks' values, as one matrix over the whole basis."""
        gram = np.zeros((len(self.scales), len(self.scales)))
        for members, matrix in zip(self._blocks, matrices, strict=True):
            gram[np.ix_(members, members)] = solution.value(matrix)
        return gram

    def _collect(self, form: Affine) -> Affine:
        """A tensor's coefficient on each invariant monomial."""
        known, keys = self._monomials, keys_of(np.argwhere(np.ones(form.shape)) + 1, self._n)
        invariant = np.isin(keys, known)
        targets = np.searchsorted(known, keys[invariant])
        return form.map(
            lambda stack: np.array(
                [np.bincount(targets, each.ravel()[invariant], len(known)) for each in stack]
            )
        )
