"""Finds the quantities that a whole system conserves, such as the totals of a reaction or an epidemic.

Each gives the linear part a zero eigenvalue: a perturbation that changes a total can never decay.
"""

import operator
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.rationals import ZERO, shortened
from roaflow.core.read.terms import combination, listed
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.ode.read.exact.relations import Weights, relations
from roaflow.support.arrays import Array

_ROUNDING = 1e-12  # of a monomial's own terms


def totals_of(exact: ExactEquations) -> list[Weights]:
    """Return a basis of the weights ``w`` for which ``w · f(x)`` is exactly 0 at every state."""
    # The linear terms are few, and leave few candidates for the others to rule out.
    candidates = relations([{key: each for key, each in row.items() if len(key) < 2} for row in exact.rows])
    rows = list(map(listed, exact.rows)) if candidates else []
    rates = [combination(each, rows) for each in candidates]
    return [
        [shortened(sum(map(operator.mul, mixture, column), ZERO)) for column in zip(*candidates, strict=True)]
        for mixture in relations([{key: shortened(each) for key, each in rate.items()} for rate in rates])
    ]


def near_totals(field: Sequence[Polynomial]) -> Array:
    """Return the weights that cancel to rounding. They may explain a refusal, and support no proof."""
    equations = np.repeat(np.arange(len(field)), [len(each.keys) for each in field])
    keys, values = (
        np.concatenate([getattr(each, name) for each in field]) for name in ("keys", "coefficients")
    )
    return cancelling(len(field), equations, keys, values)


def has_zero_eigenvalue(matrix: Array) -> bool:
    sizes = np.abs(np.linalg.eigvals(matrix))
    return bool(sizes.min() <= 1e-7 * sizes.max())  # a repeated one comes out near the root of the rounding


def cancelling(count: int, owners: np.ndarray, keys: np.ndarray, values: Array) -> Array:
    """Return the combinations of `count` polynomials, given by their terms, in which all nearly cancel."""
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
