"""Three ways to the upper triangular factor ``U`` of a matrix ``Uᵀ U``, and the solves with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.linalg.lapack import dgeqrt

from roaflow.solvers.path.cones import SquaresCone
from roaflow.support.arrays import Array

_SHIFTS = (1e-15, 1e-13, 1e-11)  # of the diagonal, where rounding has left a matrix indefinite
_STAIR_WIDTH = 160
_SINGLE_ROWS = 800
_QR_WORK = 3e10  # about a second a step


class Factoring(ABC):
    """Factors each cone's ``H``, and the sum of products ``Yᵀ Y`` that couples the `size` unknowns."""

    @abstractmethod
    def __init__(self, size: int) -> None: ...

    @abstractmethod
    def of_cone(self, cone: SquaresCone, scalings: Sequence[Array], threads: int) -> Array: ...

    @abstractmethod
    def couple(self, columns: np.ndarray, half: Array) -> None:
        """Add one product, whose ``Y`` is `half` in these `columns`."""

    @abstractmethod
    def of_coupling(self, free: np.ndarray, damping: Array) -> Array:
        """With ``dampingᵀ damping`` added, and the identity for the unknowns that are not `free`."""


class Cholesky(Factoring):
    """Quick, but it squares the condition number."""

    def __init__(self, size: int) -> None:
        self._coupling = np.zeros((size, size))

    def of_cone(self, cone: SquaresCone, scalings: Sequence[Array], threads: int) -> Array:
        return _cholesky(lambda: cone.schur([each @ each.T for each in scalings], threads))

    def couple(self, columns: np.ndarray, half: Array) -> None:
        from roaflow.solvers.schur import add_at_places

        add_at_places(get_blas_funcs("syrk", [half])(1.0, half, trans=True).T, columns, self._coupling)

    def of_coupling(self, free: np.ndarray, damping: Array) -> Array:
        held, damped = np.setdiff1d(np.arange(len(self._coupling)), free), np.flatnonzero(damping.any(axis=0))

        def lower() -> Array:
            matrix = self._coupling.copy()
            matrix[np.ix_(damped, damped)] += damping[:, damped].T @ damping[:, damped]
            matrix[held] = matrix[:, held] = 0
            matrix[held, held] = 1
            return matrix

        return _cholesky(lower)


class SingleCholesky(Cholesky):
    """Large cones in single precision, which is twice as quick again, and will do while the gap is wide."""

    def of_cone(self, cone: SquaresCone, scalings: Sequence[Array], threads: int) -> Array:
        # A ball's cone, which has the constant, spans more powers of ten than single precision does.
        if cone.size < _SINGLE_ROWS or cone.bases[0][0] == 0:
            return super().of_cone(cone, scalings, threads)
        return _cholesky(
            lambda: cone.schur([each @ each.T for each in scalings], threads, np.float32), (1e-7,)
        )


class Orthogonal(Factoring):
    """By QR, which keeps twice the digits, at several times the cost."""

    def __init__(self, size: int) -> None:
        self._tall = np.zeros((0, size))

    def of_cone(self, cone: SquaresCone, scalings: Sequence[Array], threads: int) -> Array:
        return _triangle(cone.schur_root(scalings))

    def couple(self, columns: np.ndarray, half: Array) -> None:
        rows = np.zeros((min(half.shape), self._tall.shape[1]))
        rows[:, columns] = _triangle(half.copy("F"))
        self._tall = np.vstack([self._tall, rows])

    def of_coupling(self, free: np.ndarray, damping: Array) -> Array:
        is_free = np.isin(np.arange(damping.shape[1]), free)
        return _triangle(np.vstack([self._tall * is_free, damping * is_free, np.eye(len(is_free))[~is_free]]))


def ways_to_factor(cones: Sequence[SquaresCone]) -> Sequence[type[Factoring]]:
    """Those that suit cones of this size, from the quickest to the most precise."""
    is_large = any(each.size >= _SINGLE_ROWS for each in cones)
    is_small = sum(each.size**2 * sum(len(basis) ** 2 for basis in each.bases) for each in cones) <= _QR_WORK
    suits: dict[type[Factoring], bool] = {SingleCholesky: is_large, Cholesky: True, Orthogonal: is_small}
    return [way for way, does in suits.items() if does]


def _cholesky(lower: Callable[[], Array], shifts: Sequence[float] = _SHIFTS) -> Array:
    """The matrix is factored in its place, and so is formed again for each shift."""
    for shift in shifts:
        matrix = lower()
        matrix.flat[:: len(matrix) + 1] *= 1 + shift
        upper, failed = get_lapack_funcs("potrf", [matrix])(matrix.T, overwrite_a=True, clean=False)
        if not failed:
            return np.asarray(upper)
    raise np.linalg.LinAlgError("the Schur complement has lost its digits")


def _triangle(tall: Array) -> Array:
    packed = dgeqrt(min(32, *tall.shape), tall, overwrite_a=True)[0]
    return np.asfortranarray(np.triu(packed[: tall.shape[1]]))


def forward_on_stairs(upper: Array, right: Array, first_rows: np.ndarray) -> Array:
    """``U⁻ᵀ right``, in its place. Each column is 0 above its entry of `first_rows`, and those rise."""
    right, solve = right.astype(upper.dtype, copy=False), get_lapack_funcs("trtrs", [upper])
    for column in range(0, right.shape[1], _STAIR_WIDTH):
        top, stair = first_rows[column], slice(column, column + _STAIR_WIDTH)
        # With columns of full length, LAPACK takes the corner with no copy. It reads only the corner.
        corner = np.lib.stride_tricks.as_strided(upper[top:, top:], (len(upper), len(upper) - top))
        right[top:, stair] = solve(corner, right[top:, stair], trans=True)[0]
    return right
