"""Solves many Lyapunov equations with one block-diagonal matrix."""

import numpy as np
from scipy.linalg import schur
from scipy.linalg.lapack import dtrsyl

from roaflow import Array


class LyapunovSolver:
    """Keeps the Schur form of each block of ``A``, which SciPy's own solver would recompute."""

    def __init__(self, A: Array) -> None:
        self._triangles, self._bases = map(np.array, zip(*map(schur, A), strict=True))

    def solve(self, D: Array, adjoint: bool = False) -> Array:
        """The ``P`` with ``Aᵀ P + P A = -D``, or with ``A P + P Aᵀ = -D`` if `adjoint`."""
        rotated = self._bases.mT @ D @ self._bases
        left, right = "NT" if adjoint else "TN"
        for index, triangle in enumerate(self._triangles):
            solution, scale, _ = dtrsyl(triangle, triangle, rotated[index], left, right)
            rotated[index] = solution / -scale
        P = self._bases @ rotated @ self._bases.mT
        return (P + P.mT) / 2
