"""A block-aware linear solve for CVXOPT's ``kktsolver`` hook.

CVXOPT's own choices treat every unknown as if it were in every LMI. Here most are in one or two.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from roaflow.lmi.affine import Affine


def block_kkt_solver(size: int, orthant: Affine, matrices: list[Affine]) -> Callable[[Any], Callable[..., None]]:
    """The hook for a program with no equalities, whose cones are `orthant` and then `matrices`."""
    cones = [orthant, *matrices]
    ends = np.cumsum([cone.constant.size for cone in cones])
    lower = [np.tri(cone.shape[0], dtype=bool) for cone in matrices]

    def factor(scaling: Any) -> Callable[..., None]:
        weights = np.asarray(scaling["di"]).ravel()
        congruences = [np.asarray(each) for each in scaling["rti"]]
        # The rows of -W⁻ᵀ G, for each cone and only for the unknowns that it holds.
        scaled = [orthant.coefficients.reshape(len(orthant.indices), len(weights)) * weights]
        for cone, r in zip(matrices, congruences, strict=True):
            scaled.append((r.T @ cone.coefficients @ r).reshape(len(cone.indices), r.size))
        normal = np.zeros((size, size))
        for cone, rows in zip(cones, scaled, strict=True):
            normal[np.ix_(cone.indices, cone.indices)] += rows @ rows.T
        try:
            cholesky = cho_factor(normal, check_finite=False)
        except np.linalg.LinAlgError:
            raise ArithmeticError("singular KKT matrix") from None

        def solve(x: Any, _: Any, z: Any) -> None:
            """Overwrites `x` with the step and `z` with the scaled dual step, as CVXOPT expects."""
            step, parts = np.asarray(x)[:, 0], np.split(np.asarray(z)[:, 0], ends[:-1])
            parts[0] *= weights
            for part, r, triangle in zip(parts[1:], congruences, lower, strict=True):
                stored = part.reshape(r.shape)  # column-major, and only one triangle is filled
                part[:] = (r.T @ np.where(triangle, stored.T, stored) @ r).ravel()
            for cone, rows, part in zip(cones, scaled, parts, strict=True):
                step[cone.indices] -= rows @ part
            step[:] = cho_solve(cholesky, step, check_finite=False)
            for cone, rows, part in zip(cones, scaled, parts, strict=True):
                part[:] = -(step[cone.indices] @ rows) - part

        return solve

    return factor
