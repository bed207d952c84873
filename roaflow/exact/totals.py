"""Finds the quantities that a whole system conserves, such as the totals of a reaction or an epidemic.

Each gives the linear part a zero eigenvalue: a perturbation that changes a total can never decay.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq_mat

from roaflow.exact.equations import ExactEquations
from roaflow.exact.rationals import ONE, ZERO, Rational, binary
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.system import Array

_ROUNDING = 1e-12  # of a monomial's own terms


def totals_of(centred: ExactEquations, given: ExactEquations) -> Array:
    """Return rows ``w`` with ``w · f(x) ≡ 0``, each with a 1 where the others have a 0.

    Where they cancel only to the rounding of the `given` coefficients, a shift may have hidden that.
    """
    found = linear_totals([each.part(1) for each in centred.field])
    return found if len(found) else linear_totals(given.field)


def linear_totals(field: Sequence[Polynomial]) -> Array:
    equations = np.repeat(np.arange(len(field)), [len(each.keys) for each in field])
    keys, values = (
        np.concatenate([getattr(each, name) for each in field]) for name in ("keys", "coefficients")
    )
    return cancelling(len(field), equations, keys, values)


def has_zero_eigenvalue(matrix: Array) -> bool:
    sizes = np.abs(np.linalg.eigvals(matrix))
    return bool(sizes.min() <= 1e-7 * sizes.max())  # a repeated one comes out near the root of the rounding


def exact_weights(exact: ExactEquations, weights: Array, pivot: int) -> tuple[list[Rational], bool]:
    """Return exact weights for the total, and whether it is conserved exactly, or only to rounding."""
    used = np.flatnonzero(weights).tolist()
    monomials = list({monomial for each in used for monomial in exact.rows[each]})
    order = [each for each in used if each != pivot] + [pivot]
    table = [exact.rows[each].get(monomial, ZERO) for monomial in monomials for each in order]
    echelon, rank = fmpq_mat(len(monomials), len(order), table).rref()
    found = dict(zip(order, [*(-echelon[i, len(order) - 1] for i in range(rank)), ONE], strict=False))
    if rank != len(order) - 1 or any(echelon[i, i] != 1 for i in range(rank)):
        return list(map(binary, weights)), False
    return [found.get(each, ZERO) for each in range(exact.n)], True


def cancelling(count: int, owners: np.ndarray, keys: np.ndarray, values: Array) -> Array:
    """Return the combinations of `count` polynomials, given by their terms, in which all terms cancel."""
    distinct, columns = np.unique(keys, return_inverse=True)
    table = np.zeros((count, len(distinct)))
    np.add.at(table, (owners, columns), values)
    scaled, scales = table.copy(), np.ones(count)
    for _ in range(8):  # even out rows and columns, so that the units do not decide the rank
        scaled /= np.abs(scaled).max(axis=0, initial=1e-300)
        sizes = np.abs(scaled).max(axis=1, initial=0)
        sizes[sizes == 0] = 1
        scaled, scales = scaled / sizes[:, None], scales * sizes
    _, sizes, directions = np.linalg.svd(np.linalg.qr(np.pad(scaled.T, ((0, count), (0, 0))), "r"))
    rows = _echelon(directions[sizes <= 1e-11 * max(sizes[0], 1)], scales)
    return rows[np.all(np.abs(rows @ table) <= _ROUNDING * (np.abs(rows) @ np.abs(table)), axis=1)]


def _echelon(rows: Array, scales: Array) -> Array:
    """Return the reduced row echelon form in the original units, with simple fractions where they fit."""
    rows, pivots = rows.copy(), []
    for number in range(len(rows)):
        sizes = np.abs(rows[number:]).max(axis=0)
        pivots.append(column := int(np.argmax(sizes > 0.1 * sizes.max())))
        best = number + int(np.abs(rows[number:, column]).argmax())
        rows[[number, best]] = rows[[best, number]]
        rows[number] /= rows[number, column]
        rows -= np.outer(rows[:, column] * (np.arange(len(rows)) != number), rows[number])
    rows = np.where(np.abs(rows) > 1e-11, rows, 0.0) / scales * scales[pivots][:, None]
    simple = np.reshape([float(Fraction(each).limit_denominator(1000)) for each in rows.flat], rows.shape)
    return np.where(np.abs(simple - rows) <= 1e-11 * np.abs(rows), simple, rows)
