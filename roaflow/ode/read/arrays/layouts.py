"""The shapes in which other tools store the parts of ``E x' = c + A x + φ(x)``."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, keys_of
from roaflow.ode.model.system import require_size
from roaflow.ode.read.arrays.orders import cube_doubts, cubic_doubts, flat_doubts, is_far_more_lossless
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError

_ORDERS = {"column": "x1², x1·x2, x2², x1·x3, …", "row": "x1², x1·x2, x1·x3, …, x2², …"}


def linear_part(A: Any) -> Array:
    require_size(max(getattr(A, "shape", ()), default=1))  # before a sparse matrix is filled in
    linear = np.atleast_2d(real_array("the linear part", A))
    if linear.ndim != 2 or linear.shape[0] != linear.shape[1] or not linear.size:
        raise InputError(f"the linear part must be a square matrix, but has shape {linear.shape}")
    require_size(len(linear))
    return linear


def vector_shapes(n: int) -> list[tuple[int, ...]]:
    return [(n,), (n, 1), (1, n)] + [()] * (n == 1)


def nonlinear_shapes(n: int, degree: int) -> list[tuple[int, ...]]:
    """Return the full tensor, its flattening, and the compact form with a column for each monomial."""
    return [(n,) * (degree + 1), (n, n**degree), (n, math.comb(n + degree - 1, degree))]


def vector(name: str, value: Any, n: int) -> Array:
    shape = getattr(value, "shape", None) or real_array(name, value).shape
    if shape not in vector_shapes(n):
        raise InputError(f"{name} must be a row or a column of {n} numbers, but has shape {shape}")
    return real_array(name, value).ravel()


def square(name: str, value: Any, n: int) -> Array:
    """Return an n×n matrix, which may be given by its diagonal."""
    shape = getattr(value, "shape", None) or real_array(name, value).shape
    return np.diag(vector(name, value, n)) if shape in vector_shapes(n) else real_array(name, value, (n, n))


@dataclass
class Layout:
    """Reads nonlinear parts for `n` states. It refuses one whose order is in doubt, until that is given."""

    n: int
    equation_axis: int | None = None
    compact_order: str | None = None
    _cubes: list[Array] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.equation_axis not in (None, 0, 1, 2):
            raise InputError(f"equation_axis must be 0, 1 or 2, not {self.equation_axis!r}")
        if self.compact_order not in (None, *_ORDERS):
            raise InputError(f"compact_order must be 'column' or 'row', not {self.compact_order!r}")

    def quadratic(self, S: Any) -> Array:
        """Return the (n, n, n) tensor, with the equation first."""
        n, array = self.n, self._checked("the quadratic part", S, 2)
        if array.ndim == 3:
            self._cubes.append(array)
            return np.moveaxis(array, int(self.equation_axis or 0), 0)
        if array.size == n**3:
            self._refuse(flat_doubts(array.reshape(n, n, n)))
            return array.reshape(n, n, n)
        return self._expanded(array, self._order(array, 2))

    def cubic(self, G: Any) -> list[Polynomial]:
        """Return the terms of each equation. Like ones are not yet added up, since that would round."""
        n, array = self.n, self._checked("the cubic part", G, 3)
        if array.ndim == 4 and self.equation_axis:
            raise InputError("with equation_axis, give the cubic part as n×n³, as its own order is not known")
        is_full = array.size == n**4
        factors = (
            np.indices((n,) * 3).reshape(3, -1).T
            if is_full
            else _compact_factors(n, 3, self._order(array, 3))
        )
        keys = keys_of(factors + 1, n)
        rows = array.reshape(n, -1)
        self._refuse(cubic_doubts(array, [Polynomial.of(n, keys, row) for row in rows]))
        return [Polynomial(n, keys[row != 0], row[row != 0]) for row in rows]

    def _checked(self, name: str, value: Any, degree: int) -> Array:
        n = self.n
        if not hasattr(value, "shape"):
            if isinstance(value, list | tuple) and any(hasattr(each, "toarray") for each in value):
                value = [real_array(f"each matrix of {name}", each, (n, n)) for each in value]
            value = real_array(name, value)
        full, flat, compact = shapes = nonlinear_shapes(n, degree)
        if value.shape not in shapes and (n, math.prod(value.shape)) != (1, 1):
            hint = "; if it is in an .h5 file from MATLAB or Julia, pass --axis-order fortran"
            raise InputError(
                f"{name} has shape {value.shape}; for {n} states it must be {full}, {flat} or {compact}"
                + hint * (value.shape[::-1] in shapes)
            )
        return real_array(name, value)

    def _refuse(self, doubts: Iterable[str]) -> None:
        for doubt in doubts if self.equation_axis is None else ():
            raise InputError(
                f"{doubt}; if the first index is the equation, confirm that with --equation-axis 0"
            )

    def _order(self, compact: Array, degree: int) -> str:
        """Return the order of the columns. It need not be given if both orders read them alike."""
        factors = (_compact_factors(self.n, degree, order) for order in _ORDERS)
        by_column, by_row = (compact[:, np.lexsort(each.T)] for each in factors)
        if self.compact_order or np.array_equal(by_column, by_row):
            return self.compact_order or "column"
        hints = [
            f"; φ is lossless, or nearly, only by {order}"
            for order, other in itertools.permutations(_ORDERS)
            if degree == 2
            and is_far_more_lossless(
                self._expanded(compact, order), self._expanded(compact, other), np.eye(self.n)
            )
        ]
        raise InputError(
            f"a compact array's columns have two usual orders; pass --compact-order column for opinf's, "
            f"{_ORDERS['column']}, or --compact-order row for {_ORDERS['row']}{''.join(hints)}"
        )

    def _expanded(self, compact: Array, order: str) -> Array:
        tensor = np.zeros((self.n,) * 3)
        tensor[:, *_compact_factors(self.n, 2, order).T] = compact
        return tensor

    def review(self, energy: Array | None) -> None:
        """Refuse where another index order fits the quadratic part better, by its `energy` too."""
        if self.equation_axis and not self._cubes:
            raise InputError("equation_axis applies only to a quadratic part of shape (n, n, n)")
        energy = np.eye(self.n) if energy is None else energy
        for cube in self._cubes:
            self._refuse(cube_doubts(cube, energy))


def _compact_factors(n: int, degree: int, order: str) -> np.ndarray:
    """Return a row of states for each column.

    By "row" the least state varies slowest; by "column", the last.
    """
    rising = np.array(list(itertools.combinations_with_replacement(range(n), degree)))
    return (rising if order == "row" else rising[np.lexsort(rising.T)])[:, ::-1]
