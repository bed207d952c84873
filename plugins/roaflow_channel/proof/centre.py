"""The cubic term at the centre of an absorbing ball. It is known, so on the head it needs no bound."""

import numpy as np

from roaflow import Array
from roaflow_channel.proof.basis import adjoint
from roaflow_channel.proof.blocks import hermitian
from roaflow_channel.proof.bounds import Ingredients, paired, times
from roaflow_channel.proof.kernels import EXACT, at_nodes, gauss
from roaflow_channel.proof.table import EXCHANGED


class CentreTerm:
    """With the matrix N of that term, T gains ``2 N``, and loses its bound ``(1 + 1/θ) N H N``.

    `moments` are those of the centre, at ``k = 0``, and the head has this `degree`.
    """

    def __init__(self, moments: Array, degree: int) -> None:
        self._moments, (self._values, self._weights) = moments, gauss(int(EXACT * degree + 1), degree)

    def forward(self, ingredients: Ingredients, H: Array, theta: float) -> Array:
        """Return the change in T."""
        self._f, self._H, self._theta = at_nodes(self._values, ingredients.f.astype(complex)), H, theta
        g = self._weights[:, None] * (self._values @ (ingredients.g[0] @ self._moments).real)
        self._pulled = np.tensordot(g, EXCHANGED.entries, 1) @ self._f
        self._N = paired(self._f, self._pulled)
        return 2 * self._N - (1 + 1 / theta) * self._N @ H @ self._N

    def backward(self, T_slope: Array) -> tuple[Array, Array, Array, float]:
        """Return the slopes in ``g`` at ``k = 0``, in ``f``, in H and in ``log θ``."""
        N, share = self._N, 1 + 1 / self._theta
        N_slope, H_slope = 2 * T_slope - 2 * share * hermitian(T_slope @ N @ self._H), N @ T_slope @ N
        pairs = (times(self._f, N_slope) @ adjoint(self._f)).sum(axis=0).real
        g = self._values.T @ (
            self._weights[:, None] * np.tensordot(pairs, EXCHANGED.entries, ((1, 2), (1, 2)))
        )
        f = at_nodes(self._values.T, 2 * times(self._pulled, N_slope))
        theta = float(np.vdot(H_slope, self._H).real) / self._theta
        return g[..., None] * self._moments.conj(), f, -share * H_slope, theta
