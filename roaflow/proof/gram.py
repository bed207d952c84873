"""Poses "this polynomial of degrees 2 to 4 is a sum of squares" as LMIs, split by sign symmetry."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from roaflow.lmi import Affine, Program, Solution
from roaflow.proof.certificate import MAX_GRAM_STATES
from roaflow.system import Array


def gram_unknowns(labels: Sequence[int]) -> int:
    """The number of free Gram entries for states with these symmetry labels, found by counting."""
    if len(labels) > MAX_GRAM_STATES:  # past the format's limit: count as if there were no symmetry
        return (len(labels) * (len(labels) + 3) // 2) ** 2 // 2
    # Monomials of each degree by label, from the generating function, one state at a time.
    monomials: list[Counter[int]] = [Counter({0: 1}), Counter(), Counter(), Counter(), Counter()]
    for label in labels:
        for degree in range(1, 5):
            for other, count in monomials[degree - 1].items():
                monomials[degree][other ^ label] += count
    entries = sum(size * (size + 1) // 2 for size in (monomials[1] + monomials[2]).values())
    return entries - sum(monomials[degree][0] for degree in (2, 3, 4))


class GramLayout:
    """The Gram matrices of invariant polynomials in the basis ``y_i`` and ``y_i y_j``.

    A Gram matrix is a particular one plus a free combination of those of the zero polynomial. So
    the program has no equality constraints, and any answer satisfies the identity to rounding.
    Rows are scaled so that ``(Σ rates_i y_i²)(1 + |y|²) / 2`` has the identity as its Gram matrix.
    """

    def __init__(self, labels: Sequence[int], rates: Array) -> None:
        n = len(labels)
        i, j = np.triu_indices(n)
        # A basis monomial is two indices, where n stands for the factor 1.
        basis = np.column_stack([np.r_[np.arange(n), i], np.r_[np.full(n, n), j]])
        padded = np.array([*labels, 0], dtype=object)
        basis_labels = padded[basis[:, 0]] ^ padded[basis[:, 1]]
        self.scales = np.sqrt(np.r_[rates, np.where(i == j, rates[i], rates[i] + rates[j])] / 2)
        self._blocks = [np.flatnonzero(basis_labels == label) for label in sorted(set(basis_labels))]

        rows, columns = np.nonzero(np.triu(basis_labels[:, None] == basis_labels))
        products = np.sort(np.hstack([basis[rows], basis[columns]]), axis=1)
        weights = self.scales[rows] * self.scales[columns] * np.where(rows == columns, 1, 2)
        # Each monomial's coefficient goes to its heaviest entry, which keeps every ratio below 1.
        order = np.argsort(-weights, kind="stable")
        self._rows, self._columns, self._weights = rows[order], columns[order], weights[order]
        self._monomials, self._pivots, self._monomial_of = np.unique(
            products[order], axis=0, return_index=True, return_inverse=True
        )
        self._n = n

    def require_sos(
        self, program: Program, quadratic: Affine, cubic: Affine, quartic: Affine
    ) -> list[Affine]:
        """Require that the sum of three forms, given as tensors, be a sum of squares. Returns the blocks."""
        coefficients = Affine.total([self._collect(form) for form in (quadratic, cubic, quartic)])
        particular = coefficients * (1 / self._weights[self._pivots])
        free = np.setdiff1d(np.arange(len(self._rows)), self._pivots)
        pivots = self._pivots[self._monomial_of.ravel()[free]]
        ratios = self._weights[free] / self._weights[pivots]
        unknowns = program.combination(np.zeros(len(free))).indices

        matrices = []
        for members in self._blocks:
            inside = np.isin(self._rows, members)
            rows, columns = np.searchsorted(members, self._rows), np.searchsorted(members, self._columns)
            used = inside[free] | inside[pivots]
            kernel = np.zeros((used.sum(), len(members), len(members)))
            for entries, values in ((free[used], np.ones(used.sum())), (pivots[used], -ratios[used])):
                here = np.flatnonzero(inside[entries])
                kernel[here, rows[entries[here]], columns[entries[here]]] = values[here]
            placed = self._pivots[inside[self._pivots]]
            stack = np.zeros((len(particular.indices) + 1, len(members), len(members)))
            stack[:, rows[placed], columns[placed]] = np.vstack(
                [particular.constant, particular.coefficients]
            )[:, inside[self._pivots]]
            upper = Affine(
                stack[0], np.r_[particular.indices, unknowns[used]], np.vstack([stack[1:], kernel])
            )
            matrices.append(upper.map(lambda each: each + np.triu(each, 1).swapaxes(1, 2)))
            program.require_psd(matrices[-1])
        return matrices

    def scaled_gram(self, solution: Solution, matrices: Sequence[Affine]) -> Array:
        """The blocks' values, as one matrix over the whole basis."""
        gram = np.zeros((len(self.scales), len(self.scales)))
        for members, matrix in zip(self._blocks, matrices, strict=True):
            gram[np.ix_(members, members)] = solution.value(matrix)
        return gram

    def _collect(self, form: Affine) -> Affine:
        """A tensor's coefficient on each invariant monomial."""
        n, degree = self._n, len(form.shape)
        factors = np.full((n**degree, 4), n)
        factors[:, :degree] = np.sort(np.indices(form.shape).reshape(degree, -1).T, axis=1)
        places = (n + 1) ** np.arange(3, -1, -1)
        known, keys = self._monomials @ places, factors @ places
        invariant = np.isin(keys, known)
        targets = np.searchsorted(known, keys[invariant])
        return form.map(
            lambda stack: np.array(
                [np.bincount(targets, each.ravel()[invariant], len(known)) for each in stack]
            )
        )
