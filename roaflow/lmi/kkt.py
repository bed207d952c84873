"""A structure-aware linear solve for CVXOPT's ``kktsolver`` hook.

CVXOPT's own choices treat every unknown as filling every LMI. Here most are in one or two, and in
a Gram matrix each touches a few entries.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from roaflow.lmi.affine import Affine
from roaflow.system import Array

_SPARSE_SHARE = 0.03


class _Cone:
    """One LMI ``C_0 + Σ z_k C_k``."""

    def __init__(self, matrix: Affine) -> None:
        self.indices, self._stack = matrix.indices, matrix.coefficients
        self.lower = np.tri(matrix.shape[0], dtype=bool)
        self.rows = self._stack.reshape(len(self.indices), matrix.constant.size)
        self._packed = None
        if len(self.lower) > 20 and np.count_nonzero(self.rows) < _SPARSE_SHARE * self.rows.size:
            self.rows = csr_array(self.rows)
            i, j = np.nonzero(self.lower)
            self._packed = csr_array(self._stack[:, i, j] * np.where(i == j, 0.5, 1.0))

    def normal(self, r: Array) -> Array:
        """The inner products of the scaled coefficients ``rᵀ C_k r``."""
        if self._packed is None:
            scaled = (r.T @ self._stack @ r).reshape(self.rows.shape)
            return scaled @ scaled.T
        i, j = np.nonzero(self.lower)
        R = r @ r.T
        left, right = R[:, i], R[:, j]
        products = left[i] * right[j]
        products += right[i] * left[j]
        return 2 * (self._packed @ (self._packed @ products).T)


def block_kkt_solver(
    size: int, orthant: Affine, matrices: list[Affine]
) -> Callable[[Any], Callable[..., None]]:
    """The hook for a program with no equalities, whose cones are `orthant` and then `matrices`."""
    cones = [_Cone(matrix) for matrix in matrices]
    ends = np.cumsum([each.constant.size for each in (orthant, *matrices)])

    def factor(scaling: Any) -> Callable[..., None]:
        weights = np.asarray(scaling["di"]).ravel()
        congruences = [np.asarray(each) for each in scaling["rti"]]
        linear = orthant.coefficients[:, :, 0] * weights
        normal = np.zeros((size, size))
        normal[np.ix_(orthant.indices, orthant.indices)] = linear @ linear.T
        for cone, r in zip(cones, congruences, strict=True):
            normal[np.ix_(cone.indices, cone.indices)] += cone.normal(r)
        try:
            cholesky = cho_factor(normal.T, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            raise ArithmeticError("singular KKT matrix") from None

        def solve(x: Any, _: Any, z: Any) -> None:
            """Overwrites `x` with the step and `z` with the scaled dual step, as CVXOPT expects."""
            step = np.asarray(x)[:, 0]
            vector, *parts = np.split(np.asarray(z)[:, 0], ends[:-1])
            blocks = [
                (cone, r, part.reshape(r.shape))
                for cone, r, part in zip(cones, congruences, parts, strict=True)
            ]
            vector *= weights
            step[orthant.indices] -= linear @ vector
            for cone, r, part in blocks:
                part[:] = r.T @ np.where(cone.lower, part.T, part) @ r  # CVXOPT fills one triangle only
                step[cone.indices] -= cone.rows @ (r @ part @ r.T).ravel()
            step[:] = cho_solve(cholesky, step, check_finite=False)
            vector[:] = -(step[orthant.indices] @ linear) - vector
            for cone, r, part in blocks:
                part[:] = -(r.T @ (step[cone.indices] @ cone.rows).reshape(r.shape) @ r) - part

        return solve

    return factor
